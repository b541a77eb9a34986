"""Cut the timeline into windows of columns. The cuts never depend on the number of workers."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pktref.priced.plan.timeline import Timeline

# Widths in margins. A routing window is wide enough that its overlap costs little.
_ROUTING_WIDTH = 20
_LEAST_WIDTH = 3
# A cut through traffic raises the bound by up to a line of full buffers, so pricing cuts seldom.
_PRICING_WIDTH = 100
_LEAST_REQUESTS = 3_000


class Window(NamedTuple):
    """The columns from ``start`` to below ``stop``."""

    start: int
    stop: int


def routing_windows(timeline: Timeline, *, staggered: bool, alone: bool = False) -> list[Window]:
    """Windows that overlap their neighbours, except at an idle gap.

    ``staggered`` puts the cuts halfway between those of the other kind. A worker that is
    ``alone`` gains nothing by cuts, unless the timeline is very long.
    """
    if alone and _span(timeline) < _PRICING_WIDTH * timeline.margin:
        return [Window(0, _span(timeline))]
    cuts = [(0, 0), *_narrow_cuts(timeline, staggered), (_span(timeline), 0)]
    return [Window(start - left, stop + right) for (start, left), (stop, right) in pairwise(cuts)]


def pricing_windows(timeline: Timeline) -> list[Window]:
    """Windows that do not overlap: short between idle gaps, long through traffic."""
    free_cuts = [column for column, overlap in _narrow_cuts(timeline, False) if not overlap]
    windows = []
    for start, stop in pairwise([0, *free_cuts, _span(timeline)]):
        count = max(1, 2 * round((stop - start) / (2 * _PRICING_WIDTH * timeline.margin)))
        cuts = [start + (stop - start) * index // count for index in range(count + 1)]
        windows += [Window(*ends) for ends in pairwise(cuts)]
    return [*windows[:-1], Window(windows[-1].start, int(timeline.traffic.limit[-1]))]


def _span(timeline: Timeline) -> int:
    return int(timeline.traffic.column[-1]) + 1


def _narrow_cuts(timeline: Timeline, staggered: bool) -> list[tuple[int, int]]:
    """Each cut's column, and the overlap that it needs."""
    span, margin, starts = _span(timeline), timeline.margin, timeline.period_starts
    # In fours, so that two workers have the same load in the even windows and in the odd.
    count = 4 * max(1, round(span / (4 * _ROUTING_WIDTH * margin)))
    slack = (span / count - _LEAST_WIDTH * margin) / 4
    if slack < 0 or len(timeline.traffic) < _LEAST_REQUESTS:
        return []
    cuts = []
    for place in (np.arange(count) + 0.5 if staggered else np.arange(1, count)) * span / count:
        index = int(np.searchsorted(starts, place - slack))
        at_gap = index < len(starts) and starts[index] <= place + slack
        cuts.append((int(starts[index]), 0) if at_gap else (int(place), margin))
    return cuts
