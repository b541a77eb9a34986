"""Split a table's text into rows of cells, and gather those into columns."""

import csv
import io
import re
from array import array
from collections import defaultdict
from itertools import count, islice

import numpy as np

from pktref.files.faults import Fault
from pktref.files.limits import MAX_LINE_LETTERS, MAX_TITLE_LINES, too_many_requests
from pktref.files.messages import counted
from pktref.files.streams.unpack_and_decode import Document
from pktref.files.tables.columns import Column, Table
from pktref.files.tables.header import SPACES, Layout, Roles, find_layout, spaced, without_padding
from pktref.model.errors import InputError
from pktref.model.limits import MAX_REQUESTS

_BATCH_ROWS = 500
_LINE_END = re.compile(r"[\r\n]")

# A comment, or the rule and the row count that a database prints around its rows.
# A spreadsheet's #N/A is neither: its row is invalid.
_NO_DATA = re.compile(r"#+( .*|[A-Z]?[a-z][^0-9]*)|[ +:]*(--|==)[-=+: ]*|\(\d+ ?rows?\)|```")


class _QuoteError(InputError):
    pass


def read_table(document: Document, roles: Roles) -> Table:
    """Read the columns that play ``roles``."""
    name, text = document.name, document.text
    _require_within_limits(name, text)
    layout = find_layout(name, text, roles)
    try:
        return _split(name, text, layout)
    except _QuoteError:
        return _split(name, without_padding(text, layout.separator), layout)


def _require_within_limits(name: str, text: str) -> None:
    lines = max(text.count("\n"), text.count("\r"))
    if lines > MAX_REQUESTS + MAX_TITLE_LINES:
        raise too_many_requests(name, f"{lines:,} lines")
    for end in range(MAX_LINE_LETTERS + 1, len(text), MAX_LINE_LETTERS):
        if not _LINE_END.search(text, end - MAX_LINE_LETTERS - 1, end):
            line = text.count("\n", 0, end) + 1
            raise InputError(
                f"{name}, line {line}: the line is over the limit of {MAX_LINE_LETTERS:,} letters. "
                "A table has a line for each row."
            )


def _split(name: str, text: str, layout: Layout) -> Table:
    # Not StringIO, which takes four bytes a letter.
    stream = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline="")
    body = spaced(islice(stream, layout.lines_above, None), layout.separator)
    reader = csv.reader(body, delimiter=layout.separator, skipinitialspace=True, strict=True)
    rows = Rows(name, layout)
    width, read, separated = len(layout.header), 0, layout.separator != SPACES
    probe = layout.positions.get("source", layout.positions.get("accepted", 0))
    try:
        for cells in reader:
            line, read = read + 1, reader.line_num
            # Between spaces, a blank at the end of the line makes an empty cell.
            full = len(cells) == width and (separated or cells[-1])
            usual = full and line == read and cells[probe].isdigit()
            if usual or rows.admit(cells, line + layout.lines_above):
                rows.batch.append(cells)
                rows.lines.append(line)
                if len(rows.batch) == _BATCH_ROWS:
                    rows.flush()
    except csv.Error as error:
        cause = "a quote is not closed, or text follows it. Inside quotes, write a quote twice."
        if "field limit" in str(error):
            cause = f"a quote is not closed, or a cell is over {csv.field_size_limit():,} letters."
        raise _QuoteError(f"{name}, line {read + 1 + layout.lines_above}: {cause}") from None
    return rows.table()


class Rows:
    """The rows read so far."""

    def __init__(self, name: str, layout: Layout) -> None:
        self.name, self.layout = name, layout
        self.batch: list[list[str]] = []
        self.lines = array("q")
        self.ragged: dict[int, int] = {}
        self.codes = {role: array("q") for role in layout.positions}
        self.known = {role: defaultdict[str, int](count().__next__) for role in layout.positions}
        self.heading = "".join(layout.header).strip()

    def admit(self, cells: list[str], line: int) -> bool:
        """Whether an unusual row is data. If so, give it the header's width."""
        layout, joined = self.layout, "".join(cells)
        if "\n" in joined or "\r" in joined:
            self._refuse_swallowed_rows(cells, line)
        joined = joined.strip().lstrip("\ufeff")
        if not joined or joined == self.heading:
            return False
        if _NO_DATA.fullmatch(" ".join(cells).strip()) and not layout.holds_request(cells):
            return False
        while not cells[-1].strip():
            cells.pop()
        width = len(layout.header)
        # Empty cells at the end may be left off, but between spaces any cell could be the one.
        if len(cells) > width or (len(cells) < width and layout.separator == SPACES):
            self.ragged[len(self.lines)] = len(cells)
            cells.clear()
        cells += [""] * (width - len(cells))
        return True

    def flush(self) -> None:
        for role, position in self.layout.positions.items():
            known = self.known[role]
            self.codes[role].extend([known[cells[position]] for cells in self.batch])
        self.batch.clear()

    def table(self) -> Table:
        self.flush()
        columns = {
            role: Column([text.strip() for text in self.known[role]], np.array(codes, np.int64))
            for role, codes in self.codes.items()
        }
        faults = []
        if self.ragged:
            rows = np.zeros(len(self.lines), dtype=bool)
            rows[list(self.ragged)] = True
            found = counted(next(iter(self.ragged.values())), "cell")
            example = f"{found}, where the header has {len(self.layout.header)}"
            advice = "Quote any cell that holds the separator, or pass --skip-invalid."
            faults.append(Fault(rows, "the number of cells is wrong", example, advice))
        lines = np.array(self.lines, np.int64) + self.layout.lines_above
        return Table(self.name, columns, lines, faults)

    def _refuse_swallowed_rows(self, cells: list[str], line: int) -> None:
        inner = (part for cell in cells for part in cell.splitlines()[1:])
        if any(self.layout.holds_request(part.split(self.layout.separator)) for part in inner):
            raise InputError(
                f"{self.name}, line {line}: a quote here is closed only on a later line, "
                "and would hide the rows between. Remove it, or write it twice inside quotes."
            )
