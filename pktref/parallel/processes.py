"""Call functions in child processes, which can be stopped whatever they do, and use other cores.

A child is a fresh interpreter. ``multiprocessing`` would run the user's script again, or fork a
process that has threads.
"""

import logging
import math
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import (
    ExitStack,
    closing,
    contextmanager,
    redirect_stderr,
    redirect_stdout,
    suppress,
)
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, TypeVar, cast

import cloudpickle

from pktref.model.errors import NoAnswerError, PktrefError
from pktref.parallel.child import GREETING, NotLoadedError, Returned

_Task = TypeVar("_Task")
_Value = TypeVar("_Value")

_BOOTSTRAP = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from pktref.parallel.child import serve; serve(int(sys.argv[1]))"
)
# The seconds between two looks at the clock, and so between two chances to hear Ctrl-C.
_POLL = 0.2


class Child:
    """A process that answers one call at a time. It ends with ``close``, or with this process."""

    def __init__(self) -> None:
        self._printed = tempfile.TemporaryFile()  # noqa: SIM115
        # With -P, a file such as pickle.py in the working folder cannot shadow the library.
        command = [sys.executable, "-P", "-c", _BOOTSTRAP, str(os.getpid())]
        try:
            self._process: Any = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._printed
            )
        except OSError as error:
            raise NoAnswerError(f"could not start the solver's process: {error}") from None
        self._calls, self._messages = SimpleQueue[bytes](), SimpleQueue[object]()
        self._relay = threading.Thread(target=self._use_pipes, daemon=True)
        self._relay.start()

    def call(
        self,
        function: bytes,
        arguments: tuple[object, ...],
        receive: Callable[[Any], None] = lambda _: None,
        seconds_left: Callable[[], float] = lambda: math.inf,
    ) -> object:
        """Return what the pickled ``function`` returns for ``arguments`` and one more, ``send``.

        Whatever the function passes to ``send`` is passed to ``receive`` in this thread. Its log
        records and pktref's errors come here too, and any other failure is a ``NoAnswerError``.
        Once ``seconds_left()`` is 0, the child is killed and ``TimeoutError`` is raised.
        """
        self._calls.put(pickle.dumps((function, arguments), protocol=5))
        while True:
            if is_late := (left := seconds_left()) <= 0:
                self._process.kill()  # What it has already sent still counts.
            try:
                message = self._messages.get(timeout=left if 0 < left < _POLL else _POLL)
            except Empty:
                continue
            match message:
                case Returned(value):
                    return value
                case PktrefError():
                    raise message
                case logging.LogRecord():
                    if (logger := logging.getLogger(message.name)).isEnabledFor(message.levelno):
                        logger.handle(message)
                case None:
                    self._messages.put(None)  # A later call must not wait for a dead child.
                    raise TimeoutError if is_late else NoAnswerError(self._cause_of_death())
                case _:
                    receive(message)

    def close(self) -> None:
        """Kill the child, and release its pipes."""
        self._calls.put(b"")
        self._process.kill()
        self._process.wait()
        self._relay.join()
        for file in self._process.stdin, self._process.stdout, self._printed:
            with suppress(OSError):
                file.close()

    def _use_pipes(self) -> None:
        """Do all that can block on the pipes, in a thread of its own. None marks their end."""
        to_child, from_child = self._process.stdin, self._process.stdout
        # A child killed in the middle of a message leaves a pickle that can fail in any way.
        with suppress(Exception):
            pickle.dump(sys.path, to_child)
            to_child.flush()
            any(line.endswith(GREETING) for line in from_child)
            while call := self._calls.get():
                to_child.write(call)
                to_child.flush()
                message = None
                while not isinstance(message, Returned | PktrefError):
                    self._messages.put(message := pickle.load(from_child))
        self._messages.put(None)

    def _cause_of_death(self) -> str:
        """Say how the child ended, with the last line that it printed."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)  # For its own exit status, rather than that of our kill.
        self._process.kill()
        status, printed = self._process.wait(), self._printed
        printed.seek(max(0, printed.seek(0, os.SEEK_END) - 500))
        last_line = printed.read().decode(errors="replace").strip().splitlines()[-1:]
        how = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
        hint = ", perhaps for lack of memory" if status == -9 else ""
        return ": ".join([f"the solver's process {how}{hint}", *last_line])


@contextmanager
def in_processes(
    function: Callable[[_Task], _Value], count: int
) -> Iterator[Callable[[_Task], _Value]]:
    """Yield a form of ``function`` that ``count`` threads can call at once, each in its own child.

    A function that cannot be sent, such as one that holds a lock, runs in this process instead,
    one call at a time. The children do not outlive the block.
    """
    idle, lock, pickled = SimpleQueue[Child](), threading.Lock(), b""
    with suppress(Exception):
        # Unlike pickle, this takes lambdas and what a script or a notebook defines.
        pickled = cloudpickle.dumps(partial(_silently, function))

    def call(task: _Task) -> _Value:
        if pickled:
            child = idle.get()
            try:
                with suppress(NotLoadedError):
                    return cast("_Value", child.call(pickled, (task,)))
            finally:
                idle.put(child)
        with lock:
            return function(task)

    with ExitStack() as stack:
        for _ in range(count if pickled else 0):
            idle.put(stack.enter_context(closing(Child())))
        yield call


def _silently(function: Callable[[_Task], _Value], task: _Task, _send: object) -> _Value:
    """Call a user's function, which runs too often for anyone to read what it prints."""
    with Path(os.devnull).open("w") as nowhere, redirect_stdout(nowhere), redirect_stderr(nowhere):
        return function(task)
