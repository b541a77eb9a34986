"""The limits on an instance, and the validation of whole numbers, weights and missing values."""

import numbers
import reprlib

import numpy as np

from pktref.model.errors import InputError

MAX_NODES = 1_000_000
MAX_REQUESTS = 20_000_000
MAX_CAPACITY = 1_000_000_000
# This admits Unix times in nanoseconds, and leaves room in 64 bits for any wait after them.
MAX_RELEASE = 2**62
MAX_WEIGHT = 1_000_000
MAX_CHANGES = 1_000_000
# The limit on the delays of all links together, so that every arrival fits in 64 bits.
MAX_DELAY = 2**60
# In an array of deadlines, this stands for none.
NO_DEADLINE = 2**63 - 1
# No route that fits in memory waits this long, and a release plus this fits in 64 bits.
ANY_WAIT = 2**60


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """Return ``value`` as an int, or raise ``InputError`` if it is no whole number in the range.

    A float such as 3.0 is accepted, and a bool is not. The message calls the value ``name``.
    """
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value % 1 != 0:
        raise InputError(f"{name} must be a whole number, not {reprlib.repr(value)}")
    number = int(value // 1)  # type: ignore[call-overload]
    shown = number if abs(number) < 10**30 else "a number of over 30 digits"
    if number < least:
        raise InputError(f"{name} must be at least {least}, not {shown}")
    if most is not None and number > most:
        raise InputError(f"{name} must be at most {most:,}, not {shown}")
    return int(number)


def is_missing(value: object) -> bool:
    """Return whether ``value`` is None, NaN, or another missing value of numpy or pandas."""
    if isinstance(value, float | np.floating):
        return bool(value != value)
    return value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")


def weight_of(value: object) -> int:
    """Return ``value`` as a weight, or raise ``InputError`` with advice on how to make it one."""
    try:
        return whole_number("weight", value, 1, MAX_WEIGHT)
    except InputError as error:
        raise InputError(f"{error}. {weight_advice(value)}".strip()) from None


def weight_advice(value: object) -> str:
    """Return a sentence on how to mend a number that is no valid weight, or "" for a non-number."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return ""
    if value <= 0:
        return "Leave out a request that is worth nothing, or scale the weights to start at 1."
    if not value <= MAX_WEIGHT:
        return "Scale all weights down by one factor, and round them."
    if float(value) > 0.5 and abs(float(value) - round(float(value))) < 1e-6:
        return "Round it: it is a float that has just missed a whole number."
    return "Multiply all weights by one factor, such as 10 or 100, to scale them to whole numbers."
