"""Read the sheets of an xlsx, ods, xls or xlsb workbook as streams of rows.

Libraries hide error values, formulas or merges, turn times into ``datetime``, or hold a sheet as a
full rectangle. So the two XML formats, xlsx and ods, are parsed here.
"""

import io
import posixpath
import re
import struct
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from functools import lru_cache, partial
from typing import IO, Any, NamedTuple
from urllib.parse import unquote
from xml.etree.ElementTree import Element, iterparse, parse
from zipfile import ZipFile

from pktref.files.containers.libraries import library
from pktref.files.limits import require_room, require_size
from pktref.files.streams.unpack import Content
from pktref.files.streams.zip_archive import part_name
from pktref.files.tables.dates_and_times import moment_of
from pktref.files.tables.fields import Typed
from pktref.files.tables.typed_cells import SheetFraction, ShownWhole, cell_of
from pktref.model.clock import DAY, UNIX_DAY
from pktref.model.errors import InputError

_MOST_FIELDS = 2**14
# These are the ids of Excel's built-in formats for dates and times.
_TIME_FORMATS = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59), *range(71, 82)}
# A workbook counts its days from one of these.
_EPOCH, _EPOCH_1904 = date(1899, 12, 30), date(1904, 1, 1)
# A time within this many days of its epoch is no date, but a time of day or a duration.
_LONGEST_DURATION = 3653
_DURATION = re.compile(r"-?P(?:0Y0M)?(?:T?0?-?[0-9.]+[DHMS]){1,4}")
_PARTS_OF_A_DAY = {"D": 1, "H": 24, "M": 1440, "S": 86_400}
_MANIFEST = "meta-inf/manifest.xml"
_PASSWORD = "the workbook needs a password. Save it without one."
# An ods may store a number for a cell that shows one of these.
_NO_NUMBER = re.compile(r"#[A-Z/0]+[!?]?|Err:[0-9]+|TRUE|FALSE")
_MERGE = re.compile(rb"""mergeCell [^>]*?ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)""")
_TABLE, _OFFICE, _STYLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{space}:1.0}}"
    for space in ("table", "office", "style", "text")
)
_SPACES = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}


class Unsettled(str):
    """A cell whose true value is not in the file, such as a stale formula. Its text says why."""


class Days(NamedTuple):
    """A time that a sheet kept as a float of days, before its rounding error is removed.

    Attributes:
        time: The time in nanoseconds.
        dated: Whether it counts from 1970. Otherwise it is a duration or a time of day.
        is_cut: Whether it may have been cut down to hundredths of a second, as LibreOffice does.
    """

    time: Fraction
    dated: bool
    is_cut: bool


class SheetRow(NamedTuple):
    """One row of a sheet, or a run of equal rows.

    Attributes:
        number: The row's number, from 1.
        cells: The cells by their index from 0. Empty ones may be left out.
        hidden: Whether the sheet hides the row.
        repeats: The number of equal rows that this stands for, as ods stores a run only once.
    """

    number: int
    cells: dict[int, str]
    hidden: bool = False
    repeats: int = 1


@dataclass(frozen=True)
class Sheet:
    """One sheet of a workbook, whose rows are read on demand.

    Attributes:
        title: The name on the sheet's tab.
        hidden: Whether the workbook hides the sheet.
        read: A function that takes this sheet, yields its rows, and fills in its ``merges``.
        is_preview: Whether only the top rows are wanted, so that ``read`` may skip the merges.
        merges: The merged ranges by the number of their top row, each as the index of its leftmost
            cell, the number of its bottom row, and the index of its rightmost cell.
    """

    title: str
    hidden: bool
    read: Callable[["Sheet"], Iterator[SheetRow]]
    is_preview: bool = False
    merges: dict[int, set[tuple[int, int, int]]] = field(default_factory=lambda: defaultdict(set))


def sheets_of(content: Content) -> list[Sheet]:
    """Return the sheets of a workbook, in whichever of the four formats it is."""
    if not content.data.startswith(b"PK"):
        return _xls(content)
    archive = ZipFile(io.BytesIO(content.data))
    members = {part_name(member.filename): member for member in archive.infolist()}

    def part(path: str) -> IO[bytes]:
        require_size(content.name, members[path].file_size, in_memory="sharedstr" in path)
        return archive.open(members[path])

    def linked_from(path: str) -> dict[str, str]:
        """Return the parts that a part refers to, by the id of each link and also by its type."""
        folder, name = posixpath.split(path)
        links, found = posixpath.join(folder, "_rels", f"{name}.rels"), {}
        for link in parse(part(links)).iterfind("{*}Relationship") if links in members else ():
            target = part_name(unquote(link.attrib["Target"]), folder)
            found[link.attrib["Id"]] = found[link.attrib["Type"].rpartition("/")[2]] = target
        if found.get("sharedStrings") not in members:  # Some writers link to one that they omit.
            found.pop("sharedStrings", None)
        return found

    if _MANIFEST in members and b"encryption-data" in part(_MANIFEST).read():
        raise InputError(f"{content.name}: {_PASSWORD}")
    if "content.xml" in members:
        return _ods(part)
    book = linked_from("").get("officeDocument", "xl/workbook.xml")
    if book.endswith(".bin"):
        return _xlsb(content, archive)
    return _xlsx(part, book, linked_from(book))


def _number(text: str, shown_as: str, epoch: date) -> str:
    """Return the cell for a stored number, which is a time if its format ``shown_as`` is one."""
    shown_as = re.sub(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^]]*\]|general', "", shown_as.lower())
    if re.search("[dmyhs]", shown_as):
        return _time(text, Fraction(text), epoch)
    if isinstance(cell := cell_of(int(text) if text.isdigit() else float(text)), Typed):
        return (ShownWhole if shown_as == "0" else SheetFraction)(cell, cell.value)
    return cell


def _written_time(text: str, epoch: date, *, is_cut: bool = False) -> str:
    """Return the cell for a date, a time of day or a duration in ISO 8601's form."""
    if _DURATION.fullmatch(text):
        # LibreOffice may write a part that is negative, as in PT8H0-1M59.9S.
        parts = re.findall(r"(-?[0-9.]+)([DHMS])", text)
        days = Fraction(sum(Fraction(n) / _PARTS_OF_A_DAY[unit] for n, unit in parts))
        return _time(text, -days if text[0] == "-" else days, epoch)
    if (moment := moment_of(text)) is None or moment.offset is not None:
        return text
    whole_days = (date.fromisoformat(text[:10]) - epoch).days if moment.day else 0
    return _time(text, whole_days + Fraction(moment.clock, DAY), epoch, is_cut=is_cut)


def _time(text: str, days: Fraction, epoch: date, *, is_cut: bool = False) -> str:
    """Return the cell for a time so many ``days`` after the ``epoch``. Every time comes this way.

    Only its size tells whether it is a date, since a sheet can show any time in any format.
    """
    dated = abs(days) >= _LONGEST_DURATION
    since = epoch.toordinal() - UNIX_DAY if dated else 0
    return Typed(text, Days((since + days) * DAY, dated, is_cut and dated))


def _elements(file: IO[bytes], *tags: str) -> Iterator[tuple[Element, Element]]:
    """Yield each element of an XML file whose tag ends in one of ``tags``, as the file is parsed.

    With it comes the ods table that holds it, or else its parent. The element is then dropped, so
    that a large sheet is never whole in memory.
    """
    path = []
    for event, element in iterparse(file, ("start", "end")):
        if event == "start":
            path.append(element)
        elif path.pop().tag.endswith(tags):
            yield element, next((e for e in path if e.tag == f"{_TABLE}table"), path[-1])
            del path[-1][:]


@lru_cache(maxsize=_MOST_FIELDS)
def _index(letters: str) -> int:
    """Return the index from 0 that a cell's letters stand for: 0 for A, and 26 for AA."""
    number = sum((ord(x) - 64) * 26**i for i, x in enumerate(reversed(letters)))
    return min(number, _MOST_FIELDS) - 1


def _xlsx(part: Callable[[str], IO[bytes]], path: str, paths: dict[str, str]) -> list[Sheet]:
    """Return the sheets of the xlsx workbook at ``path``, whose links lead to ``paths``.

    ``part`` opens a member of its zip archive.
    """
    book = parse(part(path))
    groups = [*book.iterfind("{*}workbookPr"), *book.iterfind("{*}calcPr")]
    flags = {(key, value in ("1", "true", "manual")) for x in groups for key, value in x.items()}
    # Each of these settings says that the saved values of the formulas may be out of date.
    stale = ("fullCalcOnLoad", True) in flags or ("calcCompleted", False) in flags
    stale |= {("calcMode", True), ("calcOnSave", False)} <= flags
    epoch = _EPOCH_1904 if ("date1904", True) in flags else _EPOCH
    formats = _number_formats(part(paths["styles"])) if "styles" in paths else ["General"]
    shared = _elements(part(paths["sharedStrings"]), "}si") if "sharedStrings" in paths else ()
    texts = [_rich_text(item) for item, _ in shared]

    @lru_cache(maxsize=2**16)
    def value(kind: str, style: str, text: str | None) -> str:
        if not text:
            return "#N/A" if kind == "e" else ""
        if kind == "n":
            return _number(text, formats[min(int(style), len(formats) - 1)], epoch)
        if kind == "d":
            return _written_time(text, epoch)
        if kind == "s":
            return texts[int(text)]
        return str(text == "1") if kind == "b" else text.strip()

    def read(path: str, sheet: Sheet) -> Iterator[SheetRow]:
        number, file, rest = 0, part(path), b""
        # The file lists the merges after the rows, so a first pass must collect them.
        while not sheet.is_preview and (chunk := file.read(2**22)):
            for a, top, b, bottom in _MERGE.findall(rest + chunk):
                sheet.merges[int(top)].add((_index(a.decode()), int(bottom), _index(b.decode())))
            rest = chunk[-100:]
        for row, _ in _elements(part(path), "}row"):
            number, space = int(row.get("r", number + 1)), row.tag.removesuffix("row")
            cells, index = dict[int, str](), -1
            for cell in row:
                place, kind, text = cell.get("r"), cell.get("t", "n"), cell.findtext(f"{space}v")
                index = _index(place.rstrip("0123456789")) if place else index + 1
                unsaved = stale or text is None or not (text or kind == "str")
                if unsaved and cell.find(f"{space}f") is not None:
                    cells[index] = Unsettled("a formula that was never calculated")
                elif kind == "inlineStr":
                    cells[index] = "".join(map(_rich_text, cell.iterfind(f"{space}is")))
                else:
                    cells[index] = value(kind, cell.get("s", "0"), text)
            yield SheetRow(number, cells, row.get("hidden") in ("1", "true"))

    sheets = [
        (entry.attrib["name"], entry.get("state", "visible") != "visible", paths[link])
        for entry in book.iterfind("{*}sheets/*")
        for key, link in entry.items()
        if key.endswith("}id") and "chartsheet" not in paths[link]
    ]
    return [Sheet(title, hidden, partial(read, path)) for title, hidden, path in sheets]


def _number_formats(file: IO[bytes]) -> list[str]:
    """Return the number format of each cell style in an xlsx style sheet, and last a default."""
    styles = parse(file)
    codes = dict.fromkeys(_TIME_FORMATS, "h") | {1: "0"}
    for custom in styles.iterfind("{*}numFmts/*"):
        codes[int(custom.attrib["numFmtId"])] = custom.attrib["formatCode"]
    ids = [int(style.get("numFmtId", 0)) for style in styles.iterfind("{*}cellXfs/*")]
    return [*(codes.get(number, "") for number in ids), "General"]


def _rich_text(item: Element) -> str:
    """Return the plain text of an xlsx string element, without any guide to its pronunciation."""
    runs = (run for run in item if not run.tag.endswith("}rPh"))
    text = "".join(t.text or "" for run in runs for t in run.iter() if t.tag.endswith("}t"))
    text = re.sub("_x([0-9A-Fa-f]{4})_", lambda code: chr(int(code[1], 16)), text)
    # An escaped letter beyond 16 bits comes in two halves.
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass").strip()


def _ods(part: Callable[[str], IO[bytes]]) -> list[Sheet]:
    """Return the sheets of an ods workbook. ``part`` opens a member of its zip archive."""

    def read(sheet: Sheet) -> Iterator[SheetRow]:
        number = 1
        for row, table in _elements(part("content.xml"), "}table-row"):
            if table.get(f"{_TABLE}name") != sheet.title:
                if number > 1:
                    return
                continue
            cells, index = dict[int, str](), 0
            repeats = int(row.get(f"{_TABLE}number-rows-repeated", 1))
            for cell in row:
                width = int(cell.get(f"{_TABLE}number-columns-spanned", 1))
                height = int(cell.get(f"{_TABLE}number-rows-spanned", 1))
                end = index + int(cell.get(f"{_TABLE}number-columns-repeated", 1))
                if width * height > 1:
                    sheet.merges[number].add((index, number + height - 1, index + width - 1))
                if value := _ods_cell(cell, epoch):
                    cells |= dict.fromkeys(range(index, min(end, _MOST_FIELDS)), value)
                index = end
            hidden = row.get(f"{_TABLE}visibility", "visible") != "visible"
            yield SheetRow(number, cells, hidden, repeats)
            number += repeats

    hidden_styles, sheets, epoch = set(), {}, _EPOCH
    for element, table in _elements(part("content.xml"), "}table-row", "}style", "}null-date"):
        if null_date := element.get(f"{_TABLE}date-value"):
            epoch = date.fromisoformat(null_date[:10])
        if element.find(f"*[@{_TABLE}display='false']") is not None:
            hidden_styles.add(element.get(f"{_STYLE}name"))
        if title := table.get(f"{_TABLE}name"):
            sheets[title] = table.get(f"{_TABLE}style-name", "") in hidden_styles
    return [Sheet(title, hidden, read) for title, hidden in sheets.items()]


def _ods_cell(cell: Element, epoch: date) -> str:
    """Return the cell that an ods cell element holds, typed if it is a fraction or a time."""
    for space in cell.iter():
        if letter := _SPACES.get(space.tag):
            space.text = letter * min(int(space.get(f"{_TEXT}c", 1)), 2**18)
    shown = "\n".join("".join(line.itertext()) for line in cell.iterfind(f"{_TEXT}p")).strip()
    kind = cell.get(f"{_OFFICE}value-type")
    if f"{_TABLE}formula" in cell.attrib and kind is None and not len(cell):
        return Unsettled("a formula that was never calculated")
    if kind in (None, "string") or "error" in cell.attrib.values() or _NO_NUMBER.fullmatch(shown):
        return shown or cell.get(f"{_OFFICE}string-value", "")
    if kind in ("date", "time"):
        text = cell.attrib[f"{_OFFICE}{kind}-value"]
        # If the sheet shows a fraction of a second, that is meant.
        is_cut = not (re.search(r"[.][0-9]{3}", text) or re.search(r":\d\d[.,]\d", shown))
        return _written_time(text, epoch, is_cut=is_cut)
    return shown if kind == "boolean" else _number(cell.attrib[f"{_OFFICE}value"], "", epoch)


def _xls(content: Content) -> list[Sheet]:
    """Return the sheets of an Excel 97 workbook, which xlrd reads."""
    if "EncryptedPackage".encode("utf-16-le") in content.data:
        raise InputError(f"{content.name}: {_PASSWORD}")
    xlrd = library(content.name, "a workbook of Excel 97", "xlrd")
    book = xlrd.open_workbook(
        file_contents=bytes(content.data),
        formatting_info=True,
        ragged_rows=True,
        logfile=io.StringIO(),
    )

    def value(cell: Any) -> str:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            default = "h" if cell.ctype == xlrd.XL_CELL_DATE else ""
            epoch = _EPOCH_1904 if book.datemode else _EPOCH
            return _number(repr(cell.value), (style and style.format_str) or default, epoch)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:
            return Unsettled("a formula with an empty value, which may never have been calculated")
        return cell_of(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    def read(page: Any, sheet: Sheet) -> Iterator[SheetRow]:
        for top, bottom, left, right in page.merged_cells:
            sheet.merges[top + 1].add((left, bottom, right - 1))
        for index, row in enumerate(page.get_rows()):
            hidden = getattr(page.rowinfo_map.get(index), "hidden", False)
            yield SheetRow(index + 1, dict(enumerate(map(value, row))), hidden)

    return [Sheet(page.name, bool(page.visibility), partial(read, page)) for page in book.sheets()]


def _xlsb(content: Content, archive: ZipFile) -> list[Sheet]:
    """Return the sheets of a binary Excel workbook, which calamine reads.

    calamine shows an error value or a merge as an empty cell, so every empty cell is ``Unsettled``.
    """
    calamine = library(content.name, "a binary workbook", "python_calamine")
    require_size(content.name, sum(part.file_size for part in archive.infolist()))
    for path in filter(re.compile(r"xl/worksheets/[^/]*bin").fullmatch, archive.namelist()):
        # calamine holds a whole rectangle, whose size is in the sheet's record of its dimensions.
        if extent := re.search(rb"(?s)\x94\x01\x10(.{16})", archive.open(path).read(4096)):
            _, rows, _, fields = struct.unpack("<4I", extent[1])
            require_room(content.name, 100 * (rows + 1) * (fields + 1), f"a sheet of {rows:,} rows")
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content.data))
    empty = Unsettled("empty, which in this format may hide an error value")

    def read(sheet: Sheet) -> Iterator[SheetRow]:
        rows = book.get_sheet_by_name(sheet.title).to_python(skip_empty_area=False)
        for number, row in enumerate(rows, 1):
            yield SheetRow(number, {i: cell_of(value) or empty for i, value in enumerate(row)})

    visible = calamine.SheetVisibleEnum.Visible
    kept = (page for page in book.sheets_metadata if page.typ == calamine.SheetTypeEnum.WorkSheet)
    return [Sheet(page.name, page.visible != visible, read) for page in kept]
