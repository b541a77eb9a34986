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
    """Print to standard error, which stays apart from a command's result."""
    with suppress(OSError):
        if sys.stderr is not None:
            # On a terminal, first wipe the progress line that may be there.
            wipe = "\r\x1b[K" if sys.stderr.isatty() and os.environ.get("TERM") != "dumb" else ""
            print(wipe + printable_lines(message), file=sys.stderr)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(f"pktref: {record.getMessage()}")


@contextmanager
def notices_to_stderr() -> Iterator[None]:
    """Show the library's warnings for the length of a command."""
    logger, handler = logging.getLogger("pktref"), _Notices(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


def exit_status(command: Callable[[], None]) -> int:
    """Run ``command``. Only ``python -X dev`` lets a traceback through."""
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
    terminated = signals.received() == signal.SIGTERM
    tell("pktref: terminated" if terminated else "pktref: interrupted")
    return TERMINATED if terminated else INTERRUPTED


def _fail(message: str, status: int) -> int:
    tell(f"pktref: error: {message}")
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        return _abandon_output(status)
    return status


def _abandon_output(status: int) -> int:
    """Keep the interpreter from trying, and loudly failing, to flush standard output again."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return status
