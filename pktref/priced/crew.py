"""The workers that solve windows, and how the time is shared among their tasks."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import TypeVar

from pktref.priced.clock import Clock
from pktref.runtime.method import Settings
from pktref.runtime.workers import local_executor, run_all, width

_Task = TypeVar("_Task")
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Crew:
    executor: Executor
    size: int
    deadline: float
    dismissed: threading.Event = field(default_factory=threading.Event)

    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def run(self, function: Callable[[_Task], _Value], tasks: Iterable[_Task]) -> Iterator[_Value]:
        return run_all(
            self.executor, function, tasks, in_flight=3 * self.size, deadline=self.deadline
        )

    def clock(self, seconds: float, tasks: int) -> Clock:
        """The clock for one of ``tasks`` that have ``seconds`` between them."""
        allowance = seconds / math.ceil(tasks / self.size)
        return Clock(allowance, time.time() + self.seconds_left(), self.dismissed)

    def attempts(self, tasks: int) -> int:
        """How often to try each of ``tasks``, so as to use workers that would sit idle.

        At a fixed effort the answer must not depend on the workers, so two are assumed.
        """
        return max(1, (2 if math.isinf(self.deadline) else self.size) // max(1, tasks))


@contextmanager
def hire(settings: Settings, deadline: float) -> Iterator[Crew]:
    """On leaving, for whatever reason, tasks that still run in this process give up."""
    given = settings.executor
    with local_executor(settings.workers) if given is None else nullcontext(given) as executor:
        crew = Crew(executor, width(executor, settings.workers), deadline)
        try:
            yield crew
        finally:
            crew.dismissed.set()
