"""Check step 3, the rounding: how often it uses an edge (Claim 4) and a sketch edge (Lemma 3)."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import combinations, pairwise, product
from typing import TypeAlias

from pktref import paper
from pktref.check import exact_tail, probability_interval
from pktref.lemmas.cases.saturating_flows import SaturatingFlow, parameters_for
from pktref.lemmas.cases.small_instances import SmallInstance
from pktref.lemmas.definitions import Point, crossings, edge_limit, points_on
from pktref.lemmas.trial import Trial, require, statement
from pktref.lemmas.whole_runs import audited_run
from pktref.paper import Flow, GridPath, Packing, Tiling, Vertex
from pktref.solving import solve

# A flow from a single origin: for each request, the percent of it that takes each route.
_Percents: TypeAlias = tuple[dict[str, int], ...]
# A request's index, and an edge that its path may use.
_Use: TypeAlias = tuple[int, tuple[Point, Point]]

_FLOWS: list[_Percents] = [
    ({"F": 10, "SF": 50}, {"F": 45, "SF": 5}),
    # Paths that cross, so that the rounding's random walk can change from one to another.
    ({"FSFF": 10, "SFSFF": 60, "FFF": 30}, {"SFF": 20, "FSF": 20, "SSFF": 5}, {"F": 3}),
]
# One short request, and three of a shifted class, whose flows fork and meet.
_FORKED = SmallInstance(24, 4, 4, {(0, 6, 0): 1, (6, 12, 12): 1, (6, 12, 13): 1, (7, 13, 13): 1})
# Two identical requests, on a line with room for both.
_TWINS = SmallInstance(12, 8, 8, {(0, 6, 0): 2})
# The cases of Claim 4, which share its false-alarm rate: those flows, and the two instances.
_SAMPLED_CASES = len(_FLOWS) + 2
# The tile side, gamma and pieces of each saturating flow on which Lemma 3 is sampled.
_SAMPLED = [(2, 1, 4), (4, 1, 4), (6, 1, 4), (10, 1, 3), (4, 3, 6)]


@statement(
    "rounding-marginals",
    where="Claim 4, Appendix C",
    claim="A request's path uses each edge as often as its flow, independently of the others.",
    functions=("round_flow",),
    theorems=("paper_rounding",),
    event="two requests got paths, and a walk met a fork",
)
def rounding_marginals(trial: Trial) -> None:
    trial.each(_FLOWS, _test_round_flow)
    trial.each([_FORKED], _test_within_run)
    trial.each([_TWINS], _test_through_solve)


def _test_round_flow(trial: Trial, case: _Percents) -> int:
    """Test how often ``round_flow``, called directly on a given flow, uses each edge."""
    origin = Vertex(2, -1)
    paths = [{GridPath(origin, route): x / 100 for route, x in routes.items()} for routes in case]
    flow = Flow(dict(enumerate(paths)))
    draw = partial(paper.round_flow, flow, trial.rng)
    return _test_marginals(trial, flow, draw, trial.effort(4000))


def _test_within_run(trial: Trial, case: SmallInstance) -> int:
    """Test how often the rounding inside ``finish_randomized`` uses each edge, over many seeds."""
    run = audited_run(case.instance, "short")
    finish = partial(paper.finish_randomized, run.requests, run.solution, run.parameters)
    samples = trial.effort(700)
    seeds = iter(trial.rng.integers(2**63, size=samples).tolist())
    return _test_marginals(trial, run.class_flow, lambda: finish(seed=next(seeds)).rounded, samples)


def _test_through_solve(trial: Trial, case: SmallInstance) -> None:
    """Require that ``solve`` delivers each of two requests as often as its flow, independently.

    Two requests cannot exceed a limit of the later steps, so each that is rounded is delivered.
    """
    instance, samples = case.instance, trial.effort(200)
    first, second = map(audited_run(instance, "short").class_flow.amount, (0, 1))
    trial.add_samples(samples)
    seeds = trial.rng.integers(2**63, size=samples).tolist()
    seen = Counter(tuple(map(bool, solve(instance, "paper", seed=s).schedule)) for s in seeds)
    for one, other in product((True, False), repeat=2):
        chance = (first if one else 1 - first) * (second if other else 1 - second)
        false_alarm = trial.false_alarm / _SAMPLED_CASES / 4
        name = "an outcome's frequency, from solve"
        _require_frequency(trial, name, seen[one, other], samples, chance, false_alarm)


def _test_marginals(
    trial: Trial, flow: Flow[float], draw: Callable[[], Packing], samples: int
) -> int:
    """Require that the roundings from ``draw`` use each edge as often as ``flow`` says.

    Each pair of edges of two requests must also be used as often as independence implies. Return
    the number of samples in which at least two requests got a path.
    """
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
    exact = [SaturatingFlow(parameters_for(k, gamma), 3) for k in sides for gamma in (1, 2)]
    trial.each(exact, _test_exact_load)
    sampled = [SaturatingFlow(parameters_for(k, gamma), pieces) for k, gamma, pieces in _SAMPLED]
    trial.each(sampled, _test_sampled_load)


def _overload_chance(case: SaturatingFlow) -> Fraction:
    """Return the exact chance that more paths cross the north side than the filter allows."""
    side, gamma = case.parameters.tile_side, case.parameters.gamma
    return exact_tail([case.amount] * side * case.pieces, at_least=edge_limit(side, gamma) + 1)


def _test_exact_load(trial: Trial, case: SaturatingFlow) -> None:
    """Require that the exact chance of an overloaded sketch edge is within Lemma 3's bound."""
    trial.at_most("exact chance", _overload_chance(case), math.exp(-case.parameters.tile_side / 6))


def _test_sampled_load(trial: Trial, case: SaturatingFlow) -> int:
    """Require that ``round_flow`` overloads a sketch edge as often as the exact chance says.

    ``sketch_loads`` must also count each sample right. Return the number of overloaded samples.
    """
    side, flow, samples = case.parameters.tile_side, case.flow(), trial.effort(1500)
    trial.add_samples(samples)
    hits = 0
    for _ in range(samples):
        rounded = paper.round_flow(flow, trial.rng)
        loads = crossings(rounded, side)
        claimed = paper.sketch_loads(rounded, Tiling(side))
        require(dict(claimed) == loads, f"{rounded} is miscounted")
        hits += loads[(0, 0), (1, 0)] > edge_limit(side, case.parameters.gamma)
    chance, false_alarm = float(_overload_chance(case)), trial.false_alarm / len(_SAMPLED)
    _require_frequency(trial, "the sampled chance", hits, samples, chance, false_alarm)
    return hits


def _require_frequency(
    trial: Trial, name: str, hits: int, samples: int, chance: float, false_alarm: float
) -> None:
    """Require that ``chance`` is in the confidence interval for ``hits`` among ``samples``."""
    low, high = probability_interval(hits, samples, false_alarm=false_alarm)
    seen = hits / samples
    allowed = high - seen if chance >= seen else seen - low
    trial.record(f"error in {name}", abs(seen - chance), "<=", allowed)
    require(low <= chance <= high, f"{name} is {seen:.4g}, where it should be {chance:.4g}")
