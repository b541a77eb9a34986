"""Pick a method, keep the best that it offers, and have the checker confirm it."""

from __future__ import annotations

import logging
import math
import numbers
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import TypeAlias

import numpy as np

import pktref.check
from pktref.check import assert_valid, certified_bound, check_schedule
from pktref.methods.contract import Method, Offer, Settings, names_a_file
from pktref.methods.intervals import nobody_waits, pack_intervals
from pktref.methods.presolve.short_line import ShortLine
from pktref.methods.presolve.short_time import ShortTime
from pktref.model.certificate import Certificate, with_bound
from pktref.model.errors import CheckError, InputError, NoAnswerError
from pktref.model.instance import (
    Instance,
    hops_of,
    require_features,
    soonest_arrivals,
    weights_if_any,
)
from pktref.model.limits import ANY_WAIT, whole_number
from pktref.model.request import Requests
from pktref.model.result import (
    CategoryTrace,
    Interrupted,
    Progress,
    Result,
    StopReason,
    StoredSchedule,
    gap_between,
)
from pktref.model.schedule import Schedule, value_of
from pktref.parallel.executors import is_executor, usable_workers

_Start: TypeAlias = Sequence[str | None] | Result | StoredSchedule

_MOST_TO_HAND_ON = 100
_PROVING = partial(Method, proves_bound=True, needs_start=True)
_POLICY = Method("pktref.online.policies")
TABLE = {
    "priced": _PROVING("pktref.methods.priced.search", hands_on_to="pktref.methods.exact.search"),
    "exact": _PROVING("pktref.methods.exact.search", {"max_length"}, own_process="always"),
    "paper": Method(
        "pktref.paper.section3_best_category",
        {"audit", "solvers"},
        covers=(),
        own_process="when timed",
    ),
    "ntg": _POLICY,
    "ftg": _POLICY,
    "lis": _POLICY,
    "fifo": _POLICY,
    "lsf": _POLICY,
    "hwf": _POLICY,
}
METHODS = tuple(TABLE)
SOLVERS = ("fast", "polynomial")


def solve(
    instance: Instance,
    method: str = "priced",
    *,
    seed: int = 0,
    time_limit: float | None = None,
    gap: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    start: _Start | None = None,
    max_length: int | None = None,
    progress: Callable[[Progress], object] | None = None,
    audit: bool = False,
    solvers: str | None = None,
) -> Result:
    """Deliver as much as ``method`` can, and return the answer once it is checked.

    ``method`` is one of ``METHODS``, or ``"FILE.py:NAME"``, which runs that file to get an online
    policy of your own. Without ``time_limit`` (seconds), the same ``seed`` gives the same
    schedule, whether on ``workers`` local threads (default: all cores) or on an ``executor``.
    With it, ``priced`` goes on improving until the time is spent.

    ``priced`` and ``exact`` stop once they prove a ``gap`` (0.01 is 1%), and deliver no less
    than a valid schedule ``start``. If that is a ``Result``, or was read with its certificate,
    they go on from its prices too. ``exact`` can hold each packet to ``max_length`` actions.
    ``progress`` is called in this thread whenever the method reports. With ``audit``, every
    step of ``paper`` is checked as well, and ``Result.audit`` has the findings. Its ``solvers``
    are ``"fast"``, or ``"polynomial"`` for exact arithmetic and polynomial time.

    Raises ``InputError`` for a wrong option, ``NoAnswerError`` if time or memory runs out
    before any schedule is found, and on Ctrl-C ``Interrupted``, which holds the best so far.

    >>> instance = Instance(3, buffer=1, capacity=1, requests=[(0, 1, 0), (0, 1, 0), (0, 2, 0)])
    >>> print(solve(instance))
    delivered 2 of 3; proved optimal; checked
    """
    began = time.monotonic()
    require_method(instance, method)
    _require_support(
        method, gap=gap, start=start, max_length=max_length, audit=audit or None, solvers=solvers
    )
    if solvers not in (None, *SOLVERS):
        raise InputError(f"unknown solvers {solvers!r}: choose {' or '.join(SOLVERS)}")
    if audit and time_limit is not None:
        raise InputError("an audit needs a whole run, so it takes no time limit")
    if gap is not None and not (isinstance(gap, numbers.Real) and 0 <= gap < 1):
        raise InputError(f"gap must be a share from 0 to below 1 (0.01 is 1%), not {gap!r}")
    settings = replace(
        settings_of(method, seed, time_limit, workers, executor),
        gap=None if gap is None else float(gap),
        max_length=None if max_length is None else whole_number("max length", max_length, 1),
        audit=bool(audit),
        solvers=solvers or "fast",
    )
    best = _Best(instance, progress, began)
    if start is not None:
        best.schedule, best.certificate = _start(instance, start, settings.max_length)
        settings = replace(settings, start=best.schedule, prices=best.certificate)
    return _checked_run(instance, settings, best)


def run(instance: Instance, settings: Settings) -> Result:
    """``solve``, for settings that are known to be good. Their prices may be of other sizes."""
    best = _Best(instance, None, time.monotonic())
    if settings.prices is not None:
        best.certificate = with_bound(settings.prices, certified_bound(instance, settings.prices))
    return _checked_run(instance, replace(settings, prices=best.certificate), best)


def require_method(instance: Instance, method: str) -> None:
    """Refuse a method that does not exist, or does not cover the instance."""
    if not isinstance(instance, Instance):
        raise InputError(f"instance must be an Instance, not {type(instance).__name__}")
    require_features(method, entry_of(method).covers, instance)


def entry_of(method: str) -> Method:
    if names_a_file(method):
        return Method("pktref.online.user_code")
    if method not in METHODS:
        choices = f"{', '.join(METHODS)}, or FILE.py:NAME"
        raise InputError(f"unknown method {method!r}: choose from {choices}")
    return TABLE[method]


def settings_of(
    method: str, seed: int, time_limit: float | None, workers: int | None, executor: Executor | None
) -> Settings:
    """Validate the options that every method takes. The time limit counts from now."""
    if time_limit is not None and not (isinstance(time_limit, numbers.Real) and time_limit > 0):
        raise InputError(f"time limit must be a positive number of seconds, not {time_limit!r}")
    if executor is not None and not is_executor(executor):
        raise InputError(f"executor must be a concurrent.futures executor, not {executor!r}")
    return Settings(
        method=method,
        seed=whole_number("seed", seed, 0),
        stop_time=time.monotonic() + (math.inf if time_limit is None else float(time_limit)),
        workers=usable_workers(workers),
        executor=executor,
    )


def _require_support(method: str, **options: object) -> None:
    for name, value in options.items():
        methods = [key for key, entry in TABLE.items() if entry.takes(name)]
        if value is not None and method not in methods:
            option = name.replace("_", " ")
            raise InputError(f"{option} applies to {' and '.join(methods)} only, not to {method}")


def _start(
    instance: Instance, start: _Start, max_length: int | None
) -> tuple[Schedule, Certificate | None]:
    """The start's schedule, and its prices with the bound that they prove for this instance."""
    actions, given = start, None
    if isinstance(start, Result | StoredSchedule):
        actions = start.schedule if isinstance(start, Result) else start.actions
        given = start.certificate
    assert not isinstance(actions, Result | StoredSchedule)
    report = check_schedule(instance, actions, max_length=max_length)
    if not report.ok:
        raise InputError(f"the start schedule is not valid: {report.violations[0]}")
    schedule = actions if isinstance(actions, Schedule) else Schedule(actions)
    if given is None:
        return schedule, None
    try:
        return schedule, with_bound(given, certified_bound(instance, given))
    except CheckError as error:
        logging.getLogger("pktref").warning("the start's prices are not used: %s", error)
        return schedule, None


def _checked_run(instance: Instance, settings: Settings, best: _Best) -> Result:
    try:
        completed = _run(instance, settings, best)
        return best.checked(settings, StopReason.COMPLETED if completed else StopReason.TIME_LIMIT)
    except KeyboardInterrupt:
        if best.schedule is None:
            raise
        raise Interrupted(best.checked(settings, StopReason.INTERRUPTED)) from None


def _run(
    instance: Instance,
    settings: Settings,
    best: _Best,
    reductions: Sequence[type[ShortLine | ShortTime]] = (ShortLine, ShortTime),
) -> bool:
    method = entry_of(settings.method)
    if method.proves_bound and reductions:
        if (reduced := reductions[0].of(instance, settings)) is None:
            return _run(instance, settings, best, reductions[1:])
        inner, settings = _Reduced(reduced, best), reduced.shortened(settings)
        inner.certificate = settings.prices
        try:
            return _run(reduced.instance, settings, inner, reductions[1:])
        finally:
            inner.hand_back()
    if method.needs_start:
        best.submit(Offer(_best_start(instance, settings)))
        if best.certificate and settings.is_settled(best.value, best.certificate.bound):
            return True
        settings = replace(settings, start=best.schedule)
    if method.proves_bound and settings.max_length is None and nobody_waits(instance):
        return pack_intervals(instance, settings, best.submit)
    timed = math.isfinite(settings.stop_time)
    if method.own_process == "always" or (timed and method.own_process == "when timed"):
        from pktref.methods.isolation import run_isolated

        return run_isolated(method, instance, settings, best.submit)
    if method.hands_on_to is None or len(instance.requests) > _MOST_TO_HAND_ON:
        return method(instance, settings, best.submit)
    method(instance, replace(settings, brief=True), best.submit)
    if best.certificate and settings.is_settled(best.value, best.certificate.bound):
        return True
    other, settings = import_module(method.hands_on_to), replace(settings, start=best.schedule)
    if other.is_quick(instance):
        return bool(other.search(instance, settings, best.submit))
    return method(instance, replace(settings, prices=best.certificate), best.submit)


def _best_start(instance: Instance, settings: Settings) -> Schedule:
    """The given schedule, or that of a policy that suits the instance, whichever is worth most."""
    from pktref.online.policies import play

    if settings.max_length is not None:
        latest = soonest_arrivals(instance) + min(settings.max_length, ANY_WAIT) - hops_of(instance)
        requests = Requests(instance.requests, np.minimum(instance.deadlines, latest))
        instance = replace(instance, requests=requests)
    weights, found = weights_if_any(instance), [settings.start] if settings.start else []
    for policy in ["ntg"] if weights is None else ["ntg", "hwf"]:
        found.append(play(policy, instance, settings.stop_time).schedule)
        if settings.seconds_left() <= 0:
            break
    return max(found, key=lambda schedule: value_of(schedule, weights))


class _Best:
    """The best schedule and the best bound that a method has offered."""

    def __init__(
        self, instance: Instance, progress: Callable[[Progress], object] | None, began: float
    ) -> None:
        self.instance, self.progress, self.began = instance, progress, began
        self.weights = weights_if_any(instance)
        self.schedule: Schedule | None = None
        self.certificate: Certificate | None = None
        self.confirmed: Certificate | None = None
        self.trace: tuple[CategoryTrace, ...] = ()
        self.record: Mapping[str, object] | None = None

    @property
    def value(self) -> int:
        return 0 if self.schedule is None else value_of(self.schedule, self.weights)

    def submit(self, offer: Offer) -> None:
        if offer.schedule is not None and value_of(offer.schedule, self.weights) >= self.value:
            self.schedule = offer.schedule
        if offer.certificate is not None and (
            self.certificate is None or offer.certificate.bound < self.certificate.bound
        ):
            self.certificate = offer.certificate
        if offer.is_final:
            self.confirm()
            return
        if offer.trace is not None:
            self.trace = offer.trace
        if offer.record is not None:
            self.record = offer.record
        if self.progress is not None:
            throughput = None if self.schedule is None else self.schedule.throughput
            bound = None if self.certificate is None else self.certificate.bound
            value = None if self.weights is None or self.schedule is None else self.value
            self.progress(Progress(time.monotonic() - self.began, throughput, bound, value))

    def confirm(self) -> None:
        """Check the prices now, so that the end need not wait for it."""
        proof = self.certificate
        if proof and (proved := certified_bound(self.instance, proof)) <= proof.bound:
            self.certificate = self.confirmed = with_bound(proof, proved)

    def checked(self, settings: Settings, reason: StopReason) -> Result:
        instance, method = self.instance, settings.method
        schedule, proof = self.schedule, self.certificate
        if schedule is None:
            raise NoAnswerError(
                f"time ran out before {method} found a schedule. Raise the time limit."
            )
        try:
            unconfirmed = None if proof is self.confirmed else proof
            report = assert_valid(
                instance, schedule, certificate=unconfirmed, max_length=settings.max_length
            )
            audit = None
            if settings.audit and reason is not StopReason.INTERRUPTED:
                # The audit is of what was asked and what is returned, whatever the record says.
                known = {"solvers": settings.solvers, "schedule": [*schedule]}
                audit = pktref.check.check_paper_run(instance, {**(self.record or {}), **known})
                if not audit.ok:
                    raise CheckError(f"Its audit:\n{audit}")
        except CheckError as error:
            raise CheckError(f"a bug in pktref: {method} gave a wrong answer. {error}") from None
        if proof is not None:
            if report.bound is not None and report.bound < proof.bound:
                proof = with_bound(proof, report.bound)
            if proof.bound == report.value:
                reason = StopReason.OPTIMAL
            elif settings.gap and gap_between(report.value, proof.bound) <= settings.gap:
                reason = StopReason.GAP
        return Result(
            schedule=schedule,
            method=method,
            seed=settings.seed,
            stop_reason=reason,
            seconds=time.monotonic() - self.began,
            certificate=proof,
            trace=self.trace,
            audit=audit,
            weights=self.weights,
        )


class _Reduced(_Best):
    """The best for a reduced instance. Only that of the whole is checked."""

    def __init__(self, reduction: ShortLine | ShortTime, whole: _Best) -> None:
        super().__init__(reduction.instance, whole.progress, whole.began)
        self.reduction, self.whole = reduction, whole

    def confirm(self) -> None:
        self.confirmed = self.certificate
        restored = self.reduction.restored(Offer(certificate=self.confirmed))
        self.whole.submit(replace(restored, is_final=True))

    def hand_back(self) -> None:
        proof = None if self.certificate is self.confirmed else self.certificate
        self.whole.submit(self.reduction.restored(Offer(self.schedule, proof)))
