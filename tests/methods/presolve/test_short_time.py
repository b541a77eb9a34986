"""Lines with delays and closures: short time loses nothing, and long times cost nothing.

Hypothesis is derandomized, and every property exact: there are no false alarms.
"""

from dataclasses import replace

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import pktref
from pktref.check import assert_valid, optimum
from pktref.check.schedules import with_proved_bound
from pktref.methods.contract import Offer, Settings
from pktref.methods.exact.search import search as exact
from pktref.methods.presolve.short_time import ShortTime
from pktref.model.network import NEVER
from pktref.strategies import instances

REAL = {"max_delay": 4, "max_changes": 12, "waiting": True, "max_capacity": 2, "max_release": 25}
EVERYTHING = {**REAL, "max_slack": 9, "max_weight": 9, "uneven": True}
lines = instances(max_nodes=6, **REAL) | instances(max_nodes=6, **EVERYTHING)


def short_time(instance, max_length=None):
    is_needed = instance.requests and not instance.network.is_steady
    return ShortTime(instance, max_length) if is_needed else None


@pytest.mark.slow
@settings(max_examples=120)
@given(lines, st.sampled_from(["ntg", "ftg", "fifo"]))
def test_any_schedule_goes_into_short_time_and_back(instance, policy):
    assume(short := short_time(instance))
    given = pktref.solve(instance, policy)
    there = short.reduce(Offer(given.schedule)).schedule
    assert assert_valid(short.instance, there).value == given.value
    for schedule in there, pktref.solve(short.instance, policy).schedule:
        back = short.restore(Offer(schedule)).schedule
        assert assert_valid(instance, back).throughput == schedule.throughput


@settings(max_examples=40)
@given(lines)
def test_delays_only_shift_the_columns(instance):
    network, late = instance.network, 30
    twin = replace(
        instance,
        delays=None,
        requests=[
            pktref.Request(r.source, r.destination, first + late + r.source, due, r.weight)
            for r, first, last in zip(
                instance.requests, instance.first_columns, instance.last_columns, strict=True
            )
            for due in [None if last == NEVER else last + late + r.destination]
        ],
        changes=[
            (v, *(network.column(v, step) + late + v for step in steps), size)
            for v, *steps, size in instance.changes
        ],
    )
    assert pktref.solve(twin).value == pktref.solve(instance).value


@settings(max_examples=30)
@given(lines, st.integers(1, 9))
def test_a_bound_on_length_holds_and_the_certificate_is_for_any_length(instance, length):
    short, offers = short_time(instance, length), []
    assume(short)
    exact(short.instance, Settings(), offers.append)
    offer = short.restore(offers[-1])
    proof = with_proved_bound(instance, offer.certificate)
    report = assert_valid(instance, offer.schedule, certificate=proof, max_length=length)
    assert report.value == optimum(instance, max_length=length).value


@pytest.mark.parametrize("method", ["priced", "exact", "ntg"])
def test_long_delays_long_closures_and_unix_times_cost_nothing(method):
    now, long = 1_700_000_000 * 10**9, 10**15
    instance = pktref.Instance(
        3,
        buffer=[2, 3, 0],
        capacity=2,
        requests=[(0, 2, 0)] * 9 + [(0, 2, now)] * 9 + [(0, 1, now + 3 * long)],
        delays=[long, 7],
        changes=[(1, 0, now + 2 * long, 0)],
    )
    result = pktref.solve(instance, method)
    # Three outwait the closure at node 1. Node 0 holds two more, but a policy sends those on.
    assert (result.value, result.bound) == ((4, None) if method == "ntg" else (6, 6))


def test_a_request_that_closures_shut_out_is_late_in_short_time():
    requests = [(0, 2, 0), (0, 2, 6), (0, 1, 6), pktref.Request(1, 2, 0, deadline=4)]
    instance = pktref.Instance(3, 1, [1, 0], requests, changes=[(1, 4, 6, 1)])
    assert (ShortTime(instance).instance.slacks >= 0).tolist() == [True, False, True, False]


def test_a_result_is_a_start_and_its_prices_are_kept():
    gates = [(v, t + v, t + v + 3, 0) for v in range(5) for t in range(2 * v, 90, 9)]
    instance = pktref.generate("bursty", nodes=6, steps=60, requests=150, changes=gates)
    first = pktref.solve(instance, gap=0.05)
    again = pktref.solve(instance, start=first, time_limit=1e-3)
    assert again.value >= first.value
    assert again.bound <= first.bound < 150
