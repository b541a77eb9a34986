"""Solve an instance in five steps: start, reduce, search, restore and check."""

import logging
import math
import numbers
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future, wait
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

import pktref.check
from pktref.check.schedules import as_stored, check_schedule, with_proved_bound
from pktref.method_table import method_named, require_method
from pktref.methods.contract import Incumbent, Offer, Settings, has_prices, weight_within_reach
from pktref.methods.presolve.reductions import Reduced, reduce
from pktref.model.certificate import Certificate
from pktref.model.errors import CheckError, InputError, MemoryShortError, NoAnswerError
from pktref.model.instance import Instance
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
from pktref.online.priorities import strong_policies
from pktref.parallel.executors import in_background, is_executor, usable_workers

_Start: TypeAlias = Sequence[str | None] | Result | StoredSchedule
_Listener: TypeAlias = Callable[[Progress], object]

SOLVERS = ("fast", "polynomial")
# A second policy is tried if the first has ended within this long, even though the time is up.
_MOMENT_SECONDS = 0.25
# Restoring and checking prices may go on this long after the stop time or Ctrl-C, or for this share
# of the run's time if that is longer. What they have not finished by then is given up.
_GRACE_SECONDS, _GRACE_SHARE = 0.8, 0.05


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

    Args:
        instance: The line and its requests.
        method: One of ``METHODS``, or ``"FILE.py:NAME"``, which runs that file to get an online
            policy of your own.
        seed: Without a time limit, the same seed gives the same schedule, on any number of
            workers and on any executor.
        time_limit: The seconds after which to stop. ``priced`` goes on improving until they are
            spent. Without a limit it spends a fixed effort.
        gap: For ``priced`` and ``exact``: stop once the value is proved to be within this share
            of the optimum. 0.01 is 1%.
        workers: The number of local threads. The default is one for each core.
        executor: A ``concurrent.futures`` executor or a Dask client, to use in place of threads.
        start: For ``priced`` and ``exact``: a valid schedule, than which the answer is no worse.
            If it is a ``Result``, or was read with its certificate, its prices are used too.
        max_length: For ``exact``: the most actions that a packet may take.
        progress: A function that is called in this thread whenever the method reports.
        audit: For ``paper``: check every step as well. ``Result.audit`` then has the findings.
        solvers: For ``paper``: ``"fast"``, which is the default, or ``"polynomial"`` for exact
            arithmetic and polynomial time.

    Returns:
        The checked schedule and, from ``priced`` and ``exact``, a checked bound on every schedule.

    Raises:
        InputError: An option is wrong, or the method does not cover the instance.
        NoAnswerError: Time or memory ran out before any schedule was found. If a later step of
            ``priced`` fails, it logs a warning and returns its best answer so far.
        CheckError: The checker refused the method's answer, which would be a bug in pktref.
        Interrupted: Ctrl-C was pressed. The exception holds the best answer so far, checked.

    >>> instance = Instance(3, buffer=1, capacity=1, requests=[(0, 1, 0), (0, 1, 0), (0, 2, 0)])
    >>> print(solve(instance))
    delivered 2 of 3; proved optimal; checked
    """
    began = time.monotonic()
    given = {"gap": gap, "start": start, "max_length": max_length, "audit": audit or None}
    require_method(instance, method, **given, solvers=solvers)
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
    if start is not None:
        settings = _with_start(instance, settings, start)
    return run(instance, settings, progress, began)


def run(
    instance: Instance,
    settings: Settings,
    progress: _Listener | None = None,
    began: float | None = None,
) -> Result:
    """Do what ``solve`` does, for settings that are known to be good.

    Their prices must have the bound that they prove for this instance. ``began`` is the time on
    the ``time.monotonic`` clock from which to count the result's seconds.
    """
    steps = _Steps(instance, settings, progress, began or time.monotonic())
    try:
        reason, is_reduced = StopReason.COMPLETED, False
        with steps.salvaging("presolve"):
            steps.start()
            if not (is_reduced := steps.reduce()):
                reason = StopReason.TIME_LIMIT
        if is_reduced:
            with steps.salvaging("the search"):
                reason = steps.search()
        steps.restore(settings.stop_time)
        return steps.check(reason)
    except KeyboardInterrupt:
        steps.restore(-math.inf)
        if steps.answer.schedule is None:
            raise
        raise Interrupted(steps.check(StopReason.INTERRUPTED)) from None


class _Steps:
    """The five steps of one run, and what each leaves for the next.

    ``found`` is the best that the method has offered, for the ``reduced`` instance. ``answer`` is
    the best for the whole one, and its bound has always come from the checker. ``checks`` are the
    checker's runs on prices, the latest of which were ``checked_prices``. Prices that prove a bound
    of ``reachable`` or less are known to be as good as having none.
    """

    def __init__(
        self, instance: Instance, settings: Settings, progress: _Listener | None, began: float
    ) -> None:
        self.instance, self.settings, self.progress, self.began = (
            instance,
            settings,
            progress,
            began,
        )
        self.method, self.reduced = method_named(settings.method), Reduced(instance, settings)
        self.answer = Incumbent(instance, Offer(settings.start, settings.prices))
        self.found = Incumbent(instance, Offer())
        self.checked_prices: Certificate | None = None
        self.checks: list[Future[Certificate]] = []
        self.reachable = 0
        self.listeners_error: Exception | None = None
        self.trace: tuple[CategoryTrace, ...] = ()
        self.record: Mapping[str, object] = {}

    def start(self) -> None:
        """Find a first schedule, if the method looks for the optimum. No later step can lose it."""
        if self.method.proves_bound:
            self._turn_to(self.reduced)

    def reduce(self) -> bool:
        """Make the instance smaller for such a method, and return False if time runs out first.

        The optimum stays the same. An instance that the start has settled is left as it is.
        """
        if not self.method.proves_bound or self.found.settles(self.settings):
            return True
        self.answer.add(Offer(self.found.schedule))
        if (began := time.monotonic()) >= self.settings.stop_time:
            return False
        try:
            reduced = reduce(self.instance, replace(self.settings, start=self.found.schedule))
        except TimeoutError:
            return False
        if reduced.reductions:
            # Restoring a schedule repeats some of that work, so as much time is held back for it.
            held = min(time.monotonic() - began, max(self.settings.seconds_left(), 0) / 2)
            settings = replace(reduced.settings, stop_time=self.settings.stop_time - held)
            self._turn_to(replace(reduced, settings=settings))
        self.reachable = weight_within_reach(reduced.instance)
        return True

    def search(self) -> StopReason:
        """Run the method, unless the start already answers what is asked."""
        instance, settings = self.reduced.instance, self.reduced.settings
        if self.found.settles(settings):
            return StopReason.COMPLETED
        method = self.method.for_instance(instance, settings)
        arguments = instance, replace(settings, start=self.found.schedule), self.submit
        if method.needs_process(settings):
            from pktref.methods.isolation import run_isolated  # Few runs need what it loads.

            completed = run_isolated(method, *arguments)
        else:
            completed = method(*arguments)
        return StopReason.COMPLETED if completed else StopReason.TIME_LIMIT

    def restore(self, stop_time: float) -> None:
        """Carry the best schedule and prices from the reduced instance back to the given one.

        A ``stop_time`` of minus infinity means that Ctrl-C was pressed.
        """
        now, is_interrupted = time.monotonic(), stop_time == -math.inf
        stop_time = max(stop_time, now) + max(_GRACE_SECONDS, _GRACE_SHARE * (now - self.began))
        self._start_check()
        with self.salvaging("restoring the schedule"):
            try:
                if not self.reduced.reductions or self.found.value > self.answer.value:
                    self.answer.add(self.reduced.restore(Offer(self.found.schedule), stop_time))
            except TimeoutError:
                _notice("no time to restore the best schedule, so the answer is the first one")
        is_in_time = self._await_checks(stop_time, is_interrupted)
        proof, good_enough = self.answer.certificate, max(self.reachable, self.answer.value)
        # Prices that were found for another instance can prove less here than none at all.
        may_be_poor = proof is None or (has_prices(proof) and proof.bound > good_enough)
        if self.method.proves_bound and may_be_poor and is_in_time:
            self.checks = [in_background(partial(with_proved_bound, self.instance), Certificate(0))]
            self._await_checks(stop_time, is_interrupted)

    def check(self, reason: StopReason) -> Result:
        """Have the checker replay the schedule, and audit the run if that was asked for."""
        instance, settings, audit = self.instance, self.settings, None
        schedule, proof = self.answer.schedule, self.answer.certificate
        if schedule is None:
            raise NoAnswerError(
                f"time ran out before {settings.method} found a schedule. Raise the time limit."
            )
        report = check_schedule(instance, schedule, max_length=settings.max_length)
        if not report.ok:
            raise self._bug(str(report))
        if settings.audit and reason is not StopReason.INTERRUPTED:
            # The audit is of what was asked and what is returned, whatever the record says.
            known = {"solvers": settings.solvers, "schedule": [*schedule]}
            if not (audit := pktref.check.check_paper_run(instance, {**self.record, **known})).ok:
                raise self._bug(f"Its audit:\n{audit}")
        if proof and proof.bound == report.value:
            reason = StopReason.OPTIMAL
        elif proof and settings.gap and gap_between(report.value, proof.bound) <= settings.gap:
            reason = StopReason.GAP
        return Result(
            schedule=schedule,
            method=settings.method,
            seed=settings.seed,
            stop_reason=reason,
            seconds=time.monotonic() - self.began,
            certificate=proof,
            trace=self.trace,
            audit=audit,
            weights=instance.weights if instance.has_weights else None,
        )

    def submit(self, offer: Offer) -> None:
        """Take an offer from the method, and tell the listener where the run stands."""
        self.found.add(offer)
        if offer.check_now:
            self._start_check()
            return
        self.trace, self.record = offer.trace or self.trace, offer.record or self.record
        if self.progress is not None:
            schedule, prices = self.found.schedule, self.found.certificate
            throughput = None if schedule is None else schedule.throughput
            value = self.found.value if schedule and self.instance.has_weights else None
            bound = None if prices is None else prices.bound
            try:
                self.progress(Progress(time.monotonic() - self.began, throughput, bound, value))
            except Exception as error:
                self.listeners_error = error
                raise

    @contextmanager
    def salvaging(self, step: str) -> Iterator[None]:
        """Turn a failure of the ``step`` into a notice, if there is an answer to fall back on.

        An answer that the checker refuses stays an error. So does a failure of the caller's own
        listener or executor, which the caller must hear of.
        """
        try:
            yield
        except Exception as error:
            is_memory = isinstance(error, MemoryError | MemoryShortError)
            has_executor = self.settings.executor is not None and step == "the search"
            is_callers = error is self.listeners_error or (has_executor and not is_memory)
            can_answer = self.method.salvages and (self.answer.schedule or self.found.schedule)
            if isinstance(error, CheckError) or is_callers or not can_answer:
                raise
            cause = str(error) if isinstance(error, NoAnswerError) else repr(error)
            cause = "out of memory" if isinstance(error, MemoryError) else cause
            _notice(f"{step} failed, so the answer is the best so far: {cause}")

    def _turn_to(self, reduced: Reduced) -> None:
        """Work on ``reduced`` from now on, and submit its start or a strong policy's, if better."""
        instance, settings = reduced.instance, reduced.settings
        found = Incumbent(instance, Offer(settings.start, settings.prices))
        found.add(Offer(certificate=Certificate(weight_within_reach(instance))))
        self.reduced, self.found, self.checked_prices = reduced, found, settings.prices
        for schedule in _strong_schedules(instance, settings):
            if found.schedule is None or value_of(schedule, instance.weights) > found.value:
                found.add(Offer(schedule))
        self.submit(Offer())

    def _start_check(self) -> None:
        """Have the checker start on any new prices, in a thread of its own."""
        if (prices := self.found.certificate) is not None and prices is not self.checked_prices:
            self.checked_prices = prices
            self.checks.append(in_background(self._proved, prices))

    def _await_checks(self, stop_time: float, is_interrupted: bool) -> bool:
        """Keep the best bound that the checks find, and return whether they all ended in time."""
        is_in_time = True
        for check in self.checks:
            # Only Ctrl-C may leave a run without any bound.
            can_do_without = is_interrupted or self.answer.certificate is not None
            may_give_up = self.method.salvages and can_do_without and math.isfinite(stop_time)
            if not wait([check], stop_time - time.monotonic() if may_give_up else None).done:
                is_in_time = False
                continue
            with self.salvaging("checking the prices"):
                self.answer.add(Offer(certificate=check.result()))
        if not is_in_time:
            _notice("no time to check the last prices, so their bound is left out")
        return is_in_time

    def _proved(self, prices: Certificate) -> Certificate:
        """Return the prices carried back to the whole instance, with the bound that they prove."""
        restored = self.reduced.restore(Offer(certificate=prices)).certificate
        assert restored is not None
        try:
            proof = with_proved_bound(self.instance, restored)
        except CheckError as error:
            raise self._bug(str(error)) from None
        if proof.bound > prices.bound and all(r.keeps_bound for r in self.reduced.reductions):
            raise self._bug(f"Its prices prove a bound of {proof.bound:,}, not {prices.bound:,}.")
        return proof

    def _bug(self, finding: str) -> CheckError:
        return CheckError(f"a bug in pktref: {self.settings.method} gave a wrong answer. {finding}")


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


def _with_start(instance: Instance, settings: Settings, start: _Start) -> Settings:
    """Return the settings with the user's schedule, and with its prices if those are valid."""
    given = as_stored(start)
    report = check_schedule(instance, given.actions, max_length=settings.max_length)
    if not report.ok:
        raise InputError(f"the start schedule is not valid: {report.violations[0]}")
    schedule = given.actions if isinstance(given.actions, Schedule) else Schedule(given.actions)
    try:
        prices = (
            None if given.certificate is None else with_proved_bound(instance, given.certificate)
        )
    except CheckError as error:
        _notice(f"the start's prices are not used: {error}")
        prices = None
    return replace(settings, start=schedule, prices=prices)


def _notice(text: str) -> None:
    logging.getLogger("pktref").warning("%s", text)


def _strong_schedules(instance: Instance, settings: Settings) -> Iterator[Schedule]:
    """Yield the schedule of each strong policy, for as long as there is time."""
    from pktref.online.policies import play  # It loads numba, which the paper may do without.

    if settings.max_length is not None:
        longest_waits = min(settings.max_length, ANY_WAIT) - instance.distances
        deadlines = np.minimum(instance.deadlines, instance.earliest_arrivals + longest_waits)
        instance = replace(instance, requests=Requests(instance.requests, deadlines))
    last_try = max(settings.stop_time, time.monotonic() + _MOMENT_SECONDS)
    for policy in strong_policies(instance):
        yield play(policy, instance, settings.stop_time).schedule
        if time.monotonic() > last_try:
            break
