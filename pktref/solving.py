"""Pick a method, keep the best that it offers, and have the checker confirm it."""

from __future__ import annotations

import math
import numbers
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace

from pktref.check import assert_valid, check_schedule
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
from pktref.runtime.method import Offer, Settings, Submit
from pktref.runtime.workers import default_workers, is_executor

METHODS = ("priced", "exact", "paper", "ntg", "ftg", "lis", "fifo")
_PROVING = ("priced", "exact")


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
) -> Result:
    """Schedule as many requests as ``method`` can, and return the answer once it is checked.

    ``method`` is one of ``METHODS``. Without ``time_limit`` (seconds), the same ``seed`` gives
    the same schedule, whether on ``workers`` local threads (default: all cores) or on an
    ``executor``. With it, ``priced`` goes on improving until the time is spent.

    ``priced`` and ``exact`` stop once they prove a ``gap`` (0.01 is 1%), and deliver no less
    than a valid schedule ``start``. ``exact`` can hold each packet to ``max_length`` actions.
    ``progress`` is called in this thread whenever the method reports.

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
    _only_for(_PROVING, method, gap=gap, start=start)
    _only_for(("exact",), method, max_length=max_length)
    if time_limit is not None and not (isinstance(time_limit, numbers.Real) and time_limit > 0):
        raise InputError(f"time limit must be a positive number of seconds, not {time_limit!r}")
    if gap is not None and not (isinstance(gap, numbers.Real) and 0 <= gap < 1):
        raise InputError(f"gap must be a share from 0 to below 1 (0.01 is 1%), not {gap!r}")
    if executor is not None and not is_executor(executor):
        raise InputError(f"executor must be a concurrent.futures executor, not {executor!r}")
    max_length = None if max_length is None else whole_number("max length", max_length, 1)
    settings = Settings(
        seed=whole_number("seed", seed, 0),
        deadline=best.began + (math.inf if time_limit is None else time_limit),
        gap=gap,
        workers=default_workers() if workers is None else whole_number("workers", workers, 1),
        executor=executor,
        start=None if start is None else _valid_start(instance, start, max_length),
        max_length=max_length,
    )
    best.schedule = settings.start
    try:
        completed = _run(method, instance, settings, best.submit)
        reason = StopReason.COMPLETED if completed else StopReason.TIME_LIMIT
        return best.checked(instance, method, settings, reason)
    except KeyboardInterrupt:
        if best.schedule is None:
            raise
        result = best.checked(instance, method, settings, StopReason.INTERRUPTED)
        raise Interrupted(result) from None


def _only_for(methods: Sequence[str], method: str, **options: object) -> None:
    for name, value in options.items():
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


def _run(method: str, instance: Instance, settings: Settings, submit: Submit) -> bool:
    """Each method is imported on use, as each loads a compiler or a solver of its own."""
    if method == "paper":
        from pktref.paper.section3_best_of_four import search

        if math.isinf(settings.deadline):
            return search(instance, settings, submit)
    else:
        from pktref.online.policies import schedule_by

        greedy = schedule_by("ntg" if method in _PROVING else method, instance)
        if (longest := settings.max_length) is not None:
            greedy = Schedule(word if word and len(word) <= longest else None for word in greedy)
        if settings.start is None or settings.start.throughput < greedy.throughput:
            settings = replace(settings, start=greedy)
        submit(Offer(settings.start))
        if method not in _PROVING:
            return True
        if method == "priced":
            from pktref.priced.method import search

            return search(instance, settings, submit)
        from pktref.exact.method import search

    from pktref.runtime.isolation import run_isolated

    # Only a process of its own can be stopped while a solver library overruns.
    return run_isolated(search, instance, settings, submit)


class _Best:
    """The best schedule and the best bound that a method has offered."""

    def __init__(self, progress: Callable[[Progress], object] | None) -> None:
        self.began = time.monotonic()
        self.progress = progress
        self.schedule: Schedule | None = None
        self.certificate: Certificate | None = None
        self.trace: tuple[CategoryTrace, ...] = ()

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
        return Result(schedule, method, settings.seed, reason, seconds, proof, self.trace)
