"""Sets of rounded paths, as input to steps 4 to 6, more crowded than chance would give."""

from typing import NamedTuple

from hypothesis import strategies as st

from pktref.lemmas.definitions import edge_limit
from pktref.paper import GridPath, Packing, Vertex


class Group(NamedTuple):
    """Paths with the same moves, which start along the diagonal of one tile's SW quadrant.

    Attributes:
        tile: The tile in which they start.
        size: The number of paths. Gamma of them start at each vertex, and after the last vertex of
            the diagonal comes the first again.
        route: Their first moves. Each letter is repeated for the length of a tile's side.
        rows: The number of moves north that follow those.
        offset: The place on the diagonal at which the first path starts.
        exits: The directions, S or F, that the paths take in turn in ``straight_exits``.
    """

    tile: tuple[int, int]
    size: int
    route: str
    rows: int
    offset: int = 0
    exits: str = "F"


class RoundedPaths(NamedTuple):
    """An outcome of the rounding, given as groups of paths on unshifted tiles."""

    tile_side: int
    gamma: int
    groups: tuple[Group, ...]

    def rounded(self) -> Packing:
        """Return the paths of all groups, numbered in order."""
        return Packing({index: path for index, (path, _) in enumerate(self._members())})

    def straight_exits(self) -> Packing:
        """Return for each request a path straight north or east out of its SW quadrant.

        If these fit the capacity, they are a maximum flow for step 5, since every request leaves.
        """
        half = self.tile_side // 2
        return Packing(
            {
                index: GridPath(path.origin, move * (half - path.origin.row % half))
                for index, (path, move) in enumerate(self._members())
            }
        )

    def _members(self) -> list[tuple[GridPath, str]]:
        """Return each request's rounded path, and the direction of its straight exit."""
        side = self.tile_side
        members = []
        for (row, column), size, route, rows, offset, exits in self.groups:
            moves = "".join(letter * side for letter in route) + "F" * rows
            for member in range(size):
                place = (offset + member // self.gamma) % (side // 2)
                origin = Vertex(row * side + place, column * side + place)
                members.append((GridPath(origin, moves), exits[member % len(exits)]))
        return members


@st.composite
def rounded_paths(draw: st.DrawFn) -> RoundedPaths:
    """Draw groups of paths in neighbouring tiles, most of a size near the filter's limit."""
    half, gamma = draw(st.integers(2, 7)), draw(st.integers(1, 3))
    limit = edge_limit(2 * half, gamma)
    groups = st.builds(
        Group,
        tile=st.tuples(st.integers(0, 1), st.integers(0, 1)),
        size=st.sampled_from([limit, 1, limit + 1, limit // 2 + 1]),
        route=st.sampled_from(["", "S", "F", "SS", "SF", "FS"]),
        rows=st.sampled_from([half, half + 1, 2 * half]),
        offset=st.integers(0, half - 1),
        exits=st.just("F"),
    )
    return RoundedPaths(2 * half, gamma, tuple(draw(st.lists(groups, min_size=1, max_size=6))))


# The first gap in Claim 3 (docs/errata.md). As many paths as the filter allows cross a tile's NW
# quadrant, and the printed side limit lets in more from the SW quadrant than then fit.
BOUNDARY_GAP = RoundedPaths(
    12, 1, (Group((0, 0), 3, "S", 12), Group((0, 1), 3, "S", 12), Group((0, 1), 1, "", 6, offset=3))
)
# The same gap in a tile where no path ends, so that only the repaired side limit closes it.
WIDE_BOUNDARY_GAP = RoundedPaths(
    14, 3, (Group((0, 0), 11, "S", 14, exits="FS"), Group((0, 1), 11, "S", 14))
)
# The second gap. Paths that end in their first tile cross no sketch edge, so the printed filter
# keeps them all, and yet all are routed through the north side of the NE quadrant.
LAST_TILE_GAP = RoundedPaths(10, 1, (Group((0, 0), 3, "", 5), Group((0, 0), 3, "", 5, exits="S")))
# One path that ends in the top row of its tile, which it reaches only by leaving NE to the north.
TOP_ROW = RoundedPaths(6, 1, (Group((0, 0), 1, "", 5),))
