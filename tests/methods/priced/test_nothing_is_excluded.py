"""Each restriction of the search that claims to lose nothing, against the exact method.

The instances mix patient and urgent packets, and extreme weights. Hypothesis is derandomized, and
every property exact: there are no false alarms.
"""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pktref
from pktref.check import assert_valid
from pktref.methods import intervals
from pktref.methods.contract import Settings
from pktref.methods.exact.search import search as exact
from pktref.methods.presolve.busy_periods import busy_periods
from pktref.methods.priced.plan.timeline import Timeline
from pktref.methods.priced.plan.worker_pool import TimeBudget
from pktref.methods.priced.routes import Routes
from pktref.methods.priced.schedule.first_fit import admit_free_routes
from pktref.methods.priced.schedule.improve_routes import surplus_copies
from pktref.methods.priced.tuning import Tuning
from pktref.model.instance import usable_slacks
from pktref.report import explain_request
from pktref.strategies import instances

pytestmark = pytest.mark.slow


@st.composite
def mixed(draw, most=24):
    """Draw an instance whose requests differ widely in slack and in weight."""
    line = draw(
        instances(
            max_nodes=6, max_requests=most, max_release=9, max_capacity=2, uneven=True
        ).filter(lambda line: line.requests)
    )
    waits, weights = st.sampled_from([None, None, 0, 0, 1, 4]), st.sampled_from([1, 1, 2, 10**6])
    terms = [(r, draw(waits), draw(weights)) for r in line.requests]
    due = [
        pktref.Request(*r, None if n is None else r.release + r.distance + n, w)
        for r, n, w in terms
    ]
    return replace(line, requests=due)


def optimum(instance):
    offers = []
    exact(instance, Settings(), offers.append)
    return assert_valid(instance, offers[-1].schedule).value


def free(instance, schedule):
    """Return the rejected requests that still have a free route."""
    rejected = (index for index, route in enumerate(schedule) if route is None)
    return [i for i in rejected if explain_request(instance, schedule, i).route is not None]


@settings(max_examples=150)
@given(mixed())
def test_an_optimum_keeps_to_the_busy_periods(instance):
    order = np.argsort(instance.first_columns, kind="stable")
    columns = instance.first_columns[order]
    firsts, ends = busy_periods(instance.network, columns, instance.slacks[order], 0 * order)
    assert (ends[:-1] < columns[firsts[1:]]).all()
    due = instance.deadlines.copy()
    lasts = np.repeat(ends, np.diff(firsts, append=len(order)))
    due[order] = np.minimum(due[order], lasts + instance.destinations[order])
    confined = pktref.Instance(
        instance.nodes, instance.buffer, instance.capacity, instance.requests, deadlines=due
    )
    assert optimum(confined) == optimum(instance)


@settings(max_examples=60)
@given(mixed())
def test_an_optimum_needs_no_surplus_copy(instance):
    routes = Routes.of(pktref.Schedule([None] * len(instance.requests)), instance.distances)
    timeline = Timeline.of(instance, routes, Tuning())
    kept = timeline.requests[~surplus_copies(timeline.traffic, routes.accepted)]
    fewer = replace(instance, requests=[instance.requests[i] for i in kept])
    assert optimum(fewer) == optimum(instance)


@settings(max_examples=100)
@given(mixed(), st.sampled_from(["ftg", "lis", None]))
def test_no_free_route_is_left_whatever_the_schedule(instance, policy):
    actions = pktref.solve(instance, policy).schedule if policy else [None] * len(instance.requests)
    start = pktref.Schedule(route if index % 3 else None for index, route in enumerate(actions))
    routes = Routes.of(start, instance.destinations - instance.sources)
    admit_free_routes(instance, routes, TimeBudget())
    assert_valid(instance, schedule := routes.schedule())
    assert all(old in (None, new) for old, new in zip(start, schedule, strict=True))
    assert free(instance, schedule) == []


def test_a_free_route_may_wait_far_past_all_others():
    instance = pktref.Instance(2, 99, 1, [(0, 1, 0)] * 120 + [(0, 1, 70)])
    routes = Routes.of(pktref.Schedule([None] * 121), np.ones(121, np.int64))
    admit_free_routes(instance, routes, TimeBudget())
    assert assert_valid(instance, routes.schedule()).throughput == 101


@pytest.mark.parametrize("urgent", [2, 40, 300])
def test_a_patient_packet_outwaits_any_number_of_urgent_ones(urgent):
    requests = [pktref.Request(0, 1, 0), *(pktref.Request(0, 1, t, t + 1) for t in range(urgent))]
    result = pktref.solve(pktref.Instance(2, 1, 1, requests))
    assert result.throughput == result.bound == urgent + 1


def test_light_requests_among_heavy_ones_take_what_is_free():
    line = pktref.generate("uniform", nodes=30, steps=20, requests=200, weights=[1, 10**6], seed=4)
    assert free(line, pktref.solve(line).schedule) == []


@pytest.mark.parametrize("seed", range(4))
def test_first_fit_finds_the_routes_of_a_plain_search_across_many_masks(seed):
    line = pktref.generate("uniform", nodes=200, steps=6, requests=60, max_slack=30, seed=seed)
    line = replace(
        line,
        requests=[
            r._replace(release=r.release + r.source, deadline=r.deadline + r.source)
            for r in line.requests
        ],
    )
    actions = [None] * len(line.requests)
    routes = Routes.of(pktref.Schedule(actions), line.destinations - line.sources)
    admit_free_routes(line, routes, TimeBudget())
    assert_valid(line, schedule := routes.schedule())
    assert 0 < schedule.throughput < len(actions)
    assert free(line, schedule) == []


@settings(max_examples=80)
@given(mixed(most=40), st.booleans())
def test_intervals_are_packed_to_the_optimum_where_nobody_can_wait(instance, bufferless):
    urgent = [pktref.Request(*r, r.release + r.distance, r.weight) for r in instance.requests]
    instance = replace(instance, buffer=0) if bufferless else replace(instance, requests=urgent)
    offers, nothing = [], pktref.Schedule([None] * len(urgent))
    assert not (usable_slacks(instance) > 0).any()
    assert intervals.search(instance, Settings(start=nothing), offers.append)
    report = assert_valid(instance, offers[0].schedule, certificate=offers[0].certificate)
    assert report.value == report.bound == optimum(instance)
