"""Rows of a file that are invalid: why, and what to do about them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pktref.model.arrays import Bools, Ints
from pktref.model.errors import InputError
from pktref.text.phrases import counted, notice

FIX = "Fix the row."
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
    advice: str = FIX
    skippable: float = STRAY


def valid_rows(
    name: str,
    place: Callable[[int], str],
    faults: Sequence[Fault],
    asked: Bools,
    counts: Ints | None,
    *,
    skip: bool,
) -> Bools:
    """The rows with no fault. Of those ``asked`` for, the others are refused, or else counted."""
    valid, notes = np.ones_like(asked), []
    for fault in faults:
        rows = fault.rows & valid & asked
        valid &= ~fault.rows
        if rows.any():
            notes.append((int(rows.argmax()), int(rows.sum()), fault))
    if not notes:
        return valid
    lost, total = int((asked & ~valid).sum()), int(asked.sum())
    if not skip:
        first, _, fault = min(notes, key=lambda note: note[0])
        share = lost / total
        if counts is not None and (requests := counts[asked].sum()):
            share = max(share, counts[asked & ~valid].sum() / requests)
        if share <= min(other.skippable for _, _, other in notes):
            extent = f"Or pass --skip-invalid, which drops {lost:,} of {counted(total, 'row')}."
        else:
            extent = f"In all, {lost:,} of {total:,} rows are invalid." * (lost > 1)
        cause = f"{fault.example(first)}. {fault.advice}"
        raise InputError(f"{name}, {place(first)}: {cause} {extent}".rstrip())
    lines = [
        f"  {counted(count, 'row')}: {fault.reason} "
        f"(first at {place(first)}: {fault.example(first)})"
        for first, count, fault in notes
    ]
    if lost == total:
        raise InputError("\n".join([f"{name}: no row is valid", *lines]))
    skipped = f"skipped {counted(lost, 'invalid row')} of {total:,}"
    notice(name, "\n".join([skipped, *lines]))
    return valid
