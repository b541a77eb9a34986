"""Judge a schedule, a certificate or a claim, whoever made it.

This is the public face of the ``checkers`` package, which shares no code with the solvers.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from importlib import import_module
from typing import TYPE_CHECKING, ParamSpec, Protocol, TypeAlias, TypeVar, runtime_checkable

import numpy as np

from checkers.certificate.bound import proved_bound
from checkers.input.errors import BadInputError, TooLargeError, UnsolvedError
from checkers.input.network import Network
from checkers.input.problem import Problem
from checkers.input.values import Number, integer
from checkers.paper.audit.report import AuditedStep, PaperAudit
from checkers.schedule import replay
from checkers.schedule.journeys import Journeys
from checkers.verdict import Report, Verdict, Violation
from pktref.model.certificate import Certificate
from pktref.model.errors import CheckError, InputError, NoAnswerError
from pktref.model.instance import Instance, hops_of, legend_of, network_of
from pktref.model.limits import is_missing
from pktref.model.request import Requests
from pktref.model.result import Result, StoredSchedule
from pktref.model.schedule import Schedule, runs_of

__all__ = [
    "AuditedStep",
    "Claim",
    "Estimate",
    "FlowReport",
    "FractionalOptimum",
    "LengthComparison",
    "Optimum",
    "PaperAudit",
    "Report",
    "SampleReport",
    "Verdict",
    "Violation",
    "assert_valid",
    "certified_bound",
    "check_claims",
    "check_classes",
    "check_flow",
    "check_packing",
    "check_paper_run",
    "check_schedule",
    "check_sketches",
    "check_tail",
    "check_tiling",
    "check_walls",
    "compare_bounded_length",
    "exact_tail",
    "fractional_optimum",
    "mean_interval",
    "optimum",
    "probability_interval",
]

_AnySchedule: TypeAlias = Iterable[str | None] | Result | StoredSchedule
_AnyCertificate: TypeAlias = Certificate | Mapping[str, object]
_MOST_LETTERS = 2**20
_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")


@runtime_checkable
class _Run(Protocol):
    def record(self) -> Mapping[str, object]: ...


def _public(checker: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    """Raise the checkers' errors as pktref's, which they cannot import."""

    @wraps(checker)
    def translating(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Answer:
        try:
            return checker(*args, **kwargs)
        except BadInputError as error:
            raise InputError(str(error)) from None
        except (UnsolvedError, TooLargeError) as error:
            raise NoAnswerError(str(error)) from None

    translating.__module__ = __name__  # Where pickle and help() are to find it.
    return translating


# Every command checks a schedule and few need the rest, so that is loaded when first asked for.
if TYPE_CHECKING:
    from checkers.flow import AnyFlow, FlowReport
    from checkers.optima.bounded_length import LengthComparison
    from checkers.optima.checked_optimum import FractionalOptimum, Optimum
    from checkers.paper.tiling import (
        check_classes,
        check_packing,
        check_sketches,
        check_tiling,
        check_walls,
    )
    from checkers.probability.intervals import mean_interval, probability_interval
    from checkers.probability.sampling import Claim, Estimate, SampleReport, check_claims
    from checkers.probability.tails import check_tail, exact_tail
else:
    _LOADED_ON_USE = {
        "FlowReport": "flow",
        "LengthComparison": "optima.bounded_length",
        **dict.fromkeys(["FractionalOptimum", "Optimum"], "optima.checked_optimum"),
        **dict.fromkeys(["check_classes", "check_packing", "check_sketches"], "paper.tiling"),
        **dict.fromkeys(["check_tiling", "check_walls"], "paper.tiling"),
        **dict.fromkeys(["mean_interval", "probability_interval"], "probability.intervals"),
        **dict.fromkeys(["Claim", "Estimate", "SampleReport"], "probability.sampling"),
        "check_claims": "probability.sampling",
        **dict.fromkeys(["check_tail", "exact_tail"], "probability.tails"),
    }

    def __getattr__(name: str) -> object:
        if name not in _LOADED_ON_USE:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        found = getattr(import_module(f"checkers.{_LOADED_ON_USE[name]}"), name)
        return globals().setdefault(name, found if isinstance(found, type) else _public(found))

    def __dir__() -> list[str]:
        return __all__


@_public
def check_schedule(
    instance: Instance,
    schedule: _AnySchedule,
    *,
    certificate: _AnyCertificate | None = None,
    max_length: int | None = None,
) -> Report:
    """Replay ``schedule`` and report every rule that it breaks.

    A ``Result`` or a ``StoredSchedule`` has its counts and its certificate verified too.
    With ``max_length``, no packet may take more actions than that. The cost follows the number of
    actions and prices, not the span of time.

    >>> instance = Instance(nodes=3, buffer=1, capacity=1, requests=[(0, 1, 0), (0, 2, 0)])
    >>> check_schedule(instance, ["F", "SFF"]).ok
    True
    >>> print(check_schedule(instance, ["F", "FF"]))
    invalid: 1 violation
      link 0 -> 1 carries 2 packets in step 0, capacity 1 (requests 0, 1)
    """
    claims = _claims(schedule)
    return replay.check_schedule(
        _problem(instance),
        _unspelled(instance, claims.actions),
        throughput=claims.throughput,
        value=claims.value,
        certificates=[_plain(c) for c in (claims.certificate, certificate) if c is not None],
        max_length=max_length,
        words=legend_of(instance),
    )


def assert_valid(
    instance: Instance,
    schedule: _AnySchedule,
    *,
    certificate: _AnyCertificate | None = None,
    max_length: int | None = None,
) -> Report:
    """Like ``check_schedule``, but raise ``CheckError``, naming the violations, if there are any.

    >>> instance = Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 2)
    >>> assert_valid(instance, ["F", "SF"]).throughput
    2
    """
    report = check_schedule(instance, schedule, certificate=certificate, max_length=max_length)
    if not report.ok:
        raise CheckError(str(report))
    return report


@_public
def certified_bound(instance: Instance, certificate: _AnyCertificate) -> int:
    """The bound on every schedule that the prices prove, whatever bound is claimed beside them.

    Raises ``CheckError`` if the prices are malformed.

    >>> instance = Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 5)
    >>> certified_bound(instance, {"denominator": 1, "links": [[0, 0, 1]], "buffers": [[0, 0, 1]]})
    2
    """
    problem = _problem(instance)
    try:
        return proved_bound(problem, _plain(certificate))
    except BadInputError as error:
        raise CheckError(f"certificate: {error}") from None


@_public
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
    from checkers.optima.checked_optimum import optimum, stop_time_after

    return optimum(_problem(instance), max_length, stop_time_after(time_limit))


@_public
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
    from checkers.optima.checked_optimum import fractional_optimum, stop_time_after

    problem = _problem(instance)
    network = problem.network.resized(buffer, capacity)
    return fractional_optimum(problem, network, max_length, stop_time_after(time_limit))


@_public
def compare_bounded_length(
    instance: Instance, schedule: _AnySchedule, *, max_length: int, time_limit: float | None = None
) -> LengthComparison:
    """Check a schedule against a bound on path length, and set it beside the two optima.

    >>> instance = Instance(nodes=2, buffer=2, capacity=1, requests=[(0, 1, 0)] * 3)
    >>> found = compare_bounded_length(instance, ["F", None, None], max_length=2)
    >>> found.keeps_bound, found.restricted, found.unrestricted, found.floor
    (True, 2, 3, Fraction(1, 2))
    """
    from checkers.optima.bounded_length import compare
    from checkers.optima.checked_optimum import stop_time_after

    claims, max_length = _claims(schedule), integer("max_length", max_length, 0)
    report = check_schedule(instance, claims, max_length=max_length)
    stop_time = stop_time_after(time_limit)
    return compare(_problem(instance), claims.actions, report, max_length, stop_time)


@_public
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
    from checkers.flow import check_flow

    problem = _problem(instance)
    network = problem.network.resized(buffer, capacity)
    return check_flow(problem, flow, network, max_length, tolerance)


@_public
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
    from checkers.paper.audit.run import check_paper_run

    problem, record = _problem(instance), run.record() if isinstance(run, _Run) else run
    if not isinstance(record, Mapping):
        raise InputError(
            f"run must come from pktref.paper.best_of_four, not be a {type(run).__name__}. "
            'To audit solve(method="paper"), pass it audit=True.'
        )
    if category is None and "categories" not in record and "final" in record:
        raise InputError("this is the run of one category: name it, as in category='long'")
    return check_paper_run(problem, record, category)


def _problem(instance: Instance) -> Problem:
    if not isinstance(instance, Instance):
        raise InputError(f"instance must be a pktref.Instance, not {type(instance).__name__}")
    own = network_of(instance)
    requests = Requests(instance.requests)
    trips = instance.sources, instance.destinations, instance.releases
    timing = instance.delays, instance.changes, instance.waiting
    network = Network(own.nodes, own.buffer, own.capacity, *timing)
    return Problem(network, *trips, requests.deadlines, requests.weights)


def _unspelled(instance: Instance, actions: Sequence[str | None]) -> Iterable[object] | Journeys:
    """A large schedule whose packets all end at home is checked with its waits as numbers."""
    if isinstance(actions, Schedule) and len(actions) == len(instance.requests):
        forwards, waits, tails = runs_of(actions)
        # In floats, since long waits can add up to more than 64 bits hold.
        is_large = len(waits) + waits.sum(dtype=np.float64) > _MOST_LETTERS
        if (
            is_large
            and not tails.any()
            and ((forwards == 0) | (forwards == hops_of(instance))).all()
        ):
            return Journeys(forwards, waits.astype(np.int64), tails)
    return actions


def _claims(schedule: _AnySchedule) -> StoredSchedule:
    if isinstance(schedule, StoredSchedule):
        return schedule
    if isinstance(schedule, Result):
        value = None if schedule.weights is None else schedule.value
        return StoredSchedule(schedule.schedule, schedule.throughput, schedule.certificate, value)
    if isinstance(schedule, Schedule):
        return StoredSchedule(schedule)
    if isinstance(schedule, str | bytes | Mapping | set) or not isinstance(schedule, Iterable):
        raise InputError(
            f"schedule must be a sequence with an entry per request, not {type(schedule).__name__}"
        )
    return StoredSchedule([e if type(e) is str or not is_missing(e) else None for e in schedule])


def _plain(certificate: _AnyCertificate) -> Mapping[str, object]:
    return vars(certificate) if isinstance(certificate, Certificate) else certificate
