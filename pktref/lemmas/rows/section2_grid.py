"""Check Section 2: the reduction to path packing, idle time, tilings, classes and sketch paths."""

import math
from collections import Counter
from itertools import pairwise, product

import numpy as np
from hypothesis import strategies as st

from pktref import paper
from pktref.check import (
    check_classes,
    check_flow,
    check_packing,
    check_schedule,
    check_sketches,
    check_tiling,
    fractional_optimum,
    optimum,
)
from pktref.lemmas.cases.small_instances import Scheduled, SmallInstance, any_schedules, traffic
from pktref.lemmas.definitions import Point, plain_flow, points_on, tiles_on
from pktref.lemmas.trial import Trial, require, require_valid, statement
from pktref.lemmas.whole_runs import checked_throughput
from pktref.model.instance import Instance
from pktref.model.request import Request
from pktref.paper import Flow, GridPath, Packing, Tiling, Vertex
from pktref.paper.section2_grid.paths_and_flows import plain_paths


@statement(
    "reduction",
    where="Section 2.2, Appendix A",
    claim="Schedules and path packings correspond one to one, and are valid together.",
    functions=("to_packing", "to_schedule", "untilt", "tilt"),
    theorems=("paper_reduction",),
    event="two packets overloaded a link or a buffer",
)
def reduction(trial: Trial) -> None:
    meeting = SmallInstance(3, 1, 1, {(0, 2, 0): 1, (1, 2, 1): 1})
    trial.each([Scheduled(meeting, ("FF", second)) for second in ("F", "SF")], _test_round_trip)
    trial.search(any_schedules(), _test_round_trip, quick=100)


def _test_round_trip(trial: Trial, case: Scheduled) -> bool:
    """Require that a schedule and its packing convert to each other, and overload as many edges.

    Return whether the schedule has an overload.
    """
    instance = case.traffic.instance
    packing = paper.to_packing(instance, case.actions)
    require(tuple(paper.to_schedule(instance, packing)) == case.actions, "the round trip differs")
    in_time = check_schedule(instance, case.actions)
    paths = plain_paths(packing)
    on_grid = check_packing(paths, buffer=instance.buffer, capacity=instance.capacity)
    unmatched = abs(len(in_time.violations) - len(on_grid.violations))
    trial.at_most("overloads in the schedule or the packing alone", unmatched, 0)
    used = Counter(edge for path in packing.values() for edge in pairwise(points_on(path)))
    as_flow = Flow({index: {path: 1.0} for index, path in packing.items()})
    for loads in (packing.loads(), as_flow.loads()):
        require({(e.tail, e.head): n for e, n in loads.items()} == used, "an edge is miscounted")
    for index, path in packing.items():
        source, _, release = instance.requests[index]
        for age, vertex in enumerate(path.vertices()):
            node, step = source + path.moves[:age].count("F"), release + age
            require(
                vertex == paper.untilt(node, step) == (node, step - node)
                and paper.tilt(vertex) == (node, step),
                f"request {index} is at node {node} in step {step}, but its path is at {vertex}",
            )
    return not in_time.ok


@statement(
    "time-compression",
    where="Section 5.1, footnote",
    claim="Dropping idle time keeps the length-bounded optimum, and its solutions feasible.",
    functions=("compress_time",),
    theorems=("paper_time_compression",),
    event="idle time was dropped between two releases",
)
def time_compression(trial: Trial) -> None:
    # The first burst is still draining in the last step that its length bound allows.
    bursts = SmallInstance(2, 5, 1, {(0, 1, 0): 6, (0, 1, 1_700_000_000): 6})
    trial.each([(bursts, 4, 1), (bursts, 2, 4)], _test_compression)
    cases = st.tuples(traffic(steps=25, kinds=4), st.integers(1, 5), st.sampled_from([1, 4]))
    trial.search(cases, _test_compression, quick=25)


def _test_compression(trial: Trial, case: tuple[SmallInstance, int, int]) -> bool:
    """Require that dropping idle time keeps the optimum, and that solutions can be moved back.

    A case is an instance, a bound on path length, and the number of which each shift in time must
    be a multiple. Return whether two requests were shifted by different amounts.
    """
    given, max_length, multiple = case
    instance = given.instance
    compression = paper.compress_time(given.requests, max_length=max_length, multiple=multiple)
    requests = [compression.requests[index] for index in given.requests]
    compressed = Instance(given.nodes, given.buffer, given.capacity, requests)
    shifts = set((instance.releases - compressed.releases).tolist())
    require(all(shift % multiple == 0 for shift in shifts), f"a shift is no multiple of {multiple}")
    gaps = np.diff(np.unique(compressed.releases), prepend=-max_length)
    require(gaps.max() < max_length + multiple, "idle time is left in")

    best = optimum(compressed, max_length=max_length)
    change = abs(best.value - optimum(instance, max_length=max_length).value)
    trial.at_most("change in the length-bounded optimum", change, 0)
    origins = [Vertex(source, release - source) for source, _, release in requests]
    paths = {i: GridPath(origins[i], route) for i, route in enumerate(best.schedule) if route}
    checked_throughput(instance, compression.restore_packing(Packing(paths)))

    routes = fractional_optimum(compressed, max_length=max_length).flow
    flow = Flow({i: {GridPath(origins[i], r): x for r, x in routes[i].items()} for i in routes})
    expected = given.flow(routes)
    require(compression.restore_flow(flow) == expected, "the flow is restored to another time")
    require_valid(check_flow(instance, plain_flow(expected), max_length=max_length))
    return len(shifts) > 1


@statement(
    "tiling-classes",
    where="Section 2.3",
    claim="Exactly one of the four shifts puts a vertex in a SW quadrant.",
    functions=("Tiling", "class_of", "classify"),
    theorems=("paper_tiling_classes",),
    event="the vertex lay in a negative column",
)
def tiling_classes(trial: Trial) -> None:
    for side in range(2, 31 if trial.thorough else 9, 2):
        # The columns near 2**60 would expose a division in floating point.
        columns = [*range(-side - 1, side + 1), *range(2**60, 2**60 + side)]
        vertices = map(Vertex._make, product(range(2 * side + 1), columns))
        trial.each(((side, vertex) for vertex in vertices), _test_vertex)


def _test_vertex(trial: Trial, case: tuple[int, Vertex]) -> bool:
    """Require the right tile, quadrant and class for one vertex, at one tile side.

    Return whether the vertex is in a negative column.
    """
    side, vertex = case
    south_west = 0
    for shift in product((0, side // 2), (0, side // 2)):
        tiling = Tiling(side, *shift)
        place = tiling.tile_of(vertex), tiling.quadrant_of(vertex)
        require_valid(check_tiling({vertex: place}, tile_side=side, shift=shift))
        south_west += place[1] == "SW"
        corner = tiling.corner(*place)
        require(corner == tuple(x - x % (side // 2) for x in vertex), f"its corner is {corner}")
    trial.at_most("shifts that put a vertex in a SW quadrant", south_west, 1)
    chosen = paper.class_of(vertex, tile_side=side)
    shifts: dict[Point, Point] = {vertex: (chosen.row_shift, chosen.column_shift)}
    require_valid(check_classes(shifts, tile_side=side))
    if vertex.step >= 0:
        request = Request(vertex.row, vertex.row + 1, vertex.step)
        classes = paper.classify({0: request}, tile_side=side)
        found_in = [tiling for tiling, members in classes.items() if members]
        require(found_in == [chosen], f"a request from there is put in the classes {found_in}")
    return vertex.column < 0


@statement(
    "sketch-length",
    where="Section 2.3",
    claim="A path's sketch lies in the sketch graph, and has at most ceil(length / k) + 1 edges.",
    functions=("sketch_path", "sketch_graph"),
    theorems=("paper_sketch_length",),
    event="the sketch had exactly that many",
)
def sketch_length(trial: Trial) -> None:
    corners = [(Tiling(k), GridPath(Vertex(k - 1, -1), "SF" + "F" * k)) for k in (2, 4, 6)]
    trial.each(corners, _test_sketch)
    shifted = st.booleans()
    tilings = st.builds(
        lambda half, up, right: Tiling(2 * half, up * half, right * half),
        st.integers(1, 5),
        shifted,
        shifted,
    )
    origins = st.builds(Vertex, st.integers(0, 12), st.integers(-12, 12))
    moves = st.lists(st.sampled_from("SF"), max_size=30).map("".join)
    trial.search(st.tuples(tilings, st.builds(GridPath, origins, moves)), _test_sketch, quick=150)


def _test_sketch(trial: Trial, case: tuple[Tiling, GridPath]) -> bool:
    """Require the right sketch of a path, and the right sketch graph between its two ends.

    Return whether the sketch is as long as the bound allows.
    """
    tiling, path = case
    side, shift = tiling.side, (tiling.row_shift, tiling.column_shift)
    sketch = paper.sketch_path(path, tiling)
    most = math.ceil(len(path.moves) / side) + 1
    trial.at_most("sketch edges", len(sketch) - 1, most)
    require_valid(check_sketches(plain_paths({0: path}), {0: sketch}, tile_side=side, shift=shift))

    first, last = path.origin, path.end
    rows, columns = range(first.row, last.row + 1), range(first.column, last.column + 1)
    lines = [GridPath(Vertex(row, first.column), "S" * (len(columns) - 1)) for row in rows]
    lines += [GridPath(Vertex(first.row, column), "F" * (len(rows) - 1)) for column in columns]
    coalesced = {pair for line in lines for pair in pairwise(tiles_on(line, side, shift))}
    edges = set(paper.sketch_graph(tiling, first, last).edges)
    require(edges == coalesced, "the sketch graph is not the grid with each tile made one vertex")
    return len(sketch) - 1 == most
