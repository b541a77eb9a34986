"""Turn a step back into the time of day at which it begins, by the clock of the log."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, tzinfo
from fractions import Fraction

# Lengths of time are in nanoseconds.
SECOND = 10**9
DAY = 86_400 * SECOND
UNIX_DAY = date(1970, 1, 1).toordinal()
_LAST_SECOND = (date.max.toordinal() - 2 - UNIX_DAY) * 86_400


@dataclass(frozen=True)
class Clock:
    """The relation between steps and the times of the log from which they were cut.

    Attributes:
        step: The length of a step, in nanoseconds.
        day: The date at whose first midnight step 0 begins, or None if no date is known.
        dated: Whether the log spans several days, so that every time is shown with its date.
        offset: The offset from UTC at that midnight, in nanoseconds.
        zone: The log's time zone, from which later offsets follow, if it has one.
        periods: With no zone, the offsets that the log's times show. Each entry has the first and
            the last step in which an offset was seen, and that offset.
    """

    step: Fraction
    day: date | None = None
    dated: bool = False
    offset: int = 0
    zone: tzinfo | None = None
    periods: tuple[tuple[int, int, int], ...] = ()

    def time(self, step: int) -> str:
        """Return the time at which ``step`` begins, as in ``08:14`` or ``2024-03-31 03:00+02:00``.

        Seconds and their fractions are shown only if the length of a step needs them. The offset
        from UTC is shown if it may differ from that of step 0. A date beyond the calendar gives
        ``""``.
        """
        offset, is_known = self._offset_in(step)
        days, clock = divmod(int(step * self.step) + offset - self.offset, DAY)
        seconds, fraction = divmod(clock, SECOND)
        hours = seconds // 3600 + (0 if self.day else 24 * days)
        text = f"{hours:02}:{seconds // 60 % 60:02}"
        if self.step % (60 * SECOND):
            digits = next(n for n in (0, 3, 6, 9) if n == 9 or not self.step % 10 ** (9 - n))
            text += f":{seconds % 60:02}" + (f".{fraction:09}"[: digits + 1] if digits else "")
        if offset != self.offset or not is_known:
            minutes = abs(offset) // (60 * SECOND)
            text += f"{'-' if offset < 0 else '+'}{minutes // 60:02}:{minutes % 60:02}"
        if self.day is None or not (self.dated or days):
            return text
        ordinal = self.day.toordinal() + days
        return f"{date.fromordinal(ordinal)} {text}" if 0 < ordinal <= date.max.toordinal() else ""

    def _offset_in(self, step: int) -> tuple[int, bool]:
        """Return the offset from UTC in ``step``, and whether that offset is certain.

        It is uncertain between two ``periods``, since the log does not show when the clocks
        changed.
        """
        if self.zone is not None and self.day is not None:
            since_1970 = (self.day.toordinal() - UNIX_DAY) * DAY - self.offset
            return offset_at(self.zone, (since_1970 + int(step * self.step)) // SECOND), True
        index = bisect_right(self.periods, step, key=lambda period: period[0])
        if not index:
            return self.offset, True
        _, last, offset = self.periods[index - 1]
        return offset, step <= last or index == len(self.periods)


def offset_at(zone: tzinfo, unix_seconds: int) -> int:
    """Return the offset of ``zone`` from UTC at a Unix time, in nanoseconds.

    A time near or beyond either end of the calendar gets the offset of a few days inside it.
    """
    seconds = min(max(unix_seconds, (3 - UNIX_DAY) * 86_400), _LAST_SECOND)
    found = (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)).astimezone(zone)
    return (found.utcoffset() or timedelta()) // timedelta(seconds=1) * SECOND
