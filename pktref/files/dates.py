"""Read dates and times of day, to the nanosecond."""

import re
from collections.abc import Iterable
from datetime import date
from functools import cached_property, lru_cache
from typing import NamedTuple

from pktref.files.cells import AmbiguousCellError, InvalidCellError
from pktref.files.numerals import plain

SECOND = 10**9
DAY = 86_400 * SECOND

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTH = r"[a-z]{3,9}\.?"
_DATE = (
    rf"\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|\d\d?[- /]{_MONTH}[- /]\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}}"
)
_TIME = (
    r"(\d{1,3}):(\d\d)(?::([0-5]\d|60)(?:[.,](\d{1,18}))?)? ?([ap]\.?m\.?)?"
    r" ?(z|utc|gmt|(?:utc|gmt)?[-+][01]\d(?::?[0-5]\d)?)?"
)
_MOMENT = re.compile(
    rf"(?:(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?({_DATE})(?:t|,? +|:|$))?(?:{_TIME})?",
    re.ASCII,
)


class Moment(NamedTuple):
    """A date as written, the nanoseconds since its midnight, and the zone's offset."""

    day: str | None
    clock: int
    offset: int | None


def moment_of(text: str) -> Moment | None:
    """The parts of a date, a time of day or both. None if ``text`` is neither."""
    match = _MOMENT.fullmatch(plain(text).lower())
    if not match or not match[0]:
        return None
    day, hours, minutes, seconds, fraction, half, zone = match.groups()
    hour, minute = int(hours or 0), int(minutes or 0)
    # A timetable counts on past 24:00 on the same service day, but a calendar does not.
    if minute > 59 or (half and not 1 <= hour <= 12) or (day and hour > 24) or (zone and not day):
        return None
    if half:
        hour = hour % 12 + 12 * half.startswith("p")
    clock = (hour * 3600 + minute * 60 + int(seconds or 0)) * SECOND
    return Moment(day, clock + int((fraction or "").ljust(9, "0")[:9]), zone and _offset(zone))


@lru_cache(maxsize=64)
def _offset(zone: str) -> int:
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    offset = (int(digits[:2]) * 3600 + int(digits[2:]) * 60) * SECOND
    return -offset if "-" in zone else offset


class Calendar:
    """Numbers the ``days`` of one column, whose dates may show the order of day and month."""

    def __init__(self, days: Iterable[str], order: str | None) -> None:
        self._readings = {day: _readings(day, order) for day in set(days)}

    def ordinal(self, day: str) -> int:
        found = self._readings[day]
        if not found:
            raise InvalidCellError("is not a date of the calendar")
        # On a single day, the steps are the same whichever day it is.
        if len(set(found.values())) == 1 or len(self._readings) == 1:
            return next(iter(found.values()))
        if self._evident_order in found:
            return found[self._evident_order]
        both = " or ".join(str(date.fromordinal(ordinal)) for ordinal in found.values())
        raise AmbiguousCellError(f"could be {both}. Pass --date-order dmy or --date-order mdy.")

    def is_certain(self, day: str) -> bool:
        return len(set(self._readings[day].values())) == 1

    @cached_property
    def _evident_order(self) -> str:
        known = [set(found) for found in self._readings.values() if found and "" not in found]
        orders = set.intersection(*known)
        return orders.pop() if len(orders) == 1 else "unknown"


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
        return date(century + int(year), number, int(day)).toordinal() * (len(year) in (2, 4))
    except ValueError:
        return 0
