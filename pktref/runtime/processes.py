"""Call a function in child processes, since Python code on threads would use only one core."""

import pickle
import queue
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from typing import Any, TypeVar

from pktref.model.errors import NoAnswerError, PktrefError
from pktref.runtime.child import GREETING
from pktref.runtime.isolation import exit_message, start_child

_Task = TypeVar("_Task")
_Value = TypeVar("_Value")


@contextmanager
def in_processes(
    function: Callable[[_Task], _Value], count: int
) -> Iterator[Callable[[_Task], _Value]]:
    """Yield a stand-in for ``function``, which ``count`` threads can call at once.

    A function that cannot be sent, such as one that holds a lock, runs here, a call at a time.
    The children do not outlive the block.
    """
    idle: queue.SimpleQueue[_Child] = queue.SimpleQueue()
    turn, job = threading.Lock(), None

    def call(task: _Task) -> _Value:
        if job is not None:
            child = idle.get()
            try:
                if child.has_the_function:
                    value: _Value = child.ask(task)
                    return value
            finally:
                idle.put(child)
        with turn:
            return function(task)

    with suppress(Exception):
        # Unlike pickle, this takes lambdas and what a script or a notebook defines.
        from numba.core.serialize import dumps

        job = dumps(function)  # type: ignore[no-untyped-call]
    with ExitStack() as stack:
        for _ in range(0 if job is None else count):
            idle.put(_Child(job, stack))
        yield call


class _Child:
    def __init__(self, job: object, stack: ExitStack) -> None:
        self._job, self._noise = job, stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._process: Any = start_child("serve_calls", self._noise)
        stack.callback(self._end)
        self._send(sys.path)  # So that it does its imports while the caller has other work.

    @cached_property
    def has_the_function(self) -> bool:
        self._send(self._job)
        any(line.endswith(GREETING) for line in self._process.stdout)
        return bool(self._receive())

    def ask(self, task: object) -> Any:
        self._send(task)
        return self._receive()

    def _send(self, message: object) -> None:
        with suppress(OSError):  # If it has died, its answer will say so.
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()

    def _receive(self) -> Any:
        try:
            answer = pickle.load(self._process.stdout)
        except (EOFError, pickle.UnpicklingError):
            raise NoAnswerError(exit_message(self._process.wait(), self._noise)) from None
        if isinstance(answer, PktrefError):
            raise answer
        return answer

    def _end(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in self._process.stdin, self._process.stdout:
            with suppress(OSError):
                pipe.close()
