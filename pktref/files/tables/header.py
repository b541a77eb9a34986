"""Find a table's separator, its header below any title, and the field that plays each role."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, takewhile
from typing import NamedTuple

from pktref.files.limits import MAX_LINE_LETTERS, MAX_TITLE_LINES
from pktref.model.errors import InputError
from pktref.text.notices import notice
from pktref.text.phrases import counted, listed, quoted

SPACES = " "  # As a separator, this stands for any run of spaces and tabs.
_SEPARATORS = (",", ";", "\t", "|", SPACES)
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n|\Z)")
_HEADER_LINES = 8  # A header with line breaks inside quotes may span this many lines.
# A file that may be a bare list is taken for one unless a header is among so many lines.
_LIST_LINES = 20
# These roles may be split into a date and a time of day. Each maps to the role of its time of day.
TIMES = {"release": "release time", "deadline": "deadline time"}


def simplified(name: str) -> str:
    """Return a header in lower case and without spaces or punctuation, for comparing names."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\W_]+", "", plain) or plain.strip()


class BareList(NamedTuple):
    """The rules for telling whether a file has a header, or just lists one value on each line.

    The values play the first required role. A line that names that role is a header if it is the
    first line, or if it also names one of the ``telling_roles``.

    Attributes:
        telling_roles: The other roles whose names mark a header wherever it stands.
        doubtful_names: Names of the role that could also be values, such as "Station". On the first
            line, one is a header only if every line has several cells.
    """

    telling_roles: Collection[str]
    doubtful_names: Collection[str]


class Unheld(NamedTuple):
    """A kind of field that would change a table's meaning in a way that the model cannot hold.

    Attributes:
        headers: A pattern for the names of such fields, as ``simplified`` spells them.
        advice: What such a field means, and what to do about it.
        harmless: A pattern for the cells that change nothing, beside empty ones.
    """

    headers: str
    advice: str
    harmless: str = r"0[0.,:]* ?[a-z]{0,3}|false|no?|n/?a|nan"


@dataclass(frozen=True)
class Roles:
    """The roles that the fields of one kind of table can play, and how to recognise each field.

    Attributes:
        usual: The usual headers of each role, as ``simplified`` spells them.
        required: The roles without which the table is refused.
        advice: What to tell the user if a role has no field.
        chosen: The header or the position from 1 that the user gave for a role, through
            ``--columns``. An empty text switches the role off.
        numeric: The roles whose cells are numbers, by which a row of data is told from prose.
        other_names: For some roles, patterns of headers that count if no field has a usual one.
            Spaces separate the patterns, and the first that any header matches decides.
        bare_list: How to tell a header, if the file may also be a plain list without one.
        unheld: The fields to refuse. Each that a table has gets a role, which is its own header.
    """

    usual: Mapping[str, Sequence[str]]
    required: tuple[str, ...]
    advice: str
    chosen: Mapping[str, str] = field(default_factory=dict)
    numeric: tuple[str, ...] = ()
    other_names: Mapping[str, str] = field(default_factory=dict)
    bare_list: BareList | None = None
    unheld: Sequence[Unheld] = ()

    def __post_init__(self) -> None:
        for role, name in self.chosen.items():
            if role not in self.usual:
                raise InputError(f"--columns: {role!r} is not one of {', '.join(self.usual)}")
            if not isinstance(name, str) or (role in self.required and not name.strip()):
                raise InputError(f"--columns: {role} needs a column's name or position, as text")

    @property
    def is_log(self) -> bool:
        """Whether these are the roles of the log, the one table to which ``--columns`` applies."""
        return "release" in self.required

    @property
    def by_position(self) -> bool:
        """Whether the user gave each required role by position, so that no header is needed."""
        names = (name for role in self.required for name in self.chosen.get(role, "").split("+"))
        return all(map(_position, names))

    def candidates(self, header: Sequence[str]) -> dict[str, list[int]]:
        """Return the indices of the fields that could play each role, omitting roles with none."""
        names = [simplified(cell) for cell in header]
        found = {role: self._chosen(name, header, names) for role, name in self.chosen.items()}
        for role in TIMES.keys() & found.keys():
            day, plus, hour = self.chosen[role].partition("+")
            # A header that really contains the plus wins over a pair of fields.
            if plus and all(cell.strip() != self.chosen[role].strip() for cell in header):
                both = self._chosen(day, header, names), self._chosen(hour, header, names)
                if all(both):
                    found[role], found[TIMES[role]] = both
        taken = {index for indices in found.values() for index in indices}
        for role, usual in self.usual.items():
            if role not in self.chosen:
                free = [(i, name) for i, name in enumerate(names) if i not in taken]
                found[role] = [i for i, name in free if name in usual]
                for other in self.other_names.get(role, "").split():
                    if not found[role]:
                        found[role] = [i for i, name in free if re.fullmatch(other, name)]
                        taken.update(found[role])
                        if role not in self.required:
                            del found[role][1:]
        found |= {cell.strip(): [i] for i, cell in enumerate(header) if self.unheld_kind(cell)}
        return {role: indices for role, indices in found.items() if indices}

    def unheld_kind(self, header: str) -> Unheld | None:
        """Return the kind of field to refuse that has this header, or None if it is no such one."""
        return next((k for k in self.unheld if re.fullmatch(k.headers, simplified(header))), None)

    def missing(self, found: Mapping[str, object]) -> list[str]:
        """Return the roles that are required or that the user chose, but are not in ``found``."""
        wanted = [*self.required, *(role for role, name in self.chosen.items() if name.strip())]
        return [role for role in dict.fromkeys(wanted) if role not in found]

    def assign(self, place: str, header: Sequence[str]) -> dict[str, int]:
        """Return the index of the field that plays each role that ``header`` has.

        Raise ``InputError``, naming ``place``, if a needed role has no field, a role has two, or a
        field has two roles.
        """
        found = self.candidates(header)
        if missing := self.missing(found):
            wanted = [
                f"{role} ({quoted(self.chosen[role])})" if role in self.chosen else role
                for role in missing
            ]
            among = listed([cell.strip() for cell in header])
            among = f"among {among}" if any(header) else f"in {counted(len(header), 'cell')}"
            raise InputError(f"{place}: no column for {', '.join(wanted)} {among}. {self.advice}")
        owners: dict[int, str] = {}
        for role, (index, *others) in found.items():
            if others:
                both = " or ".join(
                    f"{quoted(header[i].strip())} (column {i + 1})" for i in (index, others[0])
                )
                choose = f", or choose by name or position, as in --columns {role}={index + 1}"
                advice = f"Rename one{choose if self.is_log else ''}."
                raise InputError(f"{place}: {role} could be {both}. {advice}")
            # A release and a deadline may share their date.
            shares_date = {role, owners.get(index)} == TIMES.keys() and TIMES[role] in found
            if owners.setdefault(index, role) != role and not shares_date:
                raise InputError(f"{place}: column {index + 1} is both {owners[index]} and {role}")
        return {role: indices[0] for role, indices in found.items()}

    def unused(self, header: Sequence[str], positions: Mapping[str, int]) -> list[int]:
        """Return the indices of the named fields that play no role, given the ``positions`` in use.

        A field whose role the user has switched off is left out, as it needs no notice.
        """
        off = [role for role, given in self.chosen.items() if not given.strip()]
        off = [name for role in off for name in self.usual[role] or [role]]
        others = (i for i, n in enumerate(header) if n.strip() and simplified(n) not in off)
        return [index for index in others if index not in positions.values()]

    def _chosen(self, name: str, header: Sequence[str], names: Sequence[str]) -> list[int]:
        """Return the indices of the fields that the user may mean by ``name``.

        An exact header comes first, then one of the simplified ``names``, and then a position. But
        if all required roles go by position, a number is always a position.
        """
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
    """Return the field's position, from 1, that ``name`` spells in digits, or else 0."""
    return int(name) if re.fullmatch(r" *[0-9]{1,6} *", name) else 0


@dataclass(frozen=True)
class Layout:
    """Where a table's rows start, how they split, and which cell of a row plays each role.

    Attributes:
        separator: The character between cells.
        lines_above: The number of lines before the first row, the header among them.
        header: The name of each field, which may be empty.
        positions: The index of the field that plays each role.
        roles: The roles that were looked for.
    """

    separator: str
    lines_above: int
    header: list[str]
    positions: dict[str, int]
    roles: Roles

    def holds_request(self, cells: Sequence[str]) -> bool:
        """Return whether a row looks like data, having numbers where data must have them."""
        # A release has too many forms to test, unless it is the only numeric role.
        tested = [self.positions[r] for r in self.roles.numeric if r in self.roles.required][:2]
        if not tested or not all(i < len(cells) and _is_numeric(cells[i]) for i in tested):
            return False
        return len(tested) > 1 or self._is_wide_enough(cells)

    def could_be_data(self, cells: Sequence[str]) -> bool:
        """Return whether a row that looks like a comment may be data, with an id such as "# 7"."""
        numeric = [self.positions[role] for role in self.roles.numeric if role in self.positions]
        if 0 in numeric or (self.separator == SPACES and len(cells) > len(self.header)):
            return False
        numbers = sum(_is_numeric(cells[i]) for i in numeric if i < len(cells))
        one_tells = self._is_wide_enough(cells) and (self.separator != SPACES or len(numeric) < 3)
        return numbers >= (1 if one_tells else 2)

    def _is_wide_enough(self, cells: Sequence[str]) -> bool:
        """Return whether a row has a cell for every required role."""
        return len(cells) > max(self.positions[role] for role in self.roles.required)


@dataclass(frozen=True)
class _Record:
    """One of the first rows of a file, as it would split at one separator.

    Attributes:
        first_line: The line, from 1, on which the row starts.
        last_line: The line on which it ends, which is later if a quoted cell has a line break.
        separator: The separator that was tried.
        cells: The cells, without the empty ones at the end.
        width: The number of cells with those empty ones, unless spaces separate them.
    """

    first_line: int
    last_line: int
    separator: str
    cells: list[str]
    width: int


def is_bare_list(text: str, roles: Roles) -> bool:
    """Return whether ``roles`` allows a list with no header, and the text is one."""
    if roles.bare_list is None:
        return False
    lines = [line for line in _first_lines(text)[:_LIST_LINES] if line.strip().strip(",;")]
    for separator in _SEPARATORS:
        records = list(_records(lines, separator))
        is_table = all(len(record.cells) > 1 for record in records)
        for record in records:
            found = roles.candidates(record.cells)
            names = {simplified(record.cells[i]) for i in found.get(roles.required[0], ())}
            is_first = record.first_line == 1 and separator != SPACES
            is_certain = is_table or names.difference(roles.bare_list.doubtful_names)
            has_telling_role = found.keys() & roles.bare_list.telling_roles
            if names and (has_telling_role or (is_first and is_certain)):
                return False
    return True


def _first_lines(text: str) -> list[str]:
    """Return the lines among which a header must be, each with its line end."""
    return [line[0] for line in islice(_LINE.finditer(text, 0, MAX_LINE_LETTERS), MAX_TITLE_LINES)]


def find_layout(name: str, text: str, roles: Roles) -> Layout:
    """Return the layout of a table's ``text``, or raise ``InputError`` if it has no usable header.

    Each separator is tried, and the header is the first line that names every required role. No
    header is needed if the user gave the fields by position.
    """
    lines = _first_lines(text)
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
    header = min(complete, key=_header_rank) if complete else _likely_header(name, alike, roles)
    place = f"{name}, line {header.first_line}"
    records = [record for record in records if record.separator == header.separator]
    has_row_names = _has_row_names(name, header, records, lines, roles)
    names = ["", *header.cells] if has_row_names else header.cells
    layout = Layout(header.separator, header.last_line, names, roles.assign(place, names), roles)
    for record in records:
        if record.first_line < header.first_line and layout.holds_request(record.cells):
            raise InputError(
                f"{name}, line {record.first_line}: this looks like a request, but the header is "
                f"below it, on line {header.first_line}. Move the header to the top."
            )
    return layout


def _has_row_names(
    name: str, header: _Record, records: list[_Record], lines: list[str], roles: Roles
) -> bool:
    """Return whether each row starts with a name for which the header has no cell, as R writes it.

    Only R's way of quoting tells that from a header whose last name is missing. ``records`` must be
    split at the header's separator. If the answer is yes, the user gets a notice.
    """
    below = [record for record in records if record.first_line > header.last_line]
    if not below or any(record.width != len(header.cells) + 1 for record in below):
        return False
    found = roles.candidates(header.cells)
    numbers_first = any(found.get(role) == [0] for role in roles.numeric)
    labels = [record.cells[0] for record in below]
    as_r_writes = (
        lines[header.first_line - 1].count('"') == 2 * len(header.cells)
        and all(lines[r.first_line - 1].startswith('"') for r in below)
        and lines[below[0].first_line - 1].count('"') < 2 * below[0].width
        and len(set(labels)) == len(labels)
        and (numbers_first or all(map(str.isdigit, labels)))
    )
    if as_r_writes:
        notice(name, "the header is one name short, so the first column is taken as R's row names")
    return as_r_writes


def without_padding(text: str, separator: str) -> str:
    """Return ``text`` without spaces after closing quotes, which a strict CSV reader refuses."""
    return re.sub(rf'" ++(?=[{separator}\r\n]|\Z)', '"', text)


def spaced(lines: Iterable[str], separator: str) -> Iterable[str]:
    """Return the ``lines`` with tabs turned into spaces, if spaces are the separator."""
    return (line.replace("\t", " ") for line in lines) if separator == SPACES else lines


def _records(lines: list[str], separator: str) -> Iterator[_Record]:
    """Yield the row that starts on each of ``lines``, unless it is empty or malformed.

    Each is read afresh, so that a stray quote in a title cannot hide the lines after it.
    """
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


def _header_rank(record: _Record) -> tuple[int, int]:
    """Return a sort key for rows that name every role, by which the likeliest header is least.

    A row that is split at spaces comes after all others, and among such rows the shortest wins, as
    a title has more words than a header. Then the earliest row wins.
    """
    return len(record.cells) if record.separator == SPACES else 0, record.first_line


def _likely_header(name: str, records: list[_Record], roles: Roles) -> _Record:
    """Return the row most like a header, to show in the error when no row names every role.

    Raise ``InputError`` if the file starts with numbers, and so has no header at all.
    """
    titles = list(takewhile(lambda r: sum(map(_is_numeric, r.cells)) < 2, records))
    if titles:
        return max(titles, key=lambda r: (len(roles.candidates(r.cells)), len(r.cells)))
    example = ",".join(f"{role}={i}" for i, role in enumerate(roles.required, 1))
    positions = f"Or give the positions, as in --columns {example}."
    raise InputError(
        f"{name}, line {records[0].first_line}: there is no header to say which column is which. "
        f"Add one. {positions if roles.is_log else roles.advice}"
    )


def _by_position(name: str, records: list[_Record], roles: Roles) -> Layout:
    """Return the layout of a table whose fields the user gave by position.

    The rows start at the first line that has a number in a required field, and enough cells.
    """

    def has_number(record: _Record) -> bool:
        found = roles.candidates(record.cells)
        return any(_is_numeric(record.cells[i]) for r in roles.required for i in found.get(r, ()))

    numbered = list(filter(has_number, records))
    if not numbered:
        raise InputError(f"{name}: no line has numbers in the columns that --columns gives")
    wide_enough = (r for r in numbered if not roles.missing(roles.candidates([""] * r.width)))
    first = next(wide_enough, numbered[0])
    if short := numbered.index(first):
        passed = f"passed over {counted(short, 'line')} of numbers above line {first.first_line}"
        notice(name, f"{passed}, too short to hold a request")
    above = [record.cells for record in records if record.last_line < first.first_line]
    # With no header to end them, the rows are as wide as the first, empty cells included.
    header = above[-1] if above and len(above[-1]) >= len(first.cells) else [""] * first.width
    positions = roles.assign(f"{name}, line {first.first_line}", header)
    return Layout(first.separator, first.first_line - 1, header, positions, roles)


def _is_numeric(cell: str) -> bool:
    """Return whether a cell looks like a number, or like a date or a time in digits."""
    return re.fullmatch(r"\s*[-+]?[0-9][-+0-9.,:;/|eETZ\s]*", cell) is not None
