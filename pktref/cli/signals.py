"""Handle Ctrl-C and SIGTERM, so that either stops a command early and loses no checked answer."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

_BOTH = (signal.SIGINT, signal.SIGTERM)
_received: list[int] = []


def received() -> int | None:
    """Return the number of the signal that has stopped this command, or None."""
    return _received[0] if _received else None


def exiting_at_once(wanted: bool) -> AbstractContextManager[None]:
    """Return a context in which either signal ends the process at once, if that is ``wanted``.

    It is for the first imports: there is nothing to lose yet, and an import that is interrupted by
    an exception can fail in any way.
    """
    return _handled(lambda number, _: os._exit(128 + number)) if wanted else nullcontext()


def terminate_as_interrupt() -> AbstractContextManager[None]:
    """Return a context in which SIGTERM raises ``KeyboardInterrupt``, as Ctrl-C does."""
    _received.clear()
    return _handled(_interrupt)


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
    """Use ``handler`` for both signals within the block, and then restore the earlier handlers.

    A signal that the caller has chosen to ignore stays ignored. Outside the main thread, where
    Python sets no handlers, this does nothing.
    """
    in_main = threading.current_thread() is threading.main_thread()
    heeded = [n for n in _BOTH if in_main and signal.getsignal(n) not in (signal.SIG_IGN, None)]
    usual = [signal.signal(number, handler) for number in heeded]
    try:
        yield
    finally:
        for number, before in zip(heeded, usual, strict=True):
            signal.signal(number, before)
