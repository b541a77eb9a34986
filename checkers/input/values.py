"""Validate and show values from an untrusted source, and handle arrays of integers.

Nothing is rounded, and a bool does not count as an integer.
"""

import math
import reprlib
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias, TypeGuard
from unicodedata import category

import numpy as np
from numpy.typing import NDArray

from checkers.input.errors import BadInputError

Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Number: TypeAlias = int | float | Fraction


def is_integer(value: object) -> TypeGuard[int]:
    """Return whether ``value`` is an integer of Python or numpy, and not a bool."""
    return type(value) is int or isinstance(value, np.integer)


def shown(value: object) -> str:
    """Return a short form of any value in ASCII, which is safe to print in a message."""
    try:
        text = reprlib.repr(value)
    except ValueError:  # Python refuses to print an integer of thousands of digits.
        text = "a huge number"
    return text.encode("ascii", "backslashreplace").decode()


def integer(name: str, value: object, least: int | None = None, most: int | None = None) -> int:
    """Return ``value`` as an int, or raise ``BadInputError`` if it is no integer in the range.

    The range includes ``least`` and ``most``. The message calls the value ``name``.
    """
    if not is_integer(value):
        raise BadInputError(f"{name} must be an integer, not {shown(value)}")
    if least is not None and value < least:
        raise BadInputError(f"{name} must be at least {least}, not {shown(value)}")
    if most is not None and value > most:
        raise BadInputError(f"{name} must be at most {most}, not {shown(value)}")
    return int(value)


def integers(name: str, values: Sequence[object] | Ints, least: int, most: int) -> Ints:
    """Return ``values`` as an array, or raise ``BadInputError`` if one is no integer in range.

    ``name`` is for the message, and has a ``{}`` for the position of the wrong entry.
    """
    if isinstance(values, np.ndarray):
        plain = values.dtype == np.int64 and values.ndim == 1
        if plain and ((values >= least) & (values <= most)).all():
            return values
    elif all(type(value) is int and least <= value <= most for value in values):
        return np.array(values, dtype=np.int64)
    checked = [integer(name.format(i), value, least, most) for i, value in enumerate(values)]
    return np.array(checked, dtype=np.int64)


def exact(name: str, value: object, least: int | None = None, most: int | None = None) -> Fraction:
    """Return a finite number as a Fraction, or raise ``BadInputError`` if it is not in range.

    A float is converted exactly, so 0.1 becomes a little more than 1/10.
    """
    if is_integer(value):
        number = Fraction(int(value))
    elif isinstance(value, Fraction):
        number = value
    elif isinstance(value, float | np.floating) and math.isfinite(value):
        number = Fraction(float(value))
    else:
        raise BadInputError(f"{name} must be a finite number, not {shown(value)}")
    if least is not None and number < least:
        raise BadInputError(f"{name} must be at least {least}, not {shown(value)}")
    if most is not None and number > most:
        raise BadInputError(f"{name} must be at most {most}, not {shown(value)}")
    return number


def positive(name: str, value: Number, most: int) -> Fraction:
    """Return ``value`` as a Fraction, or raise ``BadInputError`` unless 0 < value <= ``most``."""
    if (number := exact(name, value, most=most)) <= 0:
        raise BadInputError(f"{name} must be above 0, not {value}")
    return number


def distinct(values: Ints) -> Ints:
    """Return the distinct values in order. On millions this is much quicker than ``np.unique``."""
    ordered = np.sort(values)
    return np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])


def items(name: str, value: object) -> list[tuple[object, object]]:
    """Return the keys and values of a mapping, or raise ``BadInputError`` if it is not one."""
    if not isinstance(value, Mapping):
        raise BadInputError(f"{name} must be a mapping, not {shown(value)}")
    return list(value.items())


def pair(name: str, value: object) -> tuple[object, object]:
    """Return the two entries of a list or a tuple, or raise ``BadInputError`` if it is no pair."""
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise BadInputError(f"{name} must be a pair, not {shown(value)}")
    return value[0], value[1]


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """Return the concatenation of ``range(start, start + length)`` over all pairs."""
    joined: Ints = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
    joined += np.arange(len(joined))
    return joined


def printable(text: str) -> str:
    """Return ``text`` with an escape for each character that could steer a terminal.

    Line breaks are escaped too. The spaces and joiners that other scripts need stay as they are.
    """
    if text.isprintable():
        return text
    stays = (x.isprintable() or category(x) == "Zs" or x in "\u200c\u200d" for x in text)
    return "".join(x if safe else ascii(x)[1:-1] for x, safe in zip(text, stays, strict=True))
