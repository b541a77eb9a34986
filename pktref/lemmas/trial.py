"""The tools for writing a check: a ``Statement``, and the ``Trial`` that feeds it cases."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, TypeAlias, TypeVar

import hypothesis
import numpy as np
from hypothesis.strategies import SearchStrategy

from pktref.check import Verdict
from pktref.lemmas.outcome import Measure

# A thorough run takes this many times the random cases and samples of a default one.
THOROUGH_FACTOR = 15

Number: TypeAlias = float | Fraction
_Case = TypeVar("_Case")
_Verdict = TypeVar("_Verdict", bound=Verdict)
_Test: TypeAlias = Callable[["Trial", _Case], int | None]


class RefutedError(AssertionError):
    """The error that a check raises when a case breaks its statement."""


def require(condition: object, otherwise: str) -> None:
    """Raise ``RefutedError(otherwise)`` if ``condition`` is false, even under ``python -O``."""
    if not condition:
        raise RefutedError(otherwise)


def require_valid(verdict: _Verdict) -> _Verdict:
    """Return a checker's verdict, or raise ``RefutedError`` with its first violation."""
    if not verdict.ok:
        raise RefutedError(str(verdict.violations[0]))
    return verdict


class Trial:
    """One run of a statement's check. It passes cases to tests, and collects what they measure.

    A test is a function of the trial and one case, which raises ``RefutedError`` if the case breaks
    the statement. It returns whether the statement's ``event`` occurred, or nothing if its cases do
    not count towards that. A test that draws many samples calls ``add_samples``, and returns the
    number of samples in which the event occurred.

    Attributes:
        thorough: Whether to try more cases, and larger ones.
        false_alarm: The highest chance of refuting a true statement that this check may take.
        rng: The source of all randomness, seeded by the user's seed and the statement's id.
        cases: The number of cases and samples so far.
        events: The number of those in which the event occurred.
        current: The latest case, which is the counterexample if a test raises.
        measures: For each measured quantity, the value that came nearest to its bound.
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
        """Return how many cases or samples to take, given that a default run takes ``quick``."""
        return quick * THOROUGH_FACTOR if self.thorough else quick

    def each(self, cases: Iterable[_Case], test: _Test[_Case]) -> None:
        """Run ``test`` on each case. List small cases first, since a failure is not shrunk."""
        for case in cases:
            self.current = case
            self.cases += 1
            self.events += int(test(self, case) or 0)

    def search(self, strategy: SearchStrategy[_Case], test: _Test[_Case], *, quick: int) -> None:
        """Run ``test`` on cases that Hypothesis draws, and shrink the first one that fails.

        A default run draws up to ``quick`` cases.
        """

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
        """Count the current case as ``samples`` cases, in place of one."""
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
        """Keep ``value`` for the report if no earlier value of ``name`` was nearer its bound.

        This refutes nothing, even if the value is on the wrong side of the bound.
        """
        measure = Measure(name, relation, float(bound), float(value))
        self.measures[name] = min(self.measures.get(name, measure), measure, key=_relative_margin)


def _relative_margin(measure: Measure) -> tuple[float, float]:
    """Return a sort key that is least for the measure that is nearest to its bound.

    Bounds differ between cases by orders of magnitude, so the margin counts as a share of its
    bound. A tie goes to the worse value.
    """
    share = round(measure.margin / (abs(measure.bound) or 1), 9)
    return share, measure.worst if measure.relation == ">=" else -measure.worst


@dataclass(frozen=True)
class Statement:
    """A statement of the paper, and the check that tries to break it.

    Attributes:
        id: The name by which the command line selects it, such as ``"crossbar"``.
        where: Its place in the paper, such as ``"Claim 2"``.
        claim: What it says, in a sentence or two.
        functions: The names in ``pktref.paper`` that the check tests.
        event: What must happen in at least one case, or else the check has tested nothing and
            fails.
        check: The function that feeds cases to a ``Trial``.
        theorems: The theorems in proofs/Theorems.v that prove the whole claim, for all sizes.
    """

    id: str
    where: str
    claim: str
    functions: tuple[str, ...]
    event: str
    check: Callable[[Trial], None]
    theorems: tuple[str, ...] = ()


# Every statement by its id, in the order in which the modules of ``rows`` define them.
STATEMENTS: dict[str, Statement] = {}


def statement(
    id: str,
    *,
    where: str,
    claim: str,
    functions: tuple[str, ...],
    theorems: tuple[str, ...] = (),
    event: str,
) -> Callable[[Callable[[Trial], None]], None]:
    """Return a decorator that adds its check to ``STATEMENTS``, with these fields."""

    def register(check: Callable[[Trial], None]) -> None:
        STATEMENTS[id] = Statement(id, where, claim, functions, event, check, theorems)

    return register
