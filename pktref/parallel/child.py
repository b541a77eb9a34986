"""The program that a ``Child`` process runs: call each function sent, and report back."""

import ctypes
import logging
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import NamedTuple, cast

import psutil

from pktref.model.errors import NoAnswerError, PktrefError

# Marks the first message, since a start-up hook may have printed before it.
GREETING = b"pktref child ready\n"
_PR_SET_PDEATHSIG = 1  # Linux's option to be sent a signal when the parent dies.


class Returned(NamedTuple):
    """The message with which a child ends a call that has returned ``value``."""

    value: object


class NotLoadedError(NoAnswerError):
    """The function could not be unpickled in the child, so it was never called."""


class _Channel(logging.Handler):
    """The pipe on which a child sends its messages and log records to the parent.

    It takes over standard output, so anything that is printed later goes to standard error.
    """

    def __init__(self) -> None:
        super().__init__()
        self._pipe = os.fdopen(os.dup(1), "wb")
        self._pipe_lock = threading.Lock()
        os.dup2(2, 1)
        self._pipe.write(GREETING)
        self._pipe.flush()

    def send(self, message: object) -> None:
        """Pickle a message and write it to the pipe. Any thread may call this."""
        data = pickle.dumps(message, protocol=5)
        with self._pipe_lock:
            self._pipe.write(data)
            self._pipe.flush()

    def emit(self, record: logging.LogRecord) -> None:
        """Send a log record as plain text, since its arguments may not be fit to pickle."""
        record.msg, record.args, record.exc_info = record.getMessage(), None, None
        self.send(record)


def serve(parent: int) -> None:
    """Answer calls from standard input, until that is closed or the process ``parent`` ends.

    Each call ends in one message: ``Returned``, or a ``PktrefError`` for the parent to raise.
    """
    # The parent handles these signals, and ends us. A child with a process group of its own never
    # gets the terminal's, and the processes that it starts would ignore the signals too.
    if sys.platform == "win32" or os.getpgrp() != os.getpid():
        for number in signal.SIGINT, signal.SIGTERM:
            signal.signal(number, signal.SIG_IGN)
    channel = _Channel()
    logging.getLogger("pktref").addHandler(channel)
    _die_with(parent)
    calls = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # A function that reads input must not get ours.
    while calls.peek():
        try:
            function, arguments = pickle.load(calls)
            channel.send(Returned(_loaded(function)(*arguments, channel.send)))
        except PktrefError as error:
            channel.send(error)
        except MemoryError:
            channel.send(NoAnswerError("the solver ran out of memory. Try the priced method."))
        except Exception as error:
            failure = NoAnswerError(f"the solver failed: {type(error).__name__}: {error}")
            failure.add_note(traceback.format_exc())
            channel.send(failure)


@cache
def _loaded(function: bytes) -> Callable[..., object]:
    """Unpickle a function only once, so that it keeps whatever it has prepared between calls."""
    try:
        return cast("Callable[..., object]", pickle.loads(function))
    except (Exception, SystemExit) as error:
        raise NotLoadedError(f"the solver failed: {type(error).__name__}: {error}") from None


def _die_with(parent: int) -> None:
    """Arrange for this process to end when the process with the id ``parent`` does."""

    def watch() -> None:
        # This polls, since on Windows a blocked read of standard input can hang an import.
        with suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    if sys.platform == "linux":
        # The thread needs the interpreter's lock, which native code may be holding.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
