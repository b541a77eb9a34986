"""The far side of ``run_isolated`` and ``in_processes``: read a job, and send back messages."""

import ctypes
import logging
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from contextlib import suppress
from pathlib import Path

import psutil

from pktref.model.errors import NoAnswerError, PktrefError

# Marks the first message, since a start-up hook may have printed before it.
GREETING = b"pktref child ready\n"
_PR_SET_PDEATHSIG = 1


class _Channel(logging.Handler):
    """The pipe to the parent. Whatever else is printed goes to standard error from now on."""

    def __init__(self) -> None:
        super().__init__()
        self._pipe = os.fdopen(os.dup(1), "wb")
        self._turn = threading.Lock()
        os.dup2(2, 1)
        self._pipe.write(GREETING)

    def send(self, message: object) -> None:
        data = pickle.dumps(message, protocol=5)
        with self._turn:
            self._pipe.write(data)
            self._pipe.flush()

    def emit(self, record: logging.LogRecord) -> None:
        record.msg, record.args, record.exc_info = record.getMessage(), None, None
        self.send(record)


def serve(parent: int) -> None:
    """Send each offer and log record, and last the method's return value or its error."""
    for number in signal.SIGINT, signal.SIGTERM:  # They are for the parent to answer.
        signal.signal(number, signal.SIG_IGN)
    channel = _Channel()
    logging.getLogger("pktref").addHandler(channel)
    try:
        _die_with(parent)
        method, instance, settings = pickle.load(sys.stdin.buffer)
        channel.send(bool(method(instance, settings, channel.send)))
    except PktrefError as error:
        channel.send(error)
    except MemoryError:
        channel.send(NoAnswerError("the solver ran out of memory. Try the priced method."))
    except Exception as error:
        failure = NoAnswerError(f"the solver failed: {type(error).__name__}: {error}")
        failure.add_note(traceback.format_exc())
        channel.send(failure)
    os._exit(0)


def serve_calls(parent: int) -> None:
    """Read a function, say whether that worked, and then answer each task with its outcome."""
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, signal.SIG_IGN)
    channel, tasks = _Channel(), sys.stdin.buffer
    _die_with(parent)
    # The function is a user's, and is called too often for anyone to read what it prints.
    sys.stdout = sys.stderr = Path(os.devnull).open("w")  # noqa: SIM115
    try:
        function = pickle.loads(pickle.load(tasks))
    except (Exception, SystemExit):
        channel.send(False)
        os._exit(0)
    channel.send(True)
    while True:
        try:
            channel.send(function(pickle.load(tasks)))
        except PktrefError as error:
            channel.send(error)


def _die_with(parent: int) -> None:
    def watch() -> None:
        # By polling: on Windows, a blocked read of standard input can hang an import.
        with suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    if sys.platform == "linux":
        # The thread needs the interpreter's lock, which native code may be holding.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
