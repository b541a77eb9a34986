"""The two gaps in the proof of detailed routing: the printed rules fail, the repaired ones hold."""

import pytest

from pktref import Instance, check, paper
from pktref.paper import GridPath, Packing, Parameters, RoutingError, Tiling, Vertex


def path(row, destination, column, east=0):
    return GridPath(Vertex(row, column), "S" * east + "F" * (destination - row))


def deliver(paths, *, side, gamma, filter_rules, side_rules):
    """Run steps 4 to 6 on rounded paths, and return the throughput that the checker confirms."""
    rounded, tiling = Packing(dict(enumerate(paths))), Tiling(side)
    size = {"gamma": gamma, "tile_side": side, "max_length": 4 * side}
    filtered = paper.filter_paths(rounded, tiling, Parameters(**size, rules=filter_rules))
    exits = paper.route_quadrants(filtered, tiling, gamma=gamma)
    limited = paper.limit_sides(exits, tiling, Parameters(**size, rules=side_rules))
    final = paper.route_in_detail(limited, rounded, tiling, gamma=gamma)
    requests = [(each.origin.row, each.end.row, each.origin.step) for each in paths]
    instance = Instance(2 * side, gamma, gamma, requests)
    return check.assert_valid(instance, paper.to_schedule(instance, final)).throughput


BOUNDARY = [path(i, 12, i, east=12) for i in range(3)]
BOUNDARY += [*(path(5, 12, 12 + i, east=12) for i in range(3)), path(5, 11, 15)]
LAST_TILE = [*(path(4, 9, i) for i in range(3)), *(path(i, 9, 4) for i in range(3))]
# Eleven paths cross a tile and eleven start in it. None ends there.
THROUGH = [
    path(row, 14, first + i // 3, east=14) for row, first in [(0, 0), (6, 14)] for i in range(11)
]


@pytest.mark.parametrize(
    ("paths", "side", "gamma", "failure", "repaired"),
    [
        (BOUNDARY, 12, 1, "quadrant NW .* 7 paths .* east side, which holds 6", 6),
        (LAST_TILE, 10, 1, "quadrant NE .* 6 paths .* north side, which holds 5", 0),
        (THROUGH, 14, 3, "quadrant NW .* 22 paths .* east side, which holds 21", 21),
    ],
)
def test_printed_rules_fail_where_repaired_rules_hold(paths, side, gamma, failure, repaired):
    size = {"side": side, "gamma": gamma}
    with pytest.raises(RoutingError, match=failure):
        deliver(paths, **size, filter_rules="printed", side_rules="printed")
    assert deliver(paths, **size, filter_rules="repaired", side_rules="repaired") == repaired


def test_the_repaired_filter_alone_is_not_enough():
    with pytest.raises(RoutingError, match="22 paths"):
        deliver(THROUGH, side=14, gamma=3, filter_rules="repaired", side_rules="printed")


def test_the_repaired_side_limit_alone_is_not_enough():
    with pytest.raises(RoutingError, match="6 paths"):
        deliver(LAST_TILE, side=10, gamma=1, filter_rules="printed", side_rules="repaired")
