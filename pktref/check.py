"""Judge a schedule, a certificate or a claim, whoever made it.

This is the public face of the ``checkers`` package, which shares no code with the solvers.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeAlias

from checkers import certificate as _certificate
from checkers import schedule as _schedule
from checkers.errors import BadInputError, UnsolvedError
from checkers.problem import Problem
from checkers.verdict import Report, Violation
from pktref.model.certificate import Certificate
from pktref.model.errors import CheckError, InputError, NoAnswerError
from pktref.model.instance import Instance
from pktref.model.result import Result
from pktref.model.stored import StoredSchedule

__all__ = ["Report", "Violation", "assert_valid", "certified_bound", "check_schedule"]

_AnySchedule: TypeAlias = Iterable[str | None] | Result | StoredSchedule
_AnyCertificate: TypeAlias = Certificate | Mapping[str, object]


def check_schedule(
    instance: Instance,
    schedule: _AnySchedule,
    *,
    certificate: _AnyCertificate | None = None,
    max_length: int | None = None,
) -> Report:
    """Replay ``schedule`` and report every rule that it breaks.

    A ``Result`` or a ``StoredSchedule`` has its throughput and its certificate verified too.
    With ``max_length``, no packet may take more steps than that. The cost follows the number of
    actions and prices, not the span of time.

    >>> instance = Instance(nodes=3, buffer=1, capacity=1, requests=[(0, 1, 0), (0, 2, 0)])
    >>> check_schedule(instance, ["F", "SFF"]).ok
    True
    >>> print(check_schedule(instance, ["F", "FF"]))
    invalid: 1 violation
      link 0 -> 1 carries 2 packets in step 0, capacity 1 (requests 0, 1)
    """
    claims = _claims(schedule)
    with _own_errors():
        return _schedule.check_schedule(
            _problem(instance),
            claims.actions,
            throughput=claims.throughput,
            certificates=[_plain(c) for c in (claims.certificate, certificate) if c is not None],
            max_length=max_length,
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


def certified_bound(instance: Instance, certificate: _AnyCertificate) -> int:
    """The bound on every schedule that the prices prove, whatever bound is claimed beside them.

    Raises ``CheckError`` if the prices are malformed.

    >>> instance = Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 5)
    >>> certified_bound(instance, {"denominator": 1, "links": [[0, 0, 1]], "buffers": [[0, 0, 1]]})
    2
    """
    problem = _problem(instance)
    try:
        return _certificate.proved_bound(problem, _plain(certificate))
    except BadInputError as error:
        raise CheckError(f"certificate: {error}") from None


@contextmanager
def _own_errors() -> Iterator[None]:
    """Raise the checkers' errors as pktref's, which they cannot import."""
    try:
        yield
    except BadInputError as error:
        raise InputError(str(error)) from None
    except UnsolvedError as error:
        raise NoAnswerError(str(error)) from None


def _problem(instance: Instance) -> Problem:
    if not isinstance(instance, Instance):
        raise InputError(f"instance must be a pktref.Instance, not {type(instance).__name__}")
    network = instance.nodes, instance.buffer, instance.capacity
    return Problem(*network, instance.sources, instance.destinations, instance.releases)


def _claims(schedule: _AnySchedule) -> StoredSchedule:
    if isinstance(schedule, StoredSchedule):
        return schedule
    if isinstance(schedule, Result):
        return StoredSchedule(schedule.schedule, schedule.throughput, schedule.certificate)
    if isinstance(schedule, str | bytes | Mapping | set) or not isinstance(schedule, Iterable):
        raise InputError(
            f"schedule must be a sequence with an entry per request, not {type(schedule).__name__}"
        )
    return StoredSchedule(list(schedule))


def _plain(certificate: _AnyCertificate) -> Mapping[str, object]:
    return vars(certificate) if isinstance(certificate, Certificate) else certificate
