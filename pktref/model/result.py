"""The result of solving, the progress reported on the way, and a schedule as a file states it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING

from pktref.model.arrays import Ints, ReadOnlyArrays
from pktref.model.certificate import Certificate
from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.model.outcomes import outcome_fields
from pktref.model.schedule import Schedule, value_of

if TYPE_CHECKING:
    from checkers.paper.audit.report import PaperAudit


class StopReason(StrEnum):
    """The reason why a method stopped.

    Attributes:
        OPTIMAL: The checked bound equals the value.
        GAP: The value is proved to be within the gap that was asked for.
        COMPLETED: The method ran to its end, or spent its fixed effort, without either proof.
        TIME_LIMIT: The time limit ran out.
        INTERRUPTED: Ctrl-C was pressed.
    """

    OPTIMAL = "optimal"
    GAP = "gap"
    COMPLETED = "completed"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True)
class CategoryTrace:
    """A summary of what the paper's algorithm did with one category of requests.

    Attributes:
        category: The category's name, such as ``"very short"``.
        parameters: The parameters that the algorithm used for it, by name.
        left: What was left after each step of the algorithm, in order, by the step's name. It is a
            number of requests, or an amount of flow after a fractional step.

    >>> import pktref
    >>> instance = pktref.Instance(nodes=8, buffer=1, capacity=1, requests=[(0, 1, 0)])
    >>> pktref.solve(instance, method="paper").trace[0].left["requests"]
    1
    """

    category: str
    parameters: Mapping[str, float]
    left: Mapping[str, float]


@dataclass(frozen=True)
class Result(ReadOnlyArrays):
    """A checked schedule and, from ``priced`` and ``exact``, a checked bound on every schedule.

    Attributes:
        schedule: Each request's actions, or None if it is rejected.
        method: The name of the method that was asked for.
        seed: The seed that the method was given.
        stop_reason: Why the method stopped.
        seconds: The time that solving and checking took.
        certificate: The prices that prove ``bound``, or None from a method that gives no proof.
        trace: From ``paper``, each category's parameters and what each step left.
        audit: From ``paper`` with ``audit=True``, the verdict on each step.
        weights: Each request's weight, or None if all are 1.

    >>> import pktref
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 3)
    >>> result = pktref.solve(instance)
    >>> result.throughput, result.bound, result.gap
    (2, 2, 0.0)
    >>> print(result)
    delivered 2 of 3; proved optimal; checked
    """

    schedule: Schedule
    method: str
    seed: int
    stop_reason: StopReason
    seconds: float
    certificate: Certificate | None = None
    trace: tuple[CategoryTrace, ...] = ()
    audit: PaperAudit | None = field(default=None, repr=False)
    weights: Ints | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        measure = "throughput" if self.weights is None else "value"
        if self.bound is not None and self.bound < self.value:
            raise InputError(f"bound {self.bound} is below {measure} {self.value}")
        if self.stop_reason is StopReason.OPTIMAL and self.bound != self.value:
            raise InputError(f"a result is optimal only if its bound equals its {measure}")

    @property
    def throughput(self) -> int:
        """The number of packets delivered."""
        return self.schedule.throughput

    @property
    def value(self) -> int:
        """The weight delivered: the throughput, unless the requests have ``weights``."""
        return value_of(self.schedule, self.weights)

    @property
    def bound(self) -> int | None:
        """A number that no schedule's value exceeds, or None from a method that gives no proof."""
        return None if self.certificate is None else self.certificate.bound

    @property
    def gap(self) -> float | None:
        """The share of the bound that the value misses, ``1 - value / bound``.

        It is None if there is no bound.
        """
        return None if self.bound is None else gap_between(self.value, self.bound)

    def columns(self, instance: Instance) -> dict[str, list[str | int | None]]:
        """Tabulate what happens to each request, ready for a pandas or polars data frame.

        Args:
            instance: The instance that was solved.

        Returns:
            The fields by name, each a list with an entry for every request: ``id``, ``accepted``,
            ``arrival``, ``delay`` and ``actions``. Stops, directions, vehicles and times follow, if
            the instance was read from a log that has them.

        Raises:
            InputError: The instance has another number of requests than the schedule.
        """
        return {name: [*cells] for name, cells in outcome_fields(instance, self.schedule).items()}

    def __str__(self) -> str:
        worth = None if self.weights is None else (self.value, int(self.weights.sum()))
        return summary(len(self.schedule), self.throughput, self.bound, worth)


@dataclass(frozen=True)
class StoredSchedule:
    """A schedule file's actions and claims, none of which has been checked yet.

    Wrong letters, a false throughput and forged prices are all let in, so that ``pktref.check`` can
    report each as a violation. Whatever the file does not state is None, or empty.

    Attributes:
        actions: Each request's actions, or None if it is rejected.
        throughput: The claimed number of accepted requests.
        certificate: The claimed bound and its prices. It may be the JSON object as it was read.
        value: The claimed weight of the accepted requests.
        method: The method that the file says made it.
        seed: The seed that the file says was used.
        trace: The file's summary of each category, if the paper's algorithm made it.
        stop_reason: Why the method stopped, as the file says.

    >>> import pktref, pktref.check
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)])
    >>> pktref.check.check_schedule(instance, StoredSchedule(["F"], throughput=2)).ok
    False
    """

    actions: Sequence[str | None]
    throughput: int | None = None
    certificate: Certificate | Mapping[str, object] | None = None
    value: int | None = None
    method: str | None = field(default=None, repr=False, compare=False)
    seed: int | None = field(default=None, repr=False, compare=False)
    trace: tuple[CategoryTrace, ...] = field(default=(), repr=False, compare=False)
    stop_reason: StopReason | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class Progress:
    """The state of a running ``solve``, as the method claims it. It has not been checked yet.

    Attributes:
        seconds: The time since the run began.
        throughput: The packets that the best schedule so far delivers, or None if there is none.
        bound: The best bound so far, or None if there is none.
        value: The weight that this schedule delivers, or None if the requests have no weights.

    >>> import pktref
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 3)
    >>> seen = []
    >>> result = pktref.solve(instance, progress=seen.append)
    >>> seen[-1].throughput, seen[-1].bound
    (2, 2)
    """

    seconds: float
    throughput: int | None
    bound: int | None
    value: int | None = None


class Interrupted(KeyboardInterrupt):
    """The ``KeyboardInterrupt`` that ``solve`` raises on Ctrl-C, once it has found a schedule.

    Args:
        result: The best answer so far, which has been checked. It is kept as an attribute.

    >>> import pktref
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 3)
    >>> def press_ctrl_c(progress):
    ...     raise KeyboardInterrupt
    >>> try:
    ...     pktref.solve(instance, progress=press_ctrl_c)
    ... except pktref.Interrupted as stop:
    ...     print(stop.result.throughput)
    2
    """

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result


def stop_reason_of(answer: object) -> StopReason | None:
    """Return why the run behind a schedule stopped, or None if it is a bare list of actions."""
    return answer.stop_reason if isinstance(answer, Result | StoredSchedule) else None


def cut_short(reason: StopReason | None) -> list[str]:
    """Return a line that says what cut a run short, or no line if it stopped for another reason."""
    if reason == StopReason.TIME_LIMIT:
        return ["stopped at the time limit"]
    return ["stopped by an interrupt"] if reason == StopReason.INTERRUPTED else []


def gap_between(value: int, bound: int) -> float:
    """Return the share of ``bound`` by which ``value`` falls short, or 0 if the bound is 0."""
    return (bound - value) / bound if bound else 0.0


def summary(
    requests: int, throughput: int, bound: int | None, worth: tuple[int, int] | None = None
) -> str:
    """Return one line on a checked answer, as in ``delivered 2 of 3; proved optimal; checked``.

    If the requests have weights, ``worth`` has the weight delivered and the weight of them all.
    """
    parts = [f"delivered {throughput:,} of {requests:,}"]
    value, verb = (throughput, "delivers") if worth is None else (worth[0], "is worth")
    if worth is not None:
        parts.append(f"value {value:,} of {worth[1]:,}")
    if bound == value:
        parts.append("proved optimal")
    elif bound is not None:
        gap = gap_between(value, bound)
        shown = f"{gap:.2%}" if gap >= 0.00005 else "under 0.01%"
        parts.append(f"no schedule {verb} more than {bound:,} (gap {shown})")
    return "; ".join([*parts, "checked"])
