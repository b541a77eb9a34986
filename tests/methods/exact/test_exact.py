"""Hypothesis is derandomized, and every property exact: there are no false alarms."""

import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pktref
import pktref.check
from pktref import Instance, NoAnswerError, Schedule, StopReason
from pktref.backends.highs import Program
from pktref.methods.contract import Settings
from pktref.methods.exact import search as solver
from pktref.methods.exact.linear_program import Flows, Model
from pktref.methods.exact.prices import certificate_of, prices_from
from pktref.methods.exact.search import search
from pktref.methods.presolve.independent_parts import split
from pktref.model import machine
from pktref.strategies import instances

TIGHT = instances(max_nodes=6, max_requests=20, max_release=14, max_buffer=3, max_capacity=2)


def exact(instance, **options):
    """Run in this process, and check every offer on the way, its bound to the unit."""
    offers = []
    assert search(instance, Settings(**options), offers.append)
    for offer in offers:
        report = pktref.check.assert_valid(
            instance,
            offer.schedule,
            certificate=offer.certificate,
            max_length=options.get("max_length"),
        )
        assert report.bound == offer.certificate.bound
    return offers[-1].schedule, offers[-1].certificate.bound


def crowded(seed, nodes=8, steps=12, requests=70, buffer=1, capacity=1):
    rng = np.random.default_rng(seed)
    ends = np.sort(rng.integers(0, nodes - 1, (requests, 2))) + np.array([0, 1])
    rows = np.column_stack([ends, rng.integers(0, steps, requests)])
    return Instance(nodes, buffer, capacity, rows)


@settings(max_examples=80)
@given(TIGHT)
def test_it_agrees_with_the_checkers_optimum(instance):
    schedule, bound = exact(instance)
    assert schedule.throughput == pktref.check.optimum(instance).value
    assert bound == int(pktref.check.fractional_optimum(instance).bound)


@pytest.mark.slow
@settings(max_examples=80)
@given(TIGHT, st.integers(1, 9))
def test_it_agrees_under_a_length_bound_and_still_bounds_every_schedule(instance, length):
    schedule, bound = exact(instance, max_length=length)
    assert schedule.throughput == pktref.check.optimum(instance, max_length=length).value
    assert bound == exact(instance)[1]


def test_packets_with_different_releases_do_not_share_a_length_bound():
    pairs = [(0, 0), (0, 0), (1, 2), (2, 1), (3, 0), (3, 0), (3, 3), (3, 3)]
    instance = Instance(5, 1, 1, [(source, 4, release) for source, release in pairs])
    assert exact(instance, max_length=4)[0].throughput == 6


def test_a_length_bound_holds_for_an_early_packet_when_the_last_has_time_to_spare():
    instance = Instance(3, 1, 1, [(0, 2, 1), (0, 2, 0), (1, 2, 1), (1, 2, 2), (0, 2, 1)])
    assert exact(instance, max_length=3)[0].throughput == 4


@pytest.mark.parametrize("gap", range(1, 9))
def test_a_gap_splits_only_once_full_buffers_can_drain(gap):
    instance = Instance(2, 5, 1, [(0, 1, 0)] * 7 + [(0, 1, gap)] * 7)
    schedule, bound = exact(instance)
    assert schedule.throughput == bound == min(12, 6 + gap)
    assert len(list(split(instance))) == (2 if gap > 5 else 1)


@settings(max_examples=40)
@given(instances(max_release=2**62, max_buffer=10**9), st.sampled_from([None, 3, 10**30]))
def test_huge_times_buffers_and_lengths_are_cheap(instance, length):
    schedule, bound = exact(instance, max_length=length)
    assert schedule.throughput == pktref.check.optimum(instance, max_length=length).value
    assert bound == exact(instance)[0].throughput


def test_the_latest_release_and_the_largest_capacity_do_not_overflow():
    assert exact(Instance(3, 1, 1, [(1, 2, 2**62)] * 3 + [(1, 2, 0)] * 3))[1] == 4
    assert exact(Instance(2, 10**9, 1, [(0, 1, 0)] * 9), max_length=2)[0].throughput == 2


@settings(max_examples=40)
@given(TIGHT, st.integers(0, 99))
def test_the_bound_of_any_prices_is_the_checkers(instance, seed):
    rng, priced = np.random.default_rng(seed), []
    for model in (Model(Flows(part)) for part in split(instance) if part.waits is None):
        duals = rng.normal(0.1, 0.4, model.flows.size + 2 * len(model.nodes))
        priced.append(prices_from(model, duals, 720_720))
    certificate = certificate_of(len(instance.requests), priced, 720_720)
    assert pktref.check.certified_bound(instance, certificate) == certificate.bound


@settings(max_examples=40)
@given(TIGHT, st.sampled_from(["ftg", "fifo"]), st.sampled_from([None, 4]))
def test_a_start_is_a_feasible_point_and_is_never_lost(instance, policy, length):
    routes = pktref.solve(instance, method=policy).schedule
    start = Schedule(route if route and len(route) <= (length or 99) else None for route in routes)
    assert exact(instance, start=start, gap=0.99, max_length=length)[0].throughput >= (
        start.throughput
    )
    for flows in (Flows(part) for part in split(instance, length) if part.waits is None):
        own = [start[index] for index in flows.part.indices]
        again = flows.routes_of(flows.values_of(own))
        assert list(map(bool, again)) == list(map(bool, own))


def test_a_start_that_lingers_into_the_next_part_is_drained_first():
    instance = Instance(2, 1, 1, [(0, 1, 0)] * 3 + [(0, 1, 9)] * 2)
    schedule, _ = exact(instance, start=Schedule(["F", "S" * 9 + "F", None, None, None]))
    assert schedule == ["F", "SF", None, "F", "SF"]


def test_a_gap_that_the_start_meets_needs_no_integer_program(monkeypatch):
    instance = crowded(0, nodes=12, requests=120)
    start = pktref.solve(instance, method="ntg").schedule
    searched = []
    solve = Program.solve_integer
    monkeypatch.setattr(
        Program, "solve_integer", lambda *a, **k: searched.append(1) or solve(*a, **k)
    )
    schedule, bound = exact(instance, start=start, gap=0.2)
    assert 0.8 * bound <= schedule.throughput < bound
    assert not searched
    assert exact(instance, start=start)[0].throughput == bound
    assert searched


def test_past_the_stop_time_it_offers_what_it_has_and_says_so():
    instance, offers = crowded(0), []
    start = pktref.solve(instance, method="ntg").schedule
    assert not search(instance, Settings(stop_time=time.monotonic(), start=start), offers.append)
    assert offers[-1].schedule.throughput >= start.throughput


def test_a_model_too_large_for_memory_is_refused_before_it_is_built(monkeypatch):
    monkeypatch.setattr(machine, "available_memory", lambda: 2**30)
    monkeypatch.setattr(solver, "Model", None)
    far = [(0, destination, 0) for destination in range(900_000, 1_000_000)]
    for instance in (crowded(0, nodes=200, steps=500, requests=3000), Instance(10**6, 1, 1, far)):
        with pytest.raises(NoAnswerError, match=r"needs about .* Use the priced method"):
            exact(instance)


def test_a_tight_length_bound_does_not_pay_for_the_unrestricted_model():
    instance = crowded(0, nodes=200, steps=300, requests=3000)
    schedule, bound = exact(instance, max_length=2)
    assert 0 < schedule.throughput < bound


def test_solve_runs_it_in_a_child_process():
    result = pktref.solve(crowded(1), method="exact", time_limit=600)
    assert result.stop_reason is StopReason.OPTIMAL
    assert result.throughput == pktref.check.optimum(crowded(1)).value


def test_uniform_traffic_is_proved_optimal():
    instance = pktref.generate("uniform", nodes=8, steps=24, requests=80, seed=1)
    schedule, bound = exact(instance)
    assert schedule.throughput == bound == pktref.check.optimum(instance).value < 80


def test_a_sparse_trace_falls_into_small_parts():
    instance = pktref.generate("uniform", nodes=8, steps=3000, requests=750, seed=1)
    schedule, bound = exact(instance)
    assert schedule.throughput == bound == pktref.check.optimum(instance).value < 750
    assert max(len(part.indices) for part in split(instance)) < 100
