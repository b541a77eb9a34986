"""Compare a schedule with the optimum under a bound on path length, and with that under none."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

from checkers.input.errors import BadInputError
from checkers.input.problem import Problem
from checkers.optima.checked_optimum import optimum
from checkers.verdict import Report


@dataclass(frozen=True)
class LengthComparison:
    """A schedule, set against the optima with and without a bound on path length.

    Attributes:
        report: The verdict on the schedule, in which a path over the bound is a violation.
        longest: The number of actions in the schedule's longest path.
        max_length: The bound on the number of actions in a path.
        restricted: The best value of a schedule that keeps the bound.
        unrestricted: The best value of any schedule.
        floor: The value that Lemma 1 guarantees for ``restricted``: c / (2(B + c)) of
            ``unrestricted``. It is None where the lemma does not apply, which is beyond the paper's
            model, or if some request's distance is over half the bound.

    >>> print(LengthComparison(Report((), 1, None), 1, 2, 2, 3, Fraction(3, 4)))
    valid: delivers 1
    longest path 1, bound 2: kept
    optimum 2 within the bound, 3 without it
    Lemma 1's floor is 3/4: the schedule reaches it
    """

    report: Report
    longest: int
    max_length: int
    restricted: int
    unrestricted: int
    floor: Fraction | None

    @property
    def keeps_bound(self) -> bool:
        """Whether no path is longer than ``max_length``."""
        return self.longest <= self.max_length

    def __str__(self) -> str:
        kept = "kept" if self.keeps_bound else "broken"
        lemma = "Lemma 1 gives no floor beyond the paper's model, or for trips over half the bound"
        if self.floor is not None:
            reached = self.report.ok and self.report.throughput >= self.floor
            outcome = "reaches it" if reached else "does not reach it"
            lemma = f"Lemma 1's floor is {self.floor}: the schedule {outcome}"
        return (
            f"{self.report}\nlongest path {self.longest}, bound {self.max_length}: {kept}\n"
            f"optimum {self.restricted:,} within the bound, {self.unrestricted:,} without it\n"
            f"{lemma}"
        )


def compare(
    problem: Problem, actions: Sequence[object], report: Report, max_length: int, stop_time: float
) -> LengthComparison:
    """Find both optima, and set them against ``actions``, whose verdict is ``report``."""
    longest = max((len(route) for route in actions if isinstance(route, str)), default=0)
    restricted = optimum(problem, max_length, stop_time).value
    unrestricted = optimum(problem, None, stop_time).value
    floor = None
    if 2 * int(problem.hops.max(initial=0)) <= max_length:
        with suppress(BadInputError):
            buffer, capacity = problem.paper_network()
            floor = Fraction(capacity, 2 * (buffer + capacity)) * unrestricted
    return LengthComparison(report, longest, max_length, restricted, unrestricted, floor)
