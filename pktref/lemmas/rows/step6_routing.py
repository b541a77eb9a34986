"""Step 6: Claim 2 on every input of small grids, and Claim 3 with the gaps in its proof."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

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
from pktref.lemmas.trial import RefutedError, Trial, require, require_none, statement
from pktref.paper import (
    Edge,
    Entry,
    GridPath,
    Packing,
    RoutingError,
    Rules,
    Tile,
    Tiling,
    Vertex,
    filter_paths,
    limit_sides,
    route_crossbar,
    route_in_detail,
    route_quadrants,
    walls,
)
from pktref.paper.section2_grid.paths_and_flows import plain_paths

# Rows, columns, capacity.
_GRIDS = [(1, 1, 1), (1, 1, 3), (1, 2, 2), (2, 1, 2), (2, 3, 1), (3, 3, 1), (2, 2, 2)]
_LARGER_GRIDS = [(4, 3, 1), (4, 4, 1), (5, 5, 1), (2, 3, 2), (3, 3, 2), (2, 2, 3)]


class Arrivals(NamedTuple):
    """For each edge into the grid, a letter a path: F must leave north, S east."""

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
def exactly_when_counts_fit(trial: Trial) -> None:
    for grid in _GRIDS + _LARGER_GRIDS if trial.thorough else _GRIDS:
        trial.each(_every_input(*grid), _route)


def _every_input(rows: int, columns: int, capacity: int) -> Iterator[Arrivals]:
    words = ["F" * f + "S" * s for f in range(capacity + 1) for s in range(capacity + 1 - f)]
    for chosen in product(words, repeat=rows + columns):
        yield Arrivals(capacity, chosen[:rows], chosen[rows:])


def _route(trial: Trial, case: Arrivals) -> bool:
    capacity, rows, columns = case.capacity, len(case.from_west), len(case.from_south)
    edges = [Edge(Vertex(row, -1), "S") for row in range(rows)]
    edges += [Edge(Vertex(-1, column), "F") for column in range(columns)]
    arriving = zip(edges, case.from_west + case.from_south, strict=True)
    entries = [Entry(edge, leaves) for edge, word in arriving for leaves in word]
    north = sum(entry.leaves == "F" for entry in entries)
    fullest = max(north / (capacity * columns), (len(entries) - north) / (capacity * rows))
    try:
        paths = route_crossbar(
            dict(enumerate(entries)), rows=rows, columns=columns, capacity=capacity
        )
    except RoutingError as error:
        if fullest <= 1:
            raise RefutedError(f"the counts fit, yet routing fails: {error}") from None
        return False
    trial.at_most("paths / capacity of the fuller side, where routing succeeds", fullest, 1)
    require_none(check_packing(plain_paths(paths), buffer=capacity, capacity=capacity).violations)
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
def delivery(trial: Trial) -> None:
    trial.each([LAST_TILE_GAP, BOUNDARY_GAP, WIDE_BOUNDARY_GAP], _gap)
    trial.each([TOP_ROW], _both_rules)
    trial.search(rounded_paths(), _both_rules, quick=100)
    tilings = [Tiling(2 * half, up * half, right * half) for half in (1, 3) for up, right in SHIFTS]
    trial.each(tilings, _walls)


def _walls(trial: Trial, tiling: Tiling) -> bool:
    """A wall is an edge between two tiles that does not start in a NE quadrant."""
    side, tile = tiling.side, Tile(1, -1)
    shift = tiling.row_shift, tiling.column_shift
    expected = set()
    for row, column, move in product(range(3 * side), range(-2 * side, side), "SF"):
        tiles = tiles_on(GridPath(Vertex(row, column), move), side, shift)
        north_east = min((row - shift[0]) % side, (column - shift[1]) % side) >= side // 2
        if len(tiles) == 2 and tile in tiles and not north_east:
            expected.add(((row, column), move))
    require(sorted(walls(tiling, tile)) == sorted(expected), f"{tile} has other walls")
    return False


def _gap(trial: Trial, case: RoundedPaths) -> bool:
    # The paper takes any maximum flow. This one leads every request out, so it is one.
    exits = case.straight_exits()
    verdict = check_packing(plain_paths(exits), buffer=case.gamma, capacity=case.gamma)
    require_none(verdict.violations)
    require(_both_rules(trial, case, exits), "the printed rules do not show their gap")
    return True


def _both_rules(trial: Trial, case: RoundedPaths, exits: Packing | None = None) -> bool:
    _judge(trial, case, *_finish(case, Rules.REPAIRED, exits))
    try:
        _finish(case, Rules.PRINTED, exits)
    except RoutingError:
        return True
    return False


def _finish(case: RoundedPaths, rules: Rules, exits: Packing | None) -> tuple[Packing, Packing]:
    """Steps 4 to 6: the paths that step 5 keeps, and the final ones."""
    side, gamma, rounded = case.tile_side, case.gamma, case.rounded()
    tiling, parameters = Tiling(side), replace(parameters_for(side, gamma), rules=rules)
    filtered = filter_paths(rounded, tiling, parameters)
    if exits is None:
        exits = route_quadrants(filtered, tiling, gamma=gamma)
    kept = limit_sides(Packing({i: exits[i] for i in exits if i in filtered}), tiling, parameters)
    return kept, route_in_detail(kept, rounded, tiling, gamma=gamma)


def _judge(trial: Trial, case: RoundedPaths, kept: Packing, final: Packing) -> None:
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
    require_none(check_packing(paths, buffer=gamma, capacity=gamma).violations)
    require_none(check_sketches(paths, sketches, tile_side=side, prefix=True).violations)
    require_none(check_walls(paths, tile_side=side).violations)
