"""Rows of a file that are invalid, and why."""

from dataclasses import dataclass

from pktref.model.arrays import Bools

FIX_OR_SKIP = "Fix the row, or pass --skip-invalid."


@dataclass(frozen=True)
class Fault:
    """Rows that are invalid for one ``reason``, and the ``example`` of the first of them."""

    rows: Bools
    reason: str
    example: str
    advice: str = FIX_OR_SKIP
