"""Check step 4, the filter (Claim 1), on crowded rounded paths and on saturating flows."""

import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise

from pktref import paper
from pktref.check import probability_interval
from pktref.lemmas.cases.rounded_paths import LAST_TILE_GAP, Group, RoundedPaths, rounded_paths
from pktref.lemmas.cases.saturating_flows import SaturatingFlow, parameters_for
from pktref.lemmas.definitions import FLOW_SHARE, crossings, edge_limit, moment_tail, tiles_on
from pktref.lemmas.trial import Trial, require, statement
from pktref.paper import GridPath, Packing, Parameters, Rules, Tiling, Vertex

# On lines of these sizes, with gamma = 1, the bound on a long request's survival is low.
_NODES = [10, 20, 64]


@statement(
    "filter-survival",
    where="Claim 1",
    claim="The filter keeps exactly the paths within its limits: each with the explicit chance.",
    functions=("filter_paths", "filter_survival"),
    theorems=("paper_claim1", "paper_claim1_constant", "paper_claim1_rate"),
    event="the filter dropped a path",
)
def claim1(trial: Trial) -> None:
    cases = []
    for nodes in _NODES:
        parameters = Parameters.for_category("long", nodes=nodes, buffer=1, capacity=1)
        tiles = -(-parameters.max_length // parameters.tile_side)
        cases.append(SaturatingFlow(parameters, pieces=2, tiles=tiles))
    at_and_over = [RoundedPaths(12, 1, (Group((0, 0), size, "F", 6),)) for size in (3, 4)]
    trial.each([*at_and_over, LAST_TILE_GAP], _test_filter)
    trial.each(cases, _test_longest_path)
    trial.search(rounded_paths(), _test_filter, quick=60)
    trial.each([2, 12, 26], _test_printed_bound)


def _test_printed_bound(trial: Trial, side: int) -> None:
    """Require that ``filter_survival`` has no term for the last tile under the printed rules.

    The paths have at most two tile sides' worth of edges, so they cross at most three sketch edges.
    """
    claimed = paper.filter_survival(replace(parameters_for(side, 2), rules=Rules.PRINTED))
    due = max(0, 1 - 3 * moment_tail(FLOW_SHARE * side * 2, edge_limit(side, 2)))
    require(math.isclose(claimed, due), f"the printed filter's bound is {claimed}, not {due}")


def _test_filter(trial: Trial, case: RoundedPaths) -> bool:
    """Test the filter under both sets of rules. Return whether the repaired one drops a path."""
    rounded, parameters = case.rounded(), parameters_for(case.tile_side, case.gamma)
    _checked_filter(rounded, replace(parameters, rules=Rules.PRINTED))
    return len(_checked_filter(rounded, parameters)) < len(rounded)


def _test_longest_path(trial: Trial, case: SaturatingFlow) -> int:
    """Require that a longest path survives the filter as often as ``filter_survival`` promises.

    The path goes north through a stack of saturated tiles, and is added to each rounding of their
    flow. It stands for a request with next to no flow, given that it was rounded. Return the number
    of samples in which the filter dropped any path.
    """
    parameters, flow, samples = case.parameters, case.flow(), trial.effort(300)
    trial.add_samples(samples)
    start = Vertex(parameters.tile_side // 2 - 1, 0)
    followed = {len(flow): GridPath(start, "F" * parameters.max_length)}
    kept = events = 0
    for _ in range(samples):
        rounded = Packing({**paper.round_flow(flow, trial.rng), **followed})
        survivors = _checked_filter(rounded, parameters)
        kept += len(flow) in survivors
        events += len(survivors) < len(rounded)
    bound = paper.filter_survival(parameters)
    require(bound > 0, "the explicit bound proves nothing")
    _, high = probability_interval(kept, samples, false_alarm=trial.false_alarm / len(_NODES))
    trial.at_least("chance to survive", kept / samples, bound, slack=high - kept / samples)
    return events


def _checked_filter(rounded: Packing, parameters: Parameters) -> Packing:
    """Return the paths that ``filter_paths`` keeps.

    Refute the statement unless they are just those that cross no overloaded side of a tile and,
    under the repaired rules, end in no overloaded tile.
    """
    side, gamma = parameters.tile_side, parameters.gamma
    sketches = {index: tiles_on(path, side) for index, path in rounded.items()}
    crossing = crossings(rounded, side)
    touching = Counter(tile for sketch in sketches.values() for tile in sketch)
    survivors = paper.filter_paths(rounded, Tiling(side), parameters)
    for index, sketch in sketches.items():
        heaviest = max((crossing[edge] for edge in pairwise(sketch)), default=0)
        ends_freely = parameters.rules == "printed" or touching[sketch[-1]] <= side * gamma / 2
        fits = heaviest <= edge_limit(side, gamma) and ends_freely
        require(
            survivors.get(index) == (rounded[index] if fits else None),
            f"request {index} must be {'kept' if fits else 'dropped'}: its heaviest sketch edge "
            f"carries {heaviest} paths, and its last tile {touching[sketch[-1]]}",
        )
    return survivors
