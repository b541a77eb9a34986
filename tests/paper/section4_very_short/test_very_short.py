import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pktref import InputError, Instance, NoAnswerError, Request, check, paper
from pktref.backends.highs import Program
from pktref.model.generators import generate

triples = st.tuples(st.integers(0, 2), st.integers(1, 3), st.integers(0, 3))


def tile_throughput(instance, max_length):
    network = {"buffer": instance.buffer, "capacity": instance.capacity}
    packing = paper.solve_tile(dict(enumerate(instance.requests)), max_length=max_length, **network)
    schedule = paper.to_schedule(instance, packing)
    return check.assert_valid(instance, schedule, max_length=max_length).throughput


@settings(max_examples=40)
@given(st.lists(triples, max_size=14), st.integers(1, 3), st.integers(1, 2), st.integers(2, 6))
def test_a_tile_reaches_the_checkers_bounded_optimum(rows, buffer, capacity, max_length):
    instance = Instance(6, buffer, capacity, [(a, a + far, t) for a, far, t in rows])
    best = check.optimum(instance, max_length=max_length).value
    assert tile_throughput(instance, max_length) == best


def test_a_fractional_relaxation_goes_on_to_the_integer_program(monkeypatch):
    calls, solve = [], Program.solve_integer
    monkeypatch.setattr(Program, "solve_integer", lambda self: calls.append(self) or solve(self))
    for seed in range(100):
        instance = generate("local", nodes=8, steps=8, requests=45, buffer=1, capacity=1, seed=seed)
        throughput = tile_throughput(instance, 6)
        if calls:
            break
    assert calls
    assert throughput == check.optimum(instance, max_length=6).value


def test_packets_for_one_destination_keep_their_own_deadlines():
    starts = [(0, 0), (0, 0), (1, 2), (2, 1), (3, 0), (3, 0), (3, 3), (3, 3)]
    assert tile_throughput(Instance(5, 1, 1, [(a, 4, t) for a, t in starts]), 4) == 6


@pytest.mark.parametrize("tile_side", [None, 30])
def test_every_class_is_valid_and_confined_to_its_tiles(tile_side):
    instance = generate("local", nodes=24, steps=30, requests=200, buffer=2, capacity=1, seed=1)
    run = paper.run_category(instance, "very short", tile_side=tile_side)
    assert run.tiling.side == (tile_side or 20)
    for tiling, packing in run.classes.items():
        schedule = paper.to_schedule(instance, packing)
        assert check.assert_valid(instance, schedule, max_length=10).throughput > 0
        assert all(len(paper.sketch_path(path, tiling)) == 1 for path in packing.values())
    assert len(run.final) == max(map(len, run.classes.values()))


@pytest.mark.parametrize(
    ("kind", "nodes", "steps", "requests", "buffer", "capacity"),
    [
        ("uniform", 8, 16, 80, 1, 1),
        ("uniform", 16, 20, 300, 2, 1),
        ("bursty", 16, 40, 400, 2, 2),
        ("local", 32, 30, 600, 1, 1),
        ("uniform", 32, 12, 1_000, 2, 2),
        ("hotspot", 36, 20, 1_000, 2, 2),
    ],
)
def test_the_best_class_reaches_the_checkers_optimum(
    very_short_optimum, kind, nodes, steps, requests, buffer, capacity
):
    instance = generate(
        kind, nodes=nodes, steps=steps, requests=requests, buffer=buffer, capacity=capacity
    )
    schedule = paper.to_schedule(instance, paper.run_category(instance, "very short").final)
    assert check.assert_valid(instance, schedule).throughput == very_short_optimum(instance)


def test_a_request_or_a_tile_that_would_let_paths_escape_is_refused():
    requests, network = {5: Request(0, 3, 0)}, {"buffer": 1, "capacity": 1}
    with pytest.raises(InputError, match="request 5 travels 3 links"):
        paper.route_very_short(requests, max_distance=2, **network)
    with pytest.raises(InputError, match="tile side must be at least 12"):
        paper.route_very_short(requests, max_distance=3, tile_side=10, **network)


def test_a_program_that_cannot_fit_is_refused():
    crowd = dict.fromkeys(range(3), Request(0, 1, 0))
    with pytest.raises(NoAnswerError, match="memory"):
        paper.solve_tile(crowd, max_length=10**15, buffer=1, capacity=1)
