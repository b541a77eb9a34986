"""Read the untrusted record of a run into typed values.

Each reader raises ``BadInputError`` if a value has the wrong type or shape. Whether a well-formed
value is the right answer is for the rest of the audit to judge.
"""

import math
import sys
from collections.abc import Callable, Mapping
from typing import TypeAlias, TypeVar

from checkers.input.errors import BadInputError
from checkers.input.network import TimedEdge
from checkers.input.values import exact, integer, items, pair, shown
from checkers.paper.grid import Paths, Point

# A source, a destination and a release.
Triple: TypeAlias = tuple[int, int, int]
Triples: TypeAlias = Mapping[int, Triple]
Path: TypeAlias = tuple[Point, str]
# For each request's index, the amount of flow on each of its paths.
RecordedFlow: TypeAlias = Mapping[int, Mapping[Path, float]]

Key = TypeVar("Key")
Value = TypeVar("Value")

# A larger integer is refused. This is far beyond any grid, and still short enough for a message.
MAX_INTEGER = 2**128


class Record:
    """One mapping in the record of a run, with error messages that say where it is.

    Attributes:
        place: The expression that leads to this mapping, such as ``run['categories']['long']``.
        fields: Its entries, not yet validated.
    """

    def __init__(self, place: str, value: object) -> None:
        self.place = place
        self.fields = dict(items(place, value))

    def read(self, key: str, reader: Callable[[object], Value]) -> Value:
        """Return the field ``key``, converted by ``reader``. Raise if it is missing or bad."""
        value = self._field(key)
        try:
            return reader(value)
        except BadInputError as error:
            raise BadInputError(f"{self.place}[{key!r}]: {error}") from None

    def part(self, key: str) -> "Record":
        """Return the field ``key``, which must be a mapping, as a ``Record`` of its own."""
        return Record(f"{self.place}[{key!r}]", self._field(key))

    def _field(self, key: str) -> object:
        if key not in self.fields:
            raise BadInputError(f"{self.place} has no {key!r}")
        return self.fields[key]


def whole(value: object, name: str = "the value") -> int:
    """Read an integer of at most ``MAX_INTEGER`` in size. An error calls it ``name``."""
    if type(value) is int and -MAX_INTEGER <= value <= MAX_INTEGER:
        return value
    return integer(name, value, -MAX_INTEGER, MAX_INTEGER)


def real(value: object) -> float:
    """Read a finite number as a float."""
    if type(value) is float and math.isfinite(value):
        return value
    number = exact("the value", value)
    if abs(number) > sys.float_info.max:
        raise BadInputError(f"the value must fit a float, not {shown(value)}")
    return float(number)


def text(value: object) -> str:
    """Read a string."""
    if not isinstance(value, str):
        raise BadInputError(f"the value must be a string, not {shown(value)}")
    return str(value)


def point(value: object) -> Point:
    """Read a vertex or a shift, which is a pair (row, column)."""
    row, column = pair("a vertex or a shift", value)
    return whole(row, "a row"), whole(column, "a column")


def tiling(value: object) -> tuple[int, Point]:
    """Read a tiling, which is a pair (tile side, shift)."""
    side, shift = pair("a tiling, as its side and its shift,", value)
    return whole(side, "the side"), point(shift)


def requests(value: object) -> Triples:
    """Read a mapping from each request's index to its (source, destination, release)."""
    return _mapping(value, _index, _request)


def paths(value: object) -> Paths:
    """Read a mapping from each request's index to its path."""
    return _mapping(value, _index, _path)


def classes(value: object) -> Mapping[Point, Paths]:
    """Read a mapping from the shift of each class to the paths of that class."""
    return _mapping(value, point, paths)


def flow(value: object) -> RecordedFlow:
    """Read the amount on each path of each request, and leave out requests that have no path."""
    every = _mapping(value, _index, lambda amounts: _mapping(amounts, _path, real))
    return {index: amounts for index, amounts in every.items() if amounts}


def prices(value: object) -> Mapping[TimedEdge, float]:
    """Read a mapping from edges, as (node, step, "S" or "F"), to their prices."""
    return _mapping(value, _edge, real)


def schedule(value: object) -> list[str | None]:
    """Read a list that has each request's actions, or None for a rejected request."""
    if not isinstance(value, list | tuple):
        raise BadInputError(f"the value must be a list, not {shown(value)}")
    entries = _mapping(dict(enumerate(value)), _index, lambda v: None if v is None else text(v))
    return list(entries.values())


def _mapping(
    value: object, read_key: Callable[[object], Key], read_value: Callable[[object], Value]
) -> dict[Key, Value]:
    """Read each key and value of a mapping. An error names the key at which it occurred."""
    entries = {}
    for key, entry in items("the value", value):
        try:
            entries[read_key(key)] = read_value(entry)
        except BadInputError as error:
            raise BadInputError(f"at {shown(key)}: {error}") from None
    return entries


def _index(value: object) -> int:
    return whole(value, "a request's index")


def _request(value: object) -> Triple:
    if not isinstance(value, tuple | list) or len(value) != 3:
        raise BadInputError(f"a request must be (source, destination, release), not {shown(value)}")
    return whole(value[0], "a source"), whole(value[1], "a destination"), whole(value[2], "a step")


def _path(value: object) -> Path:
    start, moves = pair("a path, as its first vertex and its moves,", value)
    if not isinstance(moves, str) or moves.strip("SF"):
        raise BadInputError(f"moves must be S and F, not {shown(moves)}")
    return point(start), moves


def _edge(value: object) -> TimedEdge:
    if not isinstance(value, tuple) or len(value) != 3 or value[2] not in ("S", "F"):
        raise BadInputError(f"an edge must be (node, step, 'S' or 'F'), not {shown(value)}")
    return whole(value[0], "a node"), whole(value[1], "a step"), value[2]
