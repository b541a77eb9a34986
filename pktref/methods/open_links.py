"""Look up, in compiled code, when the links of a line are open."""

import numpy as np

from pktref.backends.kernels import lean_kernel
from pktref.model.arrays import Ints
from pktref.model.network import NEVER, Phases

# The fields of the note that searches keep at a link. The links from _LOW to _HIGH, inclusive, are
# never all open in the columns from _FROM to below _UNTIL. _NEXT was closed when this one opened.
_LOW, _HIGH, _FROM, _UNTIL, _NEXT = range(5)
# A search leaves notes once it has passed more closures than this, so short ones erase none.
_FEW_CLOSURES = 8


def blank_notes(nodes: int) -> Ints:
    """Return the table in which ``first_open_column`` keeps what it learns about one line."""
    return np.zeros((nodes, 5), np.int64)


@lean_kernel
def phase_at(phases: Phases, link: int, column: int) -> int:
    """Return the index of the link's phase, or span of constant capacity, at this column."""
    low, high = phases.first[link], phases.first[link + 1]
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if phases.starts[middle] <= column else (low, middle)
    return int(low)


@lean_kernel
def phase_end(phases: Phases, link: int, phase: int) -> int:
    """Return the column in which the link's next phase starts, or NEVER if this is its last."""
    return int(phases.starts[phase + 1]) if phase + 1 < phases.first[link + 1] else NEVER


@lean_kernel
def first_open_column(
    phases: Phases, notes: Ints, low: int, high: int, column: int, stop: int
) -> int:
    """Return the first column in which all links from ``low`` to below ``high`` are open.

    Only those from ``column`` to below ``stop`` are tried. Return NEVER if none of them will do.
    The search is long where links are seldom open together. It then writes to ``notes`` which links
    were to blame, so that any later search across those links skips the same columns at once.
    """
    link, in_a_row, start, passed = low, 0, column, 0
    lowest, highest, blamed = high, low, low
    while in_a_row < high - low and column < stop:
        phase = phase_at(phases, link, column)
        if phases.capacities[phase]:
            link, in_a_row = link + 1 if link + 1 < high else low, in_a_row + 1
            continue
        note, column = notes[link], phase_end(phases, link, phase)
        lowest, highest, passed = min(lowest, link), max(highest, link), passed + 1
        if low <= note[_LOW] and note[_HIGH] < high and note[_FROM] <= column < note[_UNTIL]:
            lowest, highest = min(lowest, note[_LOW]), max(highest, note[_HIGH])
            column = note[_UNTIL]
        elif passed > _FEW_CLOSURES:
            note[_LOW], note[_HIGH], note[_FROM], note[_UNTIL] = lowest, highest, start, column
        # Links tend to close in the same order again, so the likeliest one is tried first.
        notes[blamed, _NEXT], blamed, in_a_row = link, link, 0
        link = note[_NEXT] if low <= note[_NEXT] < high else link
    return column if column < stop else NEVER
