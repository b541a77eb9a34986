"""Instances and dice with which every step of a whole run drops something."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from pktref.lemmas.cases.small_instances import SmallInstance
from pktref.lemmas.definitions import Point

# On this line the distances 1 to 5 are very short, 6 and 7 short, and 8 to 11 medium.
NODES = 40
TILE_SIDES = {"very short": 20, "short": 12, "medium": 16, "long": 24}
DISTANCES = {"very short": (1, 5), "short": (6, 7), "medium": (8, 11), "long": (12, 15)}
# In half tile sides.
SHIFTS = [(0, 0), (0, 1), (1, 0), (1, 1)]
# Paths from the first tile meet those of the third and fourth. The second follows a long idle time.
_TILES = [(0, 0), (0, 10**9), (0, 1), (1, 0)]


class DenseInstance(NamedTuple):
    """Requests of one category, along the diagonal of the SW quadrants of some ``tiles``.

    One request starts in each of the other three classes, so that the choice of a class drops
    something too.
    """

    category: str
    shift: Point
    buffer: int = 1
    capacity: int = 1
    copies: int = 2
    tiles: int = 4

    @property
    def true_shift(self) -> Point:
        half = TILE_SIDES[self.category] // 2
        return self.shift[0] * half, self.shift[1] * half

    @property
    def traffic(self) -> SmallInstance:
        side, distances = TILE_SIDES[self.category], DISTANCES[self.category]
        half, (row, column) = side // 2, self.true_shift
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
    """Draws that lean towards 0, so that far more requests are rounded than the flow would have.

    Each outcome is one that fair dice can give, and the steps' definitions hold for them all.
    """

    def __init__(self, seed: int, exponent: float) -> None:
        super().__init__(np.random.PCG64(seed))
        self.exponent = exponent

    def random(self, *arguments: Any, **options: Any) -> Any:
        return super().random(*arguments, **options) ** self.exponent
