import math
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import mip
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import pktref
from checkers.optima import integer_program, python_mip
from checkers.optima.horizon import Demand, periods
from checkers.optima.relaxation import Relaxation
from pktref import InputError, Instance, NoAnswerError, Request
from pktref.check import (
    assert_valid,
    check_flow,
    check_paper_run,
    compare_bounded_length,
    fractional_optimum,
    optimum,
)
from pktref.check.schedules import as_problem
from tests.checkers.naive import exhaustive, generous, instances, mixtures

LENGTHS = st.none() | st.integers(0, 5)
TINY = instances(nodes=4, requests=7, steps=2, room=2, eras=[0, 4])
# With B = c = 1 and paths of at most 5 edges, half packets deliver 8.5 and whole ones 8.
ODD = [(0, 4, 1), (0, 5, 2), (2, 6, 2), (2, 7, 6), (3, 6, 5)]
ODD += [(3, 7, 3), (4, 7, 6), (6, 9, 6), (6, 10, 7), (6, 10, 8)]
# Both are delivered only if the first waits on the way.
NONSTOP = Instance(3, [0, 1, 0], 1, [(0, 2, 0), (1, 2, 1)], deadlines=[None, 2], waiting="source")
FIVE = Instance(2, 2, 1, [(0, 1, 0)] * 5)


@settings(max_examples=120)
@given(TINY, LENGTHS)
def test_the_optimum_is_that_of_exhaustive_search(instance, max_length):
    expected = exhaustive(instance, max_length)
    found = optimum(instance, max_length=max_length)
    assert found.value == expected
    assert assert_valid(instance, found.schedule, max_length=max_length).throughput == expected


@pytest.mark.slow
@settings(max_examples=60)
@given(TINY, LENGTHS)
def test_the_edge_program_alone_finds_it_too(instance, max_length):
    problem = as_problem(instance)
    total = 0
    for demands in periods(problem, max_length):
        relaxation = Relaxation(demands, problem.network, math.inf)
        on_all_edges = len(integer_program.best_on_edges(relaxation, 0))
        assert len(integer_program.best_on_edges(relaxation, on_all_edges)) == on_all_edges
        total += on_all_edges
    assert total == exhaustive(instance, max_length)


@pytest.mark.slow
@settings(max_examples=60)
@example(NONSTOP, None, None)
@given(mixtures(nodes=4, requests=7, steps=9), LENGTHS, st.sampled_from([None, 0.5]))
def test_the_optima_of_mixtures_gain_nothing_from_a_generous_horizon(
    instance, max_length, capacity
):
    best = pytest.approx(generous(instance, max_length, whole=True))
    assert optimum(instance, max_length=max_length).value == best
    flow = fractional_optimum(instance, max_length=max_length, capacity=capacity)
    expected = generous(instance, max_length, whole=False, capacity=capacity)
    assert float(flow.value) == pytest.approx(expected, abs=1e-5)

    problem = as_problem(instance)
    parts = periods(problem, max_length)
    packings = [
        integer_program.best_on_edges(Relaxation(p, problem.network, math.inf), 0) for p in parts
    ]
    assert sum(demand.weight for packing in packings for demand, _ in packing) == best


@settings(max_examples=40)
@given(mixtures(eras=[0]), st.sampled_from([1, 10**15]))
def test_delays_only_shift_the_columns(twin, stretch):
    delays = [delay * stretch for delay in twin.delays or [2] * (twin.nodes - 1)]
    later = [sum(delays[:node]) - node for node in range(twin.nodes)]
    requests = [
        Request(a, b, t + later[a], None if r.deadline is None else r.deadline + later[b], r.weight)
        for r in twin.requests
        for a, b, t in [r]
    ]
    changes = [(v, a + later[v], b + later[v], capacity) for v, a, b, capacity in twin.changes]
    slow = replace(twin, requests=requests, delays=delays, changes=changes)
    assert optimum(slow).value == optimum(replace(twin, delays=None)).value


@pytest.mark.parametrize(
    ("capacity", "changes", "delivered"),
    [
        (1, [(0, 10**15, 2**62, 0)], 4),
        (1, [(0, step, step + 9, 0) for step in range(0, 10**4, 10)], 3),
        (0, [(0, 0, 1, 1), (0, 500, 502, 1)], 3),
        (0, [], 0),
    ],
    ids=["far away", "a gate", "closed for ever", "never open"],
)
def test_the_horizon_ends_soon_after_the_last_useful_opening(capacity, changes, delivered):
    problem = as_problem(line := Instance(2, 3, capacity, [(0, 1, 0)] * 9, changes=changes))
    assert optimum(line).value == delivered
    assert max(d.last_column for (d,) in periods(problem, None)) < 510


def test_a_link_that_closes_for_ever_is_crossed_before_the_line_ahead_is_clear():
    changes = [(0, 0, 4, 1), (1, 0, 9, 0)]
    line = Instance(3, [3, 3, 0], [0, 1], [(0, 2, 0)] * 3, changes=changes)
    assert optimum(line).value == 3


def test_giving_up_the_search_for_a_horizon_cuts_nothing(monkeypatch):
    monkeypatch.setattr("checkers.optima.horizon.MAX_CLOSURES", 1)
    line = Instance(2, 3, 1, [(0, 1, 0)] * 3, deadlines=[20] * 3, changes=[(0, 0, 9, 0)])
    assert optimum(line).value == 3


@pytest.mark.parametrize(("until", "cause"), [(10**6, "closed links"), (10**15, "grid vertices")])
def test_a_closure_too_long_to_wait_out_is_refused(until, cause):
    line = Instance(2, 1, 1, [(0, 1, 0)], changes=[(0, 0, until, 0)])
    with pytest.raises(NoAnswerError, match=f"{cause}, too many for an exact optimum"):
        optimum(line)
    assert optimum(line, max_length=9).value == 0


@pytest.mark.parametrize(
    ("timing", "name"),
    [
        ({"delays": [2]}, "delays"),
        ({"changes": [(0, 9, 10, 2)]}, "changes"),
        ({"capacity": 0}, "closed links"),
        ({"waiting": "source"}, "waiting only at the source"),
    ],
)
def test_the_paper_has_nothing_to_say_of_version_3(timing, name):
    line = replace(FIVE, **timing)
    with pytest.raises(InputError, match=f"^the paper does not cover {name}$"):
        check_paper_run(line, {})
    found = compare_bounded_length(line, [None] * 5, max_length=2)
    assert (found.floor, found.restricted) == (None, 2 * bool(line.capacity))


def test_half_packets_can_deliver_more_than_whole_ones():
    instance = Instance(11, 1, 1, ODD)
    assert fractional_optimum(instance, max_length=5).value == Fraction(17, 2)
    assert optimum(instance, max_length=5).value == exhaustive(instance, 5) == 8


def test_a_gap_of_a_whole_packet_is_closed_by_branching():
    twice = Instance(22, 1, 1, ODD + [(a + 11, b + 11, t + 11) for a, b, t in ODD])
    assert fractional_optimum(twice, max_length=5).value == 17
    assert optimum(twice, max_length=5).value == 16


def test_branching_mends_a_poor_rounding(monkeypatch):
    monkeypatch.setattr(Relaxation, "round_up", lambda self, path: self.amounts.clear())
    assert optimum(Instance(11, 1, 1, ODD), max_length=5).value == 8


def test_a_rounding_one_short_of_the_bound_is_not_taken_for_optimal(monkeypatch):
    class OneShort(Relaxation):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.amounts[max(self.amounts, key=self.amounts.get)] -= 1

    monkeypatch.setattr(integer_program, "Relaxation", OneShort)
    assert optimum(FIVE).value == 3


@pytest.mark.parametrize(("max_length", "floor"), [(5, None), (6, Fraction(1, 4))])
def test_the_floor_needs_a_bound_of_twice_the_longest_distance(max_length, floor):
    instance = Instance(4, 1, 1, [(0, 3, 0)])
    assert compare_bounded_length(instance, [None], max_length=max_length).floor == floor


def test_packets_with_one_destination_keep_their_own_length_bounds():
    origins = [(0, 0), (0, 0), (1, 2), (2, 1), (3, 0), (3, 0), (3, 3), (3, 3)]
    instance = Instance(5, 1, 1, [(source, 4, release) for source, release in origins])
    assert optimum(instance, max_length=4).value == 6


@pytest.mark.parametrize(("gap", "delivered"), [(20, 12), (6, 12), (5, 11), (4, 10), (2**62, 12)])
def test_full_buffers_have_time_to_drain(gap, delivered):
    instance = Instance(2, 5, 1, [(0, 1, 0)] * 6 + [(0, 1, gap)] * 6)
    assert optimum(instance).value == optimum(instance, max_length=10**18).value == delivered


@settings(max_examples=50)
@given(instances(), *[st.sampled_from([Fraction(1, 3), 0.4, 1, 2.5])] * 2, LENGTHS)
def test_the_fractional_optimum_has_a_witness_and_gains_nothing_from_a_longer_horizon(
    instance, buffer, capacity, max_length
):
    options = {"buffer": buffer, "capacity": capacity, "max_length": max_length}
    found = fractional_optimum(instance, **options)
    report = check_flow(instance, found.flow, **options)
    assert report.ok
    assert report.value == found.value <= found.bound <= found.value + Fraction(1, 10**6)

    longest = max_length if max_length is not None else 45
    demands = [
        Demand(a, b, t, (index,), t - a, t + longest - b)
        for index, (a, b, t) in enumerate(instance.requests)
        if b - a <= longest
    ]
    network = as_problem(instance).network
    network.resize(buffer, capacity)
    for era in {demand.release // 1000 for demand in demands}:
        wide = Relaxation([d for d in demands if d.release // 1000 == era], network, math.inf)
        report = check_flow(
            instance,
            {i: paths for i, paths in found.flow.items() if instance.releases[i] // 1000 == era},
            **options,
        )
        assert float(wide.bound) == pytest.approx(float(report.value), abs=1e-6)


def test_fractional_capacities():
    options = {"buffer": Fraction(1, 2), "capacity": Fraction(1, 7)}
    assert fractional_optimum(FIVE, **options).value == Fraction(9, 14)
    assert fractional_optimum(FIVE, **options, max_length=3).value == Fraction(3, 7)


def test_the_largest_capacities():
    instance = Instance(3, 10**9, 10**9, [(0, 2, 2**62)] * 50)
    assert optimum(instance).value == fractional_optimum(instance).value == 50


def test_a_crowded_line_has_the_optima_of_a_plain_program():
    """HiGHS solves the plain program, which has no paths, prices or horizon in common with ours.

    A bound on the length keeps it small. With none, the solver's certificate is the judge.
    """
    instance = pktref.generate("uniform", nodes=8, steps=20, requests=80, seed=1)
    whole, split = (generous(instance, 4, whole=whole) for whole in (True, False))
    assert optimum(instance, max_length=4).value == pytest.approx(whole)
    assert float(fractional_optimum(instance, max_length=4).bound) == pytest.approx(split)
    proved = pktref.solve(instance)
    assert optimum(instance).value == proved.value == proved.bound < 80
    assert math.floor(fractional_optimum(instance).bound) == proved.bound


def test_cbc_is_quiet_and_ignores_the_environment_in_a_fresh_process(monkeypatch):
    monkeypatch.setenv("SOLVER_NAME", "GUROBI")
    twice = ODD + [(a + 11, b + 11, t + 11) for a, b, t in ODD]
    code = (
        "import pktref, pktref.check as check;"
        f"print(check.optimum(pktref.Instance(22, 1, 1, {twice}), max_length=5).value)"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("16\n", "")


@pytest.mark.parametrize("solve", [optimum, fractional_optimum])
class TestNoFalseOptimum:
    def test_time_runs_out(self, solve):
        with pytest.raises(NoAnswerError, match="time limit"):
            solve(FIVE, time_limit=1e-9)
        assert solve(FIVE, time_limit=3600).value == solve(FIVE, time_limit=math.inf).value == 3

    @pytest.mark.parametrize("status", ["FEASIBLE", "NO_SOLUTION_FOUND", "ERROR", "OTHER"])
    def test_the_solver_does_not_finish(self, solve, status, monkeypatch):
        monkeypatch.setattr(mip.Model, "optimize", lambda *_, **__: mip.OptimizationStatus[status])
        with pytest.raises(NoAnswerError, match=status):
            solve(FIVE)

    def test_the_instance_is_too_large(self, solve):
        with pytest.raises(NoAnswerError, match="too many for an exact optimum"):
            solve(Instance(10**6, 1, 1, [(0, 10**6 - 1, 0)] * 10))

    @pytest.mark.parametrize(
        "options", [{"time_limit": 0}, {"time_limit": math.nan}, {"max_length": -1}]
    )
    def test_bad_options(self, solve, options):
        with pytest.raises(InputError, match=next(iter(options))):
            solve(FIVE, **options)


@pytest.mark.parametrize(
    ("solve", "factor", "cause"),
    [(optimum, 2, "twice"), (fractional_optimum, 0.5, "its prices prove 3")],
)
def test_a_wrong_solution_is_caught(solve, factor, cause, monkeypatch):
    honest = python_mip.MipProgram.solve
    monkeypatch.setattr(python_mip.MipProgram, "solve", lambda *a: [factor * x for x in honest(*a)])
    with pytest.raises(NoAnswerError, match=cause):
        solve(FIVE)
    if solve is optimum:
        with pytest.raises(NoAnswerError, match="carries 2 packets"):
            solve(Instance(2, 2, 1, [(0, 1, 0)] * 6))


def test_a_flow_a_hair_too_large_is_shrunk_to_fit(monkeypatch):
    honest = python_mip.MipProgram.solve
    monkeypatch.setattr(
        python_mip.MipProgram, "solve", lambda *a: [1.000_001 * x for x in honest(*a)]
    )
    assert fractional_optimum(FIVE).value == 3


@pytest.mark.parametrize(
    ("schedule", "max_length", "numbers", "phrase"),
    [
        (["F", "SF", None, None, None], 2, (True, 2, 2, 3, 0.5), "the schedule reaches it"),
        ([None] * 5, 2, (True, 0, 2, 3, 0.5), "does not reach it"),
        (["F", "SF", "SSF", None, None], 2, (False, 3, 2, 3, 0.5), "bound 2: broken"),
        (["F", None, None, None, None], 1, (True, 1, 1, 3, None), "gives no floor"),
    ],
)
def test_a_bounded_schedule_beside_the_optima(schedule, max_length, numbers, phrase):
    c = compare_bounded_length(FIVE, iter(schedule), max_length=max_length)
    assert (c.keeps_bound, c.longest, c.restricted, c.unrestricted, c.floor) == numbers
    assert c.report.ok == c.keeps_bound
    assert phrase in str(c)
