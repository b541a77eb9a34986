"""Find a table's separator and its header, below any title, and which column plays which role."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, takewhile

from pktref.files.limits import MAX_LINE_LETTERS, MAX_TITLE_LINES
from pktref.files.messages import quoted
from pktref.model.errors import InputError

SPACES = " "
_SEPARATORS = (",", ";", "\t", "|", SPACES)
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n|\Z)")
_HEADER_LINES = 8


def simplified(name: str) -> str:
    """A column's name without case, spacing or punctuation."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\W_]+", "", plain) or plain.strip()


@dataclass(frozen=True)
class Roles:
    """The usual names of each role, and the user's ``chosen`` name or position for some."""

    usual: Mapping[str, Sequence[str]]
    required: tuple[str, ...]
    advice: str
    chosen: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for role, name in self.chosen.items():
            if role not in self.usual:
                raise InputError(f"--columns: {role!r} is not one of {', '.join(self.usual)}")
            if not isinstance(name, str) or (role in self.required and not name.strip()):
                raise InputError(f"--columns: {role} needs a column's name or position, as text")

    @property
    def by_position(self) -> bool:
        """Whether the columns can be found with no header."""
        return all(_position(self.chosen.get(role, "")) for role in self.required)

    def candidates(self, header: Sequence[str]) -> dict[str, list[int]]:
        """For each role that some column could play, all such columns."""
        names = [simplified(cell) for cell in header]
        found = {role: self._chosen(name, header, names) for role, name in self.chosen.items()}
        taken = {index for indices in found.values() for index in indices}
        for role, usual in self.usual.items():
            if role not in self.chosen:
                found[role] = [
                    i for i, name in enumerate(names) if name in usual and i not in taken
                ]
        return {role: indices for role, indices in found.items() if indices}

    def missing(self, found: Mapping[str, object]) -> list[str]:
        """The roles that must have a column and have none."""
        wanted = [*self.required, *(role for role, name in self.chosen.items() if name.strip())]
        return [role for role in dict.fromkeys(wanted) if role not in found]

    def assign(self, place: str, header: Sequence[str]) -> dict[str, int]:
        """One column for each role found, or an error: never a guess."""
        found = self.candidates(header)
        if missing := self.missing(found):
            wanted = [
                f"{role} ({quoted(self.chosen[role])})" if role in self.chosen else role
                for role in missing
            ]
            listed = ", ".join(quoted(cell.strip()) for cell in header[:12])
            more = ", ..." if len(header) > 12 else ""
            raise InputError(
                f"{place}: no column for {', '.join(wanted)} among {listed}{more}. {self.advice}"
            )
        owners: dict[int, str] = {}
        for role, (index, *others) in found.items():
            if others:
                both = " or ".join(
                    f"{quoted(header[i].strip())} (column {i + 1})" for i in (index, others[0])
                )
                raise InputError(
                    f"{place}: {role} could be {both}. Rename one, or for an instance "
                    f"choose by name or position, as in --columns {role}={index + 1}."
                )
            if owners.setdefault(index, role) != role:
                raise InputError(f"{place}: column {index + 1} is both {owners[index]} and {role}")
        return {role: index for index, role in owners.items()}

    def _chosen(self, name: str, header: Sequence[str], names: Sequence[str]) -> list[int]:
        if not name.strip():
            return []
        position = _position(name)
        placed = [position - 1] if 0 < position <= len(header) else []
        if self.by_position and position:
            return placed
        exact = [i for i, cell in enumerate(header) if cell.strip() == name.strip()]
        simple = simplified(name)
        return exact or [i for i, other in enumerate(names) if other == simple] or placed


def _position(name: str) -> int:
    """The column number, from 1, that ``name`` spells; 0 if it is no number."""
    return int(name) if re.fullmatch(r" *[0-9]{1,6} *", name) else 0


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
    width: int


def find_layout(name: str, text: str, roles: Roles) -> Layout:
    """Take as the header the first line that names every required role."""
    lines = [
        match[0] for match in islice(_LINE.finditer(text, 0, MAX_LINE_LETTERS), MAX_TITLE_LINES)
    ]
    records = [record for separator in _SEPARATORS for record in _records(lines, separator)]
    if not records:
        raise InputError(f"{name}: no header in the first {MAX_TITLE_LINES} lines. {roles.advice}")
    # The separator of the rows is the one that sets the most numbers apart.
    numbers = Counter(r.separator for r in records for cell in r.cells if _is_numeric(cell))
    evident = max(_SEPARATORS, key=numbers.__getitem__)
    alike = [record for record in records if record.separator == evident] or records
    if roles.by_position:
        return _by_position(name, alike, roles)
    # Split at its spaces, a title such as "Trips from A to B by time" names every role.
    plausible = (r for r in records if r.separator != SPACES or evident == SPACES or not numbers)
    complete = [r for r in plausible if not roles.missing(roles.candidates(r.cells))]
    header = min(complete, key=_misfit) if complete else _likely_header(name, alike, roles)
    place = f"{name}, line {header.first_line}"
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
        written = len(cells)
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            width = len(cells) if separator == SPACES else written
            yield _Record(index + 1, index + reader.line_num, separator, cells, width)


def _misfit(record: _Record) -> tuple[int, int]:
    """Any mark beats spaces, and among lines split at spaces a header is shorter than a title."""
    return len(record.cells) * (record.separator == SPACES), record.first_line


def _likely_header(name: str, records: list[_Record], roles: Roles) -> _Record:
    """The line whose names to show when no line has them all."""
    titles = list(takewhile(lambda r: sum(map(_is_numeric, r.cells)) < 2, records))
    if titles:
        return max(titles, key=lambda r: (len(roles.candidates(r.cells)), len(r.cells)))
    example = ",".join(f"{role}={i}" for i, role in enumerate(roles.required, 1))
    advice = f", or give the positions, as in --columns {example}" * (len(roles.required) > 1)
    raise InputError(
        f"{name}, line {records[0].first_line}: there is no header to say which column is which. "
        f"Add one{advice}."
    )


def _by_position(name: str, records: list[_Record], roles: Roles) -> Layout:
    """The rows start at the first line with a number in any of the required columns."""

    def has_number(record: _Record) -> bool:
        found = roles.candidates(record.cells)
        return any(_is_numeric(record.cells[i]) for r in roles.required for i in found.get(r, ()))

    first = next(filter(has_number, records), None)
    if first is None:
        raise InputError(f"{name}: no line has numbers in the columns that --columns gives")
    above = [record.cells for record in records if record.last_line < first.first_line]
    # With no header to end them, the rows are as wide as the first, empty cells included.
    header = above[-1] if above and len(above[-1]) >= len(first.cells) else [""] * first.width
    positions = roles.assign(f"{name}, line {first.first_line}", header)
    return Layout(first.separator, first.first_line - 1, header, positions)


def _is_numeric(cell: str) -> bool:
    return re.fullmatch(r"\s*[-+]?[0-9][-+0-9.,:;/|eETZ\s]*", cell) is not None
