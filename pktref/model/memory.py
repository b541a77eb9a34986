"""Refuse at once what would not fit in memory, rather than be killed minutes later."""

import math

from checkers.input.memory import free_memory
from pktref.model.errors import NoAnswerError

# Asking how much is free takes longer than filling this.
_NEGLIGIBLE = 2**19


def available_memory() -> int:
    """The bytes that this process could still use, within a container's limit or its own."""
    if math.isfinite(free := free_memory()):
        return int(free)
    import psutil  # Not on Linux.

    return psutil.virtual_memory().available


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
