"""Show on a terminal how solving is going."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pktref.cli.clock import elapsed
from pktref.model.result import Progress, gap_between

_REFRESH_SECONDS = 0.25


@contextmanager
def progress_line(label: str) -> Iterator[Callable[[Progress], None] | None]:
    """Yield a ``progress`` callback for ``solve``, or None if standard error is no terminal."""
    with status_line(label) as show:
        yield None if show is None else lambda progress: show(*_describe(progress))


@contextmanager
def status_line(label: str) -> Iterator[Callable[..., None] | None]:
    """Yield a function that sets what is shown after the time, or None without a terminal."""
    if sys.stderr is None or not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield None
        return
    latest: tuple[str, ...] = ()
    done = threading.Event()

    def show(*parts: str) -> None:
        nonlocal latest
        latest = parts

    def draw() -> None:
        # In a thread, so that the clock runs while a solver is silent. A quick run draws nothing.
        while not done.wait(_REFRESH_SECONDS):
            _overwrite(", ".join([f"{label}: {elapsed():.0f} s", *latest]))
        _overwrite("")

    thread = threading.Thread(target=draw, daemon=True)
    thread.start()
    try:
        yield show
    finally:
        done.set()
        thread.join()


def _describe(progress: Progress) -> list[str]:
    parts = []
    value = progress.throughput if progress.value is None else progress.value
    if value is not None:
        parts.append(f"best {value:,}")
    if progress.bound is not None:
        parts.append(f"bound {progress.bound:,}")
        if value is not None:
            parts.append(f"gap {gap_between(value, progress.bound):.2%}")
    return parts


def _overwrite(line: str) -> None:
    try:
        # A line that wraps cannot be overwritten.
        width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
        print(f"\r{line[: width - 1]}\x1b[K", end="", file=sys.stderr, flush=True)
    except OSError:
        pass  # The terminal has closed. The answer may still be wanted.
