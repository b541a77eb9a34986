"""Lengths of time as options and headers spell them, such as ``5min`` or ``time (ms)``."""

import re
from datetime import timedelta
from fractions import Fraction
from typing import TypeAlias

from pktref.files.tables.typed_cells import nanoseconds_in
from pktref.model.clock import DAY, SECOND
from pktref.model.errors import InputError

Length: TypeAlias = str | float | timedelta

# A pattern for the names of each unit, and the nanoseconds in it.
UNITS = {
    "ns|nanoseconds?": 1,
    "us|\u00b5s|\u03bcs|microseconds?": 10**3,
    "ms|milliseconds?": 10**6,
    "s|secs?|seconds?": SECOND,
    "m|mins?|minutes?": 60 * SECOND,
    "h|hours?": 3600 * SECOND,
    "d|days?": DAY,
}


def length_of(option: str, given: Length, *, zero: bool = False) -> tuple[Fraction, int | None]:
    """Return the number in a length of time, and the nanoseconds in its unit, if it has one.

    A length of 0 is allowed only with ``zero``. ``option`` is the name for an error message.

    >>> length_of("--step", "1.5us"), length_of("--step", 0.1)
    ((Fraction(3, 2), 1000), (Fraction(1, 10), None))
    """
    text = f"{given:.15g}" if isinstance(given, float) else str(given)
    if isinstance(given, timedelta):
        text = f"{nanoseconds_in(given)}ns"
    for names, unit in [("", None), *UNITS.items()]:
        number = r"[0-9]{0,30}\.?[0-9]{1,30}(?:e[-+]?[0-9]{1,2})?"
        match = re.fullmatch(rf"({number})? *({names})", text.strip())
        if match and match[0] and ((length := Fraction(match[1] or 1)) or zero):
            return length, unit
    kind = "a number from 0 or a length, such as 5" if zero else "a length above 0, such as 0.5"
    raise InputError(f"{option} must be {kind}, 20ms, 1min or 1h, not {text!r}")


def whole_steps(option: str, given: Length) -> Fraction:
    """Return a length that is a plain whole number of steps, or else raise ``InputError``."""
    number, unit = length_of(option, given, zero=True)
    if unit is not None or number.denominator > 1:
        raise InputError(
            f"{option} must be a whole number of steps, not {str(given)!r}. "
            "A length of time needs its unit, and a table that is read with --step."
        )
    return number


def unit_in(name: str) -> str | None:
    """Return the unit of time that a header mentions, or None unless it mentions exactly one.

    >>> unit_in("ARRIVAL_MINUTE"), unit_in("time (ms)"), unit_in("minute of day")
    ('minute', 'ms', None)
    """
    words = map(str.lower, re.findall("[A-Z]{2,}|[A-Za-z][a-z]+", name))
    units = [word for word in words if re.fullmatch("|".join(UNITS), word)]
    return units[0] if len(units) == 1 else None
