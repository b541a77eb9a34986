"""Read ``--stops``: the order of the stops, and any buffer, capacity and delay of their own."""

import difflib
import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from pktref.files.faults import SYSTEMATIC, InvalidCellError, in_range
from pktref.files.opening import open_table
from pktref.files.options import ReadOptions
from pktref.files.streams.encodings import Document
from pktref.files.streams.paths import FilePath
from pktref.files.tables.dates_and_times import moment_of
from pktref.files.tables.fields import Table, Typed, all_valid
from pktref.files.tables.header import BareList, Roles
from pktref.files.tables.numbers import Numerals, readings
from pktref.model.errors import InputError
from pktref.model.limits import MAX_CAPACITY, MAX_NODES
from pktref.text.phrases import quoted

TOTAL = re.compile(r"\b(tota+l[es]?|sum|summe|somme|gesamt)\b", re.IGNORECASE)
_ROLES = Roles(
    {
        "name": ["name", "stopname", "stationname", "stop", "station"],
        "order": ["stopsequence", "sequence", "seq", "order", "stoporder", "position"],
        "buffer": ["buffer"],
        "capacity": ["capacity"],
        "delay": ["delay"],
        "id": [],
    },
    required=("name",),
    advice="List a name a line, or a table with the columns name, buffer, capacity and delay.",
    other_names=dict.fromkeys(("name", "id"), "stopid|stationid|id"),
    bare_list=BareList({"buffer", "capacity", "delay"}, doubtful_names={"stop", "station"}),
)
_RANGE = re.compile(r" *(-?\d{1,18}) *\.\. *(-?\d{1,18}) *")
# A name that is not listed, but is at least this similar to one that is, is probably a typo.
_TYPO_LIKENESS = 0.85
# Likeness is slow to measure, so of very many unknown names only the first are tried.
_MOST_COMPARISONS = 200_000


@dataclass
class Stops:
    """The stops of a line in order, with what their file says about each.

    Attributes:
        names: The stops' names, or the range of their numbers.
        buffers: Each stop's buffer, if the file has that field. None stands for an empty cell.
        capacities: The capacity of each link, likewise.
        ids: Another name for each stop, which the log may use instead.
        delays: For each link, the place of its delay in the file, and the delay's text. Only the
            log's options can turn that into steps.
    """

    names: Sequence[str] | range
    buffers: list[int | None] | None = None
    capacities: list[int | None] | None = None
    ids: Sequence[str] = ()
    delays: list[tuple[str, str]] | None = None
    _compared: int = 0

    def node_of(self, text: str, numerals: Numerals) -> int:
        """Return the index of the stop that a cell names, or raise ``InvalidCellError``."""
        if isinstance(self.names, range):
            if (number := numerals.whole(text)) not in self.names:
                advice = f"The stops are {self.names[0]} to {self.names[-1]}: widen --stops."
                raise InvalidCellError("is not a stop", advice, SYSTEMATIC)
            return self.names.index(number)
        if (key := _key(text)) in self._nodes:
            return self._nodes[key]

        def nearest() -> str:
            close = difflib.get_close_matches(key, self._nodes, n=1, cutoff=0)
            return f" (the nearest is {quoted(str(self.names[self._nodes[close[0]]]), 80)})"

        self._compared += len(self.names)
        may_compare = self._compared < _MOST_COMPARISONS
        if may_compare and difflib.get_close_matches(key, self._nodes, 1, _TYPO_LIKENESS):
            advice = "Mend the spelling, in the log or in the list."
            raise InvalidCellError("is not a listed stop, but nearly", advice, SYSTEMATIC, nearest)
        advice = "Add it to the list, if it is on this line."
        # A log of several lines has mostly such rows, and to skip them is the way to pick one line.
        raise InvalidCellError("is not a listed stop", advice, 0.9999, nearest)

    @property
    def spelled_names(self) -> Sequence[str]:
        """The stops' names, or nothing if the stops go by their numbers."""
        return () if isinstance(self.names, range) else self.names

    def require_certain(self, document: Document, table: Table) -> bool:
        """Raise ``InputError`` if the stops in ``table`` depend on a doubtful guess of encoding.

        The guess is confirmed if it gives a non-ASCII name that is listed here. Return whether the
        table has any non-ASCII stop, and so whether the guess was tested.
        """
        texts = table.texts_of(("source", "destination", "stop"))
        foreign = sorted({text for text in texts if not text.isascii()})
        if not (self.spelled_names and any(_key(text) in self._nodes for text in foreign)):
            document.require_certain(foreign, "stops")
        return bool(foreign)

    @cached_property
    def _nodes(self) -> dict[str, int]:
        """The index of each stop by the ``_key`` of its name, and of its id if no ids conflict."""
        by_name = {_key(str(name)): node for node, name in enumerate(self.names)}
        by_id = {_key(label): node for node, label in enumerate(self.ids) if label}
        agree = all(by_name.get(key, node) == node for key, node in by_id.items())
        return by_name | by_id if agree and len(by_id) == len(self.ids) else by_name


def read_stops(options: ReadOptions) -> Stops:
    """Return the stops that ``--stops`` gives: a range such as ``-9..100``, a file, or a list."""
    given = options.stops
    if isinstance(given, str) and (ends := _RANGE.fullmatch(given)):
        first, last = int(ends[1]), int(ends[2])
        given = range(first, last + 1) if first <= last else range(first, last - 1, -1)
    if isinstance(given, str | os.PathLike):
        name, lines, stops = _from_file(given, options)
    elif isinstance(given, Iterable):
        names = given if isinstance(given, range) else tuple(str(s).strip() for s in given)
        name, lines, stops = "--stops", [], Stops(names)
    else:
        raise InputError(f"stops must be a file, a range or a list of names, not {given!r}")
    if not 2 <= len(stops.names) <= MAX_NODES:
        raise InputError(f"{name}: a line needs 2 to {MAX_NODES:,} stops, not {len(stops.names):,}")
    seen: dict[str, int] = {}
    for index, stop in enumerate(stops.spelled_names):
        first = seen.setdefault(_key(stop), index)
        if not stop or first != index:
            unit, numbers = ("line", lines) if lines else ("entry", range(len(stops.names)))
            twice = f"{quoted(stop)} is listed twice, first at {unit} {numbers[first]}"
            cause = twice if stop else "a stop has no name"
            place = f"{name}, {unit} {numbers[index]}"
            raise InputError(f"{place}: {cause}. Each stop needs a name of its own.")
    return stops


def _key(name: str) -> str:
    """Return a stop's name as it is compared: without case or spaces, and "07" or "7.0" as "7"."""
    numbers = set(readings(name).values())
    if len(numbers) == 1 and re.fullmatch(r"[-+]?[0-9]+([.,]0*)?", name):
        return str(int(numbers.pop()))
    return "".join(unicodedata.normalize("NFKC", name).casefold().replace("\u2019", "'").split())


def _from_file(path: FilePath, options: ReadOptions) -> tuple[str, list[int], Stops]:
    """Return the file's name for messages, the line of each stop in it, and the stops."""
    table, document = open_table(path, _ROLES, options)
    numeric = [role for role in ("buffer", "capacity", "order") if role in table.fields]
    parse = partial(size_of, numerals=Numerals(table.texts_of(numeric), options.decimal))
    numbers = {role: all_valid(table, role, parse) for role in numeric}
    has_sums = any(len(x) > 2 and 0 < x[-1] == x[:-1].clip(0).sum() for x in numbers.values())
    if has_sums and TOTAL.search(table.last_row):
        raise table.error(-1, "the row holds the totals of those above. Remove it.")
    places = numbers.pop("order", np.arange(len(table.lines)))
    rows = np.argsort(places, kind="stable")
    for row in rows[np.diff(places[rows], prepend=-1) == 0]:
        raise table.error(row, "its place in the order is missing or taken")
    sizes = {role: [None if x < 0 else x for x in numbers[role][rows].tolist()] for role in numbers}
    cells = {role: [f.texts[code] for code in f.codes[rows]] for role, f in table.fields.items()}
    names, ids = [*map(str, cells["name"])], [*map(str, cells.get("id", cells["name"]))]
    # The last stop has no link after it.
    links = sizes["capacity"][:-1] if "capacity" in sizes else None
    delays = None
    if "delay" in cells:
        lengths = zip(rows[:-1], map(_length, cells["delay"]), strict=False)
        delays = [(f"{table.name}, {table.place(row)}: delay", length) for row, length in lengths]
    # Two platforms may share a name.
    names = names if len({*map(_key, names)}) == len(names) else ids
    document.require_certain(names, "stops")
    stops = Stops(tuple(names), sizes.get("buffer"), links, ids, delays)
    return table.name, table.lines[rows].tolist(), stops


def _length(cell: str) -> str:
    """Return a delay's cell as a length that ``length_of`` reads, converting one like 0:02:30.

    A clock time must have its seconds, since 2:30 could be hours or minutes.
    """
    moment = moment_of(cell) if isinstance(cell, Typed) or cell.count(":") == 2 else None
    return f"{moment.clock}ns" if moment and not moment.day else str(cell)


def size_of(text: str, numerals: Numerals) -> int:
    """Return the whole number in a cell of sizes, such as a buffer, or -1 if it is empty or NA."""
    if text in ("", "NA"):
        return -1
    return in_range(numerals.whole(text), MAX_CAPACITY)
