"""The workers that solve windows, and when each of their tasks must stop."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import TypeVar

from pktref.parallel.executors import run_all, start_task

_Task = TypeVar("_Task")
_Value = TypeVar("_Value")


@dataclass
class TimeBudget:
    """A task may take ``allowance`` seconds once started, and must end by ``stop_time``.

    ``stop_time`` is Unix time, the one clock that the machines of a cluster share.
    """

    allowance: float = math.inf
    stop_time: float = math.inf
    abandoned: threading.Event = field(default_factory=threading.Event)

    def start(self) -> None:
        self.end = min(self.stop_time, time.time() + self.allowance)

    def seconds_left(self) -> float:
        """Of the allowance."""
        return -math.inf if self.abandoned.is_set() else self.end - time.time()

    def too_late(self) -> bool:
        """Whether nobody could use a result any more."""
        return self.abandoned.is_set() or time.time() > self.stop_time

    def __reduce__(self) -> tuple[type[TimeBudget], tuple[float, float]]:
        # An event cannot cross to another process.
        return TimeBudget, (self.allowance, self.stop_time)


@dataclass(frozen=True)
class WorkerPool:
    executor: Executor
    size: int
    stop_time: float
    closed: threading.Event = field(default_factory=threading.Event)

    def seconds_left(self) -> float:
        return self.stop_time - time.monotonic()

    def run(self, function: Callable[[_Task], _Value], tasks: Iterable[_Task]) -> Iterator[_Value]:
        most = 3 * self.size
        return run_all(self.executor, function, tasks, in_flight=most, stop_time=self.stop_time)

    def start(self, function: Callable[[_Task], _Value], task: _Task) -> Callable[[], _Value]:
        """Begin a task now. The function returned waits for its value."""
        return start_task(self.executor, function, task, self.stop_time)

    def budget(self, allowance: float) -> TimeBudget:
        return TimeBudget(allowance, time.time() + self.seconds_left(), self.closed)

    @property
    def assumed_size(self) -> int:
        """At a fixed effort the answer must not depend on the workers, so two are assumed."""
        return 2 if math.isinf(self.stop_time) else self.size
