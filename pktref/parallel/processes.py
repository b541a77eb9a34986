"""Call functions in child processes, which can be stopped whatever they do, and use other cores.

A child is a fresh interpreter. ``multiprocessing`` would run the user's script again, or fork a
process that has threads.
"""

import codecs
import locale
import logging
import math
import os
import pickle
import signal
import subprocess
import sys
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
from subprocess import PIPE
from typing import Any, TypeVar, cast

import cloudpickle

from pktref.model.errors import InputError, NoAnswerError, PktrefError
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
    """A process that answers one call at a time. It ends with ``close``, or with this process.

    Args:
        user_code: The name of the user's code that it runs, if any. If the process ends of itself,
            that code is blamed. Any processes that it starts end with the child.
        echo: Whether to pass on all that the process prints to our standard error.
    """

    def __init__(self, user_code: str = "", *, echo: bool = False) -> None:
        self._user_code, self._echo, self._printed = user_code, echo, ""
        self._leads_group = bool(user_code) and sys.platform != "win32"
        # With -P, a file such as pickle.py in the working folder cannot shadow the library.
        command = [sys.executable, "-P", "-u", "-c", _BOOTSTRAP, str(os.getpid())]
        try:
            self._process: Any = subprocess.Popen(
                command, stdin=PIPE, stdout=PIPE, stderr=PIPE, start_new_session=self._leads_group
            )
        except OSError as error:
            raise NoAnswerError(f"could not start the solver's process: {error}") from None
        self._calls, self._messages = SimpleQueue[bytes](), SimpleQueue[object]()
        self._relay = threading.Thread(target=self._use_pipes, daemon=True)
        self._listener = threading.Thread(target=self._read_printed, daemon=True)
        self._relay.start()
        self._listener.start()

    @property
    def is_alive(self) -> bool:
        """Whether the process is still running, and so can take another call."""
        return self._process.poll() is None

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
                self._kill()  # What it has already sent still counts.
            try:
                message = self._messages.get(timeout=left if 0 < left < _POLL else _POLL)
            except Empty:
                if self.is_alive or not self._messages.empty():
                    continue
                # A process that the child has left behind may be holding the pipe open.
                self._relay.join(_POLL)
                message = None if self._messages.empty() else self._messages.get()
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
                    raise TimeoutError if is_late else self._death()
                case _:
                    receive(message)

    def close(self, patience: float = 0) -> bool:
        """End the child, after ``patience`` seconds for it to exit. Return whether it did that."""
        self._calls.put(b"")
        has_exited = self._kill(patience)
        self._listener.join(_POLL)
        return has_exited

    def _kill(self, patience: float = 0) -> bool:
        """Wait ``patience`` seconds for the child to exit, then kill what is left of its group.

        Return whether it had exited.
        """
        try:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(patience)
            return self._process.returncode is not None
        finally:
            if self._leads_group:
                self._leads_group = False  # Later, its number could be that of another group.
                with suppress(OSError):
                    os.killpg(self._process.pid, signal.SIGKILL)
            self._process.kill()
            self._process.wait()

    def _use_pipes(self) -> None:
        """Do all that can block on the pipes, in a thread of its own. None marks their end."""
        to_child, from_child = self._process.stdin, self._process.stdout
        # A child killed in the middle of a message leaves a pickle that can fail in any way.
        with suppress(Exception), from_child, to_child:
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

    def _read_printed(self) -> None:
        """Read what the child prints, in a thread of its own, and keep the end of it."""
        decoder = codecs.getincrementaldecoder(locale.getpreferredencoding())("replace")
        with self._process.stderr as pipe:
            while data := pipe.read1():
                text = decoder.decode(data)
                self._printed = (self._printed + text)[-500:]
                if self._echo:
                    with suppress(Exception):  # The child must not wait for a reader that has gone.
                        sys.stderr.write(text)

    def _death(self) -> PktrefError:
        """Return an error that says how the child ended, with the last line that it printed."""
        self._kill(patience=1)  # For its own exit status, rather than that of our kill.
        self._listener.join(_POLL)
        status, last_line = self._process.returncode, self._printed.strip().splitlines()[-1:]
        how = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
        hint = ", perhaps for lack of memory" if status == -9 else ""
        whose = f"the process of {self._user_code}" if self._user_code else "the solver's process"
        kind = InputError if self._user_code and not hint else NoAnswerError
        return kind(": ".join([f"{whose} {how}{hint}", *last_line]))


@contextmanager
def in_processes(
    function: Callable[[_Task], _Value],
    count: int,
    name: str,
    seconds_left: Callable[[], float] = lambda: math.inf,
) -> Iterator[Callable[[_Task], _Value]]:
    """Yield a form of ``function`` that ``count`` threads can call at once, each in its own child.

    ``name`` is that of the user's code which the function runs. A call raises ``TimeoutError`` once
    ``seconds_left()`` is 0. A function that cannot be sent, such as one that holds a lock, runs in
    this process instead, one call at a time. The children do not outlive the block.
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
                    return cast("_Value", child.call(pickled, (task,), seconds_left=seconds_left))
            finally:
                idle.put(child)
        with lock:
            return function(task)

    with ExitStack() as stack:
        for _ in range(count if pickled else 0):
            idle.put(stack.enter_context(closing(Child(name))))
        yield call


def _silently(function: Callable[[_Task], _Value], task: _Task, _send: object) -> _Value:
    """Call a user's function, which runs too often for anyone to read what it prints."""
    with Path(os.devnull).open("w") as nowhere, redirect_stdout(nowhere), redirect_stderr(nowhere):
        return function(task)
