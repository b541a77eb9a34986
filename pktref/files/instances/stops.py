"""Read ``--stops``: the order of the stops, and any buffer, capacity and delay of their own."""

import difflib
import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from pktref.files.faults import SYSTEMATIC, AmbiguousCellError, InvalidCellError, in_range
from pktref.files.opening import open_table
from pktref.files.options import ReadOptions
from pktref.files.streams.encodings import Document
from pktref.files.streams.paths import FilePath
from pktref.files.tables.dates_and_times import moment_of
from pktref.files.tables.fields import Field, Table, Typed, all_valid
from pktref.files.tables.header import BareList, Roles, Unheld, simplified
from pktref.files.tables.numbers import Numerals, readings
from pktref.model.errors import InputError
from pktref.model.limits import MAX_CAPACITY, MAX_NODES
from pktref.text.phrases import listed, quoted

TOTAL = re.compile(r"\b(tota+l[es]?|sum|summe|somme|gesamt)\b", re.IGNORECASE)
_ROLES = Roles(
    {
        "name": ["name", "stopname", "stationname", "stop", "station"],
        "order": ["stopsequence", "stopseq", "sequence", "seq", "order", "stoporder", "position"],
        "buffer": ["buffer"],
        "capacity": ["capacity"],
        "delay": ["delay"],
        "id": [],
        "code": ["stopcode"],
        "parent": ["parentstation"],
        "kind": ["locationtype"],
        "zone": ["stoptimezone"],
    },
    required=("name",),
    advice="List a name a line, or a table with the columns name, buffer, capacity and delay.",
    other_names=dict.fromkeys(("name", "id"), "stopid|stationid|id"),
    bare_list=BareList(
        {"buffer", "capacity", "delay", "id", "parent"}, doubtful_names={"stop", "station"}
    ),
    unheld=[
        Unheld(
            "(buffer|delay).+|storage|link(capacity|delay)|((travel|run|running)time|latency|owlt).*",
            "If it is the buffer, or the capacity or delay of the link to the next stop, give the "
            "column that name. Otherwise remove it.",
        )
    ],
)
# The roles whose cells other tables may use for a stop, each with its kind.
_LABELS = {"name": "name", "id": "id", "parent": "id", "code": "code"}
_NO_PARENT = {"NA", "NULL", "nan", "0"}
_OF_A_STATION = ("order", "buffer", "capacity", "delay")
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
        aliases: What else a table may call the stops. Each entry has its kind, which is
            "name", "id" or "code", its text, and the index of the stop.
        delays: For each link, the place of its delay in the file, and the delay's text. Only the
            log's options can turn that into steps.
    """

    names: Sequence[str] | range
    buffers: list[int | None] | None = None
    capacities: list[int | None] | None = None
    aliases: Sequence[tuple[str, str, int]] = ()
    delays: list[tuple[str, str]] | None = None
    _compared: int = 0

    def node_of(self, text: str, numerals: Numerals, header: str = "") -> int:
        """Return the index of the stop that a cell names, or raise ``InvalidCellError``.

        If the cell is one stop's name and another's id, the ``header`` of its field must say which.
        """
        if isinstance(self.names, range):
            if (number := numerals.whole(text)) not in self.names:
                advice = f"The stops are {self.names[0]} to {self.names[-1]}: widen --stops."
                raise InvalidCellError("is not a stop", advice, SYSTEMATIC)
            return self.names.index(number)
        if (key := _key(text)) in self._nodes:
            meanings = self._nodes[key]
            stated = {node for kind, node in meanings if simplified(header).endswith(kind)}
            usual = {node for kind, node in meanings if kind != "code"}
            node, *others = sorted(stated or usual or {node for _, node in meanings})
            if others:
                stops = listed([str(self.names[v]) for v in (node, *others)])
                advice = "" if stated else ", or end the column's header in _id or _name"
                raise AmbiguousCellError(f"could be the stop {stops}. Make them differ{advice}.")
            return node

        def nearest() -> str:
            close = difflib.get_close_matches(key, self._nodes, n=1, cutoff=0)
            return f" (the nearest is {quoted(str(self.names[min(self._nodes[close[0]])[1]]), 80)})"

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
    def _nodes(self) -> dict[str, list[tuple[str, int]]]:
        """The meanings of each ``_key``: whether it is a name or an id, and the stop's index."""
        meanings: dict[str, list[tuple[str, int]]] = {}
        names = [("name", str(name), node) for node, name in enumerate(self.names)]
        for kind, text, node in self.aliases or names:
            meanings.setdefault(_key(text), []).append((kind, node))
        return meanings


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
    listing, document = open_table(path, _ROLES, options)
    listing.only_value("zone", "Write all times in one zone, and remove the column.")
    stations = _stations(listing)
    table = _merged(listing, stations) if "parent" in listing.fields else listing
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
    labels = {role: listing.fields[role].cells() for role in listing.fields.keys() & _LABELS}
    aliases = [
        (_LABELS[role], str(texts[row]), node)
        for role, texts in labels.items()
        for node, station in enumerate(rows)
        for row in stations[station]
        if texts[row] and (role != "parent" or texts[row] not in _NO_PARENT)
    ]
    stops = Stops(tuple(names), sizes.get("buffer"), links, aliases, delays)
    return table.name, table.lines[rows].tolist(), stops


def _stations(table: Table) -> list[list[int]]:
    """Return the rows of each stop: its own if it has one, and then those of its platforms.

    GTFS lists a station, and also each platform and entrance with a ``parent_station``.
    """
    if "parent" not in table.fields:
        table.only_value("kind", "Add the column parent_station, or list only one kind of place.")
        return [[row] for row in range(len(table.lines))]
    labels = table.fields.get("id", table.fields["name"]).cells()
    row_of = {label: row for row, label in enumerate(labels)}
    no_parent = _NO_PARENT - row_of.keys()
    parents = ["" if cell in no_parent else cell for cell in table.fields["parent"].cells()]
    first_in: dict[str, int] = {}
    stations: dict[int, list[int]] = {}
    for row, parent in enumerate(parents):
        # A boarding area's parent is a platform, which has a parent of its own.
        top = (parent in row_of and parents[row_of[parent]]) or parent
        head = row_of.get(top, first_in.setdefault(top, row)) if top else row
        stations.setdefault(head, [head]).append(row)
    return [stations[head] for head in sorted(stations)]


def _merged(table: Table, stations: list[list[int]]) -> Table:
    """Return the table with a row for each station, whose numbers any of its own rows may state."""
    heads, fields = [rows[0] for rows in stations], {}
    for role, field in table.fields.items():
        cells, chosen = field.cells(), heads.copy()
        for station, rows in enumerate(stations if role in _OF_A_STATION else ()):
            for row in filter(cells.__getitem__, rows):
                if cells[chosen[station]] not in ("", cells[row]):
                    advice = "If they are separate stops, empty their parent_station."
                    raise table.error(
                        row, f"one station's platforms differ in their {role}. {advice}"
                    )
                chosen[station] = row
        fields[role] = Field(field.texts, field.codes[chosen])
    return replace(table, fields=fields, lines=table.lines[heads])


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
