"""The priced solver as a method of ``solve``: rounds of pricing and routing, ever longer."""

import logging
import math
import time
from collections.abc import Iterator
from dataclasses import replace

from pktref.model.certificate import Certificate
from pktref.model.instance import Instance, hops_of, slacks, weights_if_any
from pktref.model.routes import Routes
from pktref.model.schedule import Schedule, value_of
from pktref.priced.bound.improve_prices import BoundSearch
from pktref.priced.bound.prices import GridPrices
from pktref.priced.plan.effort import rounds, seconds_to_check
from pktref.priced.plan.timeline import Timeline
from pktref.priced.plan.windows import routing_windows
from pktref.priced.plan.worker_pool import WorkerPool, open_pool
from pktref.priced.schedule.free_routes import admit_free_routes
from pktref.priced.schedule.improve_routes import ScheduleSearch
from pktref.runtime.method import Offer, Settings, Submit

_MOST_KEPT_BACK, _NEGLIGIBLE_SECONDS = 0.8, 1.5
# Reports between passes take at most this share of the time.
_REPORTING_SHARE = 0.02
# Pricing's share of a round: as a rule, once it has stalled, and to give routing a first guide.
_PRICING_SHARE, _STALLED_SHARE, _GUIDE_SHARE = 0.7, 0.15, 0.1
_GUIDE_STEPS = 400


def search(instance: Instance, settings: Settings, submit: Submit) -> bool:
    """Improve on ``settings.start``, and prove how little more is possible."""
    requests = len(instance.requests)
    start = settings.start or Schedule([None] * requests)
    within_reach = int(instance.weights[slacks(instance) >= 0].sum())
    submit(Offer(start, Certificate(within_reach)))
    if settings.is_settled(value_of(start, weights_if_any(instance)), within_reach):
        return True
    reserve, proving = _reserve(instance, start, settings.seconds_left())
    with open_pool(settings, settings.stop_time - reserve) as pool:
        if pool.seconds_left() <= 0:
            return False
        settings = replace(settings, start=start)
        state = _Search(instance, settings, within_reach, pool, submit, proving)
        try:
            for _ in state.passes():
                if settled := settings.is_settled(state.value(), state.bound()):
                    break
        finally:
            state.report()
    if state.value() < state.bound():
        admit_free_routes(instance, state.routes)
        submit(Offer(state.routes.schedule()))
    return settled or math.isinf(settings.stop_time)


def _reserve(instance: Instance, start: Schedule, seconds: float) -> tuple[float, bool]:
    """The seconds to keep back for checking, and whether they allow for checking prices."""
    if math.isinf(seconds):
        return 0.0, True
    for_routes, for_prices = seconds_to_check(instance, start)
    if for_prices > max(seconds, _NEGLIGIBLE_SECONDS):
        logging.getLogger("pktref").warning(
            "no time to check a bound from prices, which would take about %.0f s", for_prices
        )
        return min(for_routes, seconds / 2), False
    # The estimate is rough, so it leaves some of the limit for the search.
    return min(for_routes + for_prices, _MOST_KEPT_BACK * seconds), True


class _Search:
    def __init__(
        self,
        instance: Instance,
        settings: Settings,
        total: int,
        pool: WorkerPool,
        submit: Submit,
        proving: bool,
    ) -> None:
        assert settings.start is not None
        self.routes = Routes.of(settings.start, hops_of(instance))
        self.timeline = timeline = Timeline.of(instance, self.routes)
        self.routing = ScheduleSearch(timeline, timeline.take(self.routes), pool, settings.seed)
        given = settings.prices
        prices = GridPrices.join([]) if given is None else GridPrices.of(given, timeline)
        self.pricing = BoundSearch(timeline, self.routing.routes.accepted, prices, pool)
        self.pool, self.submit, self.total, self.proving = pool, submit, total, proving
        self.reported_bound = total if given is None else min(total, given.bound)
        self.next_report = 0.0

    def value(self) -> int:
        lost = self.timeline.traffic.worth_of(~self.routing.routes.accepted)
        return self.total - lost // self.timeline.denominator

    def bound(self) -> int:
        return min(self.reported_bound, self.total - self.pricing.least_lost())

    def passes(self) -> Iterator[None]:
        """Price, route the even windows, route the odd ones, and again. Yield after each pass."""
        pricing, workers = self.pricing, self.pool.assumed_size
        for number, effort in enumerate(rounds(len(self.timeline.traffic), self.pool.stop_time)):
            end = time.monotonic() + effort.seconds
            # One window's prices keep only one worker busy, so the others route meanwhile.
            meanwhile = workers > 1 and len(pricing.parts) == 1 and not pricing.stalled()
            if not meanwhile:
                share = _STALLED_SHARE if pricing.stalled() else _PRICING_SHARE
                self._follow(pricing.improve(effort.steps, share * effort.seconds))
            elif number == 0:
                # That may already prove the start optimal, and spare all routing.
                steps = math.inf if math.isinf(effort.steps) else min(effort.steps, _GUIDE_STEPS)
                self._follow(pricing.improve(steps, _GUIDE_SHARE * effort.seconds))
            yield
            prices = pricing.guide()
            if meanwhile:
                finish = pricing.start(effort.steps, end - time.monotonic())
            yield from self._route(number, prices, effort.sweeps, end, workers - meanwhile)
            if meanwhile:
                finish()
                yield
        # A fixed effort of one round has had no earlier prices to choose a finer grid by.
        if number == 0 and math.isfinite(effort.steps) and pricing.too_coarse():
            self._follow(pricing.improve(effort.steps, math.inf))
            yield

    def _route(
        self, number: int, prices: GridPrices, sweeps: float, end: float, workers: int
    ) -> Iterator[None]:
        windows = routing_windows(self.timeline, staggered=number % 2 == 1, alone=workers == 1)
        passes = min(2, len(windows))
        for parity in range(passes):
            seconds = (end - time.monotonic()) / (passes - parity)
            if self.pool.seconds_left() > 0:
                chosen = windows[parity::2]
                self._follow(self.routing.improve(chosen, prices, sweeps, seconds, workers))
            yield

    def _follow(self, progress: Iterator[None]) -> None:
        for _ in progress:
            if (began := time.monotonic()) >= self.next_report:
                self.report()
                self.next_report = began + (time.monotonic() - began) / _REPORTING_SHARE

    def report(self) -> None:
        certificate = None
        bound = self.bound() if self.proving else self.reported_bound
        if bound < self.reported_bound:
            certificate = self.pricing.proof().certificate(bound, self.timeline)
        self.timeline.put(self.routes, self.routing.routes)
        self.submit(Offer(self.routes.schedule(), certificate))
        self.reported_bound = bound
