"""What Section 5 opens with: one capacity for all edges, Theorem 2 and Corollary 1."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple, TypeAlias

from hypothesis import strategies as st

from pktref.check import check_flow, exact_tail, fractional_optimum, probability_interval
from pktref.lemmas.cases.small_instances import SmallInstance, traffic
from pktref.lemmas.definitions import plain_flow
from pktref.lemmas.trial import Trial, require, require_none, statement
from pktref.paper import Flow, chernoff_bound, chernoff_corollary, scale_flow, with_uniform_capacity

# From the mean, and the multiple of it that the sum must reach.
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
def loss(trial: Trial) -> None:
    trial.each(
        [SmallInstance(2, 1, 3, {(0, 1, 0): 4}), SmallInstance(2, 3, 1, {(0, 1, 0): 4})], _scale
    )
    trial.search(traffic(size=5, kinds=4, copies=8), _scale, quick=30)


def _scale(trial: Trial, case: SmallInstance) -> bool:
    gamma, larger = sorted((case.buffer, case.capacity))
    uniform = with_uniform_capacity(case.instance)
    require(uniform == case._replace(buffer=gamma, capacity=gamma).instance, f"it gives {uniform}")
    if gamma == larger:
        return False
    best, scaled_best = fractional_optimum(case.instance), fractional_optimum(uniform)
    floor = Fraction(gamma, larger)
    trial.at_least("optimum at gamma / optimum", scaled_best.bound / best.value, floor)

    words = best.flow
    flow = Flow({i: {case.path(i, word): x for word, x in words[i].items()} for i in words})
    scaled = scale_flow(flow, buffer=case.buffer, capacity=case.capacity)
    report = check_flow(uniform, plain_flow(scaled))
    require_none(report.violations)
    trial.at_least("share that the scaled flow keeps", report.value / best.value, floor)
    return scaled_best.bound < best.value


class Coins(NamedTuple):
    """Independent variables: so many, worth so many quarters, with a chance of one in so many."""

    kinds: tuple[tuple[int, int, int], ...]
    threshold_over_mean: int


class Continuous(NamedTuple):
    """So many ``variables``, each a uniform one to the ``power``. Only sampling serves."""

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
def theorem(trial: Trial) -> None:
    _run(trial, lambda mean, alpha: chernoff_bound(mean=mean, epsilon=alpha - 1), _theorem)


@statement(
    "chernoff-corollary",
    where="Corollary 1",
    claim="Pr[X >= alpha mu] <= (e / alpha)^(alpha mu), which is never below Theorem 2's bound.",
    functions=("chernoff_corollary",),
    theorems=("paper_chernoff_corollary",),
    event=_EVENT,
)
def corollary(trial: Trial) -> None:
    _run(trial, lambda mean, alpha: chernoff_corollary(mean=mean, alpha=alpha), _corollary)


def _theorem(mean: float, alpha: float) -> float:
    return math.exp(-mean) * math.pow(math.e / alpha, alpha * mean)


def _corollary(mean: float, alpha: float) -> float:
    formula = min(1, math.pow(math.e / alpha, alpha * mean))
    weaker = formula >= chernoff_bound(mean=mean, epsilon=alpha - 1)
    require(weaker, "the corollary's bound is below the theorem's")
    return formula


def _run(trial: Trial, bound: _Bound, formula: _Bound) -> None:
    exact = partial(_exact, bound=bound, formula=formula)
    trial.each(_RARE, exact)
    kinds = st.tuples(st.integers(1, 8), st.integers(1, 4), st.integers(2, 30))
    coins = st.builds(Coins, st.lists(kinds, min_size=1, max_size=3).map(tuple), st.integers(1, 6))
    trial.search(coins, exact, quick=80)
    trial.each(_CONTINUOUS, partial(_sampled, bound=bound))


def _exact(trial: Trial, case: Coins, *, bound: _Bound, formula: _Bound) -> bool:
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


def _sampled(trial: Trial, case: Continuous, *, bound: _Bound) -> bool:
    count, power, alpha = case
    samples, mean = trial.effort(20_000), count / (power + 1)
    sums = (trial.rng.random((samples, count)) ** power).sum(axis=1)
    hits, claimed = int((sums >= alpha * mean).sum()), bound(mean, alpha)
    low, _ = probability_interval(hits, samples, false_alarm=trial.false_alarm / len(_CONTINUOUS))
    trial.at_most("sampled tail", hits / samples, claimed, slack=hits / samples - low)
    return hits > 0 and claimed < 1
