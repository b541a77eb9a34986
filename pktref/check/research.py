"""The checks beyond a schedule's: exact optima, flows, tilings, probabilities and audits."""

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
from checkers.probability.sampling import Claim, Estimate, SampleReport  # noqa: F401
from pktref.check.schedules import (
    AnySchedule,
    as_problem,
    as_stored,
    check_schedule,
    with_our_errors,
)
from pktref.model.errors import InputError
from pktref.model.instance import Instance

check_classes = with_our_errors(tiling.check_classes)
check_packing = with_our_errors(tiling.check_packing)
check_sketches = with_our_errors(tiling.check_sketches)
check_tiling = with_our_errors(tiling.check_tiling)
check_walls = with_our_errors(tiling.check_walls)
mean_interval = with_our_errors(intervals.mean_interval)
probability_interval = with_our_errors(intervals.probability_interval)
check_claims = with_our_errors(sampling.check_claims)
check_tail = with_our_errors(tails.check_tail)
exact_tail = with_our_errors(tails.exact_tail)


@runtime_checkable
class _Run(Protocol):
    def record(self) -> Mapping[str, object]: ...


@with_our_errors
def optimum(
    instance: Instance, *, max_length: int | None = None, time_limit: float | None = None
) -> Optimum:
    """The largest value, with a schedule that has it, in paths of at most ``max_length``.

    Meant for up to a few hundred requests that compete with one another. Raises
    ``NoAnswerError`` if no optimum is proved within ``time_limit`` seconds.

    >>> instance = Instance(nodes=2, buffer=2, capacity=1, requests=[(0, 1, 0)] * 5)
    >>> optimum(instance).value, optimum(instance, max_length=2).value
    (3, 2)
    """
    return checked_optimum.optimum(as_problem(instance), max_length, stop_time_after(time_limit))


@with_our_errors
def fractional_optimum(
    instance: Instance,
    *,
    buffer: Number | None = None,
    capacity: Number | None = None,
    max_length: int | None = None,
    time_limit: float | None = None,
) -> FractionalOptimum:
    """Like ``optimum``, but a packet may be split among paths, or delivered in part.

    ``buffer`` and ``capacity`` replace the instance's, and need not be whole.

    >>> instance = Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 5)
    >>> fractional_optimum(instance, capacity=0.25).value
    Fraction(5, 4)
    """
    problem = as_problem(instance)
    network = problem.network.resized(buffer, capacity)
    return checked_optimum.fractional_optimum(
        problem, network, max_length, stop_time_after(time_limit)
    )


@with_our_errors
def compare_bounded_length(
    instance: Instance, schedule: AnySchedule, *, max_length: int, time_limit: float | None = None
) -> LengthComparison:
    """Check a schedule against a bound on path length, and set it beside the two optima.

    >>> instance = Instance(nodes=2, buffer=2, capacity=1, requests=[(0, 1, 0)] * 3)
    >>> found = compare_bounded_length(instance, ["F", None, None], max_length=2)
    >>> found.keeps_bound, found.restricted, found.unrestricted, found.floor
    (True, 2, 3, Fraction(1, 2))
    """
    claims, max_length = as_stored(schedule), integer("max_length", max_length, 0)
    report = check_schedule(instance, claims, max_length=max_length)
    stop_time = stop_time_after(time_limit)
    return bounded_length.compare(
        as_problem(instance), claims.actions, report, max_length, stop_time
    )


@with_our_errors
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

    ``flow[request]`` gives the amount on each of its paths, such as ``"SF"``, or on each of its
    edges, as ``(node, step, "S" or "F")``. ``buffer`` and ``capacity`` replace the instance's.
    Each constraint may be missed by ``tolerance``, which a flow in floats will need.

    >>> instance = Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)])
    >>> report = check_flow(instance, {0: {"F": 0.5, "SF": 0.25}}, capacity=0.5)
    >>> report.ok, report.value
    (True, Fraction(3, 4))
    """
    problem = as_problem(instance)
    network = problem.network.resized(buffer, capacity)
    return flows.check_flow(problem, flow, network, max_length, tolerance)


@with_our_errors
def check_paper_run(
    instance: Instance, run: _Run | Mapping[str, object], *, category: str | None = None
) -> PaperAudit:
    """Hold every step of a run of the paper's algorithm to its definition.

    ``run`` comes from ``pktref.paper.best_of_four``, or is such a run's ``record()``: plain data,
    which your own implementation can give too. With ``category``, it is that category's alone.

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
