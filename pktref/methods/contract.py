"""The contract between ``solve`` and a method."""

import math
import os
import time
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Literal, TypeAlias

from pktref.model.certificate import Certificate
from pktref.model.instance import FEATURES, Instance
from pktref.model.result import CategoryTrace, gap_between
from pktref.model.schedule import Schedule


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


@dataclass(frozen=True)
class Method:
    """All that ``solve`` knows of a method. Calling it runs the ``search`` of its ``module``.

    ``supports`` names the options that it takes beyond those that all share, and ``covers``
    what it takes beyond the paper's model.
    A method that ``needs_start`` gets the better of the user's schedule and a greedy one. One
    whose solver library may overrun gets a process of its own, since only that can be stopped.
    A gap that it leaves in a small instance goes to the method that it ``hands_on_to``.
    """

    module: str
    supports: Collection[str] = ()
    covers: Collection[str] = tuple(FEATURES)
    proves_bound: bool = False
    needs_start: bool = False
    own_process: Literal["never", "when timed", "always"] = "never"
    hands_on_to: str | None = None

    def takes(self, name: str) -> bool:
        implied = {"gap": self.proves_bound, "start": self.needs_start}
        return implied.get(name, name in self.supports)

    def __call__(self, instance: Instance, settings: Settings, submit: Submit) -> bool:
        # Imported on use, as each method loads a compiler or a solver of its own.
        search: Search = import_module(self.module).search
        return search(instance, settings, submit)


def file_of(method: str) -> Path:
    """The FILE of ``FILE.py:NAME``. ``Path.expanduser`` would raise on an unknown user."""
    return Path(os.path.expanduser(method.rpartition(":")[0]))  # noqa: PTH111


def names_a_file(method: object) -> bool:
    """Whether this is meant as ``FILE.py:NAME``, a policy of the user's own."""
    return isinstance(method, str) and (":" in method or method.endswith(".py"))
