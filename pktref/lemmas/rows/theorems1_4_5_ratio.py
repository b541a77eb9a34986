"""The approximation ratios, with their explicit constants."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from hypothesis import strategies as st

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
from pktref.lemmas.trial import Trial, require, require_none, statement
from pktref.lemmas.whole_runs import audited, audited_randomized, audited_solve
from pktref.model.instance import Instance
from pktref.paper import (
    Category,
    Packing,
    RandomizedRun,
    Rules,
    best_of_four,
    finish_randomized,
    guarantee,
    route_randomized,
    run_category,
    to_schedule,
)

# On 12 nodes, distance 6 is short, 7 is medium, and any greater is long.
_LONG = SmallInstance(12, 3, 3, {(0, 11, 0): 8, (1, 10, 2): 8, (2, 11, 4): 8})
_BY_CATEGORY = [
    (Category.SHORT, SmallInstance(12, 1, 1, {(a, a + 6, 2 * a): 3 for a in range(6)})),
    (Category.MEDIUM, SmallInstance(12, 4, 2, {(a, a + 7, 2 * a): 7 for a in range(4)})),
    (Category.LONG, _LONG),
    (Category.LONG, SmallInstance(24, 2, 3, {(a, 23 - a, 2 * a): 6 for a in range(4)})),
]
# Every buffer on the way is full, and drains through one link: the length bound costs something.
_DRAINING = (
    Category.SHORT,
    SmallInstance(12, 1, 1, {(a, a + 6, a + x): 2 for a in range(6) for x in (0, 1)}),
)
_SATURATED = [
    DenseInstance("short", (1, 1), tiles=1),
    DenseInstance("medium", (0, 1), 2, 2, tiles=1),
]
_DROPPING = ("filter", "quadrant", "side limit")
# Each step drops a path in over 4% of the runs, so these hold too few with a chance under 1e-15.
_MOST_RUNS = 1_000
# Of the checker's linear programs.
_PRECISION = 1e-5
_NONE_VERY_SHORT = [_LONG, _LONG._replace(copies={(0, 7, 0): 8, (1, 8, 2): 8, (4, 10, 0): 1})]


@statement(
    "randomized-ratio",
    where="Theorems 4 and 5",
    claim="Steps 1 to 6 deliver, in expectation, the explicit share of the fractional optimum.",
    functions=("run_category", "route_randomized", "finish_randomized", "guarantee"),
    theorems=("paper_randomized_ratio", "paper_randomized_constant"),
    event="the filter, the quadrant or the side limit dropped a path",
)
def randomized(trial: Trial) -> None:
    trial.each(_networks(trial), _formula)
    cases = [DenseInstance(name, shift) for name in ("short", "medium", "long") for shift in SHIFTS]
    cases += [
        DenseInstance("short", (1, 0), 2, 3, copies=4),
        DenseInstance("short", (0, 1), 5, 2, copies=4),
    ]
    trial.each(cases, _until_every_step_drops)
    trial.each(_BY_CATEGORY, _one_category)
    trial.each([_DRAINING, *_BY_CATEGORY], _fractional_factors)
    trial.each(_SATURATED, _rounded_factors)
    trial.each([_LONG], _other_parameters)


def _factors(case: SmallInstance, category: str) -> Mapping[str, float]:
    return guarantee(case.nodes, case.buffer, case.capacity).categories[Category(category)].factors


def _networks(trial: Trial) -> list[tuple[int, int, int]]:
    lengths = [*range(1, trial.effort(300)), *trial.rng.integers(300, 10**6, 30).tolist()]
    return [(n, *sizes) for n in lengths for sizes in ((1, 1), (2, 2), (7, 3), (2, 9))]


def _formula(trial: Trial, network: tuple[int, int, int]) -> bool:
    promise, expected = guarantee(*network), promised_factors(*network)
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
    return False


def _until_every_step_drops(trial: Trial, case: DenseInstance) -> int:
    """Audit runs on loaded dice, until each step has had to drop a path."""
    instance, category = case.traffic.instance, case.category
    first = audited_randomized(instance, category, seed=int(trial.rng.integers(2**63)))
    shift = first.tiling.row_shift, first.tiling.column_shift
    require(shift == case.true_shift, f"the heaviest class is taken to be {shift}")
    entries = [
        partial(route_randomized, first.requests, first.parameters),
        partial(finish_randomized, first.requests, first.solution, first.parameters),
    ]
    side_survival = _factors(case.traffic, category)["side limit"]
    drops = Counter(dict.fromkeys(_DROPPING, 0))
    runs = events = 0
    while min(drops.values()) < trial.effort(2) and runs < trial.effort(_MOST_RUNS):
        dice = LoadedDice(int(trial.rng.integers(2**63)), trial.rng.uniform(2, 3.2))
        run = entries[runs > 0](seed=dice)
        sizes = [len(step) for step in (run.rounded, run.filtered, run.exits, run.limited)]
        dropping = [step for step, (a, b) in zip(_DROPPING, pairwise(sizes), strict=True) if b < a]
        audited(instance, category, run)
        drops.update(dropping)
        runs, events = runs + 1, events + bool(dropping)
        if run.exits:
            trial.at_least("share kept by the side limit", sizes[3] / sizes[2], side_survival)
    trial.add_samples(runs)
    for step, count in drops.items():
        trial.at_least(f"fewest runs of a case with drops by the {step}", count, 1)
    return events


def _other_parameters(trial: Trial, case: SmallInstance) -> bool:
    """What ``run_category`` is given takes the place of the paper's choice, and of nothing else."""
    run = partial(run_category, case.instance, "long")
    usual = audited_randomized(case.instance, "long", seed=0).parameters
    for changed, expected in (
        (run(tile_side=6), replace(usual, tile_side=6)),
        (run(flow_share=0.1), replace(usual, flow_share=0.1)),
        (run(epsilon=0.005), replace(usual, epsilon=0.005)),
        (run(rules="printed"), replace(usual, rules=Rules.PRINTED)),
    ):
        assert isinstance(changed, RandomizedRun)
        require(changed.parameters == expected, f"it runs with {changed.parameters}")
        require(changed.solution.epsilon <= expected.epsilon, "the flow misses its epsilon")
        _throughput(case.instance, changed.final)
    side = run_category(case.instance, "very short", tile_side=30).tiling.side
    require(side == 30, f"very short requests get tile side {side}")
    return False


def _fractional_factors(trial: Trial, case: tuple[Category, SmallInstance]) -> bool:
    """Each factor up to the rounding, against the optimum before and after its step."""
    category, given = case
    instance, run = given.instance, audited_randomized(given.instance, category, seed=0)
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
    return False


def _rounded_factors(trial: Trial, case: DenseInstance) -> int:
    """The filter's and the quadrant's factors, on fair dice.

    If a step keeps its share, it drops a path in at most (1 - share) * flow of the runs, by
    Markov's inequality. Runs are independent, so that has an exact interval.
    """
    first = audited_randomized(case.traffic.instance, case.category, seed=0)
    finish = partial(finish_randomized, first.requests, first.solution, first.parameters)
    runs = (finish(seed=trial.rng) for _ in range(trial.effort(500)))
    sizes = np.array([(len(run.rounded), len(run.filtered), len(run.exits)) for run in runs])
    trial.add_samples(len(sizes))
    for step, (before, after) in zip(("filter", "quadrant"), pairwise(sizes.T), strict=True):
        share, kept = (
            _factors(case.traffic, case.category)[step],
            after.sum() / max(1, before.sum()),
        )
        trial.record(f"share kept by the {step}", kept, ">=", share)
        false_alarm = trial.false_alarm / 2 / (2 * len(_SATURATED))
        least, _ = probability_interval(
            int((after < before).sum()), len(sizes), false_alarm=false_alarm
        )
        require(
            least <= (1 - share) * first.class_flow.value,
            f"the {step} keeps {kept:.3g}, not {share:.3g}",
        )
    return int((sizes[:, 2] < sizes[:, 0]).sum())


def _one_category(trial: Trial, case: tuple[Category, SmallInstance]) -> int:
    category, given = case
    instance = given.instance
    first = audited_randomized(instance, category, seed=0)
    runs = (
        finish_randomized(first.requests, first.solution, first.parameters, seed=trial.rng)
        for _ in range(trial.effort(250))
    )
    counts = [_throughput(instance, run.final) for run in runs]
    share = guarantee(given.nodes, given.buffer, given.capacity).categories[category].share
    best = float(fractional_optimum(instance).bound)
    _require_mean(trial, "mean throughput / fractional optimum", counts, best, share, [first])
    return 0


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
    trial.each(
        [DenseInstance(name, shift, 8, 9, copies=1) for name in TILE_SIDES for shift in SHIFTS],
        _as_solved,
    )
    trial.each(_NONE_VERY_SHORT, _over_seeds)
    trial.each([Instance(12, 1, 1)], _tie)
    trial.each(
        [SmallInstance(5, 9, 1, {(0, 1, x): 12 for x in (0, 24, 48, 72)})], _very_short_factors
    )
    mixed = st.tuples(traffic(nodes=9, distance=8, kinds=4, copies=4), st.integers(0, 99))
    trial.search(mixed, _with_very_short, quick=25)


def _as_solved(trial: Trial, case: DenseInstance) -> bool:
    """The case's category competes with one request of each of the others."""
    given, seed = case.traffic, int(trial.rng.integers(2**63))
    rivals = {(0, least, 0): 1 for least, _ in DISTANCES.values()}
    instance = given._replace(copies={**rivals, **given.copies}).instance
    result = audited_solve(instance, seed)
    run = best_of_four(instance, seed=seed)
    require(
        (run.schedule, run.trace) == (result.schedule, result.trace),
        "solve departs from best_of_four",
    )
    tiling = run.runs[Category(case.category)].tiling
    require((tiling.row_shift, tiling.column_shift) == case.true_shift, f"it takes {tiling}")
    audited(instance, case.category, run.runs[Category(case.category)])
    return run.best != "very short"


def _tie(trial: Trial, instance: Instance) -> bool:
    require(best_of_four(instance).best == "very short", "a tie goes to a longer category")
    return False


def _very_short_factors(trial: Trial, case: SmallInstance) -> bool:
    result = audited_solve(case.instance, seed=0)
    length = int(result.trace[0].parameters["max_length"])
    chain = [
        optimum(case.instance).value,
        optimum(case.instance, max_length=length).value,
        result.throughput,
    ]
    factors = _factors(case, "very short")
    for (step, share), (before, after) in zip(factors.items(), pairwise(chain), strict=True):
        trial.at_least(f"share of very short requests kept by {step}", after / before, share)
    return False


def _over_seeds(trial: Trial, case: SmallInstance) -> int:
    instance = case.instance
    seeds = trial.rng.integers(2**32, size=trial.effort(70)).tolist()
    counts = [_best_of_four(instance, seed) for seed in seeds]
    share = 1 / guarantee(case.nodes, case.buffer, case.capacity).ratio
    runs = [run_category(instance, category) for category in Category]
    randomized_runs = [run for run in runs if isinstance(run, RandomizedRun)]
    best = optimum(instance).value
    _require_mean(trial, "mean throughput / optimum", counts, best, share, randomized_runs)
    return sum(map(bool, counts))


def _with_very_short(trial: Trial, case: tuple[SmallInstance, int]) -> bool:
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
    false_alarm = trial.false_alarm / 2 / len(_BY_CATEGORY)
    _, needed = probability_interval(too_few, samples, false_alarm=false_alarm)
    require(max(map(_chance_of_one, runs)) > needed, "the flow is too thin for so few samples")


def _chance_of_one(run: RandomizedRun) -> float:
    """The chance that the rounding accepts exactly one request."""
    none, one = 1.0, 0.0
    for coin in map(run.class_flow.amount, run.class_flow):
        none, one = none * (1 - coin), one * (1 - coin) + none * coin
    return one
