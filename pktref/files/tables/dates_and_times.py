"""Parse dates and times of day, to the nanosecond."""

import re
import sys
from collections.abc import Collection, Iterable
from datetime import date, datetime, timedelta, tzinfo
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from pktref.files.faults import AmbiguousCellError, InvalidCellError
from pktref.files.tables.fields import Typed
from pktref.files.tables.numbers import plain
from pktref.model.clock import DAY, SECOND

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTH = r"[a-z]{3,9}\.?"
_DATE = (
    rf"\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|\d\d?[- /]{_MONTH}[- /]\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}}"
)
_TIME = (
    r"(\d{1,6}):(\d\d)(?::([0-5]\d|60)(?:[.,](\d{1,18}))?)? ?([ap]\.?m\.?)?"
    r" ?(z|utc|gmt|(?:utc|gmt)?[-+][01]\d(?::?[0-5]\d)?)?"
)
_MOMENT = re.compile(
    rf"(?:(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?({_DATE})(?:t|,? +|:|$))?(?:{_TIME})?",
    re.ASCII,
)


# As pandas, Python and DuckDB print a duration.
_DAYS = re.compile(r"(\d{1,6}) days?(?:,? ([\d:.]+))?", re.ASCII)


class Moment(NamedTuple):
    """A date as written, the nanoseconds that the clock shows, and the offset from UTC.

    A typed cell may know its ``zone``. A date in a column of its own has a ``midnight_offset``.
    """

    day: str | None
    clock: int
    offset: int | None
    zone: tzinfo | None = None
    midnight_offset: int | None = None


def moment_of(text: str) -> Moment | None:
    """The parts of a date, a time of day or both. None if ``text`` is neither."""
    if isinstance(text, Typed):
        return text.value if isinstance(text.value, Moment) else None
    if length := _DAYS.fullmatch(text):
        rest = moment_of(length[2] or "0:00")
        return rest and Moment(None, int(length[1]) * DAY + rest.clock, None)
    match = _MOMENT.fullmatch(plain(text).lower())
    if not match or not match[0]:
        return None
    day, hours, minutes, seconds, fraction, half, zone = match.groups()
    hour, minute = int(hours or 0), int(minutes or 0)
    # A timetable counts on past 24:00 on the same service day, but a calendar does not.
    if minute > 59 or (half and not 1 <= hour <= 12) or (day and hour > 24) or (zone and not day):
        return None
    if half:
        hour = hour % 12 + (12 if half.startswith("p") else 0)
    clock = (hour * 3600 + minute * 60 + int(seconds or 0)) * SECOND
    clock += int(fraction.ljust(9, "0")[:9]) if fraction else 0
    return Moment(day and sys.intern(day), clock, offset_of(zone) if zone else None)


def joined_moment(day: str, clock: str) -> Moment | None:
    """A date, and from another column an hour or a time of day."""
    if compact := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", day):
        day = "-".join(compact.groups())
    if hour := re.fullmatch(r"(\d\d?)(?:[.,]0+)? ?h?( ?[ap]\.?m\.?)?", clock, re.IGNORECASE):
        clock = f"{hour[1]}:00{hour[2] or ''}"
    midnight, time = moment_of(day), moment_of(clock)
    if midnight is None or midnight.day is None or midnight.clock or (time and time.day):
        return None
    if time is None:
        return moment_of(f"{midnight.day} {clock}") if ":" in clock else None  # With a time zone.
    moment = midnight._replace(clock=time.clock, midnight_offset=midnight.offset)
    if midnight.zone is None:
        return moment
    wall = datetime.fromisoformat(midnight.day) + timedelta(seconds=time.clock // SECOND)
    first, second = (wall.replace(tzinfo=midnight.zone, fold=n).utcoffset() for n in (0, 1))
    if first is None or first != second:
        raise AmbiguousCellError(
            "is in an hour that the clocks skip or repeat. Give date and time in one column."
        )
    return moment._replace(offset=first // timedelta(seconds=1) * SECOND)


def grain_of_days(times: Collection[Fraction | int], finest: int) -> int:
    """To how many nanoseconds a spreadsheet means ``times``, which it keeps as floats of days.

    A filled series drifts off its whole seconds by odd amounts, and true fractions are whole
    milliseconds.
    """
    for grain, tolerance in (10**6, 10**4), (SECOND, SECOND // 4):
        if all((time + tolerance) % grain <= 2 * tolerance for time in times):
            return grain
    return finest


@lru_cache(maxsize=64)
def offset_of(zone: str) -> int:
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    offset = (int(digits[:2]) * 3600 + int(digits[2:]) * 60) * SECOND
    return -offset if "-" in zone else offset


class Calendar:
    """Numbers the ``days`` of one column, whose dates may show the order of day and month."""

    def __init__(self, days: Iterable[str], order: str | None) -> None:
        self._readings = {day: _readings(day, order) for day in dict.fromkeys(days)}
        self._ordinals: dict[str, int] = {}
        # The orders that fit every date so far, and the dates that fit none of those.
        self._orders, self._odd = {"dmy", "mdy", "ymd"}, set[str]()
        for day, found in self._readings.items():
            if self._orders & found.keys():
                self._orders &= found.keys()
            elif found and "" not in found:
                self._odd.add(day)

    def ordinal(self, day: str) -> int:
        if day in self._ordinals:
            return self._ordinals[day]
        advice = "Pass --date-order dmy or --date-order mdy."
        if day in self._odd:
            raise AmbiguousCellError(f"puts day and month the other way round. {advice}")
        possible = self._possible(day)
        if not possible:
            raise InvalidCellError("is not a date of the calendar")
        # On a single day, the steps are the same whichever day it is.
        if len(possible) > 1 and len(self._readings) > 1:
            both = " or ".join(str(date.fromordinal(ordinal)) for ordinal in possible)
            raise AmbiguousCellError(f"could be {both}. {advice}")
        return self._ordinals.setdefault(day, possible[0])

    def is_certain(self, day: str) -> bool:
        return len(self._possible(day)) == 1

    def _possible(self, day: str) -> list[int]:
        found = self._readings[day].items()
        return list({n: None for order, n in found if not order or order in self._orders})


def _readings(day: str, order: str | None) -> dict[str, int]:
    """The date's ordinal under each order that fits. The key is empty if its form fixes one."""
    first, second, third = re.findall(r"\w+", day)
    if first.isalpha():
        triples = {"": (third, first, second)}
    elif len(first) == 4:
        triples = {"": (first, second, third)}
    elif second.isalpha() or ("." in day and order is None):
        triples = {"": (third, second, first)}
    else:
        triples = {"dmy": (third, second, first), "mdy": (third, first, second)}
        if order is not None:
            triples = {order: triples[order]}
        elif len(third) == 2:
            triples["ymd"] = (first, second, third)
    ordinals = {key: _ordinal(*triple) for key, triple in triples.items()}
    return {key: ordinal for key, ordinal in ordinals.items() if ordinal}


def _ordinal(year: str, month: str, day: str) -> int:
    """0 if there is no such date."""
    named = (i for i, name in enumerate(_MONTH_NAMES.split(), 1) if name.startswith(month))
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        number = int(month) if month.isdigit() else next(named, 0)
        return date(century + int(year), number, int(day)).toordinal() if len(year) in (2, 4) else 0
    except ValueError:
        return 0
