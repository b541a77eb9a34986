"""Step 4: the filter, on crowded outcomes and on saturating flows."""

import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise

from pktref.check import probability_interval
from pktref.lemmas.cases.rounded_paths import LAST_TILE_GAP, Group, RoundedPaths, rounded_paths
from pktref.lemmas.cases.saturating_flows import SaturatingFlow, parameters_for
from pktref.lemmas.definitions import FLOW_SHARE, crossings, edge_limit, moment_tail, tiles_on
from pktref.lemmas.trial import Trial, require, statement
from pktref.paper import (
    GridPath,
    Packing,
    Parameters,
    Rules,
    Tiling,
    Vertex,
    filter_paths,
    filter_survival,
    round_flow,
)

# Long requests at gamma = 1 and these n, where the explicit bound is low.
_NODES = [10, 20, 64]


@statement(
    "filter-survival",
    where="Claim 1",
    claim="The filter keeps exactly the paths within its limits: each with the explicit chance.",
    functions=("filter_paths", "filter_survival"),
    theorems=("paper_claim1", "paper_claim1_constant", "paper_claim1_rate"),
    event="the filter dropped a path",
)
def survival(trial: Trial) -> None:
    cases = []
    for nodes in _NODES:
        parameters = Parameters.for_category("long", nodes=nodes, buffer=1, capacity=1)
        tiles = -(-parameters.max_length // parameters.tile_side)
        cases.append(SaturatingFlow(parameters, pieces=2, tiles=tiles))
    at_and_over = [RoundedPaths(12, 1, (Group((0, 0), size, "F", 6),)) for size in (3, 4)]
    trial.each([*at_and_over, LAST_TILE_GAP], _filter_case)
    trial.each(cases, _longest_path)
    trial.search(rounded_paths(), _filter_case, quick=60)
    trial.each([2, 12, 26], _printed_bound)


def _printed_bound(trial: Trial, side: int) -> bool:
    """The printed filter has no term for the last tile. Two tile sides span three sketch edges."""
    claimed = filter_survival(replace(parameters_for(side, 2), rules=Rules.PRINTED))
    due = max(0, 1 - 3 * moment_tail(FLOW_SHARE * side * 2, edge_limit(side, 2)))
    require(math.isclose(claimed, due), f"the printed filter's bound is {claimed}, not {due}")
    return False


def _filter_case(trial: Trial, case: RoundedPaths) -> bool:
    rounded, parameters = case.rounded(), parameters_for(case.tile_side, case.gamma)
    _filter(rounded, replace(parameters, rules=Rules.PRINTED))
    return len(_filter(rounded, parameters)) < len(rounded)


def _longest_path(trial: Trial, case: SaturatingFlow) -> int:
    """Follow a request of vanishing flow, once it is rounded, through a stack of full edges."""
    parameters, flow, samples = case.parameters, case.flow(), trial.effort(300)
    trial.add_samples(samples)
    start = Vertex(parameters.tile_side // 2 - 1, 0)
    followed = {len(flow): GridPath(start, "F" * parameters.max_length)}
    kept = events = 0
    for _ in range(samples):
        rounded = Packing({**round_flow(flow, trial.rng), **followed})
        survivors = _filter(rounded, parameters)
        kept += len(flow) in survivors
        events += len(survivors) < len(rounded)
    bound = filter_survival(parameters)
    require(bound > 0, "the explicit bound proves nothing")
    _, high = probability_interval(kept, samples, false_alarm=trial.false_alarm / len(_NODES))
    trial.at_least("chance to survive", kept / samples, bound, slack=high - kept / samples)
    return events


def _filter(rounded: Packing, parameters: Parameters) -> Packing:
    side, gamma = parameters.tile_side, parameters.gamma
    sketches = {index: tiles_on(path, side) for index, path in rounded.items()}
    crossing = crossings(rounded, side)
    touching = Counter(tile for sketch in sketches.values() for tile in sketch)
    survivors = filter_paths(rounded, Tiling(side), parameters)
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
