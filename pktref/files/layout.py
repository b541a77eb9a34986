"""Find a table's separator and its header, below any title."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from pktref.files.limits import MAX_TITLE_LINES
from pktref.files.roles import Roles
from pktref.model.errors import InputError

SPACES = " "
_SEPARATORS = (",", ";", "\t", "|", SPACES)
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n|\Z)")
_HEAD_LETTERS = 2**18
_HEADER_LINES = 8


@dataclass(frozen=True)
class Layout:
    """Where the rows start, how they split, and which cell of a row plays each role."""

    separator: str
    lines_above: int
    header: list[str]
    positions: dict[str, int]

    def holds_request(self, cells: Sequence[str]) -> bool:
        """Whether ``cells`` look like a row of data rather than prose."""
        ends = [
            self.positions[role] for role in ("source", "destination") if role in self.positions
        ]
        return bool(ends) and all(i < len(cells) and cells[i].strip().isdigit() for i in ends)


@dataclass(frozen=True)
class _Record:
    first_line: int
    last_line: int
    separator: str
    cells: list[str]


def find_layout(name: str, text: str, roles: Roles) -> Layout:
    """Take as the header the first line that names every required role."""
    lines = [match[0] for match in islice(_LINE.finditer(text, 0, _HEAD_LETTERS), MAX_TITLE_LINES)]
    records = [record for separator in _SEPARATORS for record in _records(lines, separator)]
    if not records:
        raise InputError(f"{name}: no header in the first {MAX_TITLE_LINES} lines. {roles.advice}")
    if roles.by_position:
        return _by_position(name, records, roles)
    header = min(records, key=lambda record: _misfit(record, roles))
    place = f"{name}, line {header.first_line}"
    if not roles.candidates(header.cells) and all(map(_is_numeric, header.cells)):
        example = ",".join(f"{role}={i}" for i, role in enumerate(roles.required, 1))
        advice = f", or give the positions, as in --columns {example}" * (len(roles.required) > 1)
        raise InputError(
            f"{place}: there is no header to say which column is which. Add one{advice}."
        )
    layout = Layout(
        header.separator, header.last_line, header.cells, roles.assign(place, header.cells)
    )
    for record in records:
        above = record.first_line < header.first_line and record.separator == header.separator
        if above and layout.holds_request(record.cells):
            raise InputError(
                f"{name}, line {record.first_line}: this looks like a request, but the header is "
                f"below it, on line {header.first_line}. Move the header to the top."
            )
    return layout


def without_padding(text: str, separator: str) -> str:
    """Remove blanks after a closing quote, which a strict reader refuses."""
    return re.sub(rf'" ++(?=[{separator}\r\n]|\Z)', '"', text)


def spaced(lines: Iterable[str], separator: str) -> Iterable[str]:
    """Where spaces separate the cells, tabs do too."""
    return (line.replace("\t", " ") for line in lines) if separator == SPACES else lines


def _records(lines: list[str], separator: str) -> Iterator[_Record]:
    """Read from each line afresh, so that a stray quote in a title hides nothing."""
    lines = [without_padding(line, separator) for line in spaced(lines, separator)]
    for index, line in enumerate(lines):
        if separator == SPACES:
            line = line.lstrip("# ")  # As numpy and gnuplot write a header.
        following = [line, *lines[index + 1 : index + _HEADER_LINES]]
        reader = csv.reader(following, delimiter=separator, skipinitialspace=True, strict=True)
        try:
            cells = next(reader, [])
        except csv.Error:
            continue
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            yield _Record(index + 1, index + reader.line_num, separator, cells)


def _misfit(record: _Record, roles: Roles) -> tuple[int, bool, int, int, int]:
    found = roles.candidates(record.cells)
    missing = len(roles.missing(found))
    # Split at its spaces, a title such as "Trips from A to B by time" names every role.
    by_spaces = record.separator == SPACES
    strangers = len(record.cells) - len(found) if by_spaces and not missing else 0
    alone = len(record.cells) == 1 and not found
    return (
        missing,
        alone or (by_spaces and bool(found)),
        strangers + by_spaces,
        record.first_line,
        -len(found),
    )


def _by_position(name: str, records: list[_Record], roles: Roles) -> Layout:
    """The rows start at the first line with a number in any of the required columns."""

    def numbers(record: _Record) -> int:
        found = roles.candidates(record.cells)
        if any(role not in found for role in roles.required):
            return 0
        return sum(_is_numeric(record.cells[found[role][0]]) for role in roles.required)

    separator = max(_SEPARATORS, key=lambda s: sum(numbers(r) for r in records if r.separator == s))
    alike = [record for record in records if record.separator == separator]
    first = next((record for record in alike if numbers(record)), None)
    if first is None:
        raise InputError(f"{name}: no line has numbers in the columns that --columns gives")
    above = [r.cells for r in alike if r.last_line < first.first_line]
    header = above[-1] if above and len(above[-1]) >= len(first.cells) else first.cells
    positions = roles.assign(f"{name}, line {first.first_line}", header)
    # With no header, a row that equals the first is a request like any other.
    header = [""] * len(header) if header is first.cells else header
    return Layout(separator, first.first_line - 1, header, positions)


def _is_numeric(cell: str) -> bool:
    return re.fullmatch(r"\s*[-+]?[0-9][-+0-9.,:;/|eETZ\s]*", cell) is not None
