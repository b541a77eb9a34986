"""The approximation ratios, with their explicit constants."""

import math

from hypothesis import strategies as st

from pktref.check import check_schedule, fractional_optimum, optimum, probability_interval
from pktref.lemmas.cases.traffic import Traffic, traffic
from pktref.lemmas.trial import Trial, require, require_none, statement
from pktref.model.instance import Instance
from pktref.paper import (
    Category,
    Packing,
    RandomizedRun,
    best_of_four,
    finish_randomized,
    guarantee,
    run_category,
    to_schedule,
)

# On 12 nodes, distance 6 is short, 7 is medium, and any greater is long.
_LONG = Traffic(12, 3, 3, {(0, 11, 0): 8, (1, 10, 2): 8, (2, 11, 4): 8})
_BY_CATEGORY = [
    (Category.SHORT, Traffic(12, 1, 1, {(a, a + 6, 2 * a): 3 for a in range(6)})),
    (Category.MEDIUM, Traffic(12, 4, 2, {(a, a + 7, 2 * a): 7 for a in range(4)})),
    (Category.LONG, _LONG),
    (Category.LONG, Traffic(24, 2, 3, {(a, 23 - a, 2 * a): 6 for a in range(4)})),
]
_NONE_VERY_SHORT = [_LONG, _LONG._replace(copies={(0, 7, 0): 8, (1, 8, 2): 8, (4, 10, 0): 1})]


@statement(
    "randomized-ratio",
    where="Theorems 4 and 5",
    claim="Steps 1 to 6 deliver, in expectation, the explicit share of the fractional optimum.",
    functions=("route_randomized", "guarantee"),
    event="a packet was delivered",
)
def randomized(trial: Trial) -> None:
    trial.each(_BY_CATEGORY, _one_category)


def _one_category(trial: Trial, case: tuple[Category, Traffic]) -> int:
    category, given = case
    instance = given.instance
    first = run_category(instance, category)
    assert isinstance(first, RandomizedRun)
    runs = (
        finish_randomized(first.requests, first.solution, first.parameters, seed=trial.rng)
        for _ in range(trial.effort(250))
    )
    counts = [_throughput(instance, run.final) for run in runs]
    share = guarantee(given.nodes, given.buffer, given.capacity).categories[category].share
    best = float(fractional_optimum(instance).bound)
    _require_mean(trial, "mean throughput / fractional optimum", counts, best, share, [first])
    return sum(map(bool, counts))


@statement(
    "main-theorem",
    where="Theorem 1",
    claim="The best of four delivers, in expectation, the optimum over the explicit ratio.",
    functions=("best_of_four", "guarantee"),
    event="a randomized category delivered the most",
)
def main_theorem(trial: Trial) -> None:
    trial.each(_NONE_VERY_SHORT, _over_seeds)
    mixed = st.tuples(traffic(nodes=9, distance=8, kinds=4, copies=4), st.integers(0, 99))
    trial.search(mixed, _with_very_short, quick=25)


def _over_seeds(trial: Trial, case: Traffic) -> int:
    instance = case.instance
    seeds = trial.rng.integers(2**32, size=trial.effort(70)).tolist()
    counts = [_best_of_four(instance, seed) for seed in seeds]
    share = 1 / guarantee(case.nodes, case.buffer, case.capacity).ratio
    runs = [run_category(instance, category) for category in Category]
    randomized_runs = [run for run in runs if isinstance(run, RandomizedRun)]
    best = optimum(instance).value
    _require_mean(trial, "mean throughput / optimum", counts, best, share, randomized_runs)
    return sum(map(bool, counts))


def _with_very_short(trial: Trial, case: tuple[Traffic, int]) -> bool:
    """With so few requests, a very short one makes the bound hold on every single run."""
    given, seed = case
    instance = given._replace(copies={(0, 1, 0): 1, **given.copies}).instance
    share = 1 / guarantee(given.nodes, given.buffer, given.capacity).ratio
    delivered = _best_of_four(instance, seed)
    trial.at_least("one run's throughput / optimum", delivered / optimum(instance).value, share)
    return False


def _best_of_four(instance: Instance, seed: int) -> int:
    run = best_of_four(instance, seed=seed)
    report = check_schedule(instance, run.schedule)
    require_none(report.violations)
    counts = [_throughput(instance, run.runs[category].final) for category in Category]
    require(report.throughput == max(counts), f"seed {seed} takes {report.throughput} of {counts}")
    return report.throughput


def _throughput(instance: Instance, paths: Packing) -> int:
    report = check_schedule(instance, to_schedule(instance, paths))
    require_none(report.violations)
    return report.throughput


def _require_mean(
    trial: Trial, name: str, counts: list[int], best: float, share: float, runs: list[RandomizedRun]
) -> None:
    """Hold the sample mean itself to the bound.

    The bound is so small that a confidence interval would excuse an algorithm that delivers
    nothing. False alarms stay rare for another reason: a request that is rounded alone is always
    delivered, and the second test shows that this alone keeps the mean up.
    """
    samples = len(counts)
    trial.add_samples(samples)
    trial.at_least(name, sum(counts) / samples / best, share)
    too_few = math.floor(share * best * samples)
    false_alarm = trial.false_alarm / len(_BY_CATEGORY)
    _, needed = probability_interval(too_few, samples, false_alarm=false_alarm)
    require(max(map(_chance_of_one, runs)) > needed, "the flow is too thin for so few samples")


def _chance_of_one(run: RandomizedRun) -> float:
    """The chance that the rounding accepts exactly one request."""
    none, one = 1.0, 0.0
    for coin in map(run.class_flow.amount, run.class_flow):
        none, one = none * (1 - coin), one * (1 - coin) + none * coin
    return one
