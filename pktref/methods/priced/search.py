"""The priced solver's main loop: rounds of pricing and routing, each longer than the last."""

import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from pktref.check import certified_bound, check_schedule
from pktref.methods.contract import Offer, Settings, Submit
from pktref.methods.priced.bound.improve_prices import BoundSearch
from pktref.methods.priced.bound.prices import NO_PRICES, GridPrices
from pktref.methods.priced.plan.effort import Round, counted_rounds, seconds_for, timed_rounds
from pktref.methods.priced.plan.timeline import Timeline
from pktref.methods.priced.plan.windows import routing_windows
from pktref.methods.priced.plan.worker_pool import WorkerPool
from pktref.methods.priced.routes import Routes
from pktref.methods.priced.schedule.first_fit import admit_free_routes
from pktref.methods.priced.schedule.improve_routes import ScheduleSearch
from pktref.methods.priced.schedule.negotiation import work_per_sweep
from pktref.methods.priced.tuning import Tuning
from pktref.model.arrays import Ints
from pktref.model.certificate import Certificate
from pktref.model.instance import Instance
from pktref.model.limits import MAX_CHANGES
from pktref.model.request import Requests
from pktref.model.schedule import Schedule, value_of
from pktref.parallel.executors import concurrency, in_background, local_executor

TUNING = Tuning()
# A run may overrun its time limit by this much, if that gets it a checked bound.
_GRACE_SECONDS = 2


def search(instance: Instance, settings: Settings, submit: Submit) -> bool:
    """Improve on ``settings.start``, and find prices that prove how little more is possible.

    Return False if the time limit ended the search before it met the gap or the target.
    """
    start = settings.start or Schedule([None] * len(instance.requests))
    within_reach = int(instance.weights[instance.slacks >= 0].sum())
    submit(Offer(start, Certificate(within_reach)))
    if settings.is_settled(value_of(start, instance.weights), within_reach):
        return True
    if settings.seconds_left() <= 0:
        return False
    routes = Routes.of(start, instance.distances)
    stop_time = settings.stop_time - _seconds_to_finish(instance, routes, settings)
    with local_executor(settings.workers) as threads:
        executor = threads if settings.executor is None else settings.executor
        pool = WorkerPool(executor, concurrency(executor, settings.workers), stop_time)
        if pool.seconds_left() <= 0:
            return False
        state = _Search(instance, settings, routes, within_reach, pool, submit)
        try:
            settled = any(state.is_settled() for _ in state.passes())
        finally:
            pool.closed.set()
            state.is_handing_in = False
            state.report()
    if state.value() < state.bound():
        admit_free_routes(instance, routes)
        submit(Offer(routes.schedule()))
    return settled or math.isinf(settings.stop_time)


def _seconds_to_finish(instance: Instance, routes: Routes, settings: Settings) -> float:
    """Estimate the seconds needed to admit the last requests and to check the schedule."""
    if math.isinf(seconds := settings.seconds_left()):
        return 0.0
    order = np.argsort(instance.first_columns)

    def finish(count: int) -> None:
        sample, own = _sample(instance, order[:count]), routes.take(order[:count])
        own.schedule()
        admit_free_routes(sample, own)
        check_schedule(sample, own.schedule())

    finish(1)  # This call is not timed, as it may have to load kernels.
    # The start must be checked in any case, so a high estimate is no reason not to search.
    return min(seconds_for(finish, len(order), seconds, TUNING), settings.seconds_left() / 2)


def _sample(instance: Instance, chosen: Ints) -> Instance:
    """Return an instance of only the ``chosen`` requests, on which to time a check.

    It keeps the instance's largest weight, since the checker refuses any price above that.
    """
    trips = instance.sources[chosen], instance.destinations[chosen], instance.releases[chosen]
    weights = instance.weights[chosen]
    weights[0] = instance.weights.max()
    requests = Requests(np.column_stack(trips), instance.deadlines[chosen], weights)
    network, columns = instance.network, instance.first_columns[chosen]
    link, start, _, _ = (changes := network.changes.table).T
    is_near = network.column(link, start) <= columns.max() + TUNING.least_margin
    changes = changes[is_near][:MAX_CHANGES]
    return replace(instance, requests=requests, changes=changes, ids=None, names=None, legend=None)


class _Search:
    """The state of one run, which alternates between lowering the bound and improving the routes.

    Attributes:
        routes: The routes of the whole instance, as they were last reported.
        total: The weight of all requests that could be on time, which is the trivial bound.
        routing: The search for a better schedule, on the timeline.
        pricing: The search for better prices, on the timeline.
        reported_bound: The lowest bound that has been submitted or was given.
        next_report: The earliest time at which to report progress again.
        check_seconds: An estimate of how long the checker will take over the prices.
        can_check: Whether it is known that there is time for that check.
        is_handing_in: Whether another thread is submitting the last prices.
    """

    def __init__(
        self,
        instance: Instance,
        settings: Settings,
        routes: Routes,
        total: int,
        pool: WorkerPool,
        submit: Submit,
    ) -> None:
        self.instance, self.routes, self.tuning = instance, routes, TUNING
        self.timeline = timeline = Timeline.of(instance, routes, self.tuning)
        self.routing = ScheduleSearch(timeline, routes.take(timeline.requests), pool, settings.seed)
        given = settings.prices
        prices = NO_PRICES if given is None else GridPrices.of(given, timeline)
        self.pricing = BoundSearch(timeline, self.routing.routes.accepted, prices, pool)
        self.pool, self.submit, self.total = pool, submit, total
        self.reported_bound = total if given is None else min(total, given.bound)
        self.next_report = self.check_seconds = 0.0
        self.can_check, self.is_handing_in, self.settings = False, False, settings

    def value(self) -> int:
        """Return the weight that the present routes deliver, with that outside the timeline."""
        lost = self.timeline.traffic.worth_of(~self.routing.routes.accepted)
        return self.total - lost // self.timeline.denominator

    def bound(self) -> int:
        """Return the best bound so far. New prices count only if there is time to check them."""
        lost = self.pricing.least_lost() if self.can_check else 0
        return min(self.reported_bound, self.total - lost)

    def is_settled(self) -> bool:
        """Return whether the value and the bound so far meet the gap or the target."""
        return self.settings.is_settled(self.value(), self.bound())

    def passes(self) -> Iterator[None]:
        """Run all rounds, and yield after each pass so that the caller can stop.

        A round's passes are pricing, routing the even windows, and routing the odd ones.
        """
        for number, effort in enumerate(self._rounds()):
            end = self.pool.stop_time if effort.is_last else time.monotonic() + effort.seconds
            if number == 0:
                yield from self._rough_start(effort)
            yield from self._round(number, effort, end)

    def _rounds(self) -> Iterable[Round]:
        """Return the rounds to run: one brief one, a fixed effort, or what the time allows."""
        traffic, tuning = self.timeline.traffic, self.tuning
        if self.settings.brief:
            return [Round(tuning.first_steps, math.inf)]
        if math.isinf(self.pool.stop_time):
            return counted_rounds(len(traffic), tuning)
        # Each request takes time to set up, however cheap its route searches are.
        work = max(work_per_sweep(traffic), tuning.work_per_turn * len(traffic), tuning.free_work)
        return timed_rounds(work / self.pool.size, self.pool.seconds_left, tuning)

    def _rough_start(self, effort: Round) -> Iterator[None]:
        """Find rough prices and try first fit, which may already settle the instance. Yield once.

        Meanwhile, estimate whether there will be time to check finer prices. If there will not,
        submit the rough ones at once, or warn that even those would take too long.
        """
        pricing, tuning = self.pricing, self.tuning
        steps = max(tuning.guide_share * effort.steps, 2 * tuning.epoch_steps)
        for _ in pricing.improve(steps, tuning.guide_share * effort.seconds):
            pass
        timing = in_background(self._seconds_to_check, pricing.guide())
        if tuning.first_fit and self.value() < self.total - pricing.least_lost():
            self._report_during(self.routing.try_first_fit(pricing.costs()))
        self.check_seconds, left = timing(), self.pool.seconds_left()
        self.can_check = self.check_seconds < max(left, 1)
        if not self.can_check:
            # The rough prices lie on few rows and are quicker to check, and estimates err high.
            if self._seconds_to_check(pricing.proof()) < left + _GRACE_SECONDS:
                self.submit(Offer(certificate=self._certificate(), is_final=True))
            else:
                notice = "no time to check a bound from prices, which would take about %.0f s"
                logging.getLogger("pktref").warning(notice, self.check_seconds)
        yield

    def _round(self, number: int, effort: Round, end: float) -> Iterator[None]:
        """Run one round of pricing and routing until the time ``end``. Yield after each pass."""
        pricing, workers, tuning = self.pricing, self.pool.assumed_size, self.tuning
        seconds = end - time.monotonic() - (self.check_seconds if effort.is_last else 0)
        finish = None
        # One window's prices keep only one worker busy, so the others route meanwhile.
        if workers > 1 and len(pricing.parts) == 1 and not pricing.stalled():
            finish, workers = pricing.start(effort.steps, seconds), workers - 1
        else:
            share = tuning.guide_share if pricing.stalled() else tuning.pricing_share
            self._report_during(pricing.improve(effort.steps, share * seconds))
            yield
        routing = self._route(number, pricing.guide(), effort.steps, end, workers)
        if effort.is_last and self.can_check:
            self.is_handing_in, finish = True, in_background(self._hand_in_prices, finish)
        for _ in routing:
            if not self.is_handing_in:
                yield
        if finish:
            finish()
        yield

    def _route(
        self, number: int, prices: GridPrices, sweeps: float, end: float, workers: int
    ) -> Iterator[None]:
        """Reroute the even windows and then the odd ones, guided by ``prices``. Yield after each.

        ``number`` is the round's number. Odd rounds cut their windows halfway between the cuts of
        even rounds.
        """
        windows = routing_windows(self.timeline, staggered=number % 2 == 1, alone=workers == 1)
        passes = min(2, len(windows)) if self.tuning.negotiation else 0
        guide = prices if self.tuning.guided_routes else NO_PRICES
        for parity in range(passes):
            seconds = (end - time.monotonic()) / (passes - parity)
            if self.pool.seconds_left() > 0:
                chosen = windows[parity::2]
                self._report_during(self.routing.improve(chosen, guide, sweeps, seconds, workers))
            yield

    def _seconds_to_check(self, prices: GridPrices) -> float:
        """Estimate how long the checker would take over these prices, or 0 with no time limit."""
        timeline = self.timeline

        def check(count: int) -> None:
            columns = 0, int(timeline.traffic.column[count - 1]) + timeline.margin
            sample = prices.within(timeline.traffic.rows, columns).certificate(0, timeline)
            certified_bound(_sample(self.instance, timeline.requests[:count]), sample)

        if math.isinf(left := self.pool.seconds_left()):
            return 0.0
        return seconds_for(check, len(timeline.traffic), left, self.tuning)

    def _report_during(self, progress: Iterator[None]) -> None:
        """Run ``progress`` to its end, and report between its steps as often as is cheap."""
        for _ in progress:
            if (began := time.monotonic()) >= self.next_report:
                self.report()
                self.next_report = began + (time.monotonic() - began) / self.tuning.side_share

    def _certificate(self) -> Certificate | None:
        """Return the certificate of the present prices, unless as good a bound has been reported.

        The caller must submit it, since its bound counts as reported from now on.
        """
        if (bound := self.total - self.pricing.least_lost()) >= self.reported_bound:
            return None
        self.reported_bound = bound
        return self.pricing.proof().certificate(bound, self.timeline)

    def _hand_in_prices(self, finish: Callable[[], None] | None) -> None:
        """Wait for pricing to ``finish``, and submit the last prices to be checked at once.

        This runs in a thread of its own while routing goes on. It stops the routing if the prices
        settle the instance.
        """
        if finish:
            finish()
        if self.pool.closed.is_set():
            return
        if self.is_settled():
            self.pool.closed.set()
        self.submit(Offer(certificate=self._certificate(), is_final=True))

    def report(self) -> None:
        """Submit the present schedule, with the prices if they are new and can be checked."""
        self.routes.put(self.timeline.requests, self.routing.routes)
        proof = self._certificate() if self.can_check and not self.is_handing_in else None
        self.submit(Offer(self.routes.schedule(), proof))
