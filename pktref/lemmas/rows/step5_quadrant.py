"""Check step 5: who can leave a SW quadrant (Theorem 3), and the side limit (Corollary 2)."""

import math
from collections import Counter
from dataclasses import replace
from itertools import combinations, product
from typing import NamedTuple

from hypothesis import strategies as st

from pktref import paper
from pktref.check import check_packing
from pktref.lemmas.cases.rounded_paths import Group, RoundedPaths
from pktref.lemmas.cases.saturating_flows import SaturatingFlow, parameters_for
from pktref.lemmas.definitions import FLOW_SHARE, Point, edge_limit, most_that_can_leave, points_on
from pktref.lemmas.trial import Trial, require, require_valid, statement
from pktref.paper import GridPath, Packing, Rectangle, Rules, Tiling, Vertex
from pktref.paper.section2_grid.paths_and_flows import plain_paths


class Origins(NamedTuple):
    """The requests that start in the SW quadrant of tile (0, 0).

    Attributes:
        half: The side of the quadrant, which is half that of a tile.
        gamma: The capacity of each edge.
        counts: The number of requests that start at each vertex.
    """

    half: int
    gamma: int
    counts: dict[Point, int]


@statement(
    "rectangle-cuts",
    where="Theorem 3, proof",
    claim="Every request can leave its SW quadrant exactly when no rectangle is overloaded.",
    functions=("overloaded_rectangles", "clear_of_overloads", "route_quadrants"),
    theorems=("paper_rectangle_cuts",),
    event="a rectangle was overloaded",
)
def rectangle_cuts(trial: Trial) -> None:
    for half, gamma in [(1, 1), (1, 2), (2, 1), *([(2, 2)] if trial.thorough else [])]:
        points = list(product(range(half), range(half)))
        every = product(range(2 * gamma + 2), repeat=len(points))
        cases = (Origins(half, gamma, dict(zip(points, n, strict=True))) for n in every)
        trial.each(cases, _test_cuts)
    trial.search(_origins(), _test_cuts, quick=80)


@st.composite
def _origins(draw: st.DrawFn) -> Origins:
    """Draw a quadrant, and up to 2 gamma requests at each of some of its vertices."""
    half, gamma = draw(st.integers(2, 5)), draw(st.integers(1, 3))
    points = st.tuples(st.integers(0, half - 1), st.integers(0, half - 1))
    counts = draw(st.dictionaries(points, st.integers(1, 2 * gamma), min_size=2))
    return Origins(half, gamma, counts)


def _test_cuts(trial: Trial, case: Origins) -> bool:
    """Require that all requests can leave the quadrant exactly if no rectangle is overloaded.

    The overloaded rectangles must be those that a plain enumeration finds, and the requests outside
    them must be able to leave together. Return whether a rectangle is overloaded.
    """
    half, gamma, counts = case
    origins = dict(enumerate(map(Vertex._make, Counter(counts).elements())))
    tiling = Tiling(2 * half)
    paths = Packing({index: GridPath(origin, "F" * half) for index, origin in origins.items()})
    most = _checked_exits(paths, half, gamma)
    overloaded = paper.overloaded_rectangles(origins, tiling, gamma=gamma)
    require(
        bool(overloaded) == (most < len(origins)),
        f"{most} of {len(origins)} can leave, yet {len(overloaded)} rectangles are overloaded",
    )
    spans = [range(*ends) for ends in combinations(range(half + 1), 2)]
    too_full = {
        Rectangle(Vertex(rows.start, columns.start), len(rows), len(columns)): inside
        for rows, columns in product(spans, spans)
        for inside in [{i for i, (r, c) in origins.items() if r in rows and c in columns}]
        if len(inside) > gamma * (len(rows) + len(columns))
    }
    require(set(overloaded) == too_full.keys(), f"the overloaded rectangles are {[*too_full]}")
    moved = {i: Vertex(row + 3 * half, column - half) for i, (row, column) in origins.items()}
    shifted = paper.clear_of_overloads(moved, Tiling(2 * half, half, half), gamma=gamma)
    clear = paper.clear_of_overloads(origins, tiling, gamma=gamma)
    outside = set(origins).difference(*too_full.values())
    require(clear.keys() == shifted.keys() == outside, "those called clear are in an overload")
    stuck = len(clear) - most_that_can_leave(clear.values(), half, gamma)
    trial.at_most("requests in no overloaded rectangle that cannot leave", stuck, 0)
    return bool(overloaded)


def _checked_exits(paths: Packing, half: int, gamma: int) -> int:
    """Return how many paths ``route_quadrants`` leads out of the SW quadrant of tile (0, 0).

    Its exits must be valid, and as many as a maximum flow allows.
    """
    exits = paper.route_quadrants(paths, Tiling(2 * half), gamma=gamma)
    require_valid(check_packing(plain_paths(exits), buffer=gamma, capacity=gamma))
    for index, path in exits.items():
        outside = [max(point) >= half for point in points_on(path)]
        leaves = path.origin == paths[index].origin and outside[-2:] == [False, True]
        require(leaves, f"request {index} does not leave its quadrant by {path}")
    most = most_that_can_leave((path.origin for path in paths.values()), half, gamma)
    require(len(exits) == most, f"{len(exits)} requests leave, where {most} can")
    return most


@statement(
    "quadrant-survival",
    where="Theorem 3",
    claim="In expectation, at least 0.93 of the filtered requests leave their SW quadrant.",
    functions=("route_quadrants", "quadrant_survival", "rectangle_series"),
    theorems=("paper_theorem3", "paper_quadrant_solver"),
    event="a filtered request could not leave",
)
def theorem3(trial: Trial) -> None:
    # A loss is too rare to sample, so every outcome of the rounding is tried, with its chance.
    cases = [
        SaturatingFlow(parameters_for(12, 1), 12, vertices=1),
        SaturatingFlow(parameters_for(16, 1), 3, vertices=2),
        SaturatingFlow(parameters_for(10, 2), 6, vertices=1),
    ]
    if trial.thorough:
        cases.append(SaturatingFlow(parameters_for(26, 1), 3, vertices=3))
        cases.append(SaturatingFlow(parameters_for(12, 1), 1))
    trial.each(cases, _test_every_outcome)
    trial.each([FLOW_SHARE], _test_series)


def _test_every_outcome(trial: Trial, case: SaturatingFlow) -> int:
    """Require that the promised share of the filtered requests leaves the quadrant, on average.

    The average is exact, over all outcomes of the rounding. Return the number of outcomes in which
    a filtered request could not leave.
    """
    parameters, streams, pieces = case.parameters, case.streams(), case.pieces
    side = parameters.tile_side
    coin = case.flow().amount(0)
    chances = [
        math.comb(pieces, n) * coin**n * (1 - coin) ** (pieces - n) for n in range(pieces + 1)
    ]
    trial.add_samples(len(chances) ** len(streams))
    filtered_mean = left_mean = 0.0
    events = 0
    for counts in product(range(pieces + 1), repeat=len(streams)):
        paths = Counter(dict(zip(streams, counts, strict=True))).elements()
        rounded = Packing(dict(enumerate(paths)))
        filtered = paper.filter_paths(rounded, Tiling(side), parameters)
        left = _checked_exits(filtered, side // 2, parameters.gamma) if filtered else 0
        chance = math.prod(chances[count] for count in counts)
        filtered_mean += chance * len(filtered)
        left_mean += chance * left
        events += left < len(filtered)
    explicit = paper.quadrant_survival(parameters)
    require(explicit >= 0.93, f"the explicit share {explicit} is below the theorem's")
    trial.at_least("expected share that leaves", left_mean / filtered_mean, explicit)
    return events


def _test_series(trial: Trial, share: float) -> None:
    """Require that ``rectangle_series`` equals its series, summed term by term, and is small.

    The series is the union bound in the proof of Theorem 3, which needs it to be at most 0.07.
    """
    sides = product(range(1, 60), repeat=2)
    total = math.fsum(x * y * (share * math.e) ** (x + y) for x, y in sides)
    closed = paper.rectangle_series(share)
    require(math.isclose(closed, total), f"the series sums to {total}, not to {closed}")
    trial.at_most("union bound over the rectangles", total, 0.07)


@statement(
    "side-limit",
    where="Corollary 2",
    claim="Each side of a SW quadrant keeps its paths up to the limit: the explicit share of them.",
    functions=("limit_sides", "side_survival"),
    theorems=("paper_side_limit",),
    event="a side was over its limit",
)
def side_limit(trial: Trial) -> None:
    for side, gamma in product(range(4, 85 if trial.thorough else 29, 2), (1, 2, 3)):
        full = side * gamma // 2
        sides = list(product([(0, 0), (1, -1)], "FS"))
        for sizes in [[full] * 4, *trial.rng.integers(1, full + 1, (2, 4)).tolist()]:
            pairs = zip(sides, sizes, strict=True)
            groups = tuple(Group(tile, size, "F", 0, exits=move) for (tile, move), size in pairs)
            trial.each([RoundedPaths(side, gamma, groups)], _test_side_limit)


def _test_side_limit(trial: Trial, case: RoundedPaths) -> bool:
    """Require that ``limit_sides`` keeps each side's paths up to the limit, and its share of all.

    Return whether it dropped a path.
    """
    side, gamma, exits = case.tile_side, case.gamma, case.straight_exits()
    parameters = parameters_for(side, gamma)
    kept = paper.limit_sides(exits, Tiling(side), parameters)
    require(kept.items() <= exits.items(), "a path is changed")
    limit = side * gamma // 2 - edge_limit(side, gamma)
    leaving = Counter((path.origin.row // side, path.moves[-1]) for path in kept.values())
    for group in case.groups:
        count = leaving[group.tile[0], group.exits]
        trial.at_most("paths through one side", count, limit)
        require(count == min(group.size, limit), f"only {count} of {group.size} paths are kept")
    printed = replace(parameters, rules=Rules.PRINTED).side_limit
    require(printed == math.floor(side * gamma / 3), f"the printed limit is taken to be {printed}")
    share = len(kept) / len(exits)
    trial.at_least("share kept", share, paper.side_survival(parameters))
    return share < 1
