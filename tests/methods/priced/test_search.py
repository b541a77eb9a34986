import math
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pktref
import pktref.check
from pktref.methods.contract import Settings
from pktref.methods.priced import search as priced
from pktref.methods.priced.bound import price_window, relaxations
from pktref.methods.priced.bound.coarse_grid import Coarseness
from pktref.methods.priced.bound.prices import GridPrices
from pktref.methods.priced.plan import effort
from pktref.methods.priced.plan.timeline import Timeline
from pktref.methods.priced.plan.worker_pool import TimeBudget
from pktref.methods.priced.routes import Routes
from pktref.methods.priced.schedule import improve_routes
from pktref.methods.priced.schedule.negotiation import Routed, routing_grid
from pktref.methods.priced.tuning import SWITCHES
from pktref.model.generators import generate


@st.composite
def crowded(draw):
    nodes = draw(st.integers(2, 6))
    ends = st.lists(st.integers(0, nodes - 1), min_size=2, max_size=2, unique=True).map(sorted)
    releases = st.sampled_from([0, 0, 1, 2, 3, 9, 10, 1_700_000_000, 2**62])
    trips = draw(st.lists(st.tuples(ends, releases, st.integers(1, 4)), max_size=12))
    requests = [(a, b, t) for (a, b), t, copies in trips for _ in range(copies)]
    return pktref.Instance(nodes, draw(st.integers(1, 5)), draw(st.integers(1, 3)), requests)


def tune(monkeypatch, **changes):
    monkeypatch.setattr(priced, "TUNING", replace(priced.TUNING, **changes))


def only_on(monkeypatch, coarseness):
    """Have the solver relax the traffic just this far, whatever its effort."""
    monkeypatch.setattr(relaxations, "_rungs", lambda *_: [Coarseness(*coarseness)])


@pytest.fixture
def brief(monkeypatch):
    """Limit the solver to one round, which is enough to pass through every window."""
    tune(monkeypatch, default_effort=1)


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
    offers = []
    priced.search(instance, Settings(), offers.append)
    for offer in offers:
        pktref.check.assert_valid(instance, offer.schedule, certificate=offer.certificate)
    assert offers[-1].schedule.throughput >= pktref.solve(instance, "ntg").throughput


@pytest.mark.parametrize(
    ("kind", "size"),
    [
        ("uniform", {"nodes": 10, "steps": 60, "requests": 200, "buffer": 2}),
        ("bursty", {"nodes": 8, "steps": 48, "requests": 250, "buffer": 2, "capacity": 2}),
        ("local", {"nodes": 14, "steps": 40, "requests": 160}),
        ("uniform", {"nodes": 8, "steps": 3000, "requests": 750}),
    ],
    ids=["uniform", "bursty", "local", "sparse"],
)
def test_traces_too_large_for_the_exact_fallback_are_proved_optimal(kind, size):
    instance = generate(kind, seed=1, **size)
    result, best = pktref.solve(instance), pktref.check.optimum(instance).value
    assert (result.throughput, result.bound, result.stop_reason) == (best, best, "optimal")
    assert pktref.solve(instance, "ntg").throughput < best < len(instance.requests)


@pytest.mark.slow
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
    tune(monkeypatch, pricing_width=12)
    cut = pktref.solve(long_trace)
    tune(monkeypatch, windows=False)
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


def test_rounds_grow_and_the_last_takes_all_that_is_left():
    lengths, work = [], priced.TUNING.work_per_second / priced.TUNING.first_steps
    for each in effort.timed_rounds(work, lambda: 60 - sum(lengths), priced.TUNING):
        lengths.append(each.seconds)
    assert lengths == pytest.approx([1, 3, 9, 47])


def test_prices_climb_to_weights_far_above_the_typical_one():
    trips = [(0, 1, step) for step in range(100) for _ in range(4)]
    weights = [1] * 300 + [1000] * 100
    result = pktref.solve(pktref.Instance(2, 1, 1, trips, weights=weights), time_limit=20)
    assert result.value == result.bound == 75 + 26 * 1000


def test_sparse_traffic_loses_nothing_under_a_ceiling(monkeypatch):
    """Bursts at one low node, among long trips that meet nobody."""
    bursts = [(2, 3 + i * 7 % 120, 40 * burst) for burst in range(30) for i in range(9)]
    loners = [(100 + i % 20, 127, 11 * i) for i in range(110)]
    only_on(monkeypatch, (1, 1, 1, 1, 2))
    result = pktref.solve(pktref.Instance(128, 2, 1, bursts + loners))
    assert result.throughput == result.bound == 30 * 3 + 110
    assert result.certificate.links[:, 0].max() < 12


def test_coarse_prices_stay_clear_of_the_time_before_step_0(brief, monkeypatch):
    only_on(monkeypatch, (8, 8, 1, 1))
    result = pktref.solve(generate("uniform", nodes=100, steps=10, requests=3000, buffer=30))
    assert result.bound < 3000


def test_a_start_with_prices_is_resumed_and_not_begun_again(long_trace, monkeypatch):
    first = pktref.solve(long_trace, gap=0.01)
    monkeypatch.setattr(
        "pktref.methods.priced.search.counted_rounds", lambda *_: [effort.Round(40, math.inf)]
    )
    guides, make = [], price_window.initial_state

    def watched(region, sizes, worth, price, step):
        guides.append(price.sum())
        return make(region, sizes, worth, price, step)

    monkeypatch.setattr(price_window, "initial_state", watched)
    only_on(monkeypatch, (1, 1, 1, 1))
    again = pktref.solve(long_trace, start=first)
    assert again.throughput >= first.throughput
    assert again.bound <= first.bound < pktref.solve(long_trace, start=first.schedule).bound
    proof = first.certificate
    total = (proof.links[:, 2].sum() + proof.buffers[:, 2].sum()) / proof.denominator
    assert guides[0] == pytest.approx(total, rel=0.05)


def test_a_window_too_large_for_memory_leaves_the_start(long_trace, monkeypatch, caplog):
    monkeypatch.setattr("pktref.model.machine._NEGLIGIBLE_BYTES", 500_000)
    monkeypatch.setattr("pktref.model.machine.available_memory", lambda: 1_000_000)
    assert pktref.solve(long_trace).throughput >= pktref.solve(long_trace, "ntg").throughput
    assert "of memory" in caplog.text


def test_a_coarser_grid_is_priced_where_memory_is_short(brief, long_trace, monkeypatch):
    roomy = pktref.solve(long_trace)
    monkeypatch.setattr(price_window, "available_memory", lambda: 5_000_000)
    assert roomy.bound < pktref.solve(long_trace).bound < len(long_trace.requests)


def test_rough_prices_are_checked_at_once_where_the_last_might_be_too_late(monkeypatch):
    instance = generate("uniform", nodes=70, steps=60, requests=2000, buffer=1, capacity=1)
    monkeypatch.setattr(priced, "_seconds_to_check", lambda *_: 1e3)
    offers = []
    monkeypatch.setattr(priced, "timed_rounds", lambda *_: [effort.Round(900, 600)])
    priced.search(instance, Settings(stop_time=time.monotonic() + 600), offers.append)
    (rough,) = (i for i, offer in enumerate(offers) if offer.check_now)
    assert len({offer.schedule.throughput for offer in offers[:rough]}) == 1
    assert min(offer.certificate.bound for offer in offers[: rough + 1] if offer.certificate) < 2000


def test_settling_keeps_routes_that_fit_however_dear_they_are():
    """Behind a bottleneck most packets only just afford their routes, and some do not quite."""
    instance = generate("uniform", nodes=12, steps=30, requests=300, buffer=2, capacity=1)
    routes = Routes.of(pktref.solve(instance).schedule, instance.distances)
    timeline = Timeline.of(instance, routes, priced.TUNING)
    traffic, own, nobody = timeline.traffic, routes.take(timeline.requests), np.arange(0)
    row, column = np.mgrid[traffic.rows, : traffic.stop.max()].reshape(2, -1)
    dear = GridPrices(row, column, np.full((len(row), 2), traffic.unit / 2, np.float32))
    grid = routing_grid(Routed(traffic, own), Routed(traffic.take(nobody), own.take(nobody)), dear)
    improve_routes._Annealing(grid, priced.TUNING, TimeBudget(), 1e4).settle(thorough=True)
    assert grid.accepted[own.accepted].all()
    assert grid.room.min() >= 0


def test_progress_is_reported_in_the_callers_thread(long_trace):
    threads = set()
    pktref.solve(long_trace, time_limit=1, progress=lambda _: threads.add(threading.get_ident()))
    assert threads == {threading.get_ident()}


def test_the_race_finds_that_closures_need_every_row(brief, monkeypatch):
    """The effort is too little for the real traffic, and the first order merges rows."""
    gates = [(v, t, t + 30, 0) for v in range(0, 63, 3) for t in range(37 * v % 90, 700, 90)]
    line = {"nodes": 64, "buffer": 3, "capacity": 6, "changes": gates}
    instance = generate("uniform", steps=500, requests=3000, **line)
    tune(monkeypatch, work_per_step=1, free_work=30_000, negotiation=False)
    raced = pktref.solve(instance)
    tune(monkeypatch, racing=False)
    assert raced.bound < 0.95 * pktref.solve(instance).bound


@pytest.mark.parametrize("seed", range(8))
def test_a_gap_in_a_small_instance_is_closed_by_the_exact_method(monkeypatch, seed):
    tune(monkeypatch, negotiation=False, first_fit=False, first_steps=1, default_effort=1)
    line = generate(
        "uniform", nodes=8, steps=5, requests=50, max_slack=4, weights=[1, 3, 9], seed=seed
    )
    result, exact = pktref.solve(line), pktref.solve(line, "exact")
    assert (result.value, result.bound) == (exact.value, exact.bound)


@pytest.mark.slow
@pytest.mark.parametrize("switch", SWITCHES)
def test_each_heuristic_can_be_switched_off(brief, monkeypatch, long_trace, switch):
    tune(monkeypatch, **{switch: False})
    assert pktref.solve(long_trace, gap=0.03).gap < 0.1


@pytest.mark.parametrize("wrong", [{"first_steps": 0}, {"optimism": 1.0}, {"reroute_period": 6}])
def test_tuning_is_validated(wrong):
    with pytest.raises(pktref.InputError, match=next(iter(wrong))):
        replace(priced.TUNING, **wrong)
