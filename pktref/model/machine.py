"""How much memory and how many cores this process may use, within any container's limits.

Work that would not fit in memory is refused at once, rather than killed minutes later.
"""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from pktref.model.errors import MemoryShortError

# Where Linux lists this process's control groups, and where it keeps their limits.
MEMBERSHIP, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# Asking how much memory is free takes longer than filling this many bytes.
_NEGLIGIBLE_BYTES = 2**19


def available_cores() -> int:
    """Return the number of cores that this process may use, within any container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    shares = [float(cores or 1)]
    for group in _control_groups("cpu"):
        shares.append(_number(group / "cpu.max") / _number(group / "cpu.max", r"\S+ ", 1))
        period = _number(group / "cpu.cfs_period_us", "", 1)
        shares.append(_number(group / "cpu.cfs_quota_us") / period)
    return max(1, math.ceil(min(shares)))


def available_memory() -> int:
    """Return the bytes left under the limits of the machine, this process and its container."""
    mapped = 1024 * _number(Path("/proc/self/status"), "VmSize:", 0)
    free = 1024 * _number(Path("/proc/meminfo"), "MemAvailable:")
    free = min(free, _number(Path("/proc/self/limits"), "Max address space") - mapped)
    for group in _control_groups("memory"):
        # The kernel gives up cached files before it kills a process, so they count as free.
        labels = "(?:total_)?inactive_file", "(?:total_)?active_file", "slab_reclaimable"
        cached = sum(_number(group / "memory.stat", label, 0) for label in labels)
        for limit, usage in ("max", "current"), ("limit_in_bytes", "usage_in_bytes"):
            used = _number(group / f"memory.{usage}", "", 0) - cached
            free = min(free, _number(group / f"memory.{limit}") - used)
    if math.isfinite(free):
        return max(0, int(free))
    import psutil  # Linux never gets here, and so is spared the time of this import.

    return psutil.virtual_memory().available


def require_memory(bytes_needed: float, what: str, advice: str) -> None:
    """Raise ``NoAnswerError`` if the work named ``what`` needs more memory than is free.

    ``advice`` is a whole sentence, with which the message ends.
    """
    if bytes_needed >= _NEGLIGIBLE_BYTES and bytes_needed > (free := available_memory()):
        raise MemoryShortError(
            f"{what} needs about {_size(bytes_needed)} of memory, and {_size(free)} is free. "
            f"{advice}"
        )


def _size(count: float) -> str:
    """Format a number of bytes in GiB, or in MiB if it is less than one GiB."""
    return f"{count / 2**30:,.1f} GiB" if count >= 2**30 else f"{count / 2**20:,.0f} MiB"


def _control_groups(controller: str) -> Iterator[Path]:
    """Yield the folder of this process's control group, and of each group above it.

    Version 1 of Linux's control groups has a tree for each controller. Version 2 has one for all.
    """
    with suppress(OSError):
        for line in os.fsdecode(MEMBERSHIP.read_bytes()).splitlines():
            _, names, group = line.split(":", 2)
            if not names or controller in names.split(","):
                root, own = GROUPS / controller if names else GROUPS, Path(group.lstrip("/"))
                yield from (root / path for path in (own, *own.parents))


def _number(path: Path, label: str = "", default: float = math.inf) -> float:
    """Return the number after ``label``, on the last line of the file that starts with it."""
    with suppress(OSError, IndexError):
        text = path.read_text("latin-1")  # Linux may cut a process's name in mid-letter.
        return float(re.findall(rf"^{label}\s*(\d+)", text, re.MULTILINE)[-1])
    return default
