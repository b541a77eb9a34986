"""How long the command has run, since a time limit covers all of it."""

import os
import sys
import time
from pathlib import Path

from pktref.model.errors import InputError, NoAnswerError

# A launcher that ends in exec hands its own age on. More than this is not our start-up.
_LONGEST_START_UP = 2.0

_started = time.monotonic()


def start_clock(whole_process: bool) -> None:
    """Count from now, or from the start of the process."""
    global _started
    _started = time.monotonic() - (_process_age() if whole_process else 0.0)


def elapsed() -> float:
    """Seconds since the command started."""
    return time.monotonic() - _started


def time_left(limit: float | None, *, reserve: float = 0.0) -> float | None:
    """What remains of ``limit`` seconds, less a ``reserve`` for the work that follows."""
    if limit is None:
        return None
    if not limit > 0:
        raise InputError(f"--time-limit must be above 0 seconds, not {limit:g}")
    left = limit - elapsed()
    if left < -0.5:
        raise NoAnswerError(
            f"the time limit of {limit:g} s ran out while the input was read. Raise --time-limit."
        )
    # Even a limit that start-up has used gets a moment, in which a small instance is solved.
    return max(left - reserve, left / 2, min(limit, 0.25))


def _process_age() -> float:
    processor_time = time.process_time()
    if sys.platform == "linux":
        try:
            ticks = int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[19])
            age = time.clock_gettime(time.CLOCK_BOOTTIME) - ticks / os.sysconf("SC_CLK_TCK")
        except (OSError, ValueError, IndexError):
            age = -1.0
        if 0 <= age <= _LONGEST_START_UP:
            return age
    return min(processor_time, _LONGEST_START_UP)
