"""Find routes for one window."""

import time
from dataclasses import dataclass

import numpy as np

from pktref.priced.clock import Clock
from pktref.priced.market import Routed, open_market
from pktref.priced.negotiation import COLUMNS_LEFT, DISTANCE, PATIENCE, Market, Terms, take_turns
from pktref.priced.prices import Prices
from pktref.priced.simd import WIDTH
from pktref.runtime.routes import Routes

_LEGS = 4
_SURCHARGE = 0.02
_PRICE_STEP = 0.5
_PERIOD = 16
_PROHIBITIVE = np.full(2, 20, np.float32)
# Vector operations: of a turn and of a sweep before sweeps are rationed, and between two looks
# at the clock.
_WORK_PER_TURN = 300
_FREE_WORK = 300_000
_WORK_PER_CALL = 2_000_000


@dataclass(frozen=True)
class RoutingTask:
    """Reroute ``free`` around ``fixed`` in about ``sweeps`` sweeps, or until ``enough`` get home.

    The requests take their turns in the order given.
    """

    free: Routed
    fixed: Routed
    prices: Prices
    sweeps: int
    enough: int
    clock: Clock


def route_window(task: RoutingTask) -> Routes:
    """Routes that overload nothing, and deliver no fewer than those handed in."""
    clock, best = task.clock, task.free.routes
    clock.start()
    if clock.too_late():
        return best
    market = open_market(task.free, task.fixed, task.prices)
    count, work = len(market.requests), _work_per_turn(market)
    terms = _terms(task)
    ration = min(1.0, max(_WORK_PER_TURN, _FREE_WORK / count) / work)
    # Where routes are dear to find, settle only once, and leave most routes as they are.
    legs, period = (_LEGS, 1) if ration > 0.5 else (1, _PERIOD)
    leg = count * (int(task.sweeps * ration) // legs + 1)
    batch = int(_WORK_PER_CALL / work) + 1
    turn, spent = 0, 0.0
    for _ in range(legs):
        end = turn + leg
        # Settling takes about as long as a dozen sweeps, in which most packets sit still.
        while turn < end and (on_time := clock.seconds_left() > 12 * count * spent / (turn + 1)):
            began, until = time.monotonic(), min(end, turn + batch)
            take_turns(market, terms, turn, until)
            turn, spent = until, spent + time.monotonic() - began
        settled = _settle(market, terms._replace(period=period), batch, clock)
        routes = Routes(settled.accepted, best.first_hop, settled.delays)
        if settled.room.min() >= 0 and routes.throughput >= best.throughput:
            best = routes
        if best.throughput >= task.enough or not on_time:
            break
    return best


def _work_per_turn(market: Market) -> float:
    distance = market.requests[:, DISTANCE]
    waits = np.minimum(market.requests[:, PATIENCE], market.requests[:, COLUMNS_LEFT])
    search = (distance + waits) * (np.minimum(distance, waits) // WIDTH + 2)
    return float(search.mean()) + len(market.price) / WIDTH / len(distance)


def _terms(task: RoutingTask) -> Terms:
    """A route's surcharges must stay small beside its worth, 1, so long routes get low ones."""
    traffic = task.free.traffic
    links = float(task.free.routes.distances.mean())
    lengths = np.array([links, links * traffic.buffer / traffic.capacity])
    surcharge = np.minimum(_SURCHARGE, 0.5 / lengths).astype(np.float32)
    return Terms(surcharge / 2, surcharge, surcharge * _PRICE_STEP, _PERIOD)


def _settle(market: Market, terms: Terms, batch: int, clock: Clock) -> Market:
    """A copy with overbooking forbidden, and prices cut until any free route is taken."""
    settled = market._replace(
        price=market.price.copy(),
        room=market.room.copy(),
        cost=np.empty_like(market.cost),
        accepted=market.accepted.copy(),
        delays=market.delays.copy(),
        resting_until=np.zeros_like(market.resting_until),
    )
    strict = Terms(terms.rebate, _PROHIBITIVE, np.zeros(2, np.float32), terms.period)
    count = len(market.requests)
    for factor in (1.0, 0.5, 0.3, 0.0, 0.0) if terms.period == 1 else (1.0, 0.3, 0.0):
        settled.price[:] *= factor
        settled.resting_until[:] = 0
        for turn in range(0, count, batch):
            if not clock.too_late():
                take_turns(settled, strict, turn, min(count, turn + batch))
    return settled
