"""What solving returns and reports on the way, and what a file of that states."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING

from pktref.model.arrays import Ints
from pktref.model.certificate import Certificate
from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.model.outcomes import outcome_fields
from pktref.model.schedule import Schedule, value_of

if TYPE_CHECKING:
    from checkers.paper.audit.report import PaperAudit


class StopReason(StrEnum):
    """Why the method stopped.

    ``OPTIMAL``: the checked bound equals the value. ``GAP``: the gap asked for is proved.
    ``COMPLETED``: the method ran to its end, or spent its fixed effort, without either proof.

    >>> StopReason("time_limit") is StopReason.TIME_LIMIT
    True
    """

    OPTIMAL = "optimal"
    GAP = "gap"
    COMPLETED = "completed"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True)
class CategoryTrace:
    """One category of the paper's algorithm: its parameters, and what is left after each step.

    ``left`` is in the order of the steps. It counts requests, or flow after a fractional step.

    >>> import pktref
    >>> instance = pktref.Instance(nodes=8, buffer=1, capacity=1, requests=[(0, 1, 0)])
    >>> pktref.solve(instance, method="paper").trace[0].left["requests"]
    1
    """

    category: str
    parameters: Mapping[str, float]
    left: Mapping[str, float]


@dataclass(frozen=True)
class Result:
    """A checked schedule and, from ``priced`` and ``exact``, a checked bound on every schedule.

    ``schedule`` has each request's actions, or None if it is rejected, and ``certificate`` proves
    ``bound``. From ``paper``, ``trace`` has each category's parameters and what each step left,
    and ``audit``, if it was asked for, the verdict on each step.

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
        """No schedule's value exceeds this. None from a method that gives no proof."""
        return None if self.certificate is None else self.certificate.bound

    @property
    def gap(self) -> float | None:
        """``1 - value / bound``: the most that a better schedule could add, as a share."""
        return None if self.bound is None else gap_between(self.value, self.bound)

    def columns(self, instance: Instance) -> dict[str, list[str | int | None]]:
        """The schedule's table, a row for each request, ready for a pandas or polars frame."""
        return {name: [*cells] for name, cells in outcome_fields(instance, self.schedule).items()}

    def __str__(self) -> str:
        worth = None if self.weights is None else (self.value, int(self.weights.sum()))
        return summary(len(self.schedule), self.throughput, self.bound, worth)


@dataclass(frozen=True)
class StoredSchedule:
    """A schedule file's actions and claims, none of them believed yet.

    Wrong letters, a false throughput and forged prices all get in, so that ``pktref.check``
    can report each as a violation. ``certificate`` may be the JSON object as it was read.
    ``method``, ``seed`` and ``trace`` are the file's account of how it was made, if it gives one.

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


@dataclass(frozen=True)
class Progress:
    """The best so far, as the method claims it, not yet checked. ``value`` needs weights.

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
    """Ctrl-C during ``solve``. ``result`` holds the best schedule so far, checked.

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


def gap_between(value: int, bound: int) -> float:
    """The share of the bound that the value misses."""
    return (bound - value) / bound if bound else 0.0


def summary(
    requests: int, throughput: int, bound: int | None, worth: tuple[int, int] | None = None
) -> str:
    """One line on a schedule and a bound that the checker has accepted.

    With weights, ``worth`` is the value delivered, and that of all requests.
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
