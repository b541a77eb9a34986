"""A statement of the paper, and one run of its check, which feeds in cases and keeps score."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, TypeAlias, TypeVar

import hypothesis
import numpy as np
from hypothesis.strategies import SearchStrategy

from pktref.lemmas.outcome import Measure

THOROUGH_FACTOR = 15

Number: TypeAlias = float | Fraction
_Case = TypeVar("_Case")


class RefutedError(AssertionError):
    """A case broke the statement."""


def require(condition: object, otherwise: str) -> None:
    """Refute the statement unless ``condition`` holds. Unlike ``assert``, it survives ``-O``."""
    if not condition:
        raise RefutedError(otherwise)


def require_none(violations: Iterable[object]) -> None:
    """Refute the statement with the first of a checker's violations."""
    for violation in violations:
        raise RefutedError(str(violation))


class Trial:
    """A test takes the trial and one case, and returns whether the event of interest occurred.

    A sampling test returns the number of samples in which it did, and calls ``add_samples``.
    """

    def __init__(self, name: str, *, seed: int, thorough: bool, false_alarm: float) -> None:
        self.thorough = thorough
        self.false_alarm = false_alarm
        self.rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
        self.cases = 0
        self.events = 0
        self.current: object = None
        self.measures: dict[str, Measure] = {}

    def effort(self, quick: int) -> int:
        """How many cases or samples to take, where the default run takes ``quick``."""
        return quick * THOROUGH_FACTOR if self.thorough else quick

    def each(self, cases: Iterable[_Case], test: Callable[[Trial, _Case], int]) -> None:
        """Test cases built for the purpose. List the small ones first: they are not shrunk."""
        for case in cases:
            self.current = case
            self.cases += 1
            self.events += int(test(self, case))

    def search(
        self, strategy: SearchStrategy[_Case], test: Callable[[Trial, _Case], int], *, quick: int
    ) -> None:
        """Let Hypothesis look for a case that fails, and shrink it."""

        @hypothesis.seed(int(self.rng.integers(2**63)))
        @hypothesis.settings(
            max_examples=self.effort(quick),
            database=None,
            deadline=None,
            derandomize=False,
            phases=[hypothesis.Phase.generate, hypothesis.Phase.target, hypothesis.Phase.shrink],
            report_multiple_bugs=False,
            suppress_health_check=list(hypothesis.HealthCheck),
            verbosity=hypothesis.Verbosity.quiet,
        )
        @hypothesis.given(strategy)
        def attempt(case: _Case) -> None:
            self.each([case], test)

        attempt()

    def add_samples(self, samples: int) -> None:
        """Count the current case as this many."""
        self.cases += samples - 1

    def at_least(self, name: str, value: Number, bound: Number, *, slack: float = 0) -> None:
        """Record ``value``, and refute the statement if it is below ``bound - slack``."""
        self.record(name, value, ">=", bound)
        require(value - bound >= -slack, f"{name} is {float(value):.6g}, below {float(bound):.6g}")

    def at_most(self, name: str, value: Number, bound: Number, *, slack: float = 0) -> None:
        """Record ``value``, and refute the statement if it is above ``bound + slack``."""
        self.record(name, value, "<=", bound)
        require(value - bound <= slack, f"{name} is {float(value):.6g}, above {float(bound):.6g}")

    def record(
        self, name: str, value: Number, relation: Literal[">=", "<="], bound: Number
    ) -> None:
        """Keep the value for the report if it is the nearest to its bound so far."""
        measure = Measure(name, relation, float(bound), float(value))
        if name not in self.measures or _room(measure) < _room(self.measures[name]):
            self.measures[name] = measure


def _room(measure: Measure) -> tuple[float, float]:
    # Bounds differ from case to case by orders of magnitude, so compare margins as shares of them.
    share = round(measure.margin / (abs(measure.bound) or 1), 9)
    return share, measure.worst if measure.relation == ">=" else -measure.worst


@dataclass(frozen=True)
class Statement:
    """``event`` is what must occur in some case for the check to have tested anything.

    ``theorems``, in proofs/Theorems.v, prove the whole claim for all sizes.
    """

    id: str
    where: str
    claim: str
    functions: tuple[str, ...]
    event: str
    check: Callable[[Trial], None]
    theorems: tuple[str, ...] = ()


def statement(
    id: str,
    *,
    where: str,
    claim: str,
    functions: tuple[str, ...],
    theorems: tuple[str, ...] = (),
    event: str,
) -> Callable[[Callable[[Trial], None]], Statement]:
    """Turn the decorated check into a ``Statement``."""
    return lambda check: Statement(id, where, claim, functions, event, check, theorems)
