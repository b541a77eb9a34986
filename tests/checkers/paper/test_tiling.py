from itertools import product

import pytest

from pktref import InputError
from pktref.check import check_classes, check_packing, check_sketches, check_tiling, check_walls

CORNERS = {"SW": (0, 0), "SE": (0, 2), "NW": (2, 0), "NE": (2, 2)}
SHIFTS = list(CORNERS.values())


def laid_out(shift):
    """Return the tile and quadrant of each vertex of nine tiles of side 4, using no division."""
    return {
        (4 * i + shift[0] + up + y, 4 * j + shift[1] + right + x): ((i, j), quadrant)
        for i, j in product((-1, 0, 1), repeat=2)
        for quadrant, (up, right) in CORNERS.items()
        for y, x in product((0, 1), repeat=2)
    }


def kinds(verdict):
    return [violation.kind for violation in verdict.violations]


@pytest.mark.parametrize(("built", "claimed"), list(product(SHIFTS, repeat=2)))
def test_a_tiling_and_its_class_fit_their_own_shift_only(built, claimed):
    places = laid_out(built)
    wrong = built != claimed
    expected = ["wrong_tile"] * 144 if wrong else []
    assert kinds(check_tiling(places, tile_side=4, shift=claimed)) == expected
    members = {vertex: claimed for vertex, (_, quadrant) in places.items() if quadrant == "SW"}
    assert kinds(check_classes(members, tile_side=4)) == (["wrong_class"] * 36 if wrong else [])


def test_division_towards_zero_is_caught():
    (violation,) = check_tiling({(5, -1): ((1, 0), "SE")}, tile_side=4).violations
    assert (violation.node, violation.step) == (5, 4)


@pytest.mark.parametrize("shift", SHIFTS)
def test_the_walls_are_the_north_of_nw_and_the_east_of_se(shift):
    places = laid_out(shift)
    for (row, column), move in product(product(range(4), repeat=2), "SF"):
        tail = row + shift[0], column + shift[1]
        tile, quadrant = places[tail]
        leaves = places[tail[0] + (move == "F"), tail[1] + (move == "S")][0] != tile
        wall = leaves and (quadrant, move) in {("NW", "F"), ("SE", "S")}
        expected = [] if quadrant == "SW" else ["wrong_class"]
        if wall:
            expected.append("through_wall")
        assert kinds(check_walls({0: (tail, move)}, tile_side=4, shift=shift)) == expected


@pytest.mark.parametrize(
    ("sketch", "prefix", "found"),
    [
        ([(0, -1), (0, 0), (1, 0)], False, []),
        ([(0, -1), (1, -1), (1, 0)], False, ["wrong_sketch"]),
        ([(0, -1), (0, 0), (1, 0), (2, 0)], False, ["wrong_sketch", "long_sketch"]),
        ([(0, -1), (0, 0), (1, 0), (2, 0)], True, []),
        ([(0, -1), (0, 0)], True, ["wrong_sketch"]),
    ],
)
def test_sketches(sketch, prefix, found):
    verdict = check_sketches({3: ((3, -1), "SF")}, {3: sketch}, tile_side=4, prefix=prefix)
    assert kinds(verdict) == found


def test_a_packing_has_one_capacity_for_each_direction():
    paths = {0: ((2, -5), "SF"), 4: ((2, -5), "SF")}
    assert check_packing(paths, buffer=2, capacity=2).ok
    assert kinds(check_packing(paths, buffer=1, capacity=2)) == ["buffer_overload"]
    (violation,) = check_packing(paths, buffer=2, capacity=1).violations
    assert (violation.node, violation.step, violation.requests) == (2, -2, (0, 4))


@pytest.mark.parametrize(
    ("paths", "options", "cause"),
    [
        ({}, {"tile_side": 3}, "must be even"),
        ({}, {"tile_side": 0}, "at least 2"),
        ({}, {"shift": (1, 0)}, "each shift must be 0 or 2"),
        ({0: "SF!"}, {}, "must be a pair"),
        ({0: ((0, 0), "NE")}, {}, "moves must be S and F"),
        ({0: ((0, 0.5), "F")}, {}, "the column of the first vertex of request 0"),
        ({0: ((0, 0), "F")}, {}, "request 0 needs a list of tiles"),
    ],
)
def test_bad_input(paths, options, cause):
    with pytest.raises(InputError, match=cause):
        check_sketches(paths, {}, **{"tile_side": 4, **options})
