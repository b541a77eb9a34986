"""Cut the timeline into windows of columns, which workers can solve side by side.

Without a time limit, the cuts never depend on the number of workers.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pktref.methods.priced.plan.timeline import Timeline


class Window(NamedTuple):
    """A span of the timeline: the columns from ``start`` to below ``stop``."""

    start: int
    stop: int


def routing_windows(timeline: Timeline, *, staggered: bool, alone: bool = False) -> list[Window]:
    """Return the windows to route in, which overlap their neighbours except at an idle gap.

    ``staggered`` moves the cuts by half a window. A worker that is ``alone`` gets a single window,
    unless the timeline is very long, or the line is so long that a window has fewer rows.
    """
    tuning, margin = timeline.traffic.tuning, timeline.margin
    is_short_line = timeline.traffic.height < tuning.routing_width * margin
    if alone and is_short_line and _span(timeline) < tuning.pricing_width * margin:
        return [Window(0, _span(timeline))]
    cuts = [(0, 0), *_routing_cuts(timeline, staggered), (_span(timeline), 0)]
    return [Window(start - left, stop + right) for (start, left), (stop, right) in pairwise(cuts)]


def pricing_windows(timeline: Timeline) -> list[Window]:
    """Return the windows to price, which do not overlap.

    They end at each idle gap where a routing window ends. Cuts through traffic loosen the bound, so
    those are far apart.
    """
    free_cuts = [column for column, overlap in _routing_cuts(timeline, False) if not overlap]
    windows, tuning = [], timeline.traffic.tuning
    for start, stop in pairwise([0, *free_cuts, _span(timeline)]):
        pairs = round((stop - start) / (2 * tuning.pricing_width * timeline.margin))
        count = max(1, 2 * pairs) if tuning.windows else 1
        cuts = [start + (stop - start) * index // count for index in range(count + 1)]
        windows += [Window(*ends) for ends in pairwise(cuts)]
    return [*windows[:-1], Window(windows[-1].start, int(timeline.traffic.stop[-1]))]


def _span(timeline: Timeline) -> int:
    """Return the number of columns up to and including that of the last release."""
    return int(timeline.traffic.column[-1]) + 1


def _routing_cuts(timeline: Timeline, staggered: bool) -> list[tuple[int, int]]:
    """Return the column of each cut between routing windows, and the overlap on each side of it.

    A cut moves to the start of a busy period if one is near, and then needs no overlap.
    """
    span, margin, starts = _span(timeline), timeline.margin, timeline.periods.starts
    tuning = timeline.traffic.tuning
    # With a multiple of four, two workers share both the even and the odd windows equally.
    count = 4 * max(1, round(span / (4 * tuning.routing_width * margin)))
    # A cut may move only so far that each window keeps two overlaps and a margin of its own.
    leeway = (span / count - 3 * margin) / 4
    if leeway < 0 or len(timeline.traffic) < tuning.fewest_to_cut or not tuning.windows:
        return []
    cuts = []
    for place in (np.arange(count) + 0.5 if staggered else np.arange(1, count)) * span / count:
        index = int(np.searchsorted(starts, place - leeway))
        at_gap = index < len(starts) and starts[index] <= place + leeway
        cuts.append((int(starts[index]), 0) if at_gap else (int(place), margin))
    return cuts
