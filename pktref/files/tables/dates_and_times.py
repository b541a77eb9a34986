"""Parse dates and times of day, to the nanosecond, and cut a column of them into steps."""

import logging
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from fractions import Fraction
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from pktref.files.faults import Fault
from pktref.files.tables.columns import AmbiguousCellError, InvalidCellError, Table, convert
from pktref.files.tables.numbers import Numerals, plain, readings
from pktref.model.arrays import Ints
from pktref.model.errors import InputError
from pktref.model.limits import MAX_RELEASE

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

_UNITS = {
    "ns": 1,
    "us|\u00b5s|\u03bcs": 10**3,
    "ms": 10**6,
    "|s|secs?|seconds?": SECOND,
    "m|mins?|minutes?": 60 * SECOND,
    "h|hours?": 3600 * SECOND,
    "d|days?": DAY,
}
_NUMBER = "a number"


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
    clock += int(fraction.ljust(9, "0")[:9]) if fraction else 0
    return Moment(day, clock, _offset(zone) if zone else None)


@lru_cache(maxsize=64)
def _offset(zone: str) -> int:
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
        if day not in self._ordinals:
            self._ordinals[day] = self._settle(day)
        return self._ordinals[day]

    def is_certain(self, day: str) -> bool:
        return len(self._possible(day)) == 1

    def _possible(self, day: str) -> list[int]:
        found = self._readings[day].items()
        return list({n: None for order, n in found if not order or order in self._orders})

    def _settle(self, day: str) -> int:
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
        return possible[0]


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


def step_length(step: str | float | timedelta) -> Fraction:
    """A step's length in nanoseconds.

    >>> step_length("1.5us"), step_length(0.1)
    (Fraction(1500, 1), Fraction(100000000, 1))
    """
    text = f"{step // timedelta(microseconds=1)}us" if isinstance(step, timedelta) else str(step)
    for names, unit in _UNITS.items():
        number = r"[0-9]{0,30}\.?[0-9]{1,30}(?:e[-+]?[0-9]{1,2})?"
        match = re.fullmatch(rf"({number})? *({names})", text.strip())
        if match and match[0] and (length := Fraction(match[1] or 1) * unit):
            return length
    raise InputError(
        f"--step must be a length above 0, such as 0.5, 20ms, 1min or 1h, not {text!r}"
    )


def read_releases(
    table: Table, numerals: Numerals, step: Fraction | None, date_order: str | None
) -> tuple[Ints, list[Fault]]:
    """Each row's release step."""

    def whole_steps(text: str) -> int:
        try:
            return numerals.whole(text)
        except InvalidCellError as error:
            if moment_of(text):
                advice = "Pass the length of a step, as in --step 1min."
                raise InvalidCellError("is a date or a time", advice) from None
            if "whole" in error.cause:
                advice = "Fix the row, or for seconds pass the length of a step, as in --step 0.1."
                raise InvalidCellError(error.cause, advice) from None
            raise

    parse = whole_steps if step is None else _Clock(table, numerals, step, date_order).step_of
    return convert(table, "release", parse, MAX_RELEASE)


class _Clock:
    """Places one column's times on one axis."""

    def __init__(
        self, table: Table, numerals: Numerals, step: Fraction, date_order: str | None
    ) -> None:
        column = table.columns["release"]
        self._numerals, self._step = numerals, step.as_integer_ratio()
        self._moments = {text: moment_of(text) for text in column.texts}
        kinds = Counter[str]()
        for text, rows in zip(column.texts, np.bincount(column.codes).tolist(), strict=True):
            moment = self._moments[text]
            if moment or text.isdigit() or readings(text):
                kinds[_kind(moment)] += rows
        self._kind = kinds.most_common(1)[0][0] if kinds else _NUMBER
        dated = [m for m in self._moments.values() if m and m.day and _kind(m) == self._kind]
        self._calendar = Calendar((moment.day or "" for moment in dated), date_order)
        self._origin = self._first_midnight(table.name, dated)

    def step_of(self, text: str) -> int:
        moment = self._moments[text]
        if moment is None and self._kind != _NUMBER and not readings(text):
            raise InvalidCellError("is not a date or a time")
        if _kind(moment) != self._kind:
            raise InvalidCellError(f"is {_kind(moment)}, but most rows have {self._kind}")
        if moment is None:
            seconds, parts = self._numerals.ratio(text)
            return seconds * SECOND * self._step[1] // (parts * self._step[0])
        return (
            (self._midnight(moment) + moment.clock - self._origin) * self._step[1] // self._step[0]
        )

    def _midnight(self, moment: Moment) -> int:
        return self._calendar.ordinal(moment.day) * DAY - (moment.offset or 0) if moment.day else 0

    def _first_midnight(self, name: str, dated: list[Moment]) -> int:
        """Steps count from here, so that they keep in line with the clock on the wall."""
        starts = []
        # Sorted latest first, so that each day's earliest moment is the one that stays.
        by_clock = sorted(dated, key=attrgetter("clock"), reverse=True)
        for moment in {(moment.day, moment.offset): moment for moment in by_clock}.values():
            with suppress(InvalidCellError, AmbiguousCellError):  # Reported with its row, later.
                midnight = self._midnight(moment)
                starts.append((midnight + moment.clock, midnight, moment.day or ""))
        if not starts:
            return 0
        _, midnight, day = min(starts)
        if self._calendar.is_certain(day):
            day = str(date.fromordinal(self._calendar.ordinal(day)))
        logging.getLogger("pktref").warning("%s: step 0 starts at 00:00 on %s", name, day)
        return midnight


def _kind(moment: Moment | None) -> str:
    if moment is None:
        return _NUMBER
    if moment.day is None:
        return "a time with no date"
    return "a date with no time zone" if moment.offset is None else "a date with a time zone"
