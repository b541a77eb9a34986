"""Find prices for one window."""

from dataclasses import dataclass, replace

import numpy as np

from pktref.priced.band import band_of, cell_count, flow_count, gather, spread
from pktref.priced.bounding import rounded, scaled_bound
from pktref.priced.clock import Clock
from pktref.priced.prices import Prices
from pktref.priced.relaxation import iterate, relaxation_of
from pktref.priced.simd import WIDTH, Floats
from pktref.priced.traffic import Traffic
from pktref.runtime.memory import require_memory

_LEGS = 4
# Vector operations that a step may take, before steps are rationed.
_WORK_PER_REQUEST = 60
_FREE_WORK = 100_000


@dataclass(frozen=True)
class Priced:
    """Prices for a window, ``DENOMINATOR`` times the bound that they prove, and their flow."""

    prices: Prices
    bound: int
    flow: tuple[Floats, Floats] | None = None


@dataclass(frozen=True)
class PricingTask:
    """Go on from ``start`` for about ``steps`` steps, or until the bound is below ``enough``.

    ``temper`` scales the flow's steps against the prices', so that two attempts differ.
    """

    traffic: Traffic
    start: Priced
    steps: int
    enough: int
    temper: float
    keep_flow: bool
    clock: Clock


def price_window(task: PricingTask) -> tuple[Priced, Priced]:
    """The prices with the lowest bound, the start included, and the best of the last leg.

    Early on, prices can guide routing well and yet prove less than no prices at all.
    """
    clock, traffic = task.clock, task.traffic
    clock.start()
    if clock.too_late():
        return task.start, task.start
    band = band_of(traffic)
    require_memory(
        4 * flow_count(band) + 140 * cell_count(band),
        "pricing this many destinations over this many steps",
        "Use --method ntg, or merge neighbouring nodes.",
    )
    price = spread(task.start.prices, band)
    state = relaxation_of(band, price, traffic.buffer, traffic.capacity, task.temper)
    affordable = (_WORK_PER_REQUEST * len(traffic) + _FREE_WORK) * WIDTH / flow_count(band)
    # Deep buffers tie distant columns together, and prices take longer to agree over them.
    depth = min(3.0, max(1.0, traffic.buffer / traffic.capacity / 2) ** 0.4)
    leg = int(task.steps * depth * min(1.0, max(0.25, affordable))) // _LEGS + 1

    catch_up = min(leg // 2, 200) if price.any() else 0
    if task.start.flow is not None:
        (state.forward_share[:], state.admitted[:]), catch_up = task.start.flow, 1
    # A flow that does not fit the prices would wreck them, so they wait for it.
    for _ in range(catch_up):
        if clock.seconds_left() > 0:
            iterate(band, state, move_prices=False)
    best = last = task.start
    for _ in range(_LEGS):
        state.price_sum[:] = 0
        taken = 0
        while taken < leg and best.bound >= task.enough and clock.seconds_left() > 0:
            iterate(band, state)
            taken += 1
        if not taken:
            break
        # The average is the better early on, the last step once the method has settled.
        choices = [rounded(state.price_sum / np.float32(taken)), rounded(state.price)]
        bounds = [scaled_bound(band, price, traffic.buffer, traffic.capacity) for price in choices]
        last = Priced(gather(choices[bounds.index(min(bounds))], band), min(bounds))
        best = last if last.bound < best.bound else best
    flow = (
        (state.forward_share, state.admitted) if task.keep_flow and last is not task.start else None
    )
    return best, replace(last, flow=flow)
