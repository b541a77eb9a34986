"""Turn the way a command ended into a message and an exit status."""

import io
import logging
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from pktref.cli import signals
from pktref.model.errors import CheckError, InputError, PktrefError
from pktref.text.phrases import printable_lines

DONE, CHECK_FAILED, BAD_INPUT, NO_ANSWER, INTERRUPTED, TERMINATED = 0, 1, 2, 3, 130, 143


def tell(message: str) -> None:
    """Print a message on standard error, with control characters escaped. A failure is ignored."""
    with suppress(OSError):
        if sys.stderr is not None:
            # On a terminal, first wipe the progress line that may be there.
            wipe = "\r\x1b[K" if sys.stderr.isatty() and os.environ.get("TERM") != "dumb" else ""
            print(wipe + printable_lines(message), file=sys.stderr)


class _Notices(logging.Handler):
    """A log handler that prints each record as a notice on standard error."""

    def emit(self, record: logging.LogRecord) -> None:
        tell(f"pktref: {record.getMessage()}")


@contextmanager
def notices_to_stderr() -> Iterator[None]:
    """Print the library's logged warnings on standard error, within the block."""
    logger, handler = logging.getLogger("pktref"), _Notices(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


def exit_status(command: Callable[[], None]) -> int:
    """Run ``command``, print a message for any error, and return the exit status.

    A traceback is shown only under ``python -X dev``, for an error that pktref did not foresee.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return _finish(command)
    except KeyboardInterrupt:
        return _stopped()
    except BrokenPipeError:
        # The reader has gone, as `head` does: nobody is left to tell.
        return _abandon_output(NO_ANSWER)
    except CheckError as error:
        return _fail(str(error), CHECK_FAILED)
    except InputError as error:
        return _fail(str(error), BAD_INPUT)
    except (PktrefError, OSError) as error:
        return _fail(str(error), NO_ANSWER)
    except MemoryError:
        return _fail("out of memory. Split the trace by time, or use a larger machine.", NO_ANSWER)
    except Exception as error:
        if signals.received():  # A library that is interrupted as it loads can raise anything.
            return _stopped()
        if sys.flags.dev_mode:
            raise
        advice = "This is a bug: run `python -X dev -m pktref ...` for a traceback to report."
        return _fail(f"{type(error).__name__}: {error}. {advice}", NO_ANSWER)


def _finish(command: Callable[[], None]) -> int:
    """Run ``command``, flush its output, and return the status with which it asked to exit."""
    status = DONE
    try:
        command()
    except SystemExit as stop:
        cause = stop.__context__
        while cause is not None:
            # typer would give some of these the status 1, which means a failed check here.
            if isinstance(cause, BrokenPipeError | EOFError | KeyboardInterrupt):
                raise cause from None
            cause = cause.__context__
        status = stop.code if isinstance(stop.code, int) else DONE
    if sys.stdout is not None:
        sys.stdout.flush()
    return status


def _stopped() -> int:
    """Say which signal has stopped the command, and return the exit status for it."""
    terminated = signals.received() == signal.SIGTERM
    tell("pktref: terminated" if terminated else "pktref: interrupted")
    return TERMINATED if terminated else INTERRUPTED


def _fail(message: str, status: int) -> int:
    """Print an error's message, flush what the command has printed, and return ``status``."""
    tell(f"pktref: error: {message}")
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        return _abandon_output(status)
    return status


def _abandon_output(status: int) -> int:
    """Point standard output at the null device, and return ``status``.

    Otherwise the interpreter would try to flush it again as it exits, and print that failure.
    """
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return status
