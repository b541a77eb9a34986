"""The largest instance that pktref takes, and the one test for a whole number in range."""

import numbers
import reprlib

from pktref.model.errors import InputError

MAX_NODES = 1_000_000
MAX_REQUESTS = 20_000_000
MAX_CAPACITY = 1_000_000_000
# Room for Unix times in nanoseconds, and for any wait after them, in 64 bits.
MAX_RELEASE = 2**62


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """Return ``value`` as an int, or say why it cannot serve as ``name``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value % 1 != 0:
        raise InputError(f"{name} must be a whole number, not {reprlib.repr(value)}")
    number = int(value // 1)  # type: ignore[call-overload]
    shown = number if abs(number) < 10**30 else "a number of over 30 digits"
    if number < least:
        raise InputError(f"{name} must be at least {least}, not {shown}")
    if most is not None and number > most:
        raise InputError(f"{name} must be at most {most:,}, not {shown}")
    return int(number)
