import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pktref import Instance, Request, check, paper
from pktref.paper.section4_very_short.tile_polynomial import solve_tile_polynomially, tile_factor

triples = st.tuples(st.integers(0, 2), st.integers(1, 3), st.integers(0, 2))


def checked(instance, max_length):
    sizes = {"buffer": instance.buffer, "capacity": instance.capacity}
    requests = dict(enumerate(instance.requests))
    packing = solve_tile_polynomially(requests, max_length=max_length, **sizes)
    check.assert_valid(instance, paper.to_schedule(instance, packing), max_length=max_length)
    return packing


@settings(max_examples=60)
@given(st.lists(triples, max_size=24), st.integers(1, 2), st.integers(1, 2), st.integers(1, 3))
def test_first_fit_is_maximal_and_within_its_factor(rows, buffer, capacity, distance):
    trips = [(source, source + far, release) for source, far, release in rows]
    instance, max_length = Instance(6, buffer, capacity, trips), 2 * distance
    packing = checked(instance, max_length)
    best = check.optimum(instance, max_length=max_length).value
    assert best <= tile_factor(distance) * len(packing)

    loads, room = packing.loads(), {"S": buffer, "F": capacity}
    for index, request in enumerate(instance.requests):
        reached = set() if index in packing else {paper.untilt(request.source, request.release)}
        for _ in range(max_length):
            edges = (paper.Edge(vertex, move) for vertex in reached for move in room)
            reached = {edge.head for edge in edges if loads[edge] < room[edge.move]}
            assert all(vertex.row < request.destination for vertex in reached)


@pytest.mark.parametrize(("distance", "moves"), [(7, ["F", "F", "F"]), (8, ["F", "SF", "SSF"])])
def test_the_search_takes_over_after_distance_seven(distance, moves):
    packing = checked(Instance(2, 3, 3, [(0, 1, 0)] * 3), 2 * distance)
    assert [path.moves for path in packing.values()] == moves


@pytest.mark.parametrize("max_length", [2, 16])
def test_requests_are_served_by_index_however_they_are_listed(max_length):
    requests = dict.fromkeys([9, 4], Request(0, 1, 2**62))
    packing = solve_tile_polynomially(requests, max_length=max_length, buffer=10**9, capacity=1)
    assert {index: path.moves for index, path in packing.items()} == {4: "F", 9: "SF"}
