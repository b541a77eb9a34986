"""Turn typed values, as Parquet, workbooks and data frames hold them, into cells and tables.

A number keeps all its digits, and a time its nanoseconds and its zone.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from itertools import count
from zoneinfo import ZoneInfo

import numpy as np

from pktref.files.limits import require_rows
from pktref.files.tables.dates_and_times import Moment, offset_of
from pktref.files.tables.fields import Field, Table, Typed
from pktref.files.tables.header import Roles
from pktref.model.clock import DAY, SECOND, UNIX_DAY, offset_at
from pktref.model.errors import InputError
from pktref.model.limits import is_missing
from pktref.text.phrases import quoted

# The nanoseconds in each unit of time, by the name that Arrow, pandas and polars give it.
_TICKS = {"D": DAY, "h": 3600 * SECOND, "min": 60 * SECOND, "s": SECOND}
_TICKS |= {"ms": 10**6, "us": 10**3, "ns": 1}


class SheetFraction(Typed):
    """A cell of a sheet that holds a fraction, which may be a time that has lost its format."""


class ShownWhole(SheetFraction):
    """A cell with a fraction that its sheet displays as a whole number.

    pandas writes a duration in this way, as a number of days.
    """


def cell_of(value: object) -> str:
    """Return the cell for any Python value, ``Typed`` where plain text would lose something."""
    if isinstance(value, str):
        return value.strip()
    if is_missing(value):
        return ""
    if isinstance(value, float | np.floating | Decimal):
        # A narrow float prints with fewer digits than a large whole number has.
        is_exact = isinstance(value, np.float16 | np.float32) and value.is_integer()
        number = Decimal(int(value) if is_exact else str(value))
        if not number.is_finite() or abs(number.adjusted()) > 40:
            return str(value)
        return str(int(number)) if number == int(number) else Typed(f"{number:f}", number)
    if isinstance(value, datetime):
        since = value - datetime(1970, 1, 1, tzinfo=value.tzinfo and timezone(timedelta()))
        return instant_cell(nanoseconds_in(since), value.tzinfo)
    if isinstance(value, timedelta):
        return duration_cell(nanoseconds_in(value))
    if isinstance(value, date | time):
        return value.isoformat()
    return value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)


def nanoseconds_in(length: timedelta) -> int:
    """Return the nanoseconds in a length of time, with those that only pandas' subclass holds."""
    seconds = length.days * 86_400 + length.seconds
    return seconds * SECOND + length.microseconds * 1000 + int(getattr(length, "nanoseconds", 0))


def duration_cell(nanoseconds: int) -> str:
    """Return the typed cell for a length of time, or for a time of day."""
    sign = "-" if nanoseconds < 0 else ""
    return Typed(sign + _clock(abs(nanoseconds)), Moment(None, nanoseconds, None))


def instant_cell(nanoseconds: int, zone: tzinfo | None = None) -> str:
    """Return the typed cell for a date and time, given in nanoseconds since 1970.

    They count in UTC if there is a ``zone``, and otherwise on the local clock. A date outside the
    calendar gives a plain text that says so, which is invalid as a time.
    """
    offset = None if zone is None else offset_at(zone, nanoseconds // SECOND)
    days, clock = divmod(nanoseconds + (offset or 0), DAY)
    if not 0 < days + UNIX_DAY <= date.max.toordinal():
        return "a year outside 1 to 9999"
    day = date.fromordinal(days + UNIX_DAY).isoformat()
    suffix = "" if offset is None else str(timezone(timedelta(seconds=offset // SECOND)))[3:] or "Z"
    # A bare offset says nothing of when the clocks change.
    rules = None if zone is None or zone.utcoffset(None) is not None else zone
    return Typed(f"{day} {_clock(clock)}{suffix}", Moment(day, clock, offset, rules))


def _clock(nanoseconds: int) -> str:
    """Return a time as ``HH:MM:SS``, with a fraction of a second if it has one."""
    seconds, fraction = divmod(nanoseconds, SECOND)
    text = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return f"{text}.{fraction:09}".rstrip("0") if fraction else text


def tick_reader(place: str, unit: str, is_instant: bool, zone: str | None) -> Callable[[int], str]:
    """Return a function that makes a cell of a time that is stored as a count of ``unit``.

    The count is since 1970, in the named ``zone``, if ``is_instant``. Otherwise it is a duration or
    a time of day. Raise ``InputError``, naming ``place``, if the unit or the zone is unknown.
    """
    if unit not in _TICKS:
        raise InputError(
            f"{place} holds periods of {quoted(unit)}. Save the time that each starts."
        )
    size, rules = _TICKS[unit], None if zone is None else _zone_named(place, zone)
    if is_instant:
        return lambda ticks: instant_cell(ticks * size, rules)
    return lambda ticks: duration_cell(ticks * size)


def _zone_named(place: str, name: str) -> tzinfo:
    """Return the time zone with this name or offset, or raise ``InputError`` naming ``place``."""
    if re.fullmatch(r"(?:UTC|GMT)?(?:[-+][01]\d(?::?\d\d)?)?|Z", name):
        return timezone(timedelta(seconds=offset_of(name) // SECOND))
    try:
        return ZoneInfo(name.removeprefix("dateutil/").rpartition("zoneinfo/")[2])
    except (KeyError, ValueError, OSError):
        advice = "Convert the column to UTC or, if the name is right, pip install tzdata."
        raise InputError(f"{place} has the unknown time zone {quoted(name)}. {advice}") from None


def field_of(values: Iterable[object], cell: Callable[..., str] = cell_of) -> Field:
    """Return the field that holds ``values``, each turned into a cell by ``cell``.

    None gives an empty cell. A plain number or text that repeats is converted only once.
    """
    known = defaultdict[object, int](count().__next__)
    # Other types make bad keys: True equals 1, a list has no hash, and equal times may differ in
    # their zone. So those are converted first, and keyed by their cell.
    plain = (int, float, str, type(None))
    codes = [known[v if type(v) in plain else (cell(v),)] for v in values]
    cells = (v[0] if isinstance(v, tuple) else "" if v is None else cell(v) for v in known)
    return Field([*cells], np.array(codes, np.int64))


def table_of(
    name: str,
    header: Sequence[str],
    rows: int,
    roles: Roles,
    read_field: Callable[[int], Field],
    sample: Callable[[int], object],
) -> Table:
    """Return the table of a source that can be read one field at a time, such as a data frame.

    ``read_field`` is called with the index of each field that plays a role. For each other field,
    ``sample`` returns one value, from which a notice may guess what the field is for.
    """
    positions, fields = roles.assign(name, header), dict[str, Field]()
    for role, index in positions.items():
        require_rows(name, rows, len(positions), sum(len(f.texts) for f in fields.values()))
        fields[role] = read_field(index) if rows else field_of(())
    unused = roles.unused(header, positions)
    samples = {header[i]: cell_of(sample(i)) if rows else "" for i in unused}
    last = " ".join(field.texts[field.codes[-1]] for field in fields.values() if rows)
    headers = {role: header[index] for role, index in positions.items()}
    return Table(name, fields, np.arange(1, rows + 1), samples, (), "row", None, last, headers)
