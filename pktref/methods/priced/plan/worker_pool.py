"""Run the tasks that solve windows on an executor, and tell each task when it must stop."""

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
    """The time that one task may take. It travels with the task, even to another machine.

    Attributes:
        allowance: The seconds that the task may take, counted from its call of ``start``.
        stop_time: When it must end in any case. This is Unix time, the one clock that the machines
            of a cluster share.
        abandoned: An event that is set once nobody waits for the result. It reaches only the tasks
            that run in this process.
    """

    allowance: float = math.inf
    stop_time: float = math.inf
    abandoned: threading.Event = field(default_factory=threading.Event)

    def start(self) -> None:
        """Start to count the allowance. A task calls this when it begins to run."""
        self.end = min(self.stop_time, time.time() + self.allowance)

    def seconds_left(self) -> float:
        """Return the seconds that the started task may still take, or -inf if it is abandoned."""
        return -math.inf if self.abandoned.is_set() else self.end - time.time()

    def too_late(self) -> bool:
        """Return whether the run is over, so that nobody could use the task's result."""
        return self.abandoned.is_set() or time.time() > self.stop_time

    def __reduce__(self) -> tuple[type[TimeBudget], tuple[float, float]]:
        # An event cannot cross to another process.
        return TimeBudget, (self.allowance, self.stop_time)


@dataclass(frozen=True)
class WorkerPool:
    """An executor, with the time by which all of a run's tasks must end.

    Attributes:
        executor: What runs the tasks.
        size: How many tasks it runs at once.
        stop_time: When they must end, on the ``time.monotonic`` clock.
        closed: An event that makes the tasks which still run in this process give up.
    """

    executor: Executor
    size: int
    stop_time: float
    closed: threading.Event = field(default_factory=threading.Event)

    def seconds_left(self) -> float:
        return self.stop_time - time.monotonic()

    def run(self, function: Callable[[_Task], _Value], tasks: Iterable[_Task]) -> Iterator[_Value]:
        """Yield ``function(task)`` for each task in order, while the workers compute the next."""
        most = 3 * self.size
        return run_all(self.executor, function, tasks, in_flight=most, stop_time=self.stop_time)

    def start(self, function: Callable[[_Task], _Value], task: _Task) -> Callable[[], _Value]:
        """Start one task now, and return a function that waits for its value."""
        return start_task(self.executor, function, task, self.stop_time)

    def budget(self, allowance: float) -> TimeBudget:
        """Return the budget of a task that may take ``allowance`` seconds once it has started."""
        return TimeBudget(allowance, time.time() + self.seconds_left(), self.closed)

    @property
    def assumed_size(self) -> int:
        """The number of workers to plan for.

        Without a time limit it is always 2, since the answer must not depend on the real number.
        """
        return 2 if math.isinf(self.stop_time) else self.size
