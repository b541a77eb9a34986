"""Refuse at once a check that would not fit in memory, where Linux says how much there is."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from checkers.input.errors import TooLargeError

_NEGLIGIBLE = 2**26
MEMBERSHIP, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def require_room(needed: int, what: str) -> None:
    if needed > _NEGLIGIBLE and needed > (free := free_memory()):
        raise TooLargeError(
            f"{what} needs about {needed / 2**30:,.1f} GiB of memory, and {free / 2**30:,.1f} GiB "
            "is free. Split the trace by time, or use a larger machine."
        )


def free_memory() -> float:
    """The bytes left under the limits of the machine, this process and its control groups."""
    proc = Path("/proc")
    mapped = 1024 * number_in(proc / "self/status", "VmSize:", 0)
    room = [1024 * number_in(proc / "meminfo", "MemAvailable:")]
    room.append(number_in(proc / "self/limits", "Max address space") - mapped)
    for group in control_groups("memory"):
        # The kernel gives up cached files before it kills, however recently they were used.
        labels = "(?:total_)?inactive_file", "(?:total_)?active_file", "slab_reclaimable"
        cache = sum(number_in(group / "memory.stat", label, 0) for label in labels)
        for limit, used in ("max", "current"), ("limit_in_bytes", "usage_in_bytes"):
            taken = number_in(group / f"memory.{used}", "", 0) - cache
            room.append(number_in(group / f"memory.{limit}") - taken)
    return max(0, min(room))


def control_groups(controller: str) -> Iterator[Path]:
    """The folder of this process's control group and of each above it, in either version."""
    with suppress(OSError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, names, group = line.split(":", 2)
            if not names or controller in names.split(","):
                own = Path(group.lstrip("/"))
                yield from (GROUPS / (names and controller) / path for path in (own, *own.parents))


def number_in(path: Path, label: str = "", default: float = math.inf) -> float:
    """The last number that follows ``label`` at the start of a line."""
    with suppress(OSError, IndexError):
        return float(re.findall(rf"^{label}\s*(\d+)", path.read_text(), re.MULTILINE)[-1])
    return default
