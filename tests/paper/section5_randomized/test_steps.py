"""Steps 2 to 6, each alone on paths built for it."""

from collections import Counter
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pktref import InputError, NoAnswerError, check, paper
from pktref.paper import Edge, Entry, Flow, GridPath, Packing, Parameters, Tiling, Vertex

HOME = Vertex(0, 0)
SMALL = Parameters(gamma=1, tile_side=4, max_length=8)


def packing(*paths):
    return Packing({i: GridPath(Vertex(*at), moves) for i, (*at, moves) in enumerate(paths)})


def plain(paths):
    return {index: (path.origin, path.moves) for index, path in paths.items()}


def test_the_best_class_is_the_heaviest_and_not_the_most_numerous():
    light, heavy = GridPath(HOME, "FF"), GridPath(Vertex(2, -1), "FF")
    flow = Flow({0: {light: Fraction(1, 5)}, 1: {light: Fraction(1, 5)}, 2: {heavy: Fraction(1)}})
    chosen = paper.best_class(flow, tile_side=4)
    assert (chosen.tiling, chosen.flow.value) == (Tiling(4, 2, 2), 1)


def test_rounding_walks_on_edges_and_treats_requests_independently():
    """The frequencies are sampled, and fail by chance with probability at most 1e-6."""
    # The two paths meet after two edges, so the walk must also produce their crossings.
    paths = {GridPath(HOME, "FSFF"): 0.2, GridPath(HOME, "SFSFF"): 0.6}
    flow = Flow({0: paths, 1: paths})
    chances = {"FSFF": 0.05, "FSSFF": 0.15, "SFFF": 0.15, "SFSFF": 0.45, "both": 0.64}
    rng = np.random.default_rng(0)

    def experiment(_):
        rounded = paper.round_flow(flow, rng)
        return {"both": len(rounded) == 2} | ({rounded[0].moves: 1} if 0 in rounded else {})

    claims = {key: check.Claim(at_least=p, at_most=p) for key, p in chances.items()}
    assert check.check_claims(experiment, claims, trials=3_000, false_alarm=1e-6).ok


@pytest.mark.parametrize(("count", "kept"), [(3, 3), (4, 0)])
def test_the_filter_drops_every_path_of_an_overloaded_sketch_edge(count, kept):
    parameters = Parameters(gamma=1, tile_side=12, max_length=24)
    crowd = packing(*[(0, 0, "F" * 12)] * count)
    assert len(paper.filter_paths(crowd, Tiling(12), parameters)) == kept


@pytest.mark.parametrize(
    ("count", "rules", "kept"), [(2, "repaired", 2), (3, "repaired", 0), (3, "printed", 3)]
)
def test_only_the_repaired_filter_counts_paths_in_the_last_tile(count, rules, kept):
    parameters = Parameters(gamma=1, tile_side=4, max_length=8, rules=rules)
    assert len(paper.filter_paths(packing(*[(0, 0, "FF")] * count), Tiling(4), parameters)) == kept


@settings(max_examples=50)
@given(st.lists(st.tuples(st.integers(0, 1), st.integers(0, 1)), max_size=12), st.integers(1, 2))
def test_the_quadrant_routes_as_many_as_its_least_cut_allows(origins, gamma):
    exits = paper.route_quadrants(packing(*[(*at, "FF") for at in origins]), Tiling(4), gamma=gamma)
    cells, cuts = list(product(range(2), repeat=2)), []
    for chosen in product([False, True], repeat=4):
        inside = {cell for cell, taken in zip(cells, chosen, strict=True) if taken}
        edges = sum(head not in inside for r, c in inside for head in [(r + 1, c), (r, c + 1)])
        cuts.append(gamma * edges + sum(origin not in inside for origin in origins))
    assert len(exits) == min(cuts)
    assert check.check_packing(plain(exits), buffer=gamma, capacity=gamma).ok
    assert all(max(path.end) == 2 > max(path.vertices()[-2]) for path in exits.values())


def test_each_side_of_each_quadrant_has_its_own_limit():
    exits = packing((1, 0, "F"), (1, 1, "F"), (1, 1, "S"), (0, 1, "S"), (1, 4, "F"))
    assert list(paper.limit_sides(exits, Tiling(4), SMALL)) == [0, 2, 4]


@pytest.mark.parametrize(("rows", "columns", "capacity"), [(2, 3, 1), (1, 2, 2)])
def test_a_crossbar_succeeds_exactly_when_both_sides_have_room(rows, columns, capacity):
    doors = [Edge(Vertex(-1, column), "F") for column in range(columns)]
    doors = (doors + [Edge(Vertex(row, -1), "S") for row in range(rows)]) * capacity
    size = {"rows": rows, "columns": columns, "capacity": capacity}
    for wishes in product(["", "F", "S"], repeat=len(doors)):
        entries = {i: Entry(doors[i], wish) for i, wish in enumerate(wishes) if wish}
        counts = Counter(wishes)
        if counts["F"] > columns * capacity or counts["S"] > rows * capacity:
            with pytest.raises(paper.RoutingError):
                paper.route_crossbar(entries, **size)
            continue
        paths = paper.route_crossbar(entries, **size)
        assert max(paths.loads().values(), default=0) <= capacity
        for index, entry in entries.items():
            start, end = paths[index].origin, paths[index].end
            assert start == entry.edge.head
            assert end.row == rows if entry.leaves == "F" else end.column == columns


@settings(max_examples=80)
@given(st.integers(0, 2**32), st.sampled_from([4, 6, 10]), st.integers(1, 3), st.integers(1, 60))
def test_the_repaired_rules_route_whatever_the_rounding_gives(seed, side, gamma, count):
    rng, tiling = np.random.default_rng(seed), Tiling(side)
    parameters = Parameters(gamma=gamma, tile_side=side, max_length=4 * side)
    origins = rng.integers(2, size=(count, 2)) * side + rng.integers(side // 2, size=(count, 2))
    routes = ["".join(rng.choice(["S", "F"], rng.integers(2 * side))) + "F" for _ in origins]
    rounded = packing(*[(*at, route) for at, route in zip(origins.tolist(), routes, strict=True)])
    filtered = paper.filter_paths(rounded, tiling, parameters)
    exits = paper.route_quadrants(filtered, tiling, gamma=gamma)
    limited = paper.limit_sides(exits, tiling, parameters)
    final = paper.route_in_detail(limited, rounded, tiling, gamma=gamma)
    assert {i: p.end.row for i, p in final.items()} == {i: rounded[i].end.row for i in limited}
    assert check.check_packing(plain(final), buffer=gamma, capacity=gamma).ok
    assert check.check_walls(plain(final), tile_side=side).ok
    sketches = {index: paper.sketch_path(rounded[index], tiling) for index in final}
    assert check.check_sketches(plain(final), sketches, tile_side=side, prefix=True).ok


def cross(*entries):
    return paper.route_crossbar(dict(enumerate(entries)), rows=2, columns=2, capacity=1)


def finish(exit_path, rounded):
    return paper.route_in_detail(packing(exit_path), packing(rounded), Tiling(4), gamma=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: paper.round_flow(
                Flow({0: {GridPath(HOME, "F"): 2.0}}), np.random.default_rng(0)
            ),
            "demand of 1",
        ),
        (lambda: paper.filter_paths(Packing(), Tiling(6), SMALL), "tiling has side 6"),
        (lambda: paper.route_quadrants(packing((2, 0, "F")), Tiling(4), gamma=1), "SW quadrant"),
        (lambda: cross(Entry(Edge(HOME, "F"), "F")), "must enter from south or west"),
        (lambda: cross(*[Entry(Edge(Vertex(-1, 0), "F"), "S")] * 2), "more than 1 paths enter"),
        (lambda: finish((0, 0, "FF"), (0, 1, "FF")), "no rounded path"),
        (lambda: finish((0, 0, "F"), (0, 0, "FF")), "must end as it leaves"),
    ],
)
def test_wrong_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_quadrant_that_cannot_fit_is_refused():
    with pytest.raises(NoAnswerError, match="memory"):
        paper.route_quadrants(packing((0, 0, "F")), Tiling(10**7), gamma=1)
