"""Check step 6: crossbar routing (Claim 2), and detailed routing with its gaps (Claim 3)."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from pktref import paper
from pktref.check import check_packing, check_sketches, check_walls
from pktref.lemmas.cases.dense_instances import SHIFTS
from pktref.lemmas.cases.rounded_paths import (
    BOUNDARY_GAP,
    LAST_TILE_GAP,
    TOP_ROW,
    WIDE_BOUNDARY_GAP,
    RoundedPaths,
    rounded_paths,
)
from pktref.lemmas.cases.saturating_flows import parameters_for
from pktref.lemmas.definitions import crossings, points_on, tiles_on
from pktref.lemmas.trial import RefutedError, Trial, require, require_valid, statement
from pktref.paper import Edge, Entry, GridPath, Packing, RoutingError, Rules, Tile, Tiling, Vertex
from pktref.paper.section2_grid.paths_and_flows import plain_paths

# The rows, columns and edge capacity of the grids on which Claim 2 is tried with every input.
_GRIDS = [(1, 1, 1), (1, 1, 3), (1, 2, 2), (2, 1, 2), (2, 3, 1), (3, 3, 1), (2, 2, 2)]
_LARGER_GRIDS = [(4, 3, 1), (4, 4, 1), (5, 5, 1), (2, 3, 2), (3, 3, 2), (2, 2, 3)]


class Arrivals(NamedTuple):
    """The paths that enter a grid, as an input to crossbar routing.

    A string has a letter for each path on one edge: F if it must leave north, or S if east.

    Attributes:
        capacity: The capacity of each edge.
        from_west: A string for each row's edge into the grid.
        from_south: A string for each column's edge into the grid.
    """

    capacity: int
    from_west: tuple[str, ...]
    from_south: tuple[str, ...]


@statement(
    "crossbar",
    where="Claim 2",
    claim="Paths can cross a grid exactly when the north and the east side each hold their count.",
    functions=("route_crossbar",),
    theorems=("paper_claim2",),
    event="a side was exactly full",
)
def crossbar(trial: Trial) -> None:
    for grid in _GRIDS + _LARGER_GRIDS if trial.thorough else _GRIDS:
        trial.each(_every_input(*grid), _test_crossbar)


def _every_input(rows: int, columns: int, capacity: int) -> Iterator[Arrivals]:
    """Yield every way in which paths can enter this grid, with at most ``capacity`` an edge."""
    on_one_edge = ["F" * f + "S" * s for f in range(capacity + 1) for s in range(capacity + 1 - f)]
    for chosen in product(on_one_edge, repeat=rows + columns):
        yield Arrivals(capacity, chosen[:rows], chosen[rows:])


def _test_crossbar(trial: Trial, case: Arrivals) -> bool:
    """Require that ``route_crossbar`` gives valid paths exactly if both exit sides have room.

    Return whether it succeeded with a side exactly full.
    """
    capacity, rows, columns = case.capacity, len(case.from_west), len(case.from_south)
    edges = [Edge(Vertex(row, -1), "S") for row in range(rows)]
    edges += [Edge(Vertex(-1, column), "F") for column in range(columns)]
    arriving = zip(edges, case.from_west + case.from_south, strict=True)
    entries = [Entry(edge, leaves) for edge, letters in arriving for leaves in letters]
    north = sum(entry.leaves == "F" for entry in entries)
    fullest = max(north / (capacity * columns), (len(entries) - north) / (capacity * rows))
    try:
        paths = paper.route_crossbar(
            dict(enumerate(entries)), rows=rows, columns=columns, capacity=capacity
        )
    except RoutingError as error:
        if fullest <= 1:
            raise RefutedError(f"the counts fit, yet routing fails: {error}") from None
        return False
    trial.at_most("paths / capacity of the fuller side, where routing succeeds", fullest, 1)
    require_valid(check_packing(plain_paths(paths), buffer=capacity, capacity=capacity))
    for index, ((tail, _), leaves) in enumerate(entries):
        points = points_on(paths[index])
        inside = [row < rows and column < columns for row, column in points]
        require(
            points[0] == (max(0, tail.row), max(0, tail.column))
            and inside[-2:] == [True, False]
            and paths[index].moves[-1] == leaves,
            f"{paths[index]} does not lead from {tail} out by {leaves}",
        )
    return fullest == 1


@statement(
    "detailed-routing",
    where="Claim 3",
    claim="Repaired, it delivers every request kept, along its sketch path and through no wall.",
    functions=("route_in_detail", "walls"),
    theorems=("paper_claim3",),
    event="the printed rules failed",
)
def detailed_routing(trial: Trial) -> None:
    trial.each([LAST_TILE_GAP, BOUNDARY_GAP, WIDE_BOUNDARY_GAP], _test_gap)
    trial.each([TOP_ROW], _test_both_rules)
    trial.search(rounded_paths(), _test_both_rules, quick=100)
    tilings = [Tiling(2 * half, up * half, right * half) for half in (1, 3) for up, right in SHIFTS]
    trial.each(tilings, _test_walls)


def _test_walls(trial: Trial, tiling: Tiling) -> None:
    """Require that ``walls`` lists the right edges for one tile.

    A wall is an edge between two tiles that does not start in a NE quadrant.
    """
    side, tile = tiling.side, Tile(1, -1)
    shift = tiling.row_shift, tiling.column_shift
    expected = set()
    for row, column, move in product(range(3 * side), range(-2 * side, side), "SF"):
        tiles = tiles_on(GridPath(Vertex(row, column), move), side, shift)
        north_east = min((row - shift[0]) % side, (column - shift[1]) % side) >= side // 2
        if len(tiles) == 2 and tile in tiles and not north_east:
            expected.add(((row, column), move))
    require(sorted(paper.walls(tiling, tile)) == sorted(expected), f"{tile} has other walls")


def _test_gap(trial: Trial, case: RoundedPaths) -> bool:
    """Require that routing fails here under the printed rules, but not the repaired ones."""
    # The paper allows any maximum flow. These exits are one, since they lead every request out.
    exits = case.straight_exits()
    require_valid(check_packing(plain_paths(exits), buffer=case.gamma, capacity=case.gamma))
    require(_test_both_rules(trial, case, exits), "the printed rules do not show their gap")
    return True


def _test_both_rules(trial: Trial, case: RoundedPaths, exits: Packing | None = None) -> bool:
    """Require that the repaired rules deliver. Return whether the printed rules fail to route."""
    _require_delivery(trial, case, *_route(case, Rules.REPAIRED, exits))
    try:
        _route(case, Rules.PRINTED, exits)
    except RoutingError:
        return True
    return False


def _route(case: RoundedPaths, rules: Rules, exits: Packing | None) -> tuple[Packing, Packing]:
    """Run steps 4 to 6. Return the exits that the side limit keeps, and the final paths.

    If ``exits`` are given, they take the place of the maximum flow of step 5.
    """
    side, gamma, rounded = case.tile_side, case.gamma, case.rounded()
    tiling, parameters = Tiling(side), replace(parameters_for(side, gamma), rules=rules)
    filtered = paper.filter_paths(rounded, tiling, parameters)
    if exits is None:
        exits = paper.route_quadrants(filtered, tiling, gamma=gamma)
    leaving = Packing({i: exits[i] for i in exits if i in filtered})
    kept = paper.limit_sides(leaving, tiling, parameters)
    return kept, paper.route_in_detail(kept, rounded, tiling, gamma=gamma)


def _require_delivery(trial: Trial, case: RoundedPaths, kept: Packing, final: Packing) -> None:
    """Require that each kept request arrives within capacity, along its sketch, through no wall."""
    side, gamma, rounded = case.tile_side, case.gamma, case.rounded()
    require(final.keys() == kept.keys(), f"{len(kept)} requests are kept, {len(final)} routed")
    for index, path in final.items():
        require(
            path.origin == rounded[index].origin
            and path.moves.count("F") == rounded[index].moves.count("F")
            and path.moves.endswith("F"),
            f"request {index} is not delivered by {path}",
        )
    fullest = max(crossings(final, side // 2).values(), default=0)
    trial.at_most("paths through a quadrant's side", fullest, side * gamma // 2)
    paths = plain_paths(final)
    sketches = {index: tiles_on(rounded[index], side) for index in final}
    require_valid(check_packing(paths, buffer=gamma, capacity=gamma))
    require_valid(check_sketches(paths, sketches, tile_side=side, prefix=True))
    require_valid(check_walls(paths, tile_side=side))
