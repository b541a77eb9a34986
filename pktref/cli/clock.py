"""Measure how long the command has run, since a time limit covers all of it."""

import os
import sys
import time
from pathlib import Path

from pktref.model.errors import InputError, NoAnswerError

# A launcher that ends in exec passes its own age on to us. So an age of more seconds than this is
# not taken for our start-up.
_LONGEST_START_UP = 2.0

# The seconds that a search gets although the time limit has passed.
MOMENT = 0.25

_started = time.monotonic()


def start_clock(whole_process: bool) -> None:
    """Start counting the command's time: from the start of the ``whole_process``, or from now."""
    global _started
    _started = time.monotonic() - (_process_age() if whole_process else 0.0)


def elapsed() -> float:
    """Return the seconds since the command started."""
    return time.monotonic() - _started


def time_left(limit: float | None, *, reserve: float = 0.0) -> float | None:
    """Return the seconds of ``limit`` that a search may still use, or None if there is no limit.

    ``reserve`` seconds are held back for the work that follows, but at most half of what is left.

    Raises:
        InputError: The limit is not above 0.
        NoAnswerError: The limit ran out more than half a second ago.
    """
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
    return max(left - reserve, left / 2, min(limit, MOMENT))


def _process_age() -> float:
    """Return the seconds since this process started, or its processor time if that is not known."""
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
