"""Check the opening of Section 5: one capacity for all edges, and the two Chernoff bounds."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple, TypeAlias

from hypothesis import strategies as st

from pktref import paper
from pktref.check import check_flow, exact_tail, fractional_optimum, probability_interval
from pktref.lemmas.cases.small_instances import SmallInstance, traffic
from pktref.lemmas.definitions import plain_flow
from pktref.lemmas.trial import Trial, require, require_valid, statement

# A bound on Pr[X >= alpha * mean], as a function of the mean and alpha.
_Bound: TypeAlias = Callable[[float, float], float]
_EVENT = "the sum could reach the threshold, and the bound was below 1"


@statement(
    "capacity-scaling",
    where="Section 5, opening",
    claim="At capacity gamma = min(B, c) the fractional optimum keeps min(B / c, c / B).",
    functions=("with_uniform_capacity", "scale_flow"),
    theorems=("paper_capacity_scaling",),
    event="the smaller capacity cost throughput",
)
def capacity_scaling(trial: Trial) -> None:
    bursts = [SmallInstance(2, 1, 3, {(0, 1, 0): 4}), SmallInstance(2, 3, 1, {(0, 1, 0): 4})]
    trial.each(bursts, _test_scaling)
    trial.search(traffic(size=5, kinds=4, copies=8), _test_scaling, quick=30)


def _test_scaling(trial: Trial, case: SmallInstance) -> bool:
    """Require that the optimum, and a scaled optimal flow, keep their share at capacity gamma.

    Return whether the smaller capacity lowered the optimum.
    """
    gamma, larger = sorted((case.buffer, case.capacity))
    uniform = paper.with_uniform_capacity(case.instance)
    require(uniform == case._replace(buffer=gamma, capacity=gamma).instance, f"it gives {uniform}")
    if gamma == larger:
        return False
    best, scaled_best = fractional_optimum(case.instance), fractional_optimum(uniform)
    floor = Fraction(gamma, larger)
    trial.at_least("optimum at gamma / optimum", scaled_best.bound / best.value, floor)

    scaled = paper.scale_flow(case.flow(best.flow), buffer=case.buffer, capacity=case.capacity)
    report = require_valid(check_flow(uniform, plain_flow(scaled)))
    trial.at_least("share that the scaled flow keeps", report.value / best.value, floor)
    return scaled_best.bound < best.value


class Coins(NamedTuple):
    """A sum of independent variables that each take two values, so that its tail is known exactly.

    Attributes:
        kinds: Triples (count, quarters, odds). Each stands for ``count`` variables that are
            ``quarters / 4`` with probability ``1 / odds``, and otherwise 0.
        threshold_over_mean: The tail starts this far above the mean, after that is rounded down.
    """

    kinds: tuple[tuple[int, int, int], ...]
    threshold_over_mean: int


class Continuous(NamedTuple):
    """A sum of independent continuous variables, whose tail must be sampled.

    Attributes:
        variables: The number of variables.
        power: Each is a uniform variable from 0 to 1, raised to this power.
        alpha: The tail starts at this multiple of the mean.
    """

    variables: int
    power: int
    alpha: float


_RARE = [Coins(((1, 4, 50),), 1), Coins(((12, 4, 12),), 5), Coins(((40, 4, 20), (5, 1, 2)), 9)]

_CONTINUOUS = [Continuous(4, 9, 3.0), Continuous(20, 19, 3.0), Continuous(10, 39, 4.0)]


@statement(
    "chernoff",
    where="Theorem 2",
    claim="Pr[X >= (1 + epsilon) mu] <= exp(-beta(epsilon) mu).",
    functions=("beta", "chernoff_bound"),
    theorems=("paper_chernoff",),
    event=_EVENT,
)
def theorem2(trial: Trial) -> None:
    def bound(mean: float, alpha: float) -> float:
        return paper.chernoff_bound(mean=mean, epsilon=alpha - 1)

    _check_bound(trial, bound, _theorem_formula)


@statement(
    "chernoff-corollary",
    where="Corollary 1",
    claim="Pr[X >= alpha mu] <= (e / alpha)^(alpha mu), which is never below Theorem 2's bound.",
    functions=("chernoff_corollary",),
    theorems=("paper_chernoff_corollary",),
    event=_EVENT,
)
def corollary1(trial: Trial) -> None:
    def bound(mean: float, alpha: float) -> float:
        return paper.chernoff_corollary(mean=mean, alpha=alpha)

    _check_bound(trial, bound, _corollary_formula)


def _theorem_formula(mean: float, alpha: float) -> float:
    """Return the bound of Theorem 2, computed in another way than by the code under test."""
    return math.exp(-mean) * math.pow(math.e / alpha, alpha * mean)


def _corollary_formula(mean: float, alpha: float) -> float:
    """Return the bound of Corollary 1, and require that it is not below that of Theorem 2."""
    formula = min(1, math.pow(math.e / alpha, alpha * mean))
    weaker = formula >= paper.chernoff_bound(mean=mean, epsilon=alpha - 1)
    require(weaker, "the corollary's bound is below the theorem's")
    return formula


def _check_bound(trial: Trial, bound: _Bound, formula: _Bound) -> None:
    """Check that ``bound`` is at least the exact and sampled tails, and equals ``formula``."""
    exact = partial(_test_exact_tail, bound=bound, formula=formula)
    trial.each(_RARE, exact)
    kinds = st.tuples(st.integers(1, 8), st.integers(1, 4), st.integers(2, 30))
    coins = st.builds(Coins, st.lists(kinds, min_size=1, max_size=3).map(tuple), st.integers(1, 6))
    trial.search(coins, exact, quick=80)
    trial.each(_CONTINUOUS, partial(_test_sampled_tail, bound=bound))


def _test_exact_tail(trial: Trial, case: Coins, *, bound: _Bound, formula: _Bound) -> bool:
    """Require that the exact tail is at most ``bound``, and that ``bound`` equals ``formula``.

    Return whether the case says something: the tail is above 0, and the bound below 1.
    """
    variables = [
        {Fraction(quarters, 4): Fraction(1, odds), Fraction(0): 1 - Fraction(1, odds)}
        for count, quarters, odds in case.kinds
        for _ in range(count)
    ]
    mean = sum(Fraction(count * quarters, 4 * odds) for count, quarters, odds in case.kinds)
    threshold = math.floor(mean) + case.threshold_over_mean
    arguments = float(mean), float(threshold / mean)
    tail, claimed = exact_tail(variables, at_least=threshold), bound(*arguments)
    if claimed < 1:
        trial.at_most("exact tail", tail, claimed)
    require(math.isclose(claimed, formula(*arguments)), f"{claimed} is not the paper's formula")
    return tail > 0 and claimed < 1


def _test_sampled_tail(trial: Trial, case: Continuous, *, bound: _Bound) -> bool:
    """Require that the confidence interval of a sampled tail does not lie above ``bound``.

    Return whether the case says something: a sample was in the tail, and the bound is below 1.
    """
    count, power, alpha = case
    samples, mean = trial.effort(20_000), count / (power + 1)
    sums = (trial.rng.random((samples, count)) ** power).sum(axis=1)
    hits, claimed = int((sums >= alpha * mean).sum()), bound(mean, alpha)
    low, _ = probability_interval(hits, samples, false_alarm=trial.false_alarm / len(_CONTINUOUS))
    trial.at_most("sampled tail", hits / samples, claimed, slack=hits / samples - low)
    return hits > 0 and claimed < 1
