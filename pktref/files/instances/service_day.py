"""Put the times of day in a timetable, or in a table of changes, on the right day of the log.

Such a table is for one *service day*, whose times go on past 24:00 into the next morning.
"""

from datetime import date, timedelta

from pktref.files.tables.dates_and_times import Calendar, joined_moment, moment_of
from pktref.files.tables.fields import Table
from pktref.files.tables.steps import Steps
from pktref.model.clock import DAY, SECOND
from pktref.model.errors import InputError
from pktref.text.notices import notice
from pktref.text.phrases import quoted

# The roles of the fields that hold times, and the patterns of those that say which day is meant.
TIME_ROLES = ("from", "until", "time", "arrival")
DAY_NAMES = {
    "date": "(service|operating|operation|start|trip)?date|(service|operating)day",
    "service": "service(id)?|days?|weekdays?|day(type|ofweek)|calendar",
}
# Whoever comes within this time before a day's first vehicle, or after its last, is of that day.
_MARGIN = 4 * 3600 * SECOND


def has_dates(table: Table) -> bool:
    """Return whether any time in the table is written with its date."""
    return any(moment and moment.day for moment in map(moment_of, table.texts_of(TIME_ROLES)))


def service_day(table: Table, steps: Steps, earliest: int, latest: int | None = None) -> int:
    """Return by how many days the table's service day follows the log's first day, and say so.

    ``earliest`` is the log's first release, in nanoseconds from the midnight of that day. For a
    timetable, ``latest`` is its last. Raise ``InputError`` if the table is of several days.
    """
    moments = [*filter(None, map(moment_of, table.texts_of(TIME_ROLES)))]
    times, later, stated = [moment.clock for moment in moments if not moment.day], 0, ""
    if times or not moments:
        advice = "Keep the rows of one day, or write each time with its date."
        stated, _ = (table.only_value(role, advice) for role in DAY_NAMES)
    if not (times and steps.first_day and steps.clock):
        return 0
    first_day, given = steps.clock.day, joined_moment(stated, "0")
    if len(times) == len(moments) and first_day:
        if latest is not None or steps.has_earlier_day:
            later = -1 if earliest < min(times) and earliest <= max(times) - DAY else 0
        if latest is not None:
            later = max(later, (latest - _reach(min(times), max(times), False)[1]) // DAY + 1)
        if given and given.day:
            calendar = Calendar([given.day], None)
            if not calendar.is_certain(given.day):
                raise InputError(f"{table.name}: write the date {quoted(stated)} as YYYY-MM-DD")
            later = (date.fromordinal(calendar.ordinal(given.day)) - first_day).days
    day = first_day + timedelta(later) if first_day else steps.first_day
    zone = steps.offset and f", and taken to be in {steps.offset}, as the log's times are"
    notice(table.name, f"its times of day are on {day}{zone}")
    return later


def _reach(first: int, last: int, is_dated: bool) -> tuple[int, int]:
    """Return the span of time whose riders belong to vehicles that run from ``first`` to ``last``.

    Before and after it, the vehicles of another day would serve them. All are in nanoseconds.
    """
    night = DAY - ((last - first) % DAY if is_dated else last - first)
    return first - max(night, _MARGIN), last + max(night - _MARGIN, _MARGIN)


def require_same_days(table: Table, vehicles: list[int], riders: list[int]) -> None:
    """Raise ``InputError`` if the log has riders on a day for which the timetable has no vehicles.

    Each list has the first and the last time, in nanoseconds.
    """
    begins, ends = _reach(vehicles[0], vehicles[1], has_dates(table))
    if riders[0] <= begins or riders[1] >= ends:
        raise InputError(
            f"{table.name}: the log has riders on days for which this timetable has no vehicles. "
            "Pick one service day with --from and --until, which may have times of day, or write "
            "each vehicle's times with their dates. After midnight, a time of day is as in 24:10."
        )
