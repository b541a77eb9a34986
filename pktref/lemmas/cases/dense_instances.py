"""Crowded instances and biased random numbers, on which each step of a run drops requests."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from pktref.lemmas.cases.small_instances import SmallInstance
from pktref.lemmas.definitions import Point

# On this line the distances 1 to 5 are very short, 6 and 7 short, and 8 to 11 medium.
NODES = 40
TILE_SIDES = {"very short": 20, "short": 12, "medium": 16, "long": 24}
DISTANCES = {"very short": (1, 5), "short": (6, 7), "medium": (8, 11), "long": (12, 15)}
# The four shifts of a tiling, in rows and in columns, in units of half a tile side.
SHIFTS = [(0, 0), (0, 1), (1, 0), (1, 1)]
# The tiles in which requests start. Paths from the first meet those from the third and the fourth.
# The second lies far in the future, so that there is idle time to drop.
_TILES = [(0, 0), (0, 10**9), (0, 1), (1, 0)]


class DenseInstance(NamedTuple):
    """An instance whose requests, all of one category, start on the diagonals of SW quadrants.

    Those requests are all in one class. One more starts in each of the other three classes, so that
    the choice of a class drops something too.

    Attributes:
        category: The category, whose shortest and longest ``DISTANCES`` the requests travel.
        shift: The shift of the crowded class, as one of ``SHIFTS``.
        buffer: The buffer B.
        capacity: The link capacity c.
        copies: The number of copies of each request in the crowded class.
        tiles: The number of tiles in which those requests start, up to 4.
    """

    category: str
    shift: Point
    buffer: int = 1
    capacity: int = 1
    copies: int = 2
    tiles: int = 4

    @property
    def grid_shift(self) -> Point:
        """The shift of the crowded class in rows and columns, as a ``Tiling`` gives it."""
        half = TILE_SIDES[self.category] // 2
        return self.shift[0] * half, self.shift[1] * half

    @property
    def traffic(self) -> SmallInstance:
        """The line and the requests that this case describes."""
        side, distances = TILE_SIDES[self.category], DISTANCES[self.category]
        half, (row, column) = side // 2, self.grid_shift
        copies = {}
        for (up, right), place, distance in product(_TILES[: self.tiles], range(half), distances):
            source = up * side + row + place
            release = source + right * side + column + place
            if source + distance < NODES:
                copies[source, source + distance, release] = self.copies
        for up, right in set(SHIFTS) - {self.shift}:
            copies[up * half, up * half + distances[0], (up + right + 8) * half] = 1
        return SmallInstance(NODES, self.buffer, self.capacity, dict(sorted(copies.items())))


class LoadedDice(np.random.Generator):
    """A generator whose ``random()`` is biased towards 0, by raising each draw to ``exponent``.

    The rounding then accepts far more requests than their flow says, so the later steps must drop
    some. A fair generator could give each such outcome too, so the audit must still pass.
    """

    def __init__(self, seed: int, exponent: float) -> None:
        super().__init__(np.random.PCG64(seed))
        self.exponent = exponent

    def random(self, *arguments: Any, **options: Any) -> Any:
        return super().random(*arguments, **options) ** self.exponent
