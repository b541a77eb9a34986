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
    r"(\d{1,6}):(\d\d)(?::([0-5]\d|60)(?:[.,](\d{1,30}))?)? ?([ap]\.?m\.?)?"
    r" ?(z|utc|gmt|(?:utc|gmt)?[-+][01]\d(?::?[0-5]\d)?)?"
)
_MOMENT = re.compile(
    rf"(?:(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?({_DATE})(?:t|,? +|:|$))?(?:{_TIME})?",
    re.ASCII,
)


# pandas, Python and DuckDB print a duration in this form, as in "1 days 01:10:00".
_DAYS = re.compile(r"(\d{1,6}) days?(?:,? ([\d:.]+))?", re.ASCII)


class Moment(NamedTuple):
    """The parts of a date, of a time of day, or of both.

    Attributes:
        day: The date as it was written, or None. A ``Calendar`` tells which day it means.
        clock: The nanoseconds after midnight that the clock shows. They may exceed a day.
        offset: The offset from UTC in nanoseconds, or None if there is no time zone.
        zone: The zone's rules for daylight saving, which only a typed cell can know.
        midnight_offset: The offset at the start of the day, if the date had a field of its own.
    """

    day: str | None
    clock: int
    offset: int | None
    zone: tzinfo | None = None
    midnight_offset: int | None = None


def moment_of(text: str) -> Moment | None:
    """Return the parts of the date, time of day or duration in a cell, or None if it has none."""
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
    """Return the moment that a date and a separate hour or time of day give, or None if invalid.

    Raise ``AmbiguousCellError`` if the clocks of the date's zone skip or repeat that time.
    """
    if compact := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", day):
        day = "-".join(compact.groups())
    if hour := re.fullmatch(r"(\d\d?)(?:[.,]0+)? ?h?( ?[ap]\.?m\.?)?", clock, re.IGNORECASE):
        clock = f"{hour[1]}:00{hour[2] or ''}"
    midnight, time = moment_of(day), moment_of(clock)
    if midnight is None or midnight.day is None or midnight.clock or (time and time.day):
        return None
    if time is None:
        # A time of day that has a zone can be parsed only together with a date.
        return moment_of(f"{midnight.day} {clock}") if ":" in clock else None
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


def grain_of_days(times: Collection[Fraction | int], finest: int, *, is_cut: bool = False) -> int:
    """Return the grain, in nanoseconds, to which a spreadsheet's inexact ``times`` are rounded.

    A spreadsheet keeps a time as a float of days. The grain is a millisecond if all times are very
    near whole milliseconds. It is a second if all are within a quarter of a whole second, as a
    series that was filled by repeated adding drifts so. Otherwise it is ``finest``.

    A drift that ``is_cut`` to hundredths looks like whole milliseconds. It shows in times that fall
    short of distinct seconds by one hundredth, then perhaps by two, and so on.
    """
    if is_cut and len({-time // SECOND for time in times}) == len({*times}):
        shortfalls = {-time % SECOND // 10**7 for time in times} - {0}
        if max(shortfalls, default=0) == len(shortfalls) <= 25:
            return SECOND
    for grain, tolerance in (10**6, 10**4), (SECOND, SECOND // 4):
        if all((time + tolerance) % grain <= 2 * tolerance for time in times):
            return grain
    return finest


@lru_cache(maxsize=64)
def offset_of(zone: str) -> int:
    """Return the nanoseconds by which a zone such as ``+01:00`` or ``Z`` is ahead of UTC."""
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    offset = (int(digits[:2]) * 3600 + int(digits[2:]) * 60) * SECOND
    return -offset if "-" in zone else offset


class Calendar:
    """A parser for the dates of one table, which works out the order of their day and month.

    Args:
        days: All the dates as written. One such as 13/01/2024 settles the order for the others.
        order: "dmy" or "mdy", if the user gave the order.
    """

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
        """Return the number of a written date, as ``date.toordinal`` counts.

        Raise ``InvalidCellError`` if there is no such date, and ``AmbiguousCellError`` if the order
        of day and month matters and is unknown.
        """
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
        """Return whether a written date can mean exactly one day of the calendar."""
        return len(self._possible(day)) == 1

    def _possible(self, day: str) -> list[int]:
        """Return the ordinals that a written date can mean, in the orders that fit the table."""
        found = self._readings[day].items()
        return list({n: None for order, n in found if not order or order in self._orders})


def _readings(day: str, order: str | None) -> dict[str, int]:
    """Return a written date's ordinal under each order, such as "dmy", in which it is valid.

    If the date's own form settles the order, as in 2024-03-05, the key is the empty text.
    """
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
    """Return the ordinal of a date, or 0 if there is no such date. The month may be a name."""
    named = (i for i, name in enumerate(_MONTH_NAMES.split(), 1) if name.startswith(month))
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        number = int(month) if month.isdigit() else next(named, 0)
        return date(century + int(year), number, int(day)).toordinal() if len(year) in (2, 4) else 0
    except ValueError:
        return 0
