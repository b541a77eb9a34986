"""Ctrl-C and SIGTERM: either stops a command early, and neither loses a checked answer."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

_BOTH = (signal.SIGINT, signal.SIGTERM)
_received: list[int] = []


def received() -> int | None:
    """The signal that has stopped this command, if any."""
    return _received[0] if _received else None


@contextmanager
def exiting_at_once(wanted: bool) -> Iterator[None]:
    """For imports. Nothing is lost yet, and an interrupted import can fail in any way."""
    with _handled(lambda number, _: os._exit(128 + number)) if wanted else nullcontext():
        yield


@contextmanager
def terminate_as_interrupt() -> Iterator[None]:
    """Raise KeyboardInterrupt for either signal."""
    _received.clear()
    with _handled(_interrupt):
        yield


@contextmanager
def finishing() -> Iterator[None]:
    """Hold back a signal until the block is done. A second Ctrl-C gets through."""
    held: list[int] = []

    def hold(number: int, frame: object) -> None:
        held.append(number)
        if held.count(signal.SIGINT) > 1:
            _interrupt(number, frame)

    with _handled(hold):
        yield
    if held:
        _interrupt(held[0], None)


def _interrupt(number: int, _: object) -> None:
    _received.append(number)
    raise KeyboardInterrupt


@contextmanager
def _handled(handler: Callable[[int, object], None]) -> Iterator[None]:
    """A signal that the caller has chosen to ignore stays ignored."""
    in_main = threading.current_thread() is threading.main_thread()
    heeded = [n for n in _BOTH if in_main and signal.getsignal(n) not in (signal.SIG_IGN, None)]
    usual = [signal.signal(number, handler) for number in heeded]
    try:
        yield
    finally:
        for number, before in zip(heeded, usual, strict=True):
            signal.signal(number, before)
