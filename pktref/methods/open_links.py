"""Look up, in compiled code, when the links of a line are open."""

from pktref.backends.kernels import lean_kernel
from pktref.model.network import NEVER, Phases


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
def first_open_column(phases: Phases, low: int, high: int, column: int, stop: int) -> int:
    """Return the first column in which all links from ``low`` to below ``high`` are open.

    Only those from ``column`` to below ``stop`` are tried. Return NEVER if none of them will do.
    """
    link, in_a_row = low, 0
    while in_a_row < high - low and column < stop:
        phase = phase_at(phases, link, column)
        if not phases.capacities[phase]:
            column, in_a_row = phase_end(phases, link, phase), 0
        link, in_a_row = link + 1 if link + 1 < high else low, in_a_row + 1
    return column if column < stop else NEVER
