"""Show the progress of a long search on one line of the terminal."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from pktref.cli.clock import elapsed
from pktref.model.result import Progress, gap_between

_REFRESH_SECONDS = 0.25


@contextmanager
def progress_line(label: str, describe: Callable[..., str]) -> Iterator[Callable[..., None] | None]:
    """Show ``label`` and the running time on standard error, and wipe them when the block ends.

    Yield a ``progress`` callback for the library, or None if standard error is no terminal. The
    callback passes its arguments to ``describe``, whose text is then shown after the time.
    """
    if sys.stderr is None or not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield None
        return
    latest = ""
    done = threading.Event()

    def show(*figures: object) -> None:
        nonlocal latest
        latest = describe(*figures)

    def draw() -> None:
        # This has a thread, so that the clock runs while a solver is silent.
        while not done.wait(_REFRESH_SECONDS):
            _overwrite(f"{label}: {elapsed():.0f} s" + (f", {latest}" if latest else ""))
        _overwrite("")

    thread = threading.Thread(target=draw, daemon=True)
    thread.start()
    try:
        yield show
    finally:
        done.set()
        thread.join()


def describe_solving(progress: Progress) -> str:
    """Return as much as is known of the best value, the bound and the gap, as a line of text."""
    parts = []
    value = progress.throughput if progress.value is None else progress.value
    if value is not None:
        parts.append(f"best {value:,}")
    if progress.bound is not None:
        parts.append(f"bound {progress.bound:,}")
        if value is not None:
            parts.append(f"gap {gap_between(value, progress.bound):.2%}")
    return ", ".join(parts)


def _overwrite(line: str) -> None:
    """Replace the terminal's present line with this one."""
    # The terminal may have closed, while the answer is still wanted.
    with suppress(OSError):
        # A line that wraps cannot be overwritten.
        width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
        print(f"\r{line[: width - 1]}\x1b[K", end="", file=sys.stderr, flush=True)
