"""Outcomes of the rounding so crowded that chance would hardly ever give them."""

from typing import NamedTuple

from hypothesis import strategies as st

from pktref.lemmas.definitions import edge_limit
from pktref.paper import GridPath, Packing, Vertex


class Group(NamedTuple):
    """``size`` paths that start along the diagonal of a tile's SW quadrant, from ``offset`` on.

    Each goes a tile's side for each letter of ``route``, and then ``rows`` north. If their way
    out of the quadrant is not left to the maximum flow, they take the letters of ``exits`` in turn.
    """

    tile: tuple[int, int]
    size: int
    route: str
    rows: int
    offset: int = 0
    exits: str = "F"


class RoundedPaths(NamedTuple):
    """Rounded paths, on unshifted tiles."""

    tile_side: int
    gamma: int
    groups: tuple[Group, ...]

    def rounded(self) -> Packing:
        return Packing({index: path for index, (path, _) in enumerate(self._members())})

    def straight_exits(self) -> Packing:
        """One of the maximum flows, if no two groups share a vertex and none wraps around."""
        half = self.tile_side // 2
        return Packing(
            {
                index: GridPath(path.origin, move * (half - path.origin.row % half))
                for index, (path, move) in enumerate(self._members())
            }
        )

    def _members(self) -> list[tuple[GridPath, str]]:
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
    """Groups in neighbouring tiles, each about as large as the filter lets through."""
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


# Gap 1 of Claim 3: as many paths as the filter allows cross a tile's NW quadrant, and the side
# limit lets in more from the SW quadrant than then fit.
BOUNDARY_GAP = RoundedPaths(
    12, 1, (Group((0, 0), 3, "S", 12), Group((0, 1), 3, "S", 12), Group((0, 1), 1, "", 6, offset=3))
)
# The same gap where no path ends in the tile, so that only the lower side limit closes it.
WIDE_BOUNDARY_GAP = RoundedPaths(
    14, 3, (Group((0, 0), 11, "S", 14, exits="FS"), Group((0, 1), 11, "S", 14))
)
# Gap 2: paths that end in their own tile cross no sketch edge, yet all leave NE to the north.
LAST_TILE_GAP = RoundedPaths(10, 1, (Group((0, 0), 3, "", 5), Group((0, 0), 3, "", 5, exits="S")))
# One path that ends in the top row of its tile, which it reaches only by leaving NE to the north.
TOP_ROW = RoundedPaths(6, 1, (Group((0, 0), 1, "", 5),))
