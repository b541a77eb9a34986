"""A time axis that leaves out long idle stretches, and stays exact for steps beyond 2**53."""

from collections.abc import Callable

import numpy as np

from pktref.analysis.movements import Movements, Segments
from pktref.model.arrays import Ints, offsets_of
from pktref.model.clock import SECOND, Clock
from pktref.model.errors import InputError
from pktref.model.limits import MAX_RELEASE
from pktref.model.timetable import Timetable

# An idle stretch of fewer steps than this is never left out.
_SHORTEST_CUT = 10
_MOST_BREAKS_SHOWN = 12
_ROUND_SECONDS = [
    *(count * unit for unit in (1, 60) for count in (1, 2, 5, 10, 15, 30)),
    *(hours * 3600 for hours in (1, 2, 3, 4, 6, 12, 24, 48, 168)),
]


class TimeAxis:
    """A map from steps to positions on a plot's time axis, which count from 0.

    It covers the busy spans from ``starts[i]`` to ``ends[i]``, clipped to ``steps`` if that is
    given. Time runs evenly unless long idle stretches would take up over half of the axis. They are
    then left out.

    Attributes:
        starts: The first step of each stretch that is shown.
        ends: The step after the last of each such stretch.
        length: The position at which the axis ends.
        breaks: The positions (start, end) of the gaps that mark where time is left out. There are
            none if they would be too many to show.
        steps: The range from the first step that is shown to the last.
        is_even: Whether nothing is left out.
    """

    def __init__(self, starts: Ints, ends: Ints, steps: range | None = None) -> None:
        if steps is not None:
            inside = (ends >= steps.start) & (starts < steps.stop)
            if not inside.any():
                fault = f"nothing happens in steps {steps.start} to {steps.stop - 1}"
                if len(starts):
                    fault += f": the traffic is in steps {starts.min()} to {ends.max()}"
                raise InputError(fault)
            starts = np.maximum(starts[inside], steps.start)
            ends = np.minimum(ends[inside], steps.stop)
        elif not len(starts):
            starts = ends = np.zeros(1, dtype=np.int64)
        self.starts, self.ends = _stretches(starts, ends)
        lengths = self.ends - self.starts
        few = len(lengths) <= _MOST_BREAKS_SHOWN + 1
        gap = max(1, int(lengths.sum()) // 60) if few else 0
        self._offsets = offsets_of(lengths + gap)[:-1]
        self.length = int(self._offsets[-1] + lengths[-1])
        self.breaks = [(at - gap, at) for at in self._offsets[1:].tolist()] if few else []
        self.steps = range(int(self.starts[0]), int(self.ends[-1]))
        self.is_even = len(lengths) == 1

    def position(self, steps: Ints) -> Ints:
        """Return the position at which each of ``steps`` begins.

        A step that is left out falls on the end of the stretch before it.
        """
        stretch = np.maximum(np.searchsorted(self.starts, steps, side="right") - 1, 0)
        within = np.minimum(steps, self.ends[stretch]) - self.starts[stretch]
        positions: Ints = self._offsets[stretch] + within
        return positions

    def ticks(
        self, clock: Clock | None = None, most: int = 12, label: Callable[[int], str] | None = None
    ) -> tuple[list[int], list[str]]:
        """Return the positions and labels of about ``most`` ticks, or fewer if labels are long.

        On an even axis they fall on round steps or, with a ``clock``, on round times. ``label``
        turns a step into text, in place of the step's number and time.
        """

        def with_time(step: int) -> str:
            return "\n".join([*clock.time(step).split()[::-1], str(step)]) if clock else str(step)

        label = label or with_time
        letters = max(map(len, label(self.steps.stop).split()))
        room = self.length / max(2, min(most, int(7.5 * most) // (letters + 4)))
        units = [m * 10**e for e in range(20) for m in (1, 2, 5)]
        if clock is not None:
            lengths = (seconds * SECOND / clock.step for seconds in _ROUND_SECONDS)
            units[:0] = [int(n) for n in lengths if n.denominator == 1 and n < 3 * room]
        unit = next(unit for unit in units if unit >= room)
        if self.is_even:
            steps = list(range(-(-self.steps.start // unit) * unit, self.steps.stop + 1, unit))
        else:
            steps = self._uneven_ticks(room)
        return self.position(np.array(steps, dtype=np.int64)).tolist(), list(map(label, steps))

    def _uneven_ticks(self, room: float) -> list[int]:
        """Return steps for ticks that are over ``room`` apart, on an axis that has breaks."""
        steps: list[int] = []
        at = 0
        while at <= self.length:
            stretch = int(np.searchsorted(self._offsets, at, side="right")) - 1
            following = self._offsets[stretch + 1 : stretch + 2].tolist()
            # The start of a stretch says more than a step just before the break.
            if steps and following and following[0] - at < room:
                stretch, at = stretch + 1, following[0]
            steps.append(int(self.starts[stretch] + at - self._offsets[stretch]))
            at += int(room) + 1
        return steps


def busy_spans(movements: Movements, steps: range | None) -> tuple[Ints, Ints]:
    """Return the starts and the ends of the spans of steps in which packets are under way.

    On a line whose links close or change, the middle of a long wait counts as idle.
    """
    starts, ends = movements.instance.releases, movements.ends
    if movements.instance.network.is_steady:
        return starts, ends
    waits = Segments.joined(
        part.where(part.length > _SHORTEST_CUT + 2) for part in movements.segments(steps)
    )
    # A long wait splits its packet's span in two. Starts and ends can be sorted apart, since the
    # union of the spans does not depend on how they are paired.
    starts = np.sort(np.r_[starts, waits.step + waits.length - 1])
    return starts, np.sort(np.r_[ends, waits.step + 1])


def vehicles_in(timetable: Timetable, zoomed: range | None) -> range:
    """Return the numbers of the vehicles to show: those in ``zoomed``, or all if it is None."""
    every = range(len(timetable.vehicles))
    if zoomed is not None and zoomed.start not in every:
        raise InputError(f"there is no vehicle {zoomed.start}: they are numbered 0 to {every[-1]}")
    return every if zoomed is None else every[zoomed.start : zoomed.stop]


def zoom(steps: range | None) -> range | None:
    """Validate a user's range of steps, and return it clipped to what 64-bit arithmetic holds."""
    if steps is None:
        return None
    if not isinstance(steps, range) or steps.step != 1 or not steps or steps.start < 0:
        raise InputError(f"steps must be a non-empty range such as range(100, 200), not {steps!r}")
    beyond_all = MAX_RELEASE + MAX_RELEASE // 2
    return range(min(steps.start, beyond_all - 1), min(steps.stop, beyond_all))


def _stretches(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """Merge busy spans into the stretches that an axis shows. Return their starts and ends.

    There is a single stretch, unless long idle gaps make up over half of the time.
    """
    order = np.argsort(starts, kind="stable")
    starts = starts[order]
    ends = np.maximum.accumulate(np.maximum(ends[order], starts + 1))
    idle = np.maximum(starts[1:] - ends[:-1], 0)
    is_cut = idle >= _SHORTEST_CUT
    if int(idle[is_cut].sum()) * 2 <= int(ends[-1] - starts[0]):
        is_cut[:] = False
    return starts[np.r_[True, is_cut]], ends[np.r_[is_cut, True]]
