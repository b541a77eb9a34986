import math
import pickle
from fractions import Fraction
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pktref import InputError, Instance, NoAnswerError, Request, check, paper
from pktref.paper import Category, Edge, Flow, GridPath, Packing, Tile, Tiling, Vertex

vertices = st.builds(Vertex, st.integers(0, 40), st.integers(-40, 40))
paths = st.builds(GridPath, vertices, st.text("SF", max_size=40))
sides = st.integers(1, 6).map(lambda half: 2 * half)
LINE = Instance(nodes=3, buffer=1, capacity=1, requests=[(0, 1, 0), (1, 2, 0)])
UP = GridPath(Vertex(0, 0), "F")


@given(paths)
def test_every_edge_takes_one_step(path):
    assert [(edge.tail, edge.head) for edge in path.edges()] == list(pairwise(path.vertices()))
    assert path.end.step == path.origin.step + path.length
    assert paper.untilt(*paper.tilt(path.end)) == path.vertices()[-1]


@given(st.lists(st.none() | st.sampled_from(["F", "SF", "SSF"]), min_size=2, max_size=2))
def test_reduction_round_trip(actions):
    assert paper.to_schedule(LINE, paper.to_packing(LINE, actions)) == actions


@given(vertices, sides)
def test_one_class_puts_a_vertex_in_a_south_west_quadrant(vertex, side):
    tiling = paper.class_of(vertex, tile_side=side)
    assert check.check_classes({vertex: (tiling.row_shift, tiling.column_shift)}, tile_side=side).ok


@given(paths, sides)
def test_a_sketch_is_a_short_path_of_the_sketch_graph(path, side):
    tiling = paper.class_of(path.origin, tile_side=side)
    sketch = paper.sketch_path(path, tiling)
    graph = paper.sketch_graph(tiling, path.origin, path.end)
    assert all(graph.has_edge(*edge) for edge in pairwise(sketch))
    assert (sketch[0], sketch[-1]) == (min(graph), max(graph))
    assert len(sketch) - 1 <= math.ceil(path.length / side) + 1


def test_walls_close_the_lower_and_the_western_half_of_each_side():
    tails = {"F": [(3, 0), (3, 1), (7, 0), (7, 1)], "S": [(4, -1), (5, -1), (4, 3), (5, 3)]}
    expected = {Edge(Vertex(*tail), move) for move in tails for tail in tails[move]}
    assert set(paper.walls(Tiling(4), Tile(1, 0))) == expected


@pytest.mark.parametrize(
    ("nodes", "counts"),
    [(1, [0] * 4), (2, [1, 0, 0, 0]), (5, [4, 0, 0, 0]), (6, [4, 1, 0, 0]), (64, [6, 1, 5, 51])],
)
def test_categories_partition_the_distances(nodes, counts):
    categories = paper.categorize(Instance(nodes, 1, 1, [(0, d, 0) for d in range(1, nodes)]))
    assert [len(categories[category]) for category in Category] == counts
    assert [index for members in categories.values() for index in members] == [*range(nodes - 1)]


def test_flows_add_fractions_exactly_and_drop_what_is_empty():
    third, later = Fraction(1, 3), GridPath(Vertex(0, 0), "SF")
    flow = Flow({0: {UP: third, later: third}, 1: {UP: third}, 2: {UP: Fraction(0)}})
    assert (flow.value, list(flow), flow.amount(2)) == (1, [0, 1], 0)
    assert flow.loads()[Edge(Vertex(0, 0), "F")] == 2 * third
    assert flow.loads(1) == {Edge(Vertex(0, 0), "F"): third}
    assert pickle.loads(pickle.dumps(flow)) == flow
    assert repr(flow) == "<Flow: 1 from 2 requests>"
    with pytest.raises(TypeError):
        flow[0][UP] = 1


@given(st.lists(st.integers(0, 60), max_size=8), st.integers(1, 8), st.integers(1, 5))
def test_compression_shrinks_only_the_gaps_that_no_path_spans(releases, length, multiple):
    requests = {index: Request(0, 1, t) for index, t in enumerate(sorted(releases))}
    compression = paper.compress_time(requests, max_length=length, multiple=multiple)
    shifted = [request.release for request in compression.requests.values()]
    assert all(shift % multiple == 0 for shift in compression.shifts.values())
    for (a, b), (x, y) in zip(pairwise(sorted(releases)), pairwise(shifted), strict=True):
        assert min(b - a, length) <= y - x <= min(b - a, length + multiple - 1)
    packing = Packing({i: GridPath(Vertex(0, t), "F") for i, t in enumerate(shifted)})
    restored = compression.restore_packing(packing)
    assert [path.origin.step for path in restored.values()] == sorted(releases)


def test_compression_keeps_the_bounded_optimum_but_not_the_unrestricted_one():
    before = Instance(2, 5, 1, [(0, 1, 0)] * 6 + [(0, 1, 20)] * 6)
    compression = paper.compress_time(dict(enumerate(before.requests)), max_length=4)
    after = Instance(2, 5, 1, compression.requests.values())
    assert [check.optimum(each, max_length=4).value for each in (before, after)] == [8, 8]
    assert [check.optimum(each).value for each in (before, after)] == [12, 10]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GridPath((0, 0), "F"), "must be a Vertex"),
        (lambda: GridPath(Vertex(0, 0), "FXF"), "must be S and F"),
        (lambda: Packing({3: "F"}), "request 3: a packing holds GridPaths"),
        (lambda: Flow({0: {UP: math.nan}}), "at least 0"),
        (lambda: Flow({0: {UP: 0.5, GridPath(Vertex(0, 0), "FF"): 0.5}}), "differ in origin or"),
        (lambda: Tiling(5), "must be even"),
        (lambda: Tiling(0), "at least 2"),
        (lambda: Tiling(4, row_shift=1), "row_shift must be 0 or 2"),
        (lambda: paper.to_packing(LINE, ["F"]), "1 entries for 2 requests"),
        (lambda: paper.to_schedule(LINE, Packing({2: UP})), "request 2, which the instance lacks"),
        (lambda: paper.to_schedule(LINE, Packing({1: UP})), "request 1 starts at"),
    ],
)
def test_wrong_values_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_sketch_graph_that_cannot_fit_is_refused():
    with pytest.raises(NoAnswerError, match="memory"):
        paper.sketch_graph(Tiling(2), Vertex(0, 0), Vertex(10**6, 10**12))
