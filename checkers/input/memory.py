"""Refuse a check that would not fit in memory, before it starts.

The free memory is read from Linux's files. On other systems nothing is refused.
"""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from checkers.input.errors import TooLargeError

# A check that needs no more than this goes ahead without asking how much memory is free.
_NEGLIGIBLE_BYTES = 2**26
# Where Linux lists this process's control groups, and where it keeps their limits.
MEMBERSHIP, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def require_room(needed: int, what: str) -> None:
    """Raise ``TooLargeError`` if the work named ``what`` needs more bytes than are free."""
    if needed > _NEGLIGIBLE_BYTES and needed > (free := _free_memory()):
        raise TooLargeError(
            f"{what} needs about {needed / 2**30:,.1f} GiB of memory, and {free / 2**30:,.1f} GiB "
            "is free. Split the trace by time, or use a larger machine."
        )


def _free_memory() -> float:
    """Return the bytes left under the limits of the machine, this process and its container."""
    mapped = 1024 * _number_in(Path("/proc/self/status"), "VmSize:", 0)
    room = [1024 * _number_in(Path("/proc/meminfo"), "MemAvailable:")]
    room.append(_number_in(Path("/proc/self/limits"), "Max address space") - mapped)
    for group in _control_groups():
        # The kernel gives up cached files before it kills a process, so they count as free.
        labels = "(?:total_)?inactive_file", "(?:total_)?active_file", "slab_reclaimable"
        cache = sum(_number_in(group / "memory.stat", label, 0) for label in labels)
        for limit, used in ("max", "current"), ("limit_in_bytes", "usage_in_bytes"):
            taken = _number_in(group / f"memory.{used}", "", 0) - cache
            room.append(_number_in(group / f"memory.{limit}") - taken)
    return max(0, min(room))


def _control_groups() -> Iterator[Path]:
    """Yield the folder of this process's memory control group, and of each group above it.

    Version 1 of Linux's control groups has a tree for each controller. Version 2 has one for all.
    """
    with suppress(OSError):
        for line in os.fsdecode(MEMBERSHIP.read_bytes()).splitlines():
            _, names, group = line.split(":", 2)
            if not names or "memory" in names.split(","):
                root, own = GROUPS / "memory" if names else GROUPS, Path(group.lstrip("/"))
                yield from (root / path for path in (own, *own.parents))


def _number_in(path: Path, label: str = "", default: float = math.inf) -> float:
    """Return the number after ``label`` on the last line that starts with it, or ``default``."""
    with suppress(OSError, IndexError):
        text = path.read_text("latin-1")  # Linux may cut a process's name in mid-letter.
        return float(re.findall(rf"^{label}\s*(\d+)", text, re.MULTILINE)[-1])
    return default
