"""The wall clock of a log, which turns a step back into the time at which it begins."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, tzinfo
from fractions import Fraction

SECOND = 10**9
DAY = 86_400 * SECOND
UNIX_DAY = date(1970, 1, 1).toordinal()
_LAST_SECOND = (date.max.toordinal() - 2 - UNIX_DAY) * 86_400


@dataclass(frozen=True)
class Clock:
    """Steps of ``step`` nanoseconds, from the midnight that begins ``day``, if there is a date.

    ``dated`` is whether the log spans several days, so that a time needs its date.
    That midnight has an ``offset`` from UTC. Later ones follow from the ``zone``, or else from the
    ``periods`` in which the log shows an offset: a first step, a last step and the offset.
    """

    step: Fraction
    day: date | None = None
    dated: bool = False
    offset: int = 0
    zone: tzinfo | None = None
    periods: tuple[tuple[int, int, int], ...] = ()

    def time(self, step: int) -> str:
        """When a step begins, as finely as steps differ, and with the offset if that may be new."""
        offset, is_known = self._offset_in(step)
        days, clock = divmod(int(step * self.step) + offset - self.offset, DAY)
        seconds, fraction = divmod(clock, SECOND)
        hours = seconds // 3600 + (0 if self.day else 24 * days)
        text = f"{hours:02}:{seconds // 60 % 60:02}"
        if self.step % (60 * SECOND):
            digits = next(n for n in (0, 3, 6, 9) if n == 9 or not self.step % 10 ** (9 - n))
            text += f":{seconds % 60:02}" + f".{fraction:09}"[: digits + 1] * bool(digits)
        if offset != self.offset or not is_known:
            minutes = abs(offset) // (60 * SECOND)
            text += f"{'-' if offset < 0 else '+'}{minutes // 60:02}:{minutes % 60:02}"
        if self.day is None or not (self.dated or days):
            return text
        ordinal = self.day.toordinal() + days
        return f"{date.fromordinal(ordinal)} {text}" if 0 < ordinal <= date.max.toordinal() else ""

    def _offset_in(self, step: int) -> tuple[int, bool]:
        if self.zone is not None and self.day is not None:
            since_1970 = (self.day.toordinal() - UNIX_DAY) * DAY - self.offset
            return offset_at(self.zone, (since_1970 + int(step * self.step)) // SECOND), True
        index = bisect_right(self.periods, step, key=lambda period: period[0])
        if not index:
            return self.offset, True
        _, last, offset = self.periods[index - 1]
        return offset, step <= last or index == len(self.periods)


def offset_at(zone: tzinfo, unix_seconds: int) -> int:
    """In nanoseconds. A time at the calendar's very end gets the offset of two days before."""
    seconds = min(max(unix_seconds, (3 - UNIX_DAY) * 86_400), _LAST_SECOND)
    found = (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)).astimezone(zone)
    return (found.utcoffset() or timedelta()) // timedelta(seconds=1) * SECOND
