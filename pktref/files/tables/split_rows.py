"""Split a table's text into rows of cells, and gather those into fields."""

import csv
import io
import re
from array import array
from collections import defaultdict
from enum import IntEnum
from itertools import count, islice

import numpy as np

from pktref.files.faults import Fault
from pktref.files.limits import MAX_LINE_LETTERS, require_rows
from pktref.files.streams.encodings import Document
from pktref.files.tables.fields import Field, Table, Typed
from pktref.files.tables.header import (
    SPACES,
    Layout,
    Roles,
    find_layout,
    is_bare_list,
    spaced,
    without_padding,
)
from pktref.model.errors import InputError
from pktref.text.notices import notice
from pktref.text.phrases import counted

_BATCH_ROWS, _ROWS_PER_GUARD = 500, 50_000
_LINE_END = re.compile(r"[\r\n]")
# This matches a comment, or the ruled lines and the row count that a database prints.
# A spreadsheet's #N/A is neither: its row is invalid.
_NO_DATA = re.compile(r"#+( .*|[A-Z]?[a-z][^0-9]*)|[ +:]*(--|==)[-=+: ]*|\(\d+ ?rows?\)|```")


class RowKind(IntEnum):
    """What a row of a table looks like.

    In a schedule, a row of any kind can be a rejected request, so its reader gets them all.
    """

    DATA = 0
    REMARK = 1
    EMPTY_CELLS = 2
    BLANK_LINE = 3


class _QuoteError(InputError):
    """The csv module could not split a row, most likely because of a misplaced quote."""


def read_table(document: Document, roles: Roles, *, keep_all: bool = False) -> Table:
    """Return the fields of a CSV or similar text that play ``roles``.

    Empty rows and comments are dropped. With ``keep_all`` they are kept, and ``Table.kinds`` marks
    them, for a caller who can better tell them from data.
    """
    name, text = document.name, document.text
    if is_bare_list(text, roles):
        return _read_list(document, roles.required[0])
    _require_within_limits(name, text, len(roles.usual))
    try:
        layout = find_layout(name, text, roles)
    except InputError:
        document.require_certain_bars()
        raise
    if layout.separator == "|":
        document.require_certain_bars()
    try:
        return _split(name, text, layout, keep_all)
    except _QuoteError:
        return _split(name, without_padding(text, layout.separator), layout, keep_all)


def _read_list(document: Document, role: str) -> Table:
    """Read a file that has no header, and one value of ``role`` on each line."""
    values, comments = dict[int, str](), []
    for number, line in enumerate(map(str.strip, re.split(r"\r\n|\r|\n", document.text)), 1):
        if line.startswith("# "):
            comments.append(str(number))
        elif line.strip(' \t,;"\xa0'):
            # A spreadsheet saves a value that has a comma in quotes.
            if re.fullmatch(r'"([^"]|"")*",*', line):
                values[number] = next(csv.reader([line]))[0].strip()
            else:
                values[number] = line.rstrip(",;\t ")
    if comments:
        notice(document.name, f"passed over the comments in lines {', '.join(comments[:12])}")
    field = Field([*values.values()], np.arange(len(values)))
    return Table(document.name, {role: field}, np.array([*values], np.int64), unused={})


def _require_within_limits(name: str, text: str, fields: int) -> None:
    """Raise an error if a table's text has too many lines, or if a probe finds one too long."""
    require_rows(name, max(text.count("\n"), text.count("\r")), min(fields, 4))
    for end in range(MAX_LINE_LETTERS + 1, len(text), MAX_LINE_LETTERS):
        if not _LINE_END.search(text, end - MAX_LINE_LETTERS - 1, end):
            line = text.count("\n", 0, end) + 1
            raise InputError(
                f"{name}, line {line}: the line is over the limit of {MAX_LINE_LETTERS:,} letters. "
                "A table has a line for each row."
            )


def _split(name: str, text: str, layout: Layout, keep_all: bool) -> Table:
    """Return the table that the lines below the header give, when split as ``layout`` says."""
    # A StringIO would take four bytes for each letter.
    stream = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline="")
    body = spaced(islice(stream, layout.lines_above, None), layout.separator)
    reader = csv.reader(body, delimiter=layout.separator, skipinitialspace=True, strict=True)
    rows = Rows(name, layout, keep_all)
    read = 0
    try:
        for cells in reader:
            line, read = read + 1, reader.line_num
            if line != read:
                _refuse_swallowed_rows(name, layout, cells, line + layout.lines_above)
            rows.offer(cells, line + layout.lines_above)
    except csv.Error as error:
        cause = "a quote is not closed, or text follows it. Inside quotes, write a quote twice."
        if "field limit" in str(error):
            cause = f"a quote is not closed, or a cell is over {csv.field_size_limit():,} letters."
        raise _QuoteError(f"{name}, line {read + 1 + layout.lines_above}: {cause}") from None
    return rows.table()


class Rows:
    """A builder that takes a table's rows one at a time, and gathers their cells into fields.

    Attributes:
        batch: The rows that are kept, but not yet added to ``codes``.
        first: The first row that was kept, which gives samples of the unused fields.
        last: The last row that was added to ``codes``.
        lines: The line number of each row that is kept.
        comments: The line numbers of the comments that were dropped.
        odd_rows: The indices of the rows that are kept only because of ``keep_all``.
        odd_kinds: The ``RowKind`` of each of those.
        ragged: The number of cells in each row that has a wrong number, by the row's index.
        codes: For each role, the code of each row's cell.
        known: For each role, the code of each distinct cell.
        heading: The cells of the header, without padding.
        named: Those that are not empty, by which a repeated header is recognised.
    """

    def __init__(self, name: str, layout: Layout, keep_all: bool = False) -> None:
        self.name, self.layout, self.keep_all = name, layout, keep_all
        self.batch: list[list[str]] = []
        self.first: list[str] = []
        self.last: list[str] = []
        self.lines, self.comments = array("q"), array("q")
        self.odd_rows, self.odd_kinds = array("q"), array("q")
        self.ragged: dict[int, int] = {}
        self.codes = {role: array("q") for role in layout.positions}
        self.known = {role: defaultdict[str, int](count().__next__) for role in layout.positions}
        self.heading = [cell.strip() for cell in layout.header]
        self.named = [name for name in self.heading if name]

    def offer(self, cells: list[str], line: int) -> None:
        """Add the row on ``line``, unless it is empty, a comment or a repeat of the header."""
        # Between spaces, a blank at the end of the line makes an empty cell.
        full = len(cells) == len(self.heading) and (cells[-1] or self.layout.separator != SPACES)
        usual = full and cells[0][:1].isalnum() and cells[0].strip() != self.heading[0]
        if usual or ((cells or self.keep_all) and self.admit(cells, line)):
            self.batch.append(cells)
            self.lines.append(line)
            if len(self.batch) == _BATCH_ROWS:
                self.flush()

    def admit(self, cells: list[str], line: int) -> bool:
        """Return whether to keep a row that failed the quick test for ordinary data.

        If it is kept, ``cells`` is changed in place to have the header's width, and any oddity of
        the row is recorded.
        """
        layout, joined, written = self.layout, "".join(cells), len(cells)
        while cells and not cells[-1].strip():
            cells.pop()
        width, kind = len(layout.header), RowKind.DATA
        if not joined.strip().lstrip("\ufeff"):
            kind = RowKind.EMPTY_CELLS if written else RowKind.BLANK_LINE
        elif [*filter(None, (c.lstrip("\ufeff").strip() for c in cells))] == self.named:
            return False
        elif _NO_DATA.fullmatch(" ".join(cells).strip()) and not layout.could_be_data(cells):
            kind = RowKind.REMARK
        if kind is not RowKind.DATA:
            if not self.keep_all or len(cells) > width:
                if joined.lstrip().startswith("#"):
                    self.comments.append(line)
                return False
            self.odd_rows.append(len(self.lines))
            self.odd_kinds.append(kind)
        # Empty cells at the end may be left off. But between spaces, any cell could be missing.
        elif len(cells) > width or (len(cells) < width and layout.separator == SPACES):
            self.ragged[len(self.lines)] = len(cells)
            cells.clear()
        cells += [""] * (width - len(cells))
        return True

    def flush(self) -> None:
        """Add the cells of the waiting rows to their fields, and now and then check the memory."""
        if self.batch:
            self.first, self.last = self.first or self.batch[0], self.batch[-1]
        for role, position in self.layout.positions.items():
            known = self.known[role]
            self.codes[role].extend([known[cells[position]] for cells in self.batch])
        self.batch.clear()
        if len(self.lines) % _ROWS_PER_GUARD < _BATCH_ROWS:
            distinct = sum(map(len, self.known.values()))
            require_rows(self.name, len(self.lines), len(self.known), distinct)

    def table(self) -> Table:
        """Return the finished table, with a notice to the user if comments were dropped."""
        self.flush()
        layout = self.layout
        if self.comments:
            passed = f"passed over {counted(len(self.comments), 'comment line')}"
            notice(self.name, f"{passed} (first at line {self.comments[0]})")
        fields = {}
        for role, codes in self.codes.items():
            texts = [text if isinstance(text, Typed) else text.strip() for text in self.known[role]]
            fields[role] = Field(texts, np.array(codes, np.int64))
        lines = np.array(self.lines, np.int64)
        kinds = np.zeros_like(lines)
        kinds[self.odd_rows] = self.odd_kinds
        first = self.first or [""] * len(layout.header)
        unused = layout.roles.unused(layout.header, layout.positions)
        samples = {layout.header[i].strip(): first[i].strip() for i in unused}
        headers = {role: self.heading[index] for role, index in layout.positions.items()}
        last = " ".join(self.last)
        return Table(
            self.name, fields, lines, samples, self._faults(), "line", kinds, last, headers
        )

    def _faults(self) -> list[Fault]:
        """Return a list with the fault of the rows that have a wrong number of cells, if any."""
        if not self.ragged:
            return []
        width, rows = len(self.layout.header), np.zeros(len(self.lines), dtype=bool)
        rows[list(self.ragged)] = True
        advice = "Quote any cell that holds the separator, or name its column."
        if len(rows) > 1 and rows.all() and set(self.ragged.values()) == {width + 1}:
            advice = "Every row has one more: add the name that the header lacks, first or last."
        elif max(self.ragged.values()) < width:
            advice = "Between spaces an empty cell cannot be told: fill it, or separate by commas."

        def example(row: int) -> str:
            return f"{counted(self.ragged[row], 'cell')}, where the header has {width}"

        return [Fault(rows, "the number of cells is wrong", example, advice)]


def _refuse_swallowed_rows(name: str, layout: Layout, cells: list[str], line: int) -> None:
    """Raise ``InputError`` if a quoted cell of several lines seems to hold a row of data."""
    inner = (part for cell in cells for part in cell.splitlines()[1:])
    if any(layout.holds_request(part.split(layout.separator)) for part in inner):
        raise InputError(
            f"{name}, line {line}: a quote here is closed only on a later line, "
            "and would hide the rows between. Remove it, or write it twice inside quotes."
        )
