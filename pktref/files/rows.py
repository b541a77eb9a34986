"""Gather a table's rows into columns, keeping each distinct text once."""

import re
from array import array
from collections import defaultdict
from dataclasses import dataclass
from itertools import count

import numpy as np

from pktref.files.layout import SPACES, Layout
from pktref.files.text import counted
from pktref.files.trace import Fault
from pktref.model.arrays import Ints
from pktref.model.errors import InputError

# A comment, or the rule and the row count that a database prints around its rows.
# A spreadsheet's #N/A is neither: its row is invalid.
_NO_DATA = re.compile(r"#+( .*|[A-Z]?[a-z][^0-9]*)|[ +:]*(--|==)[-=+: ]*|\(\d+ ?rows?\)|```")


@dataclass(frozen=True)
class Column:
    """Row ``i`` holds ``texts[codes[i]]``. The texts are in order of first appearance."""

    texts: list[str]
    codes: Ints

    def cells(self) -> list[str]:
        return list(map(self.texts.__getitem__, self.codes.tolist()))


@dataclass(frozen=True)
class Table:
    """The columns by role, each row's line in the file, and the rows of the wrong width."""

    name: str
    columns: dict[str, Column]
    lines: Ints
    faults: list[Fault]

    def place_of(self, column: Column, code: int) -> str:
        """Where a text first appears."""
        return f"{self.name}, line {self.lines[(column.codes == code).argmax()]}"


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
