"""Check schedules and certificates, by handing pktref's values to the checkers as plain data."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from typing import ParamSpec, TypeAlias, TypeVar

import numpy as np

from checkers.certificate.bound import proved_bound
from checkers.input.errors import BadInputError, TooLargeError, UnsolvedError
from checkers.input.network import Network
from checkers.input.problem import Problem
from checkers.schedule import replay
from checkers.schedule.journeys import Journeys
from checkers.verdict import Report
from pktref.model.certificate import Certificate, with_bound
from pktref.model.errors import CheckError, InputError, NoAnswerError, require_type
from pktref.model.instance import Instance, legend_of
from pktref.model.limits import is_missing
from pktref.model.result import Result, StoredSchedule
from pktref.model.schedule import Schedule, runs_of

AnySchedule: TypeAlias = Iterable[str | None] | Result | StoredSchedule
_AnyCertificate: TypeAlias = Certificate | Mapping[str, object]
# A schedule with more actions than this goes to the checker as numbers, and not as text.
MOST_LETTERS = 2**20
_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")


def with_pktref_errors(checker: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    """Wrap a function so that it raises pktref's errors in place of the checkers' own.

    The checkers cannot raise pktref's themselves, since they import nothing from it.
    """

    @wraps(checker)
    def translating(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Answer:
        try:
            return checker(*args, **kwargs)
        except BadInputError as error:
            raise InputError(str(error)) from None
        except (UnsolvedError, TooLargeError) as error:
            raise NoAnswerError(str(error)) from None

    if checker.__module__.startswith("checkers."):
        # pickle and help() must find the wrapper, and not the checker that has its name.
        translating.__module__ = "pktref.check.research"
    return translating


@with_pktref_errors
def check_schedule(
    instance: Instance,
    schedule: AnySchedule,
    *,
    certificate: _AnyCertificate | None = None,
    max_length: int | None = None,
) -> Report:
    """Replay a schedule, and report every rule that it breaks.

    The cost follows the number of actions and prices, not the span of time.

    Args:
        instance: The line and its requests.
        schedule: For each request, a string of ``S`` and ``F``, or None if it is rejected. A
            ``Result`` or a ``StoredSchedule`` has its counts and its certificate checked too.
        certificate: A bound and its prices, to check as well: a ``Certificate``, or its JSON
            object.
        max_length: The most actions that a packet may take.

    Returns:
        The violations, the throughput and the value, and the least bound that a certificate proves.
        A wrong schedule or certificate is reported here, and raises nothing.

    Raises:
        InputError: An argument has the wrong type, or ``max_length`` is negative.
        NoAnswerError: The check would not fit in memory.

    >>> instance = Instance(nodes=3, buffer=1, capacity=1, requests=[(0, 1, 0), (0, 2, 0)])
    >>> check_schedule(instance, ["F", "SFF"]).ok
    True
    >>> print(check_schedule(instance, ["F", "FF"]))
    invalid: 1 violation
      link 0 -> 1 carries 2 packets in step 0, capacity 1 (requests 0, 1)
    """
    claims = as_stored(schedule)
    return replay.check_schedule(
        as_problem(instance),
        _checker_input(instance, claims.actions),
        throughput=claims.throughput,
        value=claims.value,
        certificates=[_fields(c) for c in (claims.certificate, certificate) if c is not None],
        max_length=max_length,
        legend=legend_of(instance),
    )


def assert_valid(
    instance: Instance,
    schedule: AnySchedule,
    *,
    certificate: _AnyCertificate | None = None,
    max_length: int | None = None,
) -> Report:
    """Check a schedule as ``check_schedule`` does, but raise an error if it breaks a rule.

    Args:
        instance: The line and its requests.
        schedule: For each request, a string of ``S`` and ``F``, or None if it is rejected. A
            ``Result`` or a ``StoredSchedule`` has its counts and its certificate checked too.
        certificate: A bound and its prices, to check as well: a ``Certificate``, or its JSON
            object.
        max_length: The most actions that a packet may take.

    Returns:
        The report, which has no violations.

    Raises:
        CheckError: The schedule or a claim is wrong. The message lists the first violations.
        InputError: An argument has the wrong type, or ``max_length`` is negative.
        NoAnswerError: The check would not fit in memory.

    >>> instance = Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 2)
    >>> assert_valid(instance, ["F", "SF"]).throughput
    2
    """
    report = check_schedule(instance, schedule, certificate=certificate, max_length=max_length)
    if not report.ok:
        raise CheckError(str(report))
    return report


@with_pktref_errors
def certified_bound(instance: Instance, certificate: _AnyCertificate) -> int:
    """Compute the bound that a certificate's prices prove, in integers and with no solver.

    Args:
        instance: The line and its requests.
        certificate: A ``Certificate``, or a mapping with the keys ``denominator``, ``links`` and
            ``buffers``. The bound that it claims is ignored.

    Returns:
        A number that no schedule's value exceeds. Poor prices give a weak bound, never a false one.

    Raises:
        CheckError: The prices are malformed, or name a link or a node that the line lacks.
        InputError: ``instance`` is not an ``Instance``.
        NoAnswerError: The check would not fit in memory.

    >>> instance = Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 5)
    >>> certified_bound(instance, {"denominator": 1, "links": [[0, 0, 1]], "buffers": [[0, 0, 1]]})
    2
    """
    problem = as_problem(instance)
    try:
        return proved_bound(problem, _fields(certificate))
    except BadInputError as error:
        raise CheckError(f"certificate: {error}") from None


def with_proved_bound(instance: Instance, prices: _AnyCertificate) -> Certificate:
    """Return ``prices`` with the bound that they prove, in place of the one that they claim."""
    return with_bound(prices, certified_bound(instance, prices))


def as_problem(instance: Instance) -> Problem:
    """Return the instance as a new ``Problem``, which the checkers validate for themselves."""
    require_type("instance", instance, Instance)
    own = instance.network
    timing = instance.delays, own.changes.table, instance.waiting
    network = Network(own.nodes, own.buffer, own.capacity, *timing)
    trips = instance.sources, instance.destinations, instance.releases
    deadlines = instance.deadlines if instance.has_deadlines else None
    return Problem(network, *trips, deadlines, instance.weights if instance.has_weights else None)


def _checker_input(
    instance: Instance, actions: Sequence[str | None]
) -> Iterable[object] | Journeys:
    """Return the actions in the form that is cheapest for the checker to replay.

    A large ``Schedule`` whose packets all end at their destinations becomes ``Journeys``, so that
    its long waits are never spelled out. Anything else is returned as it is.
    """
    if not isinstance(actions, Schedule) or len(actions) != len(instance.requests):
        return actions
    forwards, waits, tails = runs_of(actions)
    # The sum is in floats, since long waits can add up to more than 64 bits hold.
    is_large = len(waits) + waits.sum(dtype=np.float64) > MOST_LETTERS
    if is_large and not tails.any() and ((forwards == 0) | (forwards == instance.distances)).all():
        return Journeys(forwards, waits.astype(np.int64), tails)
    return actions


def as_stored(schedule: AnySchedule) -> StoredSchedule:
    """Return any accepted form of a schedule as a ``StoredSchedule``, with the claims it makes.

    In a plain sequence, a missing value of pandas or numpy becomes None.
    """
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


def _fields(certificate: _AnyCertificate) -> Mapping[str, object]:
    """Return a certificate as a mapping from its keys, which is how the checkers take it."""
    return vars(certificate) if isinstance(certificate, Certificate) else certificate
