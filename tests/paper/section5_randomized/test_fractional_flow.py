import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pktref import InputError, Instance, NoAnswerError, Request, check, paper
from pktref.model.generators import generate
from pktref.paper.section5_randomized.step1_flow import compiled_loops, path_generation
from pktref.paper.section5_randomized.step1_flow.path_generation import PathPool

CROWDED = generate("uniform", nodes=8, steps=5, requests=40, buffer=1, capacity=1, seed=0)
triples = st.tuples(st.integers(0, 3), st.integers(1, 3), st.sampled_from([0, 1, 2, 9, 10**9]))


def checked_flow(instance, *, capacity, max_length, **options):
    requests = dict(enumerate(instance.requests))
    solution = paper.fractional_flow(requests, capacity=capacity, max_length=max_length, **options)
    amounts = {
        i: {path.moves: x for path, x in paths.items()} for i, paths in solution.flow.items()
    }
    limits = {"buffer": capacity, "capacity": capacity, "max_length": max_length}
    assert check.check_flow(instance, amounts, **limits).ok
    for index, paths in solution.flow.items():
        source, _, release = requests[index]
        assert {paper.tilt(path.origin) for path in paths} == {(source, release)}
    return solution


@settings(max_examples=40)
@given(
    st.lists(triples, max_size=12),
    st.sampled_from([0.0625, 0.75, 2.5]),
    st.integers(2, 7),
    st.sampled_from([0.02, 1e-6]),
)
def test_flow_and_bound_enclose_the_checkers_optimum(rows, capacity, max_length, epsilon):
    instance = Instance(7, 1, 1, [(source, source + far, t) for source, far, t in rows])
    solution = checked_flow(instance, capacity=capacity, max_length=max_length, epsilon=epsilon)
    best = check.fractional_optimum(
        instance, buffer=capacity, capacity=capacity, max_length=max_length
    )
    assert best.value <= solution.bound
    assert (1 - epsilon) * solution.bound <= solution.flow.value <= best.bound
    assert 0 <= solution.epsilon <= epsilon


def test_identical_requests_share_their_flow_equally():
    solution = checked_flow(Instance(3, 1, 1, [(0, 2, 0)] * 7), capacity=3, max_length=4)
    assert [solution.flow.amount(i) for i in range(7)] == pytest.approx([6 / 7] * 7, rel=0.02)


def test_compiled_kernels_agree_with_their_source(monkeypatch):
    # Python checks every index, which numba does not.
    compiled = checked_flow(CROWDED, capacity=0.25, max_length=9, epsilon=0.1)
    for name in ("cheapest_path", "find_paths", "ascend", "settle"):
        monkeypatch.setattr(compiled_loops, name, getattr(compiled_loops, name).py_func)
    assert checked_flow(CROWDED, capacity=0.25, max_length=9, epsilon=0.1) == compiled


def test_batches_do_not_change_the_flow(monkeypatch):
    whole = checked_flow(CROWDED, capacity=0.25, max_length=9)
    monkeypatch.setattr(path_generation, "EDGES_PER_BATCH", 30)
    assert checked_flow(CROWDED, capacity=0.25, max_length=9).flow == whole.flow


def test_the_simplex_method_finishes_what_first_order_steps_leave(monkeypatch):
    monkeypatch.setattr(path_generation, "FIRST_ORDER_ROUNDS", 1)
    assert checked_flow(CROWDED, capacity=0.25, max_length=9, epsilon=0.01).epsilon <= 0.01


def test_spare_effort_goes_beyond_the_epsilon_asked_for(monkeypatch):
    assert checked_flow(CROWDED, capacity=0.25, max_length=9, epsilon=0.9).epsilon <= 0.02
    monkeypatch.setattr(path_generation, "SPARE_EFFORT", 0)
    assert 0.02 < checked_flow(CROWDED, capacity=0.25, max_length=9, epsilon=0.9).epsilon <= 0.9


def test_an_unproved_flow_is_never_returned(monkeypatch):
    monkeypatch.setattr(path_generation, "FIRST_ORDER_ROUNDS", 0)
    monkeypatch.setattr(PathPool, "optimize", lambda pool: None)
    with pytest.raises(NoAnswerError, match="no flow could be proved"):
        checked_flow(CROWDED, capacity=0.25, max_length=9)


@pytest.mark.parametrize(
    ("requests", "max_length", "message"),
    [
        ([Request(0, 999_999, 0)], 10**9, "memory"),
        ([Request(999_998, 999_999, i * 10**12) for i in range(50_000)], 10**8, "large|memory"),
    ],
)
def test_a_flow_that_cannot_fit_is_refused(requests, max_length, message):
    with pytest.raises(NoAnswerError, match=message):
        paper.fractional_flow(dict(enumerate(requests)), capacity=1, max_length=max_length)


@pytest.mark.parametrize(
    "wrong", [{"capacity": 0}, {"capacity": "1"}, {"max_length": 0}, {"epsilon": 1}]
)
def test_wrong_options_are_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        paper.fractional_flow({}, **{"capacity": 1, "max_length": 2, **wrong})
