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
    """The options with which ``solve`` runs a method.

    Attributes:
        method: The name of the method.
        seed: The seed of all its random choices.
        stop_time: When it must end, on the ``time.monotonic`` clock.
        gap: It may stop once the value is within this share of the bound.
        workers: The number of local threads.
        executor: An executor to use in place of those threads.
        start: A valid schedule to improve on.
        max_length: The most actions that a packet may take.
        audit: Whether the paper's algorithm must record each step, for the audit.
        solvers: Which set of inner solvers the paper's algorithm uses.
        prices: A certificate to start from, whose bound has been checked.
        target: If it is set, the only question is whether a schedule of this value exists.
        brief: Whether one short try is enough, because another method will follow.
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
    brief: bool = False

    def is_settled(self, value: int, bound: int) -> bool:
        """Return whether a schedule of this value, with this bound, meets the gap or the target.

        A target is also settled by a bound below it, which shows that it cannot be reached.
        """
        if self.target is not None:
            return not value < self.target <= bound
        return gap_between(value, bound) <= (self.gap or 0)

    def seconds_left(self) -> float:
        """Return the seconds until the stop time, which are negative once it has passed."""
        return self.stop_time - time.monotonic()


@dataclass(frozen=True)
class Offer:
    """Something that a method has found. ``solve`` keeps the best schedule and the best bound.

    Attributes:
        schedule: A valid schedule.
        certificate: Prices, with the bound that they are claimed to prove.
        trace: What the paper's algorithm did in each category of requests.
        record: The data of every step of the paper's algorithm, for the audit.
        check_now: Whether the offer holds only prices, which ``solve`` should start to check while
            the method goes on. Unlike other offers, such a one may be submitted from any thread.
    """

    schedule: Schedule | None = None
    certificate: Certificate | None = None
    trace: tuple[CategoryTrace, ...] | None = None
    record: Mapping[str, object] | None = None
    check_now: bool = False


Submit: TypeAlias = Callable[[Offer], None]

# A search is a method's entry point. It submits offers as it goes, so that a time limit or Ctrl-C
# loses nothing. It returns True if it ran to its end, and False if the stop time cut it short.
Search: TypeAlias = Callable[[Instance, Settings, Submit], bool]


def weight_within_reach(instance: Instance) -> int:
    """Return the weight of all requests that could be on time, which no schedule exceeds."""
    return int(instance.weights[instance.slacks >= 0].sum())


def has_prices(certificate: Certificate) -> bool:
    """Return whether a certificate prices any link or buffer."""
    return len(certificate.links) + len(certificate.buffers) > 0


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
        if prices:
            # Prices may prove more than they claim, so on a tie they beat having none.
            both = self.certificate or prices, prices
            self.certificate = min(both, key=lambda each: (each.bound, not has_prices(each)))

    def settles(self, settings: Settings) -> bool:
        """Return whether the schedule and the bound so far answer what ``settings`` asks."""
        return bool(self.certificate and settings.is_settled(self.value, self.certificate.bound))
