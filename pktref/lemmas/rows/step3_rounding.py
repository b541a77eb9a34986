"""Step 3: what the rounding does to one edge, and to one sketch edge."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import combinations, pairwise, product
from typing import TypeAlias

from pktref.check import exact_tail, probability_interval
from pktref.lemmas.cases.saturating_flows import SaturatingFlow, parameters_for
from pktref.lemmas.cases.small_instances import SmallInstance
from pktref.lemmas.definitions import Point, crossings, edge_limit, points_on
from pktref.lemmas.trial import Trial, require, statement
from pktref.lemmas.whole_runs import audited_randomized
from pktref.paper import (
    Flow,
    GridPath,
    Packing,
    Tiling,
    Vertex,
    finish_randomized,
    round_flow,
    sketch_loads,
)
from pktref.solving import solve

# For each request, all from one vertex: the percent of it that flows along each word.
_Percents: TypeAlias = tuple[dict[str, int], ...]
_Use: TypeAlias = tuple[int, tuple[Point, Point]]

_FLOWS: list[_Percents] = [
    ({"F": 10, "SF": 50}, {"F": 45, "SF": 5}),
    # Paths that cross, so that the walk can change from one to another.
    ({"FSFF": 10, "SFSFF": 60, "FFF": 30}, {"SFF": 20, "FSF": 20, "SSFF": 5}, {"F": 3}),
]
# One short request, and three of a shifted class, whose flows fork and meet.
_FORKED = SmallInstance(24, 4, 4, {(0, 6, 0): 1, (6, 12, 12): 1, (6, 12, 13): 1, (7, 13, 13): 1})
_TWINS = SmallInstance(12, 8, 8, {(0, 6, 0): 2})
_SAMPLED_CASES = len(_FLOWS) + 2
_SAMPLED = [(2, 1, 4), (4, 1, 4), (6, 1, 4), (10, 1, 3), (4, 3, 6)]


@statement(
    "rounding-marginals",
    where="Claim 4, Appendix C",
    claim="A request's path uses each edge as often as its flow, independently of the others.",
    functions=("round_flow",),
    theorems=("paper_rounding",),
    event="two requests got paths, and a walk met a fork",
)
def marginals(trial: Trial) -> None:
    trial.each(_FLOWS, _alone)
    trial.each([_FORKED], _in_the_pipeline)
    trial.each([_TWINS], _through_solve)


def _alone(trial: Trial, case: _Percents) -> int:
    origin = Vertex(2, -1)
    paths = [{GridPath(origin, word): x / 100 for word, x in words.items()} for words in case]
    flow = Flow(dict(enumerate(paths)))
    return _marginals(trial, flow, lambda: round_flow(flow, trial.rng), trial.effort(4000))


def _in_the_pipeline(trial: Trial, case: SmallInstance) -> int:
    run = audited_randomized(case.instance, "short", seed=0)
    finish = partial(finish_randomized, run.requests, run.solution, run.parameters)
    seeds = iter(trial.rng.integers(2**63, size=trial.effort(700)).tolist())
    return _marginals(
        trial, run.class_flow, lambda: finish(seed=next(seeds)).rounded, trial.effort(700)
    )


def _through_solve(trial: Trial, case: SmallInstance) -> int:
    """So few requests meet no limit, so those that are delivered are those that were rounded."""
    instance, samples = case.instance, trial.effort(200)
    first, second = map(audited_randomized(instance, "short", seed=0).class_flow.amount, (0, 1))
    trial.add_samples(samples)
    seeds = trial.rng.integers(2**63, size=samples).tolist()
    seen = Counter(tuple(map(bool, solve(instance, "paper", seed=s).schedule)) for s in seeds)
    for one, other in product((True, False), repeat=2):
        chance = (first if one else 1 - first) * (second if other else 1 - second)
        false_alarm = trial.false_alarm / _SAMPLED_CASES / 4
        name = "an outcome's frequency, from solve"
        _require_frequency(trial, name, seen[one, other], samples, chance, false_alarm)
    return 0


def _marginals(trial: Trial, flow: Flow[float], draw: Callable[[], Packing], samples: int) -> int:
    on_edge: defaultdict[_Use, float] = defaultdict(float)
    for index, amounts in flow.items():
        for path, amount in amounts.items():
            for edge in pairwise(points_on(path)):
                on_edge[index, edge] += amount
    chances: dict[tuple[_Use, ...], float] = {(use,): amount for use, amount in on_edge.items()}
    for one, other in combinations(sorted(on_edge), 2):
        if one[0] != other[0]:
            chances[one, other] = on_edge[one] * on_edge[other]

    trial.add_samples(samples)
    hits: Counter[tuple[_Use, ...]] = Counter()
    events = 0
    for _ in range(samples):
        rounded = draw()
        uses = sorted((i, edge) for i in rounded for edge in pairwise(points_on(rounded[i])))
        require(on_edge.keys() >= set(uses), f"{rounded} uses an edge that has no flow")
        for index, path in rounded.items():
            arrives = path.moves.count("F") == min(flow[index]).moves.count("F")
            require(arrives, f"request {index} ends short of its row, after {path.moves}")
        hits.update([*combinations(uses, 1), *combinations(uses, 2)])
        events += len(rounded) > 1
    false_alarm = trial.false_alarm / _SAMPLED_CASES / len(chances)
    for key, chance in chances.items():
        name = "an edge's frequency" if len(key) == 1 else "a pair of edges' frequency"
        _require_frequency(trial, name, hits[key], samples, chance, false_alarm)
    return events


@statement(
    "sketch-edge-load",
    where="Lemma 3",
    claim="Over 4 lambda k gamma paths cross a sketch edge with probability at most exp(-k / 6).",
    functions=("sketch_loads", "round_flow"),
    theorems=("paper_lemma3",),
    event="the sketch edge was overloaded",
)
def sketch_edge_load(trial: Trial) -> None:
    sides = range(2, 85 if trial.thorough else 29, 2)
    trial.each(
        [SaturatingFlow(parameters_for(k, gamma), 3) for k in sides for gamma in (1, 2)],
        _exact_load,
    )
    trial.each(
        [SaturatingFlow(parameters_for(k, gamma), pieces) for k, gamma, pieces in _SAMPLED],
        _sampled_load,
    )


def _overload_chance(case: SaturatingFlow) -> Fraction:
    side, gamma = case.parameters.tile_side, case.parameters.gamma
    return exact_tail([case.amount] * side * case.pieces, at_least=edge_limit(side, gamma) + 1)


def _exact_load(trial: Trial, case: SaturatingFlow) -> bool:
    trial.at_most("exact chance", _overload_chance(case), math.exp(-case.parameters.tile_side / 6))
    return False


def _sampled_load(trial: Trial, case: SaturatingFlow) -> int:
    side, flow, samples = case.parameters.tile_side, case.flow(), trial.effort(1500)
    trial.add_samples(samples)
    hits = 0
    for _ in range(samples):
        rounded = round_flow(flow, trial.rng)
        loads = crossings(rounded, side)
        require(dict(sketch_loads(rounded, Tiling(side))) == loads, f"{rounded} is miscounted")
        hits += loads[(0, 0), (1, 0)] > edge_limit(side, case.parameters.gamma)
    chance, false_alarm = float(_overload_chance(case)), trial.false_alarm / len(_SAMPLED)
    _require_frequency(trial, "the sampled chance", hits, samples, chance, false_alarm)
    return hits


def _require_frequency(
    trial: Trial, name: str, hits: int, samples: int, chance: float, false_alarm: float
) -> None:
    """``chance`` must lie in the exact confidence interval around the frequency."""
    low, high = probability_interval(hits, samples, false_alarm=false_alarm)
    seen = hits / samples
    allowed = high - seen if chance >= seen else seen - low
    trial.record(f"error in {name}", abs(seen - chance), "<=", allowed)
    require(low <= chance <= high, f"{name} is {seen:.4g}, where it should be {chance:.4g}")
