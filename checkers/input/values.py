"""Plain values from an untrusted source: nothing is rounded, and a bool is not an integer."""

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
    return type(value) is int or isinstance(value, np.integer)


def shown(value: object) -> str:
    """A short, printable form of a value from an untrusted source."""
    try:
        text = reprlib.repr(value)
    except ValueError:  # Python refuses to print an integer of thousands of digits.
        text = "a huge number"
    return text.encode("ascii", "backslashreplace").decode()


def integer(name: str, value: object, least: int | None = None, most: int | None = None) -> int:
    """Return ``value`` as a Python int, or say why it cannot serve as ``name``."""
    if not is_integer(value):
        raise BadInputError(f"{name} must be an integer, not {shown(value)}")
    if least is not None and value < least:
        raise BadInputError(f"{name} must be at least {least}, not {shown(value)}")
    if most is not None and value > most:
        raise BadInputError(f"{name} must be at most {most}, not {shown(value)}")
    return int(value)


def integers(name: str, values: Sequence[object] | Ints, least: int, most: int) -> Ints:
    """``integer`` for each entry. ``name`` has a ``{}`` for its position."""
    if isinstance(values, np.ndarray):
        plain = values.dtype == np.int64 and values.ndim == 1
        if plain and ((values >= least) & (values <= most)).all():
            return values
    elif all(type(value) is int and least <= value <= most for value in values):
        return np.array(values, dtype=np.int64)
    checked = [integer(name.format(i), value, least, most) for i, value in enumerate(values)]
    return np.array(checked, dtype=np.int64)


def exact(name: str, value: object, least: int | None = None, most: int | None = None) -> Fraction:
    """Return ``value`` as a Fraction. A float counts as the binary number that it is."""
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


def distinct(values: Ints) -> Ints:
    """The values in order, once each. On millions this is much quicker than ``np.unique``."""
    ordered = np.sort(values)
    return np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])


def items(name: str, value: object) -> list[tuple[object, object]]:
    """The entries of a mapping, or the reason why ``value`` is none."""
    if not isinstance(value, Mapping):
        raise BadInputError(f"{name} must be a mapping, not {shown(value)}")
    return list(value.items())


def pair(name: str, value: object) -> tuple[object, object]:
    """The two parts of a pair, or the reason why ``value`` is none."""
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise BadInputError(f"{name} must be a pair, not {shown(value)}")
    return value[0], value[1]


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """``range(start, start + length)`` for each pair, one after another."""
    joined: Ints = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
    joined += np.arange(len(joined))
    return joined


def printable(text: str) -> str:
    """``text`` with an escape for each character that could steer a terminal, or start a line.

    The spaces and joiners of other scripts stay.
    """
    if text.isprintable():
        return text
    stays = (x.isprintable() or category(x) == "Zs" or x in "\u200c\u200d" for x in text)
    return "".join(x if safe else ascii(x)[1:-1] for x, safe in zip(text, stays, strict=True))
