"""Check the approximation ratios (Theorems 1, 4 and 5), with their explicit constants."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from hypothesis import strategies as st

from pktref import paper
from pktref.check import check_schedule, fractional_optimum, optimum, probability_interval
from pktref.lemmas.cases.dense_instances import (
    DISTANCES,
    SHIFTS,
    TILE_SIDES,
    DenseInstance,
    LoadedDice,
)
from pktref.lemmas.cases.small_instances import SmallInstance, traffic
from pktref.lemmas.definitions import FLOW_SHARE, promised_factors
from pktref.lemmas.trial import Trial, require, require_valid, statement
from pktref.lemmas.whole_runs import audited_run, audited_solve, checked_throughput, require_audit
from pktref.model.instance import Instance
from pktref.paper import Category, RandomizedRun, Rules

# On 12 nodes, distance 6 is short, 7 is medium, and any greater is long.
_LONG = SmallInstance(12, 3, 3, {(0, 11, 0): 8, (1, 10, 2): 8, (2, 11, 4): 8})
_BY_CATEGORY = [
    (Category.SHORT, SmallInstance(12, 1, 1, {(a, a + 6, 2 * a): 3 for a in range(6)})),
    (Category.MEDIUM, SmallInstance(12, 4, 2, {(a, a + 7, 2 * a): 7 for a in range(4)})),
    (Category.LONG, _LONG),
    (Category.LONG, SmallInstance(24, 2, 3, {(a, 23 - a, 2 * a): 6 for a in range(4)})),
]
# Every buffer on the way is full and drains through one link, so the length bound costs something.
_DRAINING = (
    Category.SHORT,
    SmallInstance(12, 1, 1, {(a, a + 6, a + x): 2 for a in range(6) for x in (0, 1)}),
)
_SATURATED = [
    DenseInstance("short", (1, 1), tiles=1),
    DenseInstance("medium", (0, 1), 2, 2, tiles=1),
]
# The steps after the rounding that can drop a path.
_DROPPING = ("filter", "quadrant", "side limit")
# On biased dice each of them drops a path in over 4% of the runs. So the chance that this many runs
# show too few drops is under 1e-15.
_MOST_RUNS = 1_000
# The error that is allowed in a ratio of two optima of the checker's linear programs.
_PRECISION = 1e-5
# With no very short request, all that these instances deliver depends on the rounding.
_NONE_VERY_SHORT = [_LONG, _LONG._replace(copies={(0, 7, 0): 8, (1, 8, 2): 8, (4, 10, 0): 1})]


@statement(
    "randomized-ratio",
    where="Theorems 4 and 5",
    claim="Steps 1 to 6 deliver, in expectation, the explicit share of the fractional optimum.",
    functions=("run_category", "route_randomized", "finish_randomized", "guarantee"),
    theorems=("paper_randomized_ratio", "paper_randomized_constant"),
    event="the filter, the quadrant or the side limit dropped a path",
)
def randomized_ratio(trial: Trial) -> None:
    trial.each(_networks(trial), _test_formulas)
    cases = [DenseInstance(name, shift) for name in ("short", "medium", "long") for shift in SHIFTS]
    cases += [
        DenseInstance("short", (1, 0), 2, 3, copies=4),
        DenseInstance("short", (0, 1), 5, 2, copies=4),
    ]
    trial.each(cases, _test_biased_runs)
    trial.each(_BY_CATEGORY, _test_category_mean)
    trial.each([_DRAINING, *_BY_CATEGORY], _test_fractional_factors)
    trial.each(_SATURATED, _test_rounded_factors)
    trial.each([_LONG], _test_overrides)


def _factors(case: SmallInstance, category: str) -> Mapping[str, float]:
    """Return the share that ``guarantee`` promises each step of a category to keep, by step."""
    promise = paper.guarantee(case.nodes, case.buffer, case.capacity)
    return promise.categories[Category(category)].factors


def _rerun(run: RandomizedRun, dice: np.random.Generator) -> RandomizedRun:
    """Repeat steps 2 to 6 of a run with new random numbers. Step 1 is slow, and has none."""
    return paper.finish_randomized(run.requests, run.solution, run.parameters, seed=dice)


def _networks(trial: Trial) -> list[tuple[int, int, int]]:
    """Return the triples (nodes, buffer, capacity) on which to test the ratio's formulas."""
    lengths = [*range(1, trial.effort(300)), *trial.rng.integers(300, 10**6, 30).tolist()]
    return [(n, *sizes) for n in lengths for sizes in ((1, 1), (2, 2), (7, 3), (2, 9))]


def _test_formulas(trial: Trial, network: tuple[int, int, int]) -> None:
    """Require that ``guarantee`` gives the factors and the ratios of docs/guarantee.md."""
    promise, expected = paper.guarantee(*network), promised_factors(*network)
    require([*promise.categories] == [*expected], f"it covers {[*map(str, promise.categories)]}")
    ratios = []
    for name, category in promise.categories.items():
        require([*category.factors] == [*expected[name]], f"{name} has {[*category.factors]}")
        for step, share in category.factors.items():
            due = expected[name][step]
            require(math.isclose(share, due), f"{name}, {step}: {share} is promised, not {due}")
        ratios.append(1 / math.prod(expected[name].values()))
        require(math.isclose(category.ratio, ratios[-1]), f"{name} has ratio {category.ratio}")
        require(math.isclose(category.share * ratios[-1], 1), f"{name} has share {category.share}")
    ratio = sum(ratios) or 1
    require(math.isclose(promise.ratio, ratio), f"the ratio is {promise.ratio}, not {ratio}")


def _test_biased_runs(trial: Trial, case: DenseInstance) -> int:
    """Audit runs on biased dice, until the filter, quadrant and side limit have all dropped paths.

    Return the number of runs in which one of them did.
    """
    instance, category = case.traffic.instance, case.category
    first = audited_run(instance, category, seed=int(trial.rng.integers(2**63)))
    shift = first.tiling.row_shift, first.tiling.column_shift
    require(shift == case.grid_shift, f"the heaviest class is taken to be {shift}")
    side_survival = _factors(case.traffic, category)["side limit"]
    drops = Counter(dict.fromkeys(_DROPPING, 0))
    runs = events = 0
    while min(drops.values()) < trial.effort(2) and runs < trial.effort(_MOST_RUNS):
        dice = LoadedDice(int(trial.rng.integers(2**63)), trial.rng.uniform(2, 3.2))
        if runs == 0:
            run = paper.route_randomized(first.requests, first.parameters, seed=dice)
        else:
            run = _rerun(first, dice)
        sizes = [len(step) for step in (run.rounded, run.filtered, run.exits, run.limited)]
        dropping = [step for step, (a, b) in zip(_DROPPING, pairwise(sizes), strict=True) if b < a]
        require_audit(instance, category, run)
        drops.update(dropping)
        runs, events = runs + 1, events + bool(dropping)
        if run.exits:
            trial.at_least("share kept by the side limit", sizes[3] / sizes[2], side_survival)
    trial.add_samples(runs)
    for step, count in drops.items():
        trial.at_least(f"fewest runs of a case with drops by the {step}", count, 1)
    return events


def _test_overrides(trial: Trial, case: SmallInstance) -> None:
    """Require that each option of ``run_category`` changes its own parameter, and no other."""
    run = partial(paper.run_category, case.instance, "long")
    usual = audited_run(case.instance, "long").parameters
    for changed, expected in (
        (run(tile_side=6), replace(usual, tile_side=6)),
        (run(flow_share=0.1), replace(usual, flow_share=0.1)),
        (run(epsilon=0.005), replace(usual, epsilon=0.005)),
        (run(rules="printed"), replace(usual, rules=Rules.PRINTED)),
    ):
        assert isinstance(changed, RandomizedRun)
        require(changed.parameters == expected, f"it runs with {changed.parameters}")
        require(changed.solution.epsilon <= expected.epsilon, "the flow misses its epsilon")
        checked_throughput(case.instance, changed.final)
    side = paper.run_category(case.instance, "very short", tile_side=30).tiling.side
    require(side == 30, f"very short requests get tile side {side}")


def _test_fractional_factors(trial: Trial, case: tuple[Category, SmallInstance]) -> None:
    """Require that each step before the rounding keeps its promised share of the flow.

    The amounts before and after a step are the checker's optima, or the values of the run's flows.
    """
    category, given = case
    instance, run = given.instance, audited_run(given.instance, category)
    gamma, length = run.parameters.gamma, run.parameters.max_length
    best = partial(fractional_optimum, instance)
    chain = [
        best().value,
        best(buffer=gamma, capacity=gamma).value,
        best(buffer=gamma, capacity=gamma, max_length=length).value,
        best(buffer=FLOW_SHARE * gamma, capacity=FLOW_SHARE * gamma, max_length=length).value,
        run.solution.flow.value,
        run.class_flow.value,
    ]
    factors = _factors(given, category)
    for (step, share), (before, after) in zip(factors.items(), pairwise(chain), strict=False):
        trial.at_least(f"share kept by {step}", after / before, share, slack=_PRECISION)


def _test_rounded_factors(trial: Trial, case: DenseInstance) -> int:
    """Require that the filter and the quadrant step keep their promised shares, on fair dice.

    If a step keeps its share on average, Markov's inequality bounds the chance that it drops any
    path by (1 - share) times the flow's value. Runs are independent, so that chance has an exact
    confidence interval. Return the number of runs in which either step dropped a path.
    """
    first = audited_run(case.traffic.instance, case.category)
    runs = (_rerun(first, trial.rng) for _ in range(trial.effort(500)))
    sizes = np.array([(len(run.rounded), len(run.filtered), len(run.exits)) for run in runs])
    trial.add_samples(len(sizes))
    for step, (before, after) in zip(("filter", "quadrant"), pairwise(sizes.T), strict=True):
        share = _factors(case.traffic, case.category)[step]
        kept = after.sum() / max(1, before.sum())
        trial.record(f"share kept by the {step}", kept, ">=", share)
        false_alarm = trial.false_alarm / 2 / (2 * len(_SATURATED))
        dropping = int((after < before).sum())
        least, _ = probability_interval(dropping, len(sizes), false_alarm=false_alarm)
        allowed = (1 - share) * first.class_flow.value
        require(least <= allowed, f"the {step} keeps {kept:.3g}, not {share:.3g}")
    return int((sizes[:, 2] < sizes[:, 0]).sum())


def _test_category_mean(trial: Trial, case: tuple[Category, SmallInstance]) -> None:
    """Require that one category delivers its share of the fractional optimum, on average."""
    category, given = case
    instance = given.instance
    first = audited_run(instance, category)
    runs = (_rerun(first, trial.rng) for _ in range(trial.effort(250)))
    counts = [checked_throughput(instance, run.final) for run in runs]
    share = paper.guarantee(given.nodes, given.buffer, given.capacity).categories[category].share
    best = float(fractional_optimum(instance).bound)
    _require_mean(trial, "mean throughput / fractional optimum", counts, best, share, [first])


@statement(
    "main-theorem",
    where="Theorem 1",
    claim="The best of four delivers, in expectation, the optimum over the explicit ratio.",
    functions=("best_of_four", "guarantee"),
    theorems=(
        "paper_theorem1",
        "paper_ratio_constant",
        "paper_theorem1_polynomial",
        "paper_polynomial_ratio_constant",
    ),
    event="a randomized category delivered the most",
)
def main_theorem(trial: Trial) -> None:
    dense = [DenseInstance(name, shift, 8, 9, copies=1) for name in TILE_SIDES for shift in SHIFTS]
    trial.each(dense, _test_solve)
    trial.each(_NONE_VERY_SHORT, _test_overall_mean)
    trial.each([Instance(12, 1, 1)], _test_tie)
    bursts = SmallInstance(5, 9, 1, {(0, 1, x): 12 for x in (0, 24, 48, 72)})
    trial.each([bursts], _test_very_short_factors)
    mixed = st.tuples(traffic(nodes=9, distance=8, kinds=4, copies=4), st.integers(0, 99))
    trial.search(mixed, _test_single_run, quick=25)


def _test_solve(trial: Trial, case: DenseInstance) -> bool:
    """Require that ``solve`` passes its audit, and gives the same answer as ``best_of_four``.

    One request of each category is added to the case, so that all four compete. Return whether a
    randomized category won.
    """
    given, seed = case.traffic, int(trial.rng.integers(2**63))
    rivals = {(0, least, 0): 1 for least, _ in DISTANCES.values()}
    instance = given._replace(copies={**rivals, **given.copies}).instance
    result = audited_solve(instance, seed)
    run = paper.best_of_four(instance, seed=seed)
    require(
        (run.schedule, run.trace) == (result.schedule, result.trace),
        "solve departs from best_of_four",
    )
    tiling = run.runs[Category(case.category)].tiling
    require((tiling.row_shift, tiling.column_shift) == case.grid_shift, f"it takes {tiling}")
    require_audit(instance, case.category, run.runs[Category(case.category)])
    return run.best != "very short"


def _test_tie(trial: Trial, instance: Instance) -> None:
    """Require that the very short category wins when all four deliver nothing."""
    require(paper.best_of_four(instance).best == "very short", "a tie goes to a longer category")


def _test_very_short_factors(trial: Trial, case: SmallInstance) -> None:
    """Require that the length bound and the best class keep their shares of very short requests."""
    result = audited_solve(case.instance)
    length = int(result.trace[0].parameters["max_length"])
    chain = [
        optimum(case.instance).value,
        optimum(case.instance, max_length=length).value,
        result.throughput,
    ]
    factors = _factors(case, "very short")
    for (step, share), (before, after) in zip(factors.items(), pairwise(chain), strict=True):
        trial.at_least(f"share of very short requests kept by {step}", after / before, share)


def _test_overall_mean(trial: Trial, case: SmallInstance) -> int:
    """Require that the best of four delivers its share of the optimum, on average over seeds.

    Return the number of seeds for which it delivered anything.
    """
    instance = case.instance
    seeds = trial.rng.integers(2**32, size=trial.effort(70)).tolist()
    counts = [_checked_best_of_four(instance, seed) for seed in seeds]
    share = 1 / paper.guarantee(case.nodes, case.buffer, case.capacity).ratio
    runs = [paper.run_category(instance, category) for category in Category]
    randomized_runs = [run for run in runs if isinstance(run, RandomizedRun)]
    best = optimum(instance).value
    _require_mean(trial, "mean throughput / optimum", counts, best, share, randomized_runs)
    return sum(map(bool, counts))


def _test_single_run(trial: Trial, case: tuple[SmallInstance, int]) -> None:
    """Require the promised share of the optimum from one run, on an instance and a seed.

    A very short request is added, so at least one packet arrives. With so few requests, that meets
    the bound on every run, and not only on average.
    """
    given, seed = case
    instance = given._replace(copies={(0, 1, 0): 1, **given.copies}).instance
    share = 1 / paper.guarantee(given.nodes, given.buffer, given.capacity).ratio
    delivered = _checked_best_of_four(instance, seed)
    trial.at_least("one run's throughput / optimum", delivered / optimum(instance).value, share)


def _checked_best_of_four(instance: Instance, seed: int) -> int:
    """Return the throughput of ``best_of_four``, which must be valid and its best category's."""
    run = paper.best_of_four(instance, seed=seed)
    report = require_valid(check_schedule(instance, run.schedule))
    counts = [checked_throughput(instance, run.runs[category].final) for category in Category]
    require(report.throughput == max(counts), f"seed {seed} takes {report.throughput} of {counts}")
    return report.throughput


def _require_mean(
    trial: Trial, name: str, counts: list[int], best: float, share: float, runs: list[RandomizedRun]
) -> None:
    """Require that the mean of the throughputs ``counts`` is at least ``share * best``.

    The sample mean itself must reach the bound. The share is so small that a confidence interval
    would excuse an algorithm that delivers nothing. False alarms are still rare, because a request
    that is rounded alone is always delivered. This function also requires that, for the flow of one
    of ``runs``, such an outcome is likely enough to keep the mean above the bound.
    """
    samples = len(counts)
    trial.add_samples(samples)
    trial.at_least(name, sum(counts) / samples / best, share)
    too_few = math.floor(share * best * samples)
    false_alarm = trial.false_alarm / 2 / len(_BY_CATEGORY)
    _, needed = probability_interval(too_few, samples, false_alarm=false_alarm)
    require(max(map(_chance_of_one_path, runs)) > needed, "the flow is too thin for so few samples")


def _chance_of_one_path(run: RandomizedRun) -> float:
    """Return the chance that the rounding of this run's flow accepts exactly one request."""
    none, one = 1.0, 0.0
    for coin in map(run.class_flow.amount, run.class_flow):
        none, one = none * (1 - coin), one * (1 - coin) + none * coin
    return one
