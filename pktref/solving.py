"""Pick a method, keep the best that it offers, and have the checker confirm it."""

from __future__ import annotations

import math
import numbers
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

from pktref.check import assert_valid, check_paper_run, check_schedule
from pktref.model.certificate import Certificate
from pktref.model.errors import CheckError, InputError, NoAnswerError
from pktref.model.instance import Instance
from pktref.model.limits import whole_number
from pktref.model.result import (
    CategoryTrace,
    Interrupted,
    Progress,
    Result,
    StopReason,
    gap_between,
)
from pktref.model.schedule import Schedule
from pktref.runtime.method import Method, Offer, Settings, Submit
from pktref.runtime.workers import default_workers, is_executor

_PROVING = partial(Method, proves_bound=True, needs_start=True)
_METHODS = {
    "priced": _PROVING("pktref.priced.search"),
    "exact": _PROVING("pktref.exact.search", {"max_length"}, own_process="always"),
    "paper": Method("pktref.paper.section3_best_category", {"audit"}, own_process="when timed"),
    "ntg": Method("pktref.online.policies"),
    "ftg": Method("pktref.online.policies"),
    "lis": Method("pktref.online.policies"),
    "fifo": Method("pktref.online.policies"),
}
METHODS = tuple(_METHODS)


def solve(
    instance: Instance,
    method: str = "priced",
    *,
    seed: int = 0,
    time_limit: float | None = None,
    gap: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    start: Sequence[str | None] | None = None,
    max_length: int | None = None,
    progress: Callable[[Progress], object] | None = None,
    audit: bool = False,
) -> Result:
    """Schedule as many requests as ``method`` can, and return the answer once it is checked.

    ``method`` is one of ``METHODS``. Without ``time_limit`` (seconds), the same ``seed`` gives
    the same schedule, whether on ``workers`` local threads (default: all cores) or on an
    ``executor``. With it, ``priced`` goes on improving until the time is spent.

    ``priced`` and ``exact`` stop once they prove a ``gap`` (0.01 is 1%), and deliver no less
    than a valid schedule ``start``. ``exact`` can hold each packet to ``max_length`` actions.
    ``progress`` is called in this thread whenever the method reports. With ``audit``, every
    step of ``paper`` is checked as well, and ``Result.audit`` has the findings.

    Raises ``InputError`` for a wrong option, ``NoAnswerError`` if time or memory runs out
    before any schedule is found, and on Ctrl-C ``Interrupted``, which holds the best so far.

    >>> instance = Instance(3, buffer=1, capacity=1, requests=[(0, 1, 0), (0, 1, 0), (0, 2, 0)])
    >>> print(solve(instance))
    delivered 2 of 3; proved optimal; checked
    """
    best = _Best(progress)
    if not isinstance(instance, Instance):
        raise InputError(f"instance must be an Instance, not {type(instance).__name__}")
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}: choose from {', '.join(METHODS)}")
    _require_support(method, gap=gap, start=start, max_length=max_length, audit=audit or None)
    if audit and time_limit is not None:
        raise InputError("an audit needs a whole run, so it takes no time limit")
    if time_limit is not None and not (isinstance(time_limit, numbers.Real) and time_limit > 0):
        raise InputError(f"time limit must be a positive number of seconds, not {time_limit!r}")
    if gap is not None and not (isinstance(gap, numbers.Real) and 0 <= gap < 1):
        raise InputError(f"gap must be a share from 0 to below 1 (0.01 is 1%), not {gap!r}")
    if executor is not None and not is_executor(executor):
        raise InputError(f"executor must be a concurrent.futures executor, not {executor!r}")
    max_length = None if max_length is None else whole_number("max length", max_length, 1)
    settings = Settings(
        method=method,
        seed=whole_number("seed", seed, 0),
        deadline=best.began + (math.inf if time_limit is None else time_limit),
        gap=gap,
        workers=default_workers() if workers is None else whole_number("workers", workers, 1),
        executor=executor,
        start=None if start is None else _valid_start(instance, start, max_length),
        max_length=max_length,
        audit=bool(audit),
    )
    best.schedule = settings.start
    try:
        completed = _run(instance, settings, best.submit)
        reason = StopReason.COMPLETED if completed else StopReason.TIME_LIMIT
        return best.checked(instance, method, settings, reason)
    except KeyboardInterrupt:
        if best.schedule is None:
            raise
        result = best.checked(instance, method, settings, StopReason.INTERRUPTED)
        raise Interrupted(result) from None


def _require_support(method: str, **options: object) -> None:
    for name, value in options.items():
        methods = [key for key, entry in _METHODS.items() if entry.takes(name)]
        if value is not None and method not in methods:
            option = name.replace("_", " ")
            raise InputError(f"{option} applies to {' and '.join(methods)} only, not to {method}")


def _valid_start(
    instance: Instance, start: Sequence[str | None], max_length: int | None
) -> Schedule:
    report = check_schedule(instance, start, max_length=max_length)
    if not report.ok:
        raise InputError(f"the start schedule is not valid: {report.violations[0]}")
    return start if isinstance(start, Schedule) else Schedule(start)


def _run(instance: Instance, settings: Settings, submit: Submit) -> bool:
    method = _METHODS[settings.method]
    if method.needs_start:
        settings = replace(settings, start=_best_start(instance, settings))
        submit(Offer(settings.start))
    timed = math.isfinite(settings.deadline)
    if method.own_process == "always" or (timed and method.own_process == "when timed"):
        from pktref.runtime.isolation import run_isolated

        return run_isolated(method, instance, settings, submit)
    return method(instance, settings, submit)


def _best_start(instance: Instance, settings: Settings) -> Schedule:
    from pktref.online.policies import schedule_by

    greedy, given = schedule_by("ntg", instance), settings.start
    if (longest := settings.max_length) is not None:
        greedy = Schedule(word if word and len(word) <= longest else None for word in greedy)
    return greedy if given is None or given.throughput < greedy.throughput else given


class _Best:
    """The best schedule and the best bound that a method has offered."""

    def __init__(self, progress: Callable[[Progress], object] | None) -> None:
        self.began = time.monotonic()
        self.progress = progress
        self.schedule: Schedule | None = None
        self.certificate: Certificate | None = None
        self.trace: tuple[CategoryTrace, ...] = ()
        self.record: Mapping[str, object] | None = None

    def submit(self, offer: Offer) -> None:
        if offer.schedule is not None and (
            self.schedule is None or offer.schedule.throughput >= self.schedule.throughput
        ):
            self.schedule = offer.schedule
        if offer.certificate is not None and (
            self.certificate is None or offer.certificate.bound < self.certificate.bound
        ):
            self.certificate = offer.certificate
        if offer.trace is not None:
            self.trace = offer.trace
        if offer.record is not None:
            self.record = offer.record
        if self.progress is not None:
            throughput = None if self.schedule is None else self.schedule.throughput
            bound = None if self.certificate is None else self.certificate.bound
            self.progress(Progress(time.monotonic() - self.began, throughput, bound))

    def checked(
        self, instance: Instance, method: str, settings: Settings, reason: StopReason
    ) -> Result:
        schedule, proof = self.schedule, self.certificate
        if schedule is None:
            raise NoAnswerError(
                f"time ran out before {method} found a schedule. Raise the time limit."
            )
        try:
            report = assert_valid(
                instance, schedule, certificate=proof, max_length=settings.max_length
            )
            audit = None
            if settings.audit and reason is not StopReason.INTERRUPTED:
                # The audit is of the schedule that is returned, whatever the record says it is.
                audit = check_paper_run(instance, {**(self.record or {}), "schedule": [*schedule]})
                if not audit.ok:
                    raise CheckError(f"Its audit:\n{audit}")
        except CheckError as error:
            raise CheckError(f"a bug in pktref: {method} gave a wrong answer. {error}") from None
        if proof is not None and report.bound is not None:
            if report.bound < proof.bound:
                proof = Certificate(report.bound, proof.denominator, proof.links, proof.buffers)
            if proof.bound == report.throughput:
                reason = StopReason.OPTIMAL
            elif settings.gap and gap_between(report.throughput, proof.bound) <= settings.gap:
                reason = StopReason.GAP
        seconds = time.monotonic() - self.began
        return Result(schedule, method, settings.seed, reason, seconds, proof, self.trace, audit)
