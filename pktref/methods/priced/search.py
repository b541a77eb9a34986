"""The priced solver's main loop: rounds of pricing and routing, each longer than the last."""

import math
import time
from collections.abc import Callable, Iterable, Iterator

from pktref.backends.simd import WIDTH
from pktref.methods.contract import Offer, Settings, Submit, weight_within_reach
from pktref.methods.priced.bound.improve_prices import BoundSearch
from pktref.methods.priced.bound.prices import NO_PRICES, GridPrices, Guide
from pktref.methods.priced.bound.vector_layout import Layout
from pktref.methods.priced.plan.effort import Round, counted_rounds, timed_rounds
from pktref.methods.priced.plan.timeline import Timeline, Traffic
from pktref.methods.priced.plan.windows import routing_windows
from pktref.methods.priced.plan.worker_pool import TimeBudget, WorkerPool
from pktref.methods.priced.routes import Routes
from pktref.methods.priced.schedule.first_fit import admit_free_routes
from pktref.methods.priced.schedule.improve_routes import ScheduleSearch
from pktref.methods.priced.schedule.negotiation import work_per_sweep
from pktref.methods.priced.tuning import Tuning
from pktref.model.certificate import Certificate
from pktref.model.instance import Instance
from pktref.model.schedule import Schedule, value_of
from pktref.parallel.executors import concurrency, in_background, local_executor

TUNING = Tuning()


def search(instance: Instance, settings: Settings, submit: Submit) -> bool:
    """Improve on ``settings.start``, and find prices that prove how little more is possible.

    Return False if the time limit ended the search before it met the gap or the target.
    """
    start = settings.start or Schedule([None] * len(instance.requests))
    within_reach = weight_within_reach(instance)
    submit(Offer(start, Certificate(within_reach)))
    if settings.is_settled(value_of(start, instance.weights), within_reach):
        return True
    if settings.seconds_left() <= 0:
        return False
    routes = Routes.of(start, instance.distances)
    stop_time = settings.stop_time - _seconds_to_finish(instance, settings)
    with local_executor(settings.workers) as threads:
        executor = threads if settings.executor is None else settings.executor
        pool = WorkerPool(executor, concurrency(executor, settings.workers), stop_time)
        if pool.seconds_left() <= 0:
            return False
        try:
            state = _Search(instance, settings, routes, within_reach, pool, submit)
        except TimeoutError:
            return False
        try:
            settled = any(state.is_settled() for _ in state.passes())
        finally:
            pool.closed.set()
            state.is_handing_in = False
            state.report()
    if state.value() < state.bound():
        budget = TimeBudget(stop_time=time.time() + settings.seconds_left())
        admit_free_routes(instance, routes, budget)
        submit(Offer(routes.schedule()))
    return settled or math.isinf(settings.stop_time)


def _seconds_to_finish(instance: Instance, settings: Settings) -> float:
    """Estimate the seconds needed to admit the last requests and to check the schedule."""
    work = instance.distances.sum() + TUNING.usual_hops * len(instance.network.changes)
    # The start must be checked in any case, so a high estimate is no reason not to search.
    return min(float(work) / TUNING.finishing_speed, settings.seconds_left() / 2)


def _seconds_to_check(traffic: Traffic, seconds_left: float) -> float:
    """Return the seconds to keep back for the checker, which passes over every flow's rectangle."""
    if math.isinf(seconds_left):
        return 0.0
    work = Layout(traffic).visits + WIDTH * len(traffic)
    # The estimate can be far too low where links close, and too high where few edges have a price.
    least = traffic.tuning.guide_share * seconds_left if traffic.line.varying else 0
    return min(max(work / traffic.tuning.checking_speed, least), seconds_left / 2)


class _Search:
    """The state of one run, which alternates between lowering the bound and improving the routes.

    Attributes:
        routes: The routes of the whole instance, as they were last reported.
        total: The weight of all requests that could be on time, which is the trivial bound.
        routing: The search for a better schedule, on the timeline.
        pricing: The search for better prices, on the timeline.
        reported_bound: The lowest bound that has been submitted or was given.
        next_report: The earliest time at which to report progress again.
        check_seconds: The time that is kept back for the checker to go over the last prices.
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
        self.timeline = timeline = Timeline.of(instance, routes, self.tuning, pool.stop_time)
        self.routing = ScheduleSearch(timeline, routes.take(timeline.requests), pool, settings.seed)
        given = settings.prices
        prices = NO_PRICES if given is None else GridPrices.of(given, timeline)
        self.pricing = BoundSearch(timeline, self.routing.routes.accepted, prices, pool)
        self.pool, self.submit, self.total = pool, submit, total
        self.reported_bound = total if given is None else min(total, given.bound)
        self.next_report, self.is_handing_in, self.settings = 0.0, False, settings
        self.check_seconds = _seconds_to_check(timeline.traffic, pool.seconds_left())

    def value(self) -> int:
        """Return the weight that the present routes deliver, with that outside the timeline."""
        lost = self.timeline.traffic.worth_of(~self.routing.routes.accepted)
        return self.total - lost // self.timeline.denominator

    def bound(self) -> int:
        """Return the best bound so far."""
        return min(self.reported_bound, self.total - self.pricing.least_lost())

    def is_settled(self) -> bool:
        """Return whether the value and the bound so far meet the gap or the target."""
        return self.settings.is_settled(self.value(), self.bound())

    def passes(self) -> Iterator[None]:
        """Run all rounds, and yield after each pass so that the caller can stop.

        A round's passes are the race of relaxations, pricing, routing the even windows, and routing
        the odd ones.
        """
        for number, effort in enumerate(self._rounds()):
            end = self.pool.stop_time if effort.is_last else time.monotonic() + effort.seconds
            self._report_during(self.pricing.race(effort.steps, effort.seconds))
            if number == 0:
                self._rough_start()
            yield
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

    def _rough_start(self) -> None:
        """Try first fit by the first rough prices, which may already settle the instance.

        If the last prices might not be checked in time, have the rough ones checked meanwhile.
        """
        if self.check_seconds > self.tuning.guide_share * self.pool.seconds_left():
            self.submit(Offer(certificate=self._certificate(), check_now=True))
        if self.tuning.first_fit and self.value() < self.total - self.pricing.least_lost():
            self._report_during(self.routing.try_first_fit(self.pricing.guide().costs))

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
        if effort.is_last:
            self.is_handing_in, finish = True, in_background(self._hand_in_prices, finish).result
        for _ in routing:
            if not self.is_handing_in:
                yield
        if finish:
            finish()
        yield

    def _route(
        self, number: int, guide: Guide, sweeps: float, end: float, workers: int
    ) -> Iterator[None]:
        """Reroute the even windows and then the odd ones, by the ``guide``. Yield after each.

        ``number`` is the round's number. Odd rounds cut their windows halfway between the cuts of
        even rounds.
        """
        windows = routing_windows(self.timeline, staggered=number % 2 == 1, alone=workers == 1)
        passes = min(2, len(windows)) if self.tuning.negotiation else 0
        guide = guide if self.tuning.guided_routes else guide._replace(prices=NO_PRICES)
        for parity in range(passes):
            seconds = (end - time.monotonic()) / (passes - parity)
            if self.pool.seconds_left() > 0:
                chosen = windows[parity::2]
                self._report_during(self.routing.improve(chosen, guide, sweeps, seconds, workers))
            yield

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
        self.submit(Offer(certificate=self._certificate(), check_now=True))

    def report(self) -> None:
        """Submit the present schedule, with the prices if they are new."""
        self.routes.put(self.timeline.requests, self.routing.routes)
        proof = None if self.is_handing_in else self._certificate()
        self.submit(Offer(self.routes.schedule(), proof))
