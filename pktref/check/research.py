"""The checks that load on first use: exact optima, flows, tilings, probabilities and audits."""

from collections.abc import Mapping
from typing import Protocol, runtime_checkable

from checkers import flow as flows
from checkers.flow import AnyFlow, FlowReport
from checkers.input.values import Number, integer
from checkers.optima import bounded_length, checked_optimum
from checkers.optima.bounded_length import LengthComparison
from checkers.optima.checked_optimum import FractionalOptimum, Optimum, stop_time_after
from checkers.paper import tiling
from checkers.paper.audit import run as audit
from checkers.paper.audit.report import PaperAudit
from checkers.probability import intervals, sampling, tails
from checkers.probability.sampling import Claim, Estimate, SampleReport  # noqa: F401 (exported)
from pktref.check.schedules import (
    AnySchedule,
    as_problem,
    as_stored,
    check_schedule,
    with_pktref_errors,
)
from pktref.model.errors import InputError
from pktref.model.instance import Instance

check_classes = with_pktref_errors(tiling.check_classes)
check_packing = with_pktref_errors(tiling.check_packing)
check_sketches = with_pktref_errors(tiling.check_sketches)
check_tiling = with_pktref_errors(tiling.check_tiling)
check_walls = with_pktref_errors(tiling.check_walls)
mean_interval = with_pktref_errors(intervals.mean_interval)
probability_interval = with_pktref_errors(intervals.probability_interval)
check_claims = with_pktref_errors(sampling.check_claims)
check_tail = with_pktref_errors(tails.check_tail)
exact_tail = with_pktref_errors(tails.exact_tail)


@runtime_checkable
class _Run(Protocol):
    """A run of the paper's algorithm, which can give the output of each step as plain data."""

    def record(self) -> Mapping[str, object]: ...


@with_pktref_errors
def optimum(
    instance: Instance, *, max_length: int | None = None, time_limit: float | None = None
) -> Optimum:
    """Find a schedule of the largest value, with a solver that pktref's methods do not use.

    This is meant for up to a few hundred requests that compete with one another.

    Args:
        instance: The line and its requests.
        max_length: The most actions that a packet may take.
        time_limit: The seconds after which to give up.

    Returns:
        The optimal value, and a checked schedule that has it.

    Raises:
        InputError: An argument has the wrong type, or is out of range.
        NoAnswerError: Time ran out, the instance is too large, or the solver failed.

    >>> instance = Instance(nodes=2, buffer=2, capacity=1, requests=[(0, 1, 0)] * 5)
    >>> optimum(instance).value, optimum(instance, max_length=2).value
    (3, 2)
    """
    return checked_optimum.optimum(as_problem(instance), max_length, stop_time_after(time_limit))


@with_pktref_errors
def fractional_optimum(
    instance: Instance,
    *,
    buffer: Number | None = None,
    capacity: Number | None = None,
    max_length: int | None = None,
    time_limit: float | None = None,
) -> FractionalOptimum:
    """Find the largest value if a packet may be split among paths, or delivered in part.

    This is meant for up to a few hundred requests that compete with one another.

    Args:
        instance: The line and its requests.
        buffer: A size for every buffer, in place of the instance's. It need not be whole.
        capacity: A capacity for every link, in place of the instance's. It need not be whole, and
            the instance's changes of capacity still apply.
        max_length: The most edges that a path may have.
        time_limit: The seconds after which to give up.

    Returns:
        A checked flow with its value, and a proved bound on every flow. The two are usually equal,
        and differ by at most a millionth of the bound, or of 1 if that is more.

    Raises:
        InputError: An argument has the wrong type, or is out of range.
        NoAnswerError: Time ran out, the instance is too large, or the solver failed.

    >>> instance = Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 5)
    >>> fractional_optimum(instance, capacity=0.25).value
    Fraction(5, 4)
    """
    problem = as_problem(instance)
    problem.network.resize(buffer, capacity)
    return checked_optimum.fractional_optimum(problem, max_length, stop_time_after(time_limit))


@with_pktref_errors
def compare_bounded_length(
    instance: Instance, schedule: AnySchedule, *, max_length: int, time_limit: float | None = None
) -> LengthComparison:
    """Check a schedule against a bound on path length, and find what that bound costs.

    This calls ``optimum`` twice, so it too is for up to a few hundred competing requests.

    Args:
        instance: The line and its requests.
        schedule: A schedule in any form that ``check_schedule`` takes.
        max_length: The most actions that a packet may take.
        time_limit: The seconds after which to give up, for both optima together.

    Returns:
        The verdict on the schedule, the optima with and without the bound, and the value that Lemma
        1 guarantees within it.

    Raises:
        InputError: An argument has the wrong type, or is out of range.
        NoAnswerError: Time ran out, the instance is too large, or the solver failed.

    >>> instance = Instance(nodes=2, buffer=2, capacity=1, requests=[(0, 1, 0)] * 3)
    >>> found = compare_bounded_length(instance, ["F", None, None], max_length=2)
    >>> found.keeps_bound, found.restricted, found.unrestricted, found.floor
    (True, 2, 3, Fraction(1, 2))
    """
    claims, max_length = as_stored(schedule), integer("max_length", max_length, 0)
    report = check_schedule(instance, claims, max_length=max_length)
    stop_time, problem = stop_time_after(time_limit), as_problem(instance)
    return bounded_length.compare(problem, claims.actions, report, max_length, stop_time)


@with_pktref_errors
def check_flow(
    instance: Instance,
    flow: AnyFlow,
    *,
    buffer: Number | None = None,
    capacity: Number | None = None,
    max_length: int | None = None,
    tolerance: Number = 0,
) -> FlowReport:
    """Check a multi-commodity flow against the paper's Appendix B, in exact arithmetic.

    Args:
        instance: The line and its requests.
        flow: For a request's position, the amount on each of its paths, such as ``"SF"``, or on
            each of its edges, as ``(node, step, "S" or "F")``. A request may be left out.
        buffer: A size for every buffer, in place of the instance's. It need not be whole.
        capacity: A capacity for every link, in place of the instance's. It need not be whole, and
            the instance's changes of capacity still apply.
        max_length: The most edges that a path may have.
        tolerance: The amount by which each constraint on amounts may be missed. A float counts as
            the binary number that it is, so a flow in floats will need some.

    Returns:
        Every broken constraint, and the value of the flow.

    Raises:
        InputError: The flow is malformed, or another argument is out of range.

    >>> instance = Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)])
    >>> report = check_flow(instance, {0: {"F": 0.5, "SF": 0.25}}, capacity=0.5)
    >>> report.ok, report.value
    (True, Fraction(3, 4))
    """
    problem = as_problem(instance)
    problem.network.resize(buffer, capacity)
    return flows.check_flow(problem, flow, max_length, tolerance)


@with_pktref_errors
def check_paper_run(
    instance: Instance, run: _Run | Mapping[str, object], *, category: str | None = None
) -> PaperAudit:
    """Check every step of a run of the paper's algorithm against its definition.

    Args:
        instance: The line and its requests, within the paper's model.
        run: What ``pktref.paper.best_of_four`` returns, or such a run's ``record()``. A record is
            plain data, which your own implementation can give too.
        category: The name of a category, such as ``"long"``, if ``run`` is of that one alone.

    Returns:
        The verdict on each step, and all the violations together.

    Raises:
        InputError: The record is malformed, or the instance is beyond the paper's model.
        NoAnswerError: The solver failed to find the optimum of a tile.

    >>> from pktref.paper import best_of_four
    >>> instance = Instance(nodes=3, buffer=1, capacity=1, requests=[(0, 1, 0)] * 3)
    >>> audit = check_paper_run(instance, best_of_four(instance))
    >>> print(audit.steps[2])
    ok     very short  tiles             serves 2 of 3, in 1 optimal tile
    """
    problem, record = as_problem(instance), run.record() if isinstance(run, _Run) else run
    if not isinstance(record, Mapping):
        raise InputError(
            f"run must come from pktref.paper.best_of_four, not be a {type(run).__name__}. "
            'To audit solve(method="paper"), pass it audit=True.'
        )
    if category is None and "categories" not in record and "final" in record:
        raise InputError("this is the run of one category: name it, as in category='long'")
    return audit.check_paper_run(problem, record, category)
