"""Choose how to relax a window's traffic, so that a step of pricing is cheap enough.

What may be given up depends on the traffic. Closures need every row, local traffic needs every
destination, and bursts need their deadlines. So there are several *orders* in which to give things
up. They race on a small effort, and the one with the lowest bound gets the rest.
"""

from bisect import bisect_left
from collections.abc import Iterator
from functools import cache
from typing import TypeAlias

from pktref.methods.priced.bound.coarse_grid import FINEST, Coarseness, CoarseTraffic, below_ceiling
from pktref.methods.priced.plan.timeline import Traffic

# An order is a list of stages. In each, some fields of a ``Coarseness`` are doubled by turns.
Order: TypeAlias = tuple[tuple[str, ...], ...]

ORDERS: tuple[Order, ...] = (
    (("height", "width"), ("deadlines",), ("destinations",)),
    (("ceiling",), ("deadlines",), ("width", "destinations"), ("height",)),
    (("ceiling",), ("deadlines",), ("destinations",), ("width",), ("height",)),
    (("width",), ("deadlines",), ("destinations",), ("height",)),
)


def step_work(traffic: Traffic, coarseness: Coarseness) -> int:
    """Estimate the work of one pricing step on the relaxed traffic, from its outline alone."""
    # Under a ceiling, flows end early, and so every request counts.
    outline = traffic.outline if coarseness.ceiling == 1 else traffic
    return CoarseTraffic(outline, coarseness).work + (len(traffic) - len(outline)) // 2


class Ladder:
    """The ever coarser relaxations of some traffic in one order, from which to choose by work."""

    def __init__(self, traffic: Traffic, order: Order) -> None:
        self._rungs = list(_rungs(traffic, order))
        self._work = cache(lambda rung: step_work(traffic, self._rungs[rung]))

    def finest_within(self, work: float) -> tuple[Coarseness, int]:
        """Return the finest relaxation on which a step takes at most ``work``, and what it takes.

        If there is none, return the coarsest.
        """
        rung, coarsest = 0, len(self._rungs) - 1
        if self._work(0) > work:
            rung = bisect_left(range(coarsest), True, key=lambda at: self._work(at) <= work)
        return self._rungs[rung], self._work(rung)


def _rungs(traffic: Traffic, order: Order) -> Iterator[Coarseness]:
    """Yield ever coarser relaxations, from the real traffic to the coarsest that is of any use."""
    rows, waits = traffic.height, traffic.usual_waits
    hops = (below_ceiling(traffic) - traffic.source).sum()
    is_sparse = 2 * hops < (traffic.destination - traffic.source).sum()
    limits = Coarseness(
        height=rows // 2,
        width=int(waits / traffic.tuning.blocks_per_wait),
        destinations=rows // 2,
        ceiling=2 if is_sparse else 1,
        deadlines=int(4 * waits) if (traffic.last < traffic.stop - 1).any() else 1,
    )
    coarseness = FINEST
    yield coarseness
    for stage in order:
        while axes := [a for a in stage if 2 * getattr(coarseness, a) <= getattr(limits, a)]:
            axis = min(axes, key=coarseness.__getattribute__)
            coarseness = coarseness._replace(**{axis: 2 * getattr(coarseness, axis)})
            yield coarseness
