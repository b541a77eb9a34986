"""Rows of a file that are invalid: why, and what to do about them."""

from collections.abc import Callable
from dataclasses import dataclass

from pktref.model.arrays import Bools

# The share of a file that skipping may cost, for it to be good advice.
STRAY, SYSTEMATIC = 0.5, 0.1


@dataclass(frozen=True)
class Fault:
    """Rows that are invalid for one ``reason``, and for any of them an ``example`` in words.

    A fault that an option would mend is worth skipping only if it is rare: see ``skippable``.
    """

    rows: Bools
    reason: str
    example: Callable[[int], str]
    advice: str | None = None
    skippable: float = STRAY


@dataclass(eq=False)
class InvalidCellError(Exception):
    """A cell that makes its row invalid."""

    cause: str
    advice: str | None = None
    skippable: float = STRAY
    detail: Callable[[], str] = str

    def __str__(self) -> str:
        return self.cause


class AmbiguousCellError(Exception):
    """A cell with two readings. Skipping its row would be a guess as well."""


def in_range(value: int, most: int) -> int:
    if not 0 <= value <= most:
        raise InvalidCellError("is negative" if value < 0 else f"is over the limit of {most:,}")
    return value
