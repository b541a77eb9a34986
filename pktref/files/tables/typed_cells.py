"""Tables whose cells have types: Parquet, workbooks, JSON records and data frames.

Each cell is spelled as a text that can be read in only one way. From there on the roles, checks
and messages are those of CSV.
"""

import csv
import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from importlib import import_module
from itertools import count
from types import ModuleType
from typing import Any

import numpy as np

from pktref.files.limits import MAX_TITLE_LINES, require_room, require_rows, require_size
from pktref.files.messages import listed, notice, quoted
from pktref.files.streams.encodings import Document
from pktref.files.streams.unpack import Content
from pktref.files.tables.columns import Column, Table
from pktref.files.tables.header import Roles, simplified
from pktref.files.tables.split_rows import read_table
from pktref.model.errors import InputError, PktrefError
from pktref.model.limits import is_missing

_CELL_PLACE = re.compile(rb"""<(?:\w+:)?c [^>]*?r=["']([A-Z]{1,3})(\d+)["'][^>/]*>""")
_BYTES_PER_CELL = 100


def spelled(cell: object, decimal: str | None) -> str:
    """A typed cell as text."""
    if isinstance(cell, str):
        return cell.strip()
    if is_missing(cell):
        return ""
    if isinstance(cell, float | np.floating | Decimal):
        number = Decimal(str(cell))
        if not number.is_finite() or abs(number.adjusted()) > 40:
            return str(cell)
        if number == int(number):
            return str(int(number))
        # A mark with just three digits after it could pass for a separator of thousands.
        text = f"{number:f}"
        return (text + "0" * (text[-4:-3] == ".")).replace(".", decimal or ".")
    if isinstance(cell, timedelta):
        seconds, micro = divmod(cell // timedelta(microseconds=1), 10**6)
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}.{micro:06}"
    if isinstance(cell, datetime | date | time):
        return cell.isoformat()
    return cell.decode(errors="backslashreplace") if isinstance(cell, bytes) else str(cell)


def from_records(
    name: str,
    records: Sequence[object],
    lines: Sequence[int] | None,
    roles: Roles,
    decimal: str | None,
) -> Table:
    """JSON objects, each a row. With ``lines``, they go by those and not by their number."""
    unit, places = ("record", range(1, len(records) + 1)) if lines is None else ("line", lines)
    rows = [record for record in records if isinstance(record, dict)]
    if len(rows) < len(records):
        odd = next(i for i, record in enumerate(records) if not isinstance(record, dict))
        raise InputError(
            f"{name}, {unit} {places[odd]}: expected an object with a key for each column"
        )
    # Each record has its own keys, which may be spelled its own way.
    spellings = defaultdict(list)
    for key in dict.fromkeys(key for keys in dict.fromkeys(map(tuple, rows)) for key in keys):
        spellings[simplified(key)].append(key)
    header: list[list[str]] = []
    for keys in spellings.values():
        clash = len(keys) > 1 and any(len(row.keys() & keys) > 1 for row in rows)
        header += [[key] for key in keys] if clash else [keys]

    def column(index: int, first: int | None) -> Column:
        key, *others = header[index]
        if not others:
            return _encoded([row.get(key) for row in rows[:first]], decimal)
        return _encoded(
            [next((r[k] for k in header[index] if k in r), None) for r in rows[:first]], decimal
        )

    table = _gathered(name, [keys[0] for keys in header], len(rows), column, roles)
    return replace(table, lines=np.array(places, dtype=np.int64), unit=unit)


def from_frame(frame: Any, roles: Roles, decimal: str | None) -> Table:
    """A pandas or polars frame. Its rows count from 0, as they do there."""
    is_pandas = hasattr(frame, "iloc")
    if is_pandas:
        frame = frame.reset_index([n for n in frame.index.names if n and n not in frame.columns])

    def column(index: int, first: int | None) -> Column:
        if not is_pandas:
            series = frame.to_series(index)[:first]
            # As Python's floats and times, these would gain or lose digits.
            exact = str(series.dtype).startswith(("Float32", "Datetime"))
            return _recoded(
                series.cast(str).to_list() if exact else series.to_list(),
                decimal,
                "Float" in str(series.dtype),
            )
        series = frame.iloc[:first, index]
        try:
            codes, distinct = series.factorize(use_na_sentinel=False)
        except TypeError:  # Cells that hold lists.
            return _encoded(series.to_list(), decimal)
        cells = distinct.to_numpy() if distinct.dtype.kind == "f" else distinct
        return Column([spelled(cell, decimal) for cell in cells], codes.astype(np.int64))

    table = _gathered("the data frame", [*map(str, frame.columns)], len(frame), column, roles)
    return replace(table, lines=table.lines - 1)


def from_parquet(content: Content, roles: Roles, decimal: str | None) -> Table:
    """Only the columns in use are read."""
    name = content.name
    arrow, parquet = _library(content, "pyarrow"), _library(content, "pyarrow.parquet")
    with _damage_explained(content):
        plain = parquet.ParquetFile(arrow.BufferReader(content.data))
        header, facts = plain.schema_arrow.names, plain.metadata
        # A text that is stored once for many rows stays so.
        file = parquet.ParquetFile(
            arrow.BufferReader(content.data), read_dictionary=range(facts.num_columns)
        )
        groups = range(facts.num_row_groups)
        require_size(name, sum(facts.row_group(group).total_byte_size for group in groups))

        def column(index: int, first: int | None) -> Column:
            if first is None:
                cells = file.read([header[index]], use_threads=False).column(0)
            else:
                cells = arrow.chunked_array(
                    [next(file.iter_batches(first, columns=[header[index]])).column(0)]
                )
            if arrow.types.is_nested(cells.type):
                return _encoded(cells.to_pylist(), decimal)
            if not arrow.types.is_dictionary(cells.type):
                cells = cells.cast(arrow.float32()) if arrow.types.is_float16(cells.type) else cells
                cells = cells.dictionary_encode()
            coded = cells.unify_dictionaries().combine_chunks()
            kind, distinct = coded.type.value_type, coded.dictionary
            floating = arrow.types.is_floating(kind)
            if floating or (arrow.types.is_temporal(kind) and not arrow.types.is_duration(kind)):
                distinct = distinct.cast(arrow.string())
            known = _recoded([*distinct.to_pylist(), None], decimal, floating)
            codes = coded.indices.cast(arrow.int64()).fill_null(len(distinct)).to_numpy()
            used, codes = np.unique(known.codes[codes], return_inverse=True)
            return Column([known.texts[code] for code in used.tolist()], codes)

        return _gathered(name, header, facts.num_rows, column, roles)


def from_workbook(content: Content, roles: Roles, decimal: str | None) -> Table:
    """The sheet that the user names, or else the only one that has the columns."""
    name, calamine = content.name, _library(content, "python_calamine")
    with _damage_explained(content):
        _require_small_sheets(content)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content.data))
        titles = [s.name for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        sheets = [t for t in titles if content.table is None or t == content.table]
        sheets = sheets or [t for t in titles if simplified(t) == simplified(content.table or "")]
        if not sheets:
            raise InputError(
                f"{name} has no sheet {quoted(content.table or '')}, only {listed(titles)}"
            )

        def rows_of(title: str, first: int | None) -> Iterator[list[str]]:
            sheet = book.get_sheet_by_name(title)
            for row in sheet.to_python(skip_empty_area=False, nrows=first) if sheet.height else ():
                yield [" ".join(spelled(cell, decimal).splitlines()) for cell in row]

        def has_header(title: str) -> bool:
            rows = rows_of(title, MAX_TITLE_LINES)
            return any(any(row) and not roles.missing(roles.candidates(row)) for row in rows)

        fitting = sheets if len(sheets) == 1 else [*filter(has_header, sheets)]
        if len(fitting) > 1:
            raise InputError(
                f"{name} has several tables. Pick one with --table: {listed(fitting, 30)}."
            )
        if not fitting:
            # The error of the sheet with the most rows is the likeliest to help.
            fitting = [max(sheets, key=lambda title: book.get_sheet_by_name(title).height)]
        text = io.StringIO()
        csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL).writerows(
            rows_of(fitting[0], None)
        )
    table = read_table(Document(f"{name}, sheet {quoted(fitting[0])}", text.getvalue()), roles)
    if others := [title for title in sheets if title != fitting[0]]:
        notice(name, f"read the sheet {quoted(fitting[0])}, and not {listed(others)}")
    return replace(table, unit="row")


def _require_small_sheets(content: Content) -> None:
    """A sheet is held as a full rectangle, so two cells far apart can fill the memory."""
    if not content.data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content.data)) as archive:
        require_size(content.name, sum(part.file_size for part in archive.infolist()))
        for part in archive.namelist():
            rows, letters = 0, {b"A"}
            if re.fullmatch(r"xl/worksheets/[^/]*\.xml", part):
                with archive.open(part) as file:
                    rest = b""
                    while chunk := file.read(2**22):
                        found, rest = _CELL_PLACE.findall(rest + chunk), chunk[-200:]
                        letters.update(column for column, _ in found)
                        rows = max([rows, *map(int, {row for _, row in found})])
            columns = max(sum((x - 64) * 26**i for i, x in enumerate(c[::-1])) for c in letters)
            what = f"a sheet of {rows:,} rows and {columns:,} columns"
            require_room(content.name, _BYTES_PER_CELL * rows * columns, what)


def _gathered(
    name: str,
    header: Sequence[str],
    rows: int,
    column: Callable[[int, int | None], Column],
    roles: Roles,
) -> Table:
    """``column(index, first)`` gives a column's ``first`` cells, or all."""
    positions = roles.assign(name, header)
    require_rows(name, rows, len(positions))
    empty = Column([], np.empty(0, np.int64))
    columns = {role: column(index, None) if rows else empty for role, index in positions.items()}
    unused = {
        header[i]: column(i, 1).cells()[0] if rows else "" for i in roles.unused(header, positions)
    }
    return Table(name, columns, np.arange(1, rows + 1), unused=unused, unit="row")


def _recoded(cells: list[object], decimal: str | None, floating: bool) -> Column:
    """A column whose floats may have been spelled by their library, in their shortest form."""
    if floating:
        cells = [
            None if cell is None or str(cell).lower() == "nan" else Decimal(str(cell))
            for cell in cells
        ]
    return _encoded(cells, decimal)


def _encoded(cells: Iterable[object], decimal: str | None) -> Column:
    known = defaultdict[object, int](count().__next__)
    # True equals 1, and a list has no hash.
    codes = [known[str(cell) if isinstance(cell, bool | list | dict) else cell] for cell in cells]
    return Column([spelled(cell, decimal) for cell in known], np.array(codes, dtype=np.int64))


def _library(content: Content, module: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{content.name} is a {content.kind} file, which needs the extra pktref[tables]: "
            "pip install 'pktref[tables]'. Or save it as CSV."
        ) from None


@contextmanager
def _damage_explained(content: Content) -> Iterator[None]:
    try:
        yield
    except (PktrefError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        raise InputError(
            f"{content.name}: this {content.kind} file is damaged, or has a password ({error})"
        ) from None
