"""The line's stops: their order, and any buffer, capacity and delay of their own."""

import csv
import difflib
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from pktref.files.faults import SYSTEMATIC
from pktref.files.streams.encodings import Document, decode
from pktref.files.streams.paths import FilePath
from pktref.files.streams.unpack import Content, read_content
from pktref.files.tables.columns import InvalidCellError, Table, Typed, all_valid, in_range
from pktref.files.tables.dates_and_times import moment_of
from pktref.files.tables.header import Roles, simplified
from pktref.files.tables.numbers import Numerals, readings
from pktref.files.tables.split_rows import read_table
from pktref.model.errors import InputError
from pktref.model.limits import MAX_CAPACITY, MAX_NODES
from pktref.text.phrases import listed, notice, quoted

StopsOption: TypeAlias = FilePath | Iterable[str | int]

TOTAL = re.compile(r"\b(tota+l[es]?|sum|summe|somme|gesamt)\b", re.IGNORECASE)
_NAMES = ["name", "stopname", "stationname", "stop", "station"]
_IDS = ["stopid", "stationid", "id"]
_ROLES = Roles(
    {
        "name": _NAMES,
        "order": ["stopsequence", "sequence", "seq", "order", "stoporder", "position"],
        "buffer": ["buffer"],
        "capacity": ["capacity"],
        "delay": ["delay"],
        "id": [],
    },
    required=("name",),
    advice="List a name a line, or a table with the columns name, buffer, capacity and delay.",
    other_names=dict.fromkeys(("name", "id"), "|".join(_IDS)),
)
# From this likeness on, a name that is not listed is probably a slip.
_SLIP = 0.85
# Likeness is slow to measure, so of very many unknown names only the first are tried.
_MOST_COMPARISONS = 200_000


@dataclass
class Stops:
    """Names or numbers in order. A size is None where the file leaves it to ``-B`` or ``-c``.

    Each of ``delays`` is a place in the file, and a length that only the log can turn into steps.
    """

    names: Sequence[str] | range
    buffers: list[int | None] | None = None
    capacities: list[int | None] | None = None
    ids: Sequence[str] = ()
    delays: list[tuple[str, str]] | None = None
    _compared: int = 0

    def node_of(self, text: str, numerals: Numerals) -> int:
        """The place on the line of the stop that a cell names."""
        if isinstance(self.names, range):
            if (number := numerals.whole(text)) not in self.names:
                ends = f"{self.names[0]} to {self.names[-1]}"
                raise InvalidCellError(
                    "is not a stop", f"The stops are {ends}: widen --stops.", SYSTEMATIC
                )
            return self.names.index(number)
        if (key := _key(text)) in self._nodes:
            return self._nodes[key]

        def nearest() -> str:
            close = difflib.get_close_matches(key, self._nodes, n=1, cutoff=0)
            return f" (the nearest is {quoted(str(self.names[self._nodes[close[0]]]), 80)})"

        self._compared += len(self.names)
        if self._compared < _MOST_COMPARISONS and difflib.get_close_matches(
            key, self._nodes, 1, _SLIP
        ):
            advice = "Mend the spelling, in the log or in the list."
            raise InvalidCellError("is not a listed stop, but nearly", advice, SYSTEMATIC, nearest)
        advice = "Add it to the list, if it is on this line."
        # A log of several lines has mostly such rows, and to skip them is the way to pick one line.
        raise InvalidCellError("is not a listed stop", advice, 0.9999, nearest)

    def lists(self, text: str) -> bool:
        return not isinstance(self.names, range) and _key(text) in self._nodes

    @cached_property
    def _nodes(self) -> dict[str, int]:
        by_name = {_key(str(name)): node for node, name in enumerate(self.names)}
        by_id = {_key(label): node for node, label in enumerate(self.ids) if label}
        clear = len(by_id) == len(self.ids) and all(
            by_name.get(k, v) == v for k, v in by_id.items()
        )
        return by_name | by_id if clear else by_name


def read_stops(given: StopsOption, encoding: str | None, decimal: str | None) -> Stops:
    """Read ``--stops``: a range such as ``-9..100``, a file, or in Python the stops themselves."""
    if isinstance(given, str) and (
        ends := re.fullmatch(r" *(-?\d{1,18}) *\.\. *(-?\d{1,18}) *", given)
    ):
        first, last = int(ends[1]), int(ends[2])
        given = range(first, last + 1) if first <= last else range(first, last - 1, -1)
    if isinstance(given, str | os.PathLike):
        name, lines, stops = _from_file(given, encoding, decimal)
    elif isinstance(given, Iterable):
        names = given if isinstance(given, range) else tuple(str(s).strip() for s in given)
        name, lines, stops = "--stops", [], Stops(names)
    else:
        raise InputError(f"stops must be a file, a range or a list of names, not {given!r}")
    if not 2 <= len(stops.names) <= MAX_NODES:
        raise InputError(f"{name}: a line needs 2 to {MAX_NODES:,} stops, not {len(stops.names):,}")
    seen: dict[str, int] = {}
    for index, stop in enumerate(() if isinstance(stops.names, range) else stops.names):
        if not stop or seen.setdefault(_key(stop), index) != index:
            here, before = (
                f"line {lines[i]}" if lines else f"entry {i}"
                for i in (index, seen.get(_key(stop), 0))
            )
            cause = f"{quoted(stop)} is listed twice, first at {before}"
            cause = cause if stop else "a stop has no name"
            raise InputError(f"{name}, {here}: {cause}. Each stop needs a name of its own.")
    return stops


def _key(name: str) -> str:
    """A name without case or spacing, and a number in one spelling."""
    numbers = set(readings(name).values())
    if len(numbers) == 1 and re.fullmatch(r"[-+]?[0-9]+([.,]0*)?", name):
        return str(int(numbers.pop()))
    return "".join(unicodedata.normalize("NFKC", name).casefold().replace("\u2019", "'").split())


def encoding_beside(content: Content, encoding: str | None) -> str | None:
    """The log's ``--encoding`` is that of the files beside it too, unless one is plainly UTF-8."""
    data = content.data
    return None if "\ufffd" not in data.decode(errors="replace") and 0 not in data else encoding


@contextmanager
def without_table_option() -> Iterator[None]:
    """``--table`` picks among the log's tables, so it is no advice for a file beside it."""
    try:
        yield
    except InputError as error:
        advice = "Save one as a file of its own"
        raise InputError(str(error).replace("Pick one with --table", advice)) from None


def typed_table(content: Content, roles: Roles, list_of: str | None = None) -> Table:
    """Of a Parquet file or a workbook. Their readers are loaded only for those."""
    from pktref.files.containers import parquet, workbook

    if content.kind == "Parquet":
        return parquet.from_parquet(content, roles)
    return workbook.from_workbook(content, roles, list_of=list_of)


@without_table_option()
def _from_file(
    path: FilePath, encoding: str | None, decimal: str | None
) -> tuple[str, list[int], Stops]:
    content = read_content(path)
    if content.kind != "text":
        return _from_table(typed_table(content, _ROLES, "name"), decimal)
    document = decode(content, encoding_beside(content, encoding))
    lines = re.split(r"\r\n|\r|\n", document.text)
    if _has_header(lines):
        found = _from_table(read_table(document, _ROLES), decimal)
    else:
        found = _from_list(document, lines)
    document.require_certain(found[2].names, "stops")
    return found


def _has_header(lines: list[str]) -> bool:
    """A stop may be called Station, so that word alone is a header only if a table follows."""
    rows = [row for row in map(str.strip, lines[:20]) if row.strip(",;")]
    is_table = all(re.search(r"[,;\t|]", row.strip(",;")) for row in rows)
    for number, row in enumerate(rows):
        cells, spaced = ({*map(simplified, x)} for x in (re.split(r"[,;\t|]", row), row.split()))
        if any(
            x & {*_NAMES, *_IDS} and x & {"buffer", "capacity", "delay"} for x in (cells, spaced)
        ):
            return True
        if not number and cells & {*_NAMES[: None if is_table else 3], *_IDS}:
            return True
    return False


def _from_list(document: Document, lines: list[str]) -> tuple[str, list[int], Stops]:
    names = {n: line.strip() for n, line in enumerate(lines, 1) if line.strip(' \t,;"\xa0')}
    if remarks := [n for n, name in names.items() if name.startswith("# ")]:
        notice(
            document.name, f"passed over the comments in lines {', '.join(map(str, remarks[:12]))}"
        )
    # A spreadsheet saves a name that has a comma in quotes.
    bare = {
        n: next(csv.reader([name]))[0].strip()
        if re.fullmatch(r'"([^"]|"")*",*', name)
        else name.rstrip(",;\t ")
        for n, name in names.items()
        if not name.startswith("# ")
    }
    return document.name, list(bare), Stops(tuple(bare.values()))


def _from_table(table: Table, decimal: str | None) -> tuple[str, list[int], Stops]:
    numeric = [role for role in ("buffer", "capacity", "order") if role in table.columns]
    numerals = Numerals([text for role in numeric for text in table.columns[role].texts], decimal)
    table.require_valid()
    numbers = {r: all_valid(table, r, partial(size_of, numerals=numerals)) for r in numeric}
    if table.unused:
        notice(table.name, f"columns not used: {listed([*table.unused])}")
    if (
        len(table.lines) > 2
        and TOTAL.search(table.last_row)
        and any(0 < own[-1] == own[:-1].clip(0).sum() for own in numbers.values())
    ):
        raise InputError(
            f"{table.name}, {table.place(-1)}: the row holds the totals of those above. Remove it."
        )
    places = numbers.pop("order", np.arange(len(table.lines)))
    rows = np.argsort(places, kind="stable")
    for row in rows[np.diff(places[rows], prepend=-1) == 0]:
        raise InputError(
            f"{table.name}, {table.place(row)}: its place in the order is missing or taken"
        )
    sizes = {
        role: [None if x < 0 else x for x in own[rows].tolist()] for role, own in numbers.items()
    }
    names, ids = (
        [str(column.texts[code]) for code in column.codes[rows]]
        for column in (table.columns["name"], table.columns.get("id", table.columns["name"]))
    )
    # The last stop has no link after it.
    links = sizes["capacity"][:-1] if "capacity" in sizes else None
    delays = None
    if "delay" in table.columns:
        cells = table.columns["delay"].cells()
        delays = [(f"{table.name}, {table.place(r)}: delay", _length(cells[r])) for r in rows[:-1]]
    # Two platforms may share a name.
    names = names if len({*map(_key, names)}) == len(names) else ids
    return (
        table.name,
        table.lines[rows].tolist(),
        Stops(tuple(names), sizes.get("buffer"), links, ids, delays),
    )


def _length(cell: str) -> str:
    """A duration may be written as a clock, but with its seconds: 2:30 could be minutes."""
    moment = moment_of(cell) if isinstance(cell, Typed) or cell.count(":") == 2 else None
    return f"{moment.clock}ns" if moment and not moment.day else str(cell)


def size_of(text: str, numerals: Numerals) -> int:
    """-1 for an empty cell."""
    if text in ("", "NA"):
        return -1
    return in_range(numerals.whole(text), MAX_CAPACITY)
