"""When a task must stop, wherever it runs."""

from __future__ import annotations

import math
import threading
import time
from dataclasses import dataclass, field


@dataclass
class Clock:
    """A task may take ``allowance`` seconds once started, and must end by ``deadline``.

    ``deadline`` is Unix time, the one clock that the machines of a cluster share.
    """

    allowance: float = math.inf
    deadline: float = math.inf
    abandoned: threading.Event = field(default_factory=threading.Event)

    def start(self) -> None:
        self.end = min(self.deadline, time.time() + self.allowance)

    def seconds_left(self) -> float:
        """Of the allowance."""
        return -math.inf if self.abandoned.is_set() else self.end - time.time()

    def too_late(self) -> bool:
        """Whether nobody could use a result any more."""
        return self.abandoned.is_set() or time.time() > self.deadline

    def __reduce__(self) -> tuple[type[Clock], tuple[float, float]]:
        # An event cannot cross to another process.
        return Clock, (self.allowance, self.deadline)
