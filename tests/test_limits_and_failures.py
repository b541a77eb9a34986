"""Whatever stops a run, its answer is checked, has a bound, and is worth as much as the start.

The tests drive the clock, so that none depends on the speed of the machine.
"""

import itertools
import signal
import threading
import time
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pktref
from pktref import solving
from pktref.check import assert_valid, certified_bound
from pktref.check.schedules import with_proved_bound
from pktref.methods.contract import Offer
from pktref.methods.presolve import short_time
from pktref.methods.priced.plan.worker_pool import TimeBudget
from pktref.methods.priced.routes import Routes
from pktref.methods.priced.schedule import first_fit
from pktref.model.machine import require_memory
from pktref.strategies import instances

GATES = [(v, t + v, t + v + 3, 0) for v in range(5) for t in range(2 * v, 90, 9)]
GATED = pktref.generate("bursty", nodes=6, steps=60, requests=150, changes=GATES, weights=[1, 9])
SEARCH = "pktref.methods.priced.search.search"


def start_value(instance):
    return max(pktref.solve(instance, policy).value for policy in ("ntg", "hwf"))


def assert_start_with_trivial_bound(instance, result):
    report = assert_valid(instance, result)
    assert report.value >= start_value(instance)
    assert report.bound == result.bound == certified_bound(instance, pktref.Certificate(0))


def raising(error):
    def fail(*_):
        raise error

    return fail


def endless_convoy():
    """Return a line on which presolve's one convoy takes 4 * 10**9 steps, and a policy no time."""
    requests = [(0, 40_000, 0)] + [(0, 1, 0)] * 60_000
    return pktref.Instance(40_001, 1000, [1, 2] * 20_000, requests, changes=[(0, 0, 5, 0)])


def once_the_scan_runs(monkeypatch, read_clock):
    """Stop the clock, but call ``read_clock`` for the time while presolve looks for lulls."""
    find_lulls, threads = short_time.find_lulls, set(threading.enumerate())

    def watched(*given):
        with monkeypatch.context() as patch:
            patch.setattr(time, "monotonic", read_clock)
            try:
                find_lulls(*given)
            finally:
                assert set(threading.enumerate()) <= threads
        pytest.fail("the scan ran to its end")

    monkeypatch.setattr(time, "monotonic", lambda: 1.0)
    monkeypatch.setattr(short_time, "find_lulls", watched)


@pytest.mark.parametrize("method", ["priced", "exact"])
def test_the_time_limit_stops_presolve_and_the_start_is_the_answer(monkeypatch, method):
    instance = endless_convoy()
    once_the_scan_runs(monkeypatch, lambda: 99.0)
    result = pktref.solve(instance, method, time_limit=10)
    assert result.stop_reason == "time_limit"
    assert_start_with_trivial_bound(instance, result)


def test_ctrl_c_stops_presolve_and_the_start_is_the_answer(monkeypatch):
    instance = endless_convoy()
    once_the_scan_runs(monkeypatch, lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(pktref.Interrupted) as stop:
        pktref.solve(instance)
    assert_start_with_trivial_bound(instance, stop.value.result)


@pytest.mark.parametrize("readings", range(1, 30, 2))
def test_time_may_run_out_at_any_reading_of_the_clock(monkeypatch, readings):
    least = pktref.solve(GATED, "ntg").value
    clock = itertools.chain([1.0] * readings, itertools.repeat(99.0))
    monkeypatch.setattr(time, "monotonic", lambda: next(clock))
    result = pktref.solve(GATED, time_limit=10, workers=1)
    assert least <= assert_valid(GATED, result).value <= result.bound <= GATED.weights.sum()


def test_a_start_that_delivers_everything_needs_no_presolve(monkeypatch):
    monkeypatch.setattr(solving, "reduce", raising(pytest.fail.Exception("presolve ran")))
    instance = pktref.Instance(3, 9, 1, [(0, 2, t) for t in range(9)], changes=[(1, 0, 50, 0)])
    assert pktref.solve(instance).stop_reason == "optimal"


def test_a_schedule_that_there_is_no_time_to_restore_gives_way_to_the_start(monkeypatch, caplog):
    monkeypatch.setattr(short_time, "drain", raising(TimeoutError()))
    result = pktref.solve(GATED, gap=0.05)
    assert assert_valid(GATED, result).value == start_value(GATED)
    assert "no time to restore" in caplog.text


@pytest.mark.parametrize("readings", range(0, 40, 3))
def test_first_fit_stops_at_its_time_with_valid_routes(monkeypatch, readings):
    instance = short_time.ShortTime(GATED).instance
    start = pktref.Schedule(r if i % 9 == 0 else None for i, r in enumerate(ntg_of(instance)))
    whole, cut = (Routes.of(start, instance.distances) for _ in range(2))
    first_fit.admit_free_routes(instance, whole, TimeBudget())
    monkeypatch.setattr(first_fit, "_CELLS_PER_CALL", 16)
    monkeypatch.setattr(first_fit, "_take_turns", first_fit._take_turns.py_func)
    monkeypatch.setattr(time, "time", itertools.count(1).__next__)
    first_fit.admit_free_routes(instance, cut, TimeBudget(stop_time=readings))
    assert start.throughput <= assert_valid(instance, cut.schedule()).throughput
    assert cut.accepted.sum() < whole.accepted.sum()
    in_pieces = Routes.of(start, instance.distances)
    first_fit.admit_free_routes(instance, in_pieces, TimeBudget())
    assert in_pieces.schedule() == whole.schedule()


def ntg_of(instance):
    return pktref.solve(instance, "ntg").schedule


@pytest.mark.parametrize(
    ("place", "step"),
    [
        ("pktref.methods.presolve.short_time.find_lulls", "presolve"),
        (SEARCH, "the search"),
        ("pktref.methods.presolve.short_time.drain", "restoring the schedule"),
        ("pktref.methods.presolve.short_time.ShortTime._restored_prices", "checking the prices"),
    ],
)
@pytest.mark.parametrize(
    ("fail", "cause"),
    [
        (raising(MemoryError()), "out of memory"),
        (lambda *_: require_memory(2**70, "the grid", "Split it."), "the grid needs about"),
        (raising(RuntimeError("can't start new thread")), "can't start new thread"),
    ],
)
def test_a_step_that_fails_leaves_the_best_so_far(monkeypatch, caplog, place, step, fail, cause):
    monkeypatch.setattr(place, fail)
    result = pktref.solve(GATED, gap=0.1)
    report = assert_valid(GATED, result)
    assert start_value(GATED) <= report.value <= report.bound <= GATED.weights.sum()
    assert f"{step} failed" in caplog.text
    assert cause in caplog.text


def test_what_the_search_found_before_it_failed_is_kept(monkeypatch, caplog):
    instance = replace(GATED, changes=())
    good = pktref.solve(instance, gap=0.01)

    def search(_, __, submit):
        submit(Offer(good.schedule, good.certificate))
        raise MemoryError

    monkeypatch.setattr(SEARCH, search)
    result = pktref.solve(instance)
    assert (result.value, result.bound) == (good.value, good.bound)
    assert good.value > start_value(instance)


def test_some_failures_stay_errors(monkeypatch):
    reports = itertools.count()
    with pytest.raises(ZeroDivisionError):
        pktref.solve(GATED, progress=lambda _: 1 / (3 - next(reports)))
    monkeypatch.setattr(SEARCH, raising(pktref.CheckError("refused")))
    with pytest.raises(pktref.CheckError):
        pktref.solve(GATED)
    monkeypatch.setattr(short_time, "find_lulls", raising(MemoryError()))
    with pytest.raises(MemoryError):
        pktref.solve(GATED, "exact")
    monkeypatch.setattr("pktref.online.policies.play", raising(MemoryError()))
    with pytest.raises(MemoryError):
        pktref.solve(GATED)


def test_prices_for_short_routes_never_give_a_bound_above_the_trivial_one():
    requests = [(0, 1, 1), (0, 1, 1), (0, 1, 0), (0, 1, 2)]
    instance = pktref.Instance(2, 3, 1, requests, changes=[(0, 0, 2, 0), (0, 3, 4, 0)])
    result = pktref.solve(instance, "exact", max_length=4)
    assert (result.value, result.bound) == (3, 4)


@settings(max_examples=30)
@given(instances(max_changes=6, max_slack=5, max_release=5), st.sampled_from([1e-9, None]))
def test_a_starts_poor_prices_never_give_a_bound_above_the_trivial_one(instance, limit):
    steps = np.arange(3)
    poor = pktref.Certificate(0, 1, np.column_stack((0 * steps, steps, 0 * steps + 1)))
    nothing = [None] * len(instance.requests)
    start = pktref.StoredSchedule(nothing, certificate=with_proved_bound(instance, poor))
    reports = []
    result = pktref.solve(instance, start=start, time_limit=limit, progress=reports.append)
    assert result.bound <= certified_bound(instance, pktref.Certificate(0))
    assert all(report.bound <= len(nothing) for report in reports)


@pytest.mark.parametrize("interrupt", [False, True])
def test_a_check_of_prices_that_outlasts_the_grace_is_given_up(monkeypatch, caplog, interrupt):
    """After a time limit, the first check is awaited, so that there is some bound."""
    release, trivial = threading.Event(), certified_bound(GATED, pktref.Certificate(0))

    def stuck_on_prices(instance, prices):
        if len(prices.links):
            release.wait()
        return with_proved_bound(instance, prices)

    def search(instance, settings, submit):
        if not interrupt:
            submit(Offer(check_now=True))
        submit(Offer(certificate=pktref.Certificate(1, 1, [(0, 5, 1)])))
        if interrupt:
            raise KeyboardInterrupt
        monkeypatch.setattr(time, "monotonic", lambda: settings.stop_time + 1e3)

    monkeypatch.setattr(SEARCH, search)
    monkeypatch.setattr(solving, "with_proved_bound", stuck_on_prices)
    monkeypatch.setattr(solving, "_GRACE_SECONDS", 0.01)
    monkeypatch.setattr(solving, "_GRACE_SHARE", 0)
    try:
        result = pktref.solve(GATED, time_limit=600)
    except pktref.Interrupted as stopped:
        result = stopped.result
    finally:
        release.set()
    assert assert_valid(GATED, result).value >= start_value(GATED)
    assert result.bound == (None if interrupt else trivial)
    assert "no time to check" in caplog.text


@pytest.mark.parametrize("limit", [100, 300, 1000])
def test_a_whole_run_ends_within_a_few_readings_of_a_clock_that_ticks(monkeypatch, limit):
    """Every loop that takes time reads the clock, so each reading stands for a second of work."""
    line = pktref.generate("uniform", nodes=30, steps=200, requests=3000, buffer=2, changes=GATES)
    ticks = itertools.count()
    for name in "time", "monotonic":
        monkeypatch.setattr(time, name, lambda: float(next(ticks)))
    monkeypatch.setattr(solving, "_GRACE_SECONDS", 60)
    monkeypatch.setattr("pktref.backends.kernels._WATCH_SECONDS", 60)
    result = pktref.solve(line, time_limit=limit, workers=1)
    readings = next(ticks)
    monkeypatch.undo()
    assert assert_valid(line, result).value >= start_value(line)
    assert readings < limit + 50
