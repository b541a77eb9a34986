"""Put the times of day in a timetable, or in a table of changes, on the right day of the log.

Such a table is for one *service day*, whose times go on past 24:00 into the next morning.
"""

import re
from datetime import date, timedelta
from typing import TypeAlias

from pktref.files.tables.dates_and_times import Calendar, joined_moment, moment_of
from pktref.files.tables.fields import Table
from pktref.files.tables.steps import Steps
from pktref.model.arrays import Ints
from pktref.model.clock import DAY, SECOND
from pktref.model.errors import InputError
from pktref.text.notices import notice
from pktref.text.phrases import quoted

# A first and a last time, in nanoseconds from the midnight at which the log or the table begins.
Span: TypeAlias = tuple[int, int]
# The roles of the fields that hold times, and the patterns of those that say which day is meant.
TIME_ROLES = ("from", "until", "time", "arrival")
DAY_NAMES = {
    "date": "(service|operating|operation|start|trip)?date|(service|operating)day",
    "service": "service(id)?|days?|weekdays?|day(type|ofweek)|calendar",
}
# Whoever comes within this time before a day's first vehicle, or after its last, is of that day.
_MARGIN = 4 * 3600 * SECOND
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def has_dates(table: Table) -> bool:
    """Return whether any time in the table is written with its date."""
    return any(moment and moment.day for moment in map(moment_of, table.texts_of(TIME_ROLES)))


def span_of(times: Ints, steps: Steps) -> Span:
    """Return the first and the last of some ``times`` that count ``steps``, or zeros for none."""
    first, last = (times.min(), times.max()) if len(times) else (0, 0)
    return int(int(first) * steps.seconds * SECOND), int(int(last) * steps.seconds * SECOND)


def service_day(table: Table, steps: Steps, log: Span, vehicles: Span | None = None) -> int:
    """Return by how many days the table's service day follows the log's first day, and say so.

    ``log`` spans the releases, and for a timetable ``vehicles`` spans the departures. Raise
    ``InputError`` if the table is of several days, or the log has riders on other days.
    """
    moments = [*filter(None, map(moment_of, table.texts_of(TIME_ROLES)))]
    times, later, labels = [moment.clock for moment in moments if not moment.day], 0, []
    if times or not moments:
        advice = "Keep the rows of one day and remove the column, or write each time with its date."
        labels = [table.only_value(role, advice) for role in DAY_NAMES]
    if times and len(times) == len(moments) and steps.clock and (first_day := steps.clock.day):
        first, last = vehicles or (min(times), max(times))
        # A log that lies wholly in the night which the table reaches into is of the day before.
        is_night = log[0] <= last - DAY and log[1] < min(first, (first + last - DAY) // 2)
        later = -1 if is_night and (vehicles or steps.has_earlier_day) else 0
        if vehicles and log[1] >= _reach(vehicles)[1]:
            later = log[1] // DAY
        later = (_stated_day(table.name, labels, first_day + timedelta(later)) - first_day).days
    if vehicles and steps.clock:
        begins, ends = _reach(vehicles, has_dates(table))
        if not begins <= log[0] - later * DAY <= log[1] - later * DAY < ends:
            raise InputError(
                f"{table.name}: the log has riders on days for which this timetable has no "
                "vehicles. Pick one service day with --from and --until, which may have times of "
                "day, or write the vehicles of each day with their dates."
            )
    if times and steps.first_day and steps.clock:
        day = steps.clock.day + timedelta(later) if steps.clock.day else steps.first_day
        zone = steps.offset and f", and taken to be in {steps.offset}, as the log's times are"
        notice(table.name, f"its times of day are on {day}{zone}")
    return later


def _stated_day(name: str, labels: list[str], likely: date) -> date:
    """Return the date among the ``labels`` of the table ``name``, or else the ``likely`` one.

    Raise ``InputError`` if that date is ambiguous, or a label names another day of the week.
    """
    for label in labels:
        if (given := joined_moment(label, "0")) and given.day:
            if not (calendar := Calendar([given.day], None)).is_certain(given.day):
                raise InputError(f"{name}: write the date {quoted(label)} as YYYY-MM-DD")
            return date.fromordinal(calendar.ordinal(given.day))
        weekday = re.fullmatch(rf"({'|'.join(_WEEKDAYS)})([a-z]{{0,3}}days?)?", label.lower())
        if weekday and weekday[1] != _WEEKDAYS[likely.weekday()]:
            raise InputError(f"{name} is for {quoted(label)}, but the log begins on {likely:%A %F}")
    return likely


def _reach(vehicles: Span, is_dated: bool = False) -> Span:
    """Return the span of time whose riders belong to vehicles that leave within this one.

    It has the timetable's own date, and as much of the nights as no other day's vehicles serve.
    """
    first, last = vehicles
    night = DAY - ((last - first) % DAY if is_dated else last - first)
    midnight = first - first % DAY if is_dated else 0
    begins, ends = first - max(night, _MARGIN) + 1, last + max(night - _MARGIN, _MARGIN)
    return min(begins, midnight), max(ends, midnight + DAY)
