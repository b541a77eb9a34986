"""The contract between ``solve`` and a method."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TypeAlias

from pktref.model.certificate import Certificate
from pktref.model.instance import Instance
from pktref.model.result import CategoryTrace
from pktref.model.schedule import Schedule


@dataclass(frozen=True)
class Settings:
    """What a method is asked for. ``deadline`` is on the ``time.monotonic`` clock."""

    seed: int = 0
    deadline: float = math.inf
    gap: float | None = None
    workers: int = 1
    executor: Executor | None = None
    start: Schedule | None = None
    max_length: int | None = None

    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()


@dataclass(frozen=True)
class Offer:
    """Something that a method has found. ``solve`` keeps the best schedule and the best bound."""

    schedule: Schedule | None = None
    certificate: Certificate | None = None
    trace: tuple[CategoryTrace, ...] | None = None


Submit: TypeAlias = Callable[[Offer], None]

# A method submits as it goes, so that a time limit or Ctrl-C loses nothing. It returns whether
# it ran to its end, rather than into the deadline.
Method: TypeAlias = Callable[[Instance, Settings, Submit], bool]
