import math
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pktref
import pktref.check
from pktref.model.generators import generate
from pktref.priced.bound import improve_prices
from pktref.priced.plan import effort, windows
from pktref.runtime.method import Settings


@st.composite
def crowded(draw):
    nodes = draw(st.integers(2, 6))
    ends = st.lists(st.integers(0, nodes - 1), min_size=2, max_size=2, unique=True).map(sorted)
    releases = st.sampled_from([0, 0, 1, 2, 3, 9, 10, 1_700_000_000, 2**62])
    trips = draw(st.lists(st.tuples(ends, releases, st.integers(1, 4)), max_size=12))
    requests = [(a, b, t) for (a, b), t, copies in trips for _ in range(copies)]
    return pktref.Instance(nodes, draw(st.integers(1, 5)), draw(st.integers(1, 3)), requests)


@pytest.fixture
def brief(monkeypatch):
    """One round, which is enough to pass through every window."""
    monkeypatch.setattr(effort, "_DEFAULT_WORK", 0)


@pytest.fixture(scope="module")
def long_trace():
    return generate("uniform", nodes=12, steps=900, requests=4000, buffer=2, capacity=1, seed=1)


@settings(max_examples=60)
@given(crowded())
def test_small_instances_are_solved_to_the_optimum(instance):
    result = pktref.solve(instance)
    assert result.throughput == pktref.check.optimum(instance).value <= result.bound


@settings(max_examples=40)
@given(crowded())
def test_from_an_empty_start_the_claimed_bound_is_the_checked_one(instance):
    from pktref.priced.search import search

    offers = []
    search(instance, Settings(), offers.append)
    for offer in offers:
        pktref.check.assert_valid(instance, offer.schedule, certificate=offer.certificate)
    assert offers[-1].schedule.throughput >= pktref.solve(instance, "ntg").throughput


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("uniform-300", 183), ("bursty-400", 279), ("local-600", 429), ("chip-row", 11236)],
)
def test_reference_traces_are_proved_optimal(workload, name, optimum):
    result = pktref.solve(workload(name))
    assert (result.throughput, result.bound, result.stop_reason) == (optimum, optimum, "optimal")


def test_a_buffer_that_drains_long_after_the_last_release_is_used_in_full():
    instance = pktref.Instance(3, 500, 1, [(0, 2, 0)] * 600 + [(1, 2, 1)] * 600)
    result = pktref.solve(instance, start=[None] * 1200)
    assert result.throughput == result.bound == 1 + 2 * 500


def test_the_schedule_does_not_depend_on_the_workers(brief, long_trace):
    alone = pktref.solve(long_trace, seed=5, workers=1)
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as processes:
        others = [
            pktref.solve(long_trace, seed=5, workers=5),
            pktref.solve(long_trace, seed=5, executor=processes),
        ]
    for other in others:
        assert (other.schedule, other.certificate) == (alone.schedule, alone.certificate)
    assert pktref.solve(long_trace, seed=6).schedule != alone.schedule


def test_windows_cost_little(brief, long_trace, monkeypatch):
    monkeypatch.setattr(windows, "_PRICING_WIDTH", 12)
    cut = pktref.solve(long_trace)
    monkeypatch.setattr(windows, "_PRICING_WIDTH", 10**6)
    monkeypatch.setattr(windows, "_LEAST_REQUESTS", 10**6)
    whole = pktref.solve(long_trace)
    assert cut.schedule != whole.schedule
    assert whole.gap < 0.005
    assert cut.gap < 0.015


@pytest.mark.parametrize(("buffer", "capacity", "steps"), [(60, 1, 150), (1, 40, 6), (50, 30, 6)])
def test_capacities_far_apart_or_large(brief, buffer, capacity, steps):
    network = {"nodes": 10, "buffer": buffer, "capacity": capacity}
    result = pktref.solve(generate("uniform", steps=steps, requests=2000, seed=2, **network))
    assert result.bound < 2000
    assert result.gap < 0.02


def test_idle_gaps_change_nothing_but_the_times():
    burst = generate("uniform", nodes=10, steps=10, requests=120, buffer=2, capacity=1, seed=3)
    rows = np.array(list(burst.requests))
    days = [rows + (0, 0, 1_700_000_000 + 86_400 * day) for day in range(30)]  # noqa: RUF005
    result = pktref.solve(pktref.Instance(10, 2, 1, np.concatenate(days)))
    assert result.throughput == result.bound == 30 * pktref.solve(burst).throughput


def test_far_apart_stretches_of_a_very_long_line():
    requests = [(row, row + 2, row) for row in (0, 400_000, 999_997) for _ in range(5)]
    result = pktref.solve(pktref.Instance(1_000_000, 1, 1, requests))
    assert result.throughput == result.bound == 6


def test_a_start_with_a_very_long_wait_is_beaten():
    instance = pktref.Instance(3, 1, 1, [(0, 2, 0)] + [(1, 2, 1)] * 4 + [(0, 1, 90)] * 3)
    start = ["F" + "S" * 300 + "F", "F", None, None, None, "F", "SF", None]
    result = pktref.solve(instance, start=start)
    assert result.throughput == result.bound == 5


def test_gap_stops_the_search_early(long_trace):
    result = pktref.solve(long_trace, gap=0.1)
    assert result.stop_reason == "gap"
    assert 0 < result.gap <= 0.1


def test_a_limit_that_leaves_no_time_gives_the_greedy_schedule(long_trace):
    result = pktref.solve(long_trace, time_limit=1e-6)
    assert result.schedule == pktref.solve(long_trace, "ntg").schedule
    assert (result.bound, result.stop_reason) == (4000, "time_limit")


def test_rounds_grow_and_the_last_takes_all_that_is_left(monkeypatch):
    now, lengths = [0.0], []
    monkeypatch.setattr(effort.time, "monotonic", lambda: now[0])
    for each in effort.rounds(19_000, stop_time=60.0):
        lengths.append(each.seconds)
        now[0] += each.seconds
    assert lengths == pytest.approx([1, 3, 9, 47])


def test_sparse_traffic_is_priced_only_near_its_congestion(monkeypatch):
    """Bursts at one low node, among long trips that meet nobody."""
    bursts = [(2, 3 + i * 7 % 120, 40 * burst) for burst in range(30) for i in range(9)]
    loners = [(100 + i % 20, 127, 11 * i) for i in range(110)]
    heights, find = [], improve_prices._ceiling

    def watched(*arguments):
        heights.append((ceiling := find(*arguments)).mean())
        return ceiling

    monkeypatch.setattr(improve_prices, "_ceiling", watched)
    monkeypatch.setattr(improve_prices, "_first_scale", lambda traffic: 32)
    monkeypatch.setattr(improve_prices, "_AMPLE_STEPS", 10**9)
    monkeypatch.setattr("pktref.priced.search._GUIDE_STEPS", 5)
    result = pktref.solve(pktref.Instance(128, 2, 1, bursts + loners))
    assert result.throughput == result.bound == 30 * 3 + 110
    assert 0 < max(heights) < 30


def test_coarse_prices_stay_clear_of_the_time_before_step_0(brief, monkeypatch):
    monkeypatch.setattr(improve_prices, "_first_scale", lambda traffic: 8)
    monkeypatch.setattr(improve_prices, "_STEPS_TO_SETTLE", 10**12)
    result = pktref.solve(generate("uniform", nodes=100, steps=10, requests=3000, buffer=30))
    assert result.bound < 3000


def test_a_start_with_prices_is_resumed_and_not_begun_again(long_trace, monkeypatch):
    first = pktref.solve(long_trace, gap=0.01)
    monkeypatch.setattr("pktref.priced.search.rounds", lambda *_: [effort.Round(40, 4, math.inf)])
    guides, make = [], improve_prices._initial_state

    def watched(grid, price, step_ratio):
        guides.append(price.sum())
        return make(grid, price, step_ratio)

    monkeypatch.setattr(improve_prices, "_initial_state", watched)
    again = pktref.solve(long_trace, start=first)
    assert again.throughput >= first.throughput
    assert again.bound <= first.bound < pktref.solve(long_trace, start=first.schedule).bound
    proof = first.certificate
    total = (proof.links[:, 2].sum() + proof.buffers[:, 2].sum()) / proof.denominator
    assert guides[0] == pytest.approx(total, rel=0.05)


def test_a_window_too_large_for_memory_is_refused(long_trace, monkeypatch):
    monkeypatch.setattr("pktref.model.memory.available_memory", lambda: 1_000_000)
    with pytest.raises(pktref.NoAnswerError, match=r"pricing .* of memory.*--method ntg"):
        pktref.solve(long_trace)


def test_prices_that_there_is_no_time_to_check_are_not_offered(monkeypatch, caplog):
    instance = generate("uniform", nodes=12, steps=20, requests=200, buffer=2, capacity=1)
    assert pktref.solve(instance, time_limit=30).bound < 200
    monkeypatch.setattr("pktref.priced.search.seconds_to_check", lambda *_: (0.0, 1e3))
    result = pktref.solve(instance, time_limit=30)
    assert (result.bound, result.stop_reason) == (200, "completed")
    assert "no time to check a bound" in caplog.text


def test_a_single_round_on_a_coarse_grid_is_priced_again(monkeypatch):
    instance = generate("uniform", nodes=70, steps=12, requests=300, buffer=1, capacity=1)
    monkeypatch.setattr(effort, "_DEFAULT_WORK", 0)
    # With a second worker, one window is priced twice anyway.
    monkeypatch.setattr("pktref.priced.plan.worker_pool.WorkerPool.assumed_size", 1)
    afford = improve_prices._affordable_grid

    def coarse_without_a_guide(task, work):
        return afford(task, work if task.best.scale else 0)

    monkeypatch.setattr(improve_prices, "_affordable_grid", coarse_without_a_guide)
    assert pktref.solve(instance).gap < 0.02
    monkeypatch.setattr(improve_prices.BoundSearch, "too_coarse", lambda _: False)
    assert pktref.solve(instance).gap > 0.04
