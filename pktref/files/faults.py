"""The ways in which a cell or a row of a file can be invalid."""

from collections.abc import Callable
from dataclasses import dataclass

from pktref.model.arrays import Bools

# A message suggests --skip-invalid only if that drops at most this share of the file. A stray
# fault is a slip in single rows. A systematic one suggests that an option is missing or wrong.
STRAY, SYSTEMATIC = 0.5, 0.1


@dataclass(frozen=True)
class Fault:
    """The rows of a file that are invalid for one reason.

    Attributes:
        rows: Whether each row of the file has this fault.
        reason: The cause in general terms, as in "release is missing".
        example: A function that describes the fault in one row, given that row's index.
        advice: What the user should do, or None if that is just to fix the row.
        skippable: The largest share of invalid rows at which to suggest ``--skip-invalid``.
    """

    rows: Bools
    reason: str
    example: Callable[[int], str]
    advice: str | None = None
    skippable: float = STRAY


@dataclass(eq=False)
class InvalidCellError(Exception):
    """Raised by a cell's parser if the cell makes its row invalid. Such a row may be skipped.

    Attributes:
        cause: What is wrong, worded to follow the role and the cell, as in "is negative".
        advice: What the user should do, or None if that is just to fix the row.
        skippable: The largest share of invalid rows at which to suggest ``--skip-invalid``.
        detail: A function that returns text to append to the cause. It is called only for the cells
            that a message shows, so it may be slow.
    """

    cause: str
    advice: str | None = None
    skippable: float = STRAY
    detail: Callable[[], str] = str

    def __str__(self) -> str:
        return self.cause


class AmbiguousCellError(Exception):
    """Raised by a cell's parser if the cell can be read in two ways.

    It always stops the reading, since to skip the row would be a guess as well.
    """


def in_range(value: int, most: int) -> int:
    """Return ``value``, or raise ``InvalidCellError`` if it is not from 0 to ``most``."""
    if not 0 <= value <= most:
        raise InvalidCellError("is negative" if value < 0 else f"is over the limit of {most:,}")
    return value
