"""Claim 3, on crowded outcomes of the rounding, and the two gaps in its printed proof."""

from dataclasses import replace

from pktref.check import check_packing, check_sketches, check_walls
from pktref.lemmas.cases.crowds import (
    BOUNDARY_GAP,
    LAST_TILE_GAP,
    WIDE_BOUNDARY_GAP,
    Crowd,
    crowds,
)
from pktref.lemmas.cases.fans import parameters_for
from pktref.lemmas.definitions import crossings, plain_paths, tiles_on
from pktref.lemmas.trial import Trial, require, require_none, statement
from pktref.paper import (
    Packing,
    RoutingError,
    Rules,
    Tiling,
    filter_paths,
    limit_sides,
    route_in_detail,
    route_quadrants,
)


@statement(
    "detailed-routing",
    where="Claim 3",
    claim="Repaired, it delivers every request kept, along its sketch path and through no wall.",
    functions=("route_in_detail",),
    event="the printed rules failed",
)
def delivery(trial: Trial) -> None:
    trial.each([LAST_TILE_GAP, BOUNDARY_GAP, WIDE_BOUNDARY_GAP], _gap)
    trial.search(crowds(), _both_rules, quick=100)


def _gap(trial: Trial, crowd: Crowd) -> bool:
    # The paper takes any maximum flow. This one leads every request out, so it is one.
    exits = crowd.straight_exits()
    verdict = check_packing(plain_paths(exits), buffer=crowd.gamma, capacity=crowd.gamma)
    require_none(verdict.violations)
    require(_both_rules(trial, crowd, exits), "the printed rules do not show their gap")
    return True


def _both_rules(trial: Trial, crowd: Crowd, exits: Packing | None = None) -> bool:
    _judge(trial, crowd, *_route(crowd, Rules.REPAIRED, exits))
    try:
        _route(crowd, Rules.PRINTED, exits)
    except RoutingError:
        return True
    return False


def _route(crowd: Crowd, rules: Rules, exits: Packing | None) -> tuple[Packing, Packing]:
    """Steps 4 to 6: the paths that step 5 keeps, and the final ones."""
    side, gamma, rounded = crowd.tile_side, crowd.gamma, crowd.rounded()
    tiling, parameters = Tiling(side), replace(parameters_for(side, gamma), rules=rules)
    filtered = filter_paths(rounded, tiling, parameters)
    if exits is None:
        exits = route_quadrants(filtered, tiling, gamma=gamma)
    kept = limit_sides(Packing({i: exits[i] for i in exits if i in filtered}), tiling, parameters)
    return kept, route_in_detail(kept, rounded, tiling, gamma=gamma)


def _judge(trial: Trial, crowd: Crowd, kept: Packing, final: Packing) -> None:
    side, gamma, rounded = crowd.tile_side, crowd.gamma, crowd.rounded()
    require(final.keys() == kept.keys(), f"{len(kept)} requests are kept, {len(final)} routed")
    for index, path in final.items():
        require(
            path.origin == rounded[index].origin
            and path.moves.count("F") == rounded[index].moves.count("F")
            and path.moves.endswith("F"),
            f"request {index} is not delivered by {path}",
        )
    fullest = max(crossings(final, side // 2).values(), default=0)
    trial.at_most("paths through a quadrant's side", fullest, side * gamma // 2)
    paths = plain_paths(final)
    sketches = {index: tiles_on(rounded[index], side) for index in final}
    require_none(check_packing(paths, buffer=gamma, capacity=gamma).violations)
    require_none(check_sketches(paths, sketches, tile_side=side, prefix=True).violations)
    require_none(check_walls(paths, tile_side=side).violations)
