"""Step 5, second half: the limit on each side of a SW quadrant."""

from collections import Counter
from itertools import product

from pktref.lemmas.cases.crowds import Crowd, Group
from pktref.lemmas.cases.fans import parameters_for
from pktref.lemmas.definitions import (
    edge_limit,
)
from pktref.lemmas.trial import Trial, require, statement
from pktref.paper import (
    Tiling,
    limit_sides,
    side_survival,
)


@statement(
    "side-limit",
    where="Corollary 2",
    claim="Each side of a SW quadrant keeps its paths up to the limit: the explicit share of them.",
    functions=("limit_sides", "side_survival"),
    event="a side was over its limit",
)
def share_kept(trial: Trial) -> None:
    for side, gamma in product(range(4, 85 if trial.thorough else 29, 2), (1, 2, 3)):
        full = side * gamma // 2
        sides = list(product([(0, 0), (1, -1)], "FS"))
        for sizes in [[full] * 4, *trial.rng.integers(1, full + 1, (2, 4)).tolist()]:
            pairs = zip(sides, sizes, strict=True)
            groups = tuple(Group(tile, size, "F", 0, exits=move) for (tile, move), size in pairs)
            trial.each([Crowd(side, gamma, groups)], _thin)


def _thin(trial: Trial, crowd: Crowd) -> bool:
    side, gamma, exits = crowd.tile_side, crowd.gamma, crowd.straight_exits()
    parameters = parameters_for(side, gamma)
    kept = limit_sides(exits, Tiling(side), parameters)
    require(kept.items() <= exits.items(), "a path is changed")
    limit = side * gamma // 2 - edge_limit(side, gamma)
    leaving = Counter((path.origin.row // side, path.moves[-1]) for path in kept.values())
    for group in crowd.groups:
        count = leaving[group.tile[0], group.exits]
        trial.at_most("paths through one side", count, limit)
        require(count == min(group.size, limit), f"only {count} of {group.size} paths are kept")
    share = len(kept) / len(exits)
    trial.at_least("share kept", share, side_survival(parameters))
    return share < 1
