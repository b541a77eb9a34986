"""The contract between ``solve`` and a method."""

import math
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TypeAlias

from pktref.model.certificate import Certificate
from pktref.model.instance import Instance
from pktref.model.result import CategoryTrace, gap_between
from pktref.model.schedule import Schedule, value_of


@dataclass(frozen=True)
class Settings:
    """What a method is asked for. ``stop_time`` is on the ``time.monotonic`` clock.

    ``prices`` are a place to start from, with a checked bound. With a ``target``, all that is asked
    is whether that value can be reached.
    """

    method: str = "priced"
    seed: int = 0
    stop_time: float = math.inf
    gap: float | None = None
    workers: int = 1
    executor: Executor | None = None
    start: Schedule | None = None
    max_length: int | None = None
    audit: bool = False
    solvers: str = "fast"
    prices: Certificate | None = None
    target: int | None = None
    brief: bool = False  # Another method will follow, so a first short try is enough.

    def is_settled(self, value: int, bound: int) -> bool:
        """Whether a schedule of this value and this bound answer what was asked."""
        if self.target is not None:
            return not value < self.target <= bound
        return gap_between(value, bound) <= (self.gap or 0)

    def seconds_left(self) -> float:
        return self.stop_time - time.monotonic()


@dataclass(frozen=True)
class Offer:
    """Something that a method has found. ``solve`` keeps the best schedule and the best bound."""

    schedule: Schedule | None = None
    certificate: Certificate | None = None
    trace: tuple[CategoryTrace, ...] | None = None
    record: Mapping[str, object] | None = None  # Of every step, for the audit.
    is_final: bool = False  # Only prices, to be checked at once. Any thread may submit these.


Submit: TypeAlias = Callable[[Offer], None]

# A search submits as it goes, so that a time limit or Ctrl-C loses nothing. It returns whether
# it ran to its end, rather than into the stop time.
Search: TypeAlias = Callable[[Instance, Settings, Submit], bool]


class Incumbent:
    """The best ``schedule`` and the best ``certificate`` among the offers for one instance."""

    def __init__(self, instance: Instance, first: Offer) -> None:
        self.instance, self.value = instance, 0
        self.schedule: Schedule | None = None
        self.certificate: Certificate | None = None
        self.add(first)

    def add(self, offer: Offer) -> None:
        """Keep whichever parts of ``offer`` are better. Of two equal schedules, the later wins."""
        schedule, prices = offer.schedule, offer.certificate
        if schedule is not None:
            value = value_of(schedule, self.instance.weights)
            if value >= self.value:
                self.schedule, self.value = schedule, value
        if prices and (self.certificate is None or prices.bound < self.certificate.bound):
            self.certificate = prices

    def settles(self, settings: Settings) -> bool:
        """Return whether the schedule and the bound so far answer what ``settings`` asks."""
        return bool(self.certificate and settings.is_settled(self.value, self.certificate.bound))
