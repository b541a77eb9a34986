import random
from collections import Counter

from hypothesis import given, settings
from hypothesis import strategies as st

from checkers.paper.audit.randomized import maximum_flow_value
from checkers.paper.grid import Tiles
from pktref import check
from pktref.paper import Vertex
from pktref.paper.section2_grid.paths_and_flows import plain_paths
from pktref.paper.section5_randomized.step5_augmenting_paths import exits_by_augmenting


def moves(exits):
    return {index: path.moves for index, path in exits.items()}


def test_as_many_leave_as_the_checkers_maximum_flow_lets():
    seen = Counter()

    @settings(max_examples=200)
    @given(st.integers(0, 2**32).map(random.Random), st.integers(1, 6), st.integers(1, 3))
    def compare(rng, half, gamma):
        spots = [Vertex(rng.randrange(half), rng.randrange(half)) for _ in range(2 * half)]
        origins = dict(enumerate(rng.choices(spots, k=rng.randint(1, 3 * half * gamma))))
        exits = exits_by_augmenting(origins, Vertex(half, half), gamma)
        assert check.check_packing(plain_paths(exits), buffer=gamma, capacity=gamma).ok
        for index, path in exits.items():
            assert path.origin == origins[index]
            assert [max(vertex) < half for vertex in path.vertices()[-2:]] == [True, False]
        assert len(exits) == maximum_flow_value([*origins.values()], Tiles(2 * half, (0, 0)), gamma)
        seen["rejected"] += len(exits) < len(origins)

    compare()
    assert seen["rejected"] >= 30


def test_an_earlier_path_is_moved_out_of_the_way():
    origins = {0: Vertex(0, 0), 1: Vertex(1, 0), 2: Vertex(1, 0)}
    assert moves(exits_by_augmenting({0: origins[0]}, Vertex(2, 2), 1)) == {0: "FF"}
    assert moves(exits_by_augmenting(origins, Vertex(2, 2), 1)) == {0: "SFF", 1: "F", 2: "SS"}


def test_requests_are_served_by_index_however_they_are_listed():
    origins = dict.fromkeys([9, 4, 7], Vertex(0, -1))
    assert moves(exits_by_augmenting(origins, Vertex(1, 0), 1)) == {4: "F", 7: "S"}


def test_a_late_time_and_a_huge_capacity_cost_nothing():
    late = 2**200
    origins = dict.fromkeys(range(2), Vertex(0, late))
    assert moves(exits_by_augmenting(origins, Vertex(2, late + 2), late)) == {0: "FF", 1: "FF"}
