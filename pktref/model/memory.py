"""Refuse at once what would not fit in memory, rather than be killed minutes later."""

import sys
from collections.abc import Iterator
from pathlib import Path

from pktref.model.errors import NoAnswerError

# Asking how much is free takes longer than filling this.
_NEGLIGIBLE = 2**19
_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
# By the controller that /proc names, none in version 2: the limit, the use, the droppable cache.
_FILES = {
    "": ("memory.max", "memory.current", "inactive_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def available_memory() -> int:
    """The bytes that this process could still use, within a container's limit or its own."""
    import psutil

    room = [psutil.virtual_memory().available, *_room_in_control_groups()]
    if sys.platform != "win32":
        import resource

        limit, _ = resource.getrlimit(resource.RLIMIT_AS)
        if limit != resource.RLIM_INFINITY:
            room.append(limit - psutil.Process().memory_info().vms)
    return max(0, min(room))


def require_memory(bytes_needed: float, what: str, advice: str) -> None:
    """Raise NoAnswerError if ``what`` needs more than is free. ``advice`` is a full sentence."""
    if bytes_needed < _NEGLIGIBLE:
        return
    free = available_memory()
    if bytes_needed > free:
        raise NoAnswerError(
            f"{what} needs about {_size(bytes_needed)} of memory, and {_size(free)} is free. "
            f"{advice}"
        )


def _size(count: float) -> str:
    return f"{count / 2**30:,.1f} GiB" if count >= 2**30 else f"{count / 2**20:,.0f} MiB"


def _room_in_control_groups() -> Iterator[int]:
    """What is left under the limit of this process's Linux control group, and of each above."""
    try:
        lines = _MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controller, name = line.split(":", 2)
        if controller in _FILES:
            group = Path(name.lstrip("/"))
            for folder in (group, *group.parents):
                yield from _room(_GROUPS / controller / folder, *_FILES[controller])


def _room(folder: Path, limit: str, used: str, cache: str) -> list[int]:
    try:
        room = int((folder / limit).read_text()) - int((folder / used).read_text())
    except (OSError, ValueError):
        return []  # Not mounted here, or the limit is "max".
    try:
        counts = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        return [room + int(counts.get(cache, 0))]
    except (OSError, ValueError):
        return [room]
