"""Refuse at once a check that would not fit in memory, where Linux says how much there is."""

import re
from pathlib import Path

from checkers.input.errors import TooLargeError

_NEGLIGIBLE = 2**26


def require_room(needed: int, what: str) -> None:
    if needed > _NEGLIGIBLE and needed > (free := _free()):
        raise TooLargeError(
            f"{what} needs about {needed / 2**30:,.1f} GiB of memory, and {free / 2**30:,.1f} GiB "
            "is free. Split the trace by time, or use a larger machine."
        )


def _free() -> float:
    available = 1024 * _number("/proc/meminfo", "MemAvailable:")
    container = _number("/sys/fs/cgroup/memory.max", "")
    own = _number("/proc/self/limits", "Max address space")
    if own < float("inf"):
        own -= 1024 * _number("/proc/self/status", "VmSize:")
    return max(0, min(available, container, own))


def _number(path: str, label: str) -> float:
    """The number after ``label``, or infinity if there is none."""
    try:
        found = re.search(rf"^{label}\s*(\d+)", Path(path).read_text(), re.MULTILINE)
    except OSError:
        found = None
    return float(found[1] if found else "inf")
