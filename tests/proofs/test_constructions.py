"""The paper's constructions give the same output in Python as the definitions that Coq proves.

Each test also requires that the step had something to do, in some of its cases.
"""

import json
import random
import subprocess
from collections import Counter
from fractions import Fraction
from itertools import combinations, product

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pktref import Instance, Request, paper
from pktref.lemmas.cases.rounded_paths import (
    BOUNDARY_GAP,
    LAST_TILE_GAP,
    WIDE_BOUNDARY_GAP,
    rounded_paths,
)
from pktref.paper import Edge, Entry, GridPath, Packing, Parameters, Rules, Tiling, Vertex
from pktref.paper.section4_very_short.tile_polynomial import first_fit, tile_factor
from pktref.paper.section5_randomized.step1_flow.multiplicative_weights import unit_flow
from pktref.paper.section5_randomized.step5_augmenting_paths import exits_by_augmenting

many = settings(max_examples=150)
# A seeded generator gives crowded inputs. Hypothesis itself would draw sparse ones.
dice = st.integers(0, 2**32).map(random.Random)
vertices = st.builds(Vertex, st.integers(-40, 40), st.integers(-40, 40))
routes = st.text("SF", max_size=30)
tilings = st.builds(
    lambda half, north, east: Tiling(2 * half, half if north else 0, half if east else 0),
    *(st.integers(2, 6), st.booleans(), st.booleans()),
)
requests = st.builds(
    lambda source, distance, release: Request(source, source + distance, release),
    *(st.integers(0, 3), st.integers(1, 4), st.integers(0, 60) | st.integers(0, 2**40)),
)


def plain(value):
    if isinstance(value, Packing):
        return [[index, path.origin, path.moves] for index, path in value.items()]
    return [value.half, value.row_shift, value.column_shift]


def packing(trips):
    return Packing({index: GridPath(Vertex(*origin), moves) for index, origin, moves in trips})


@pytest.fixture(scope="module")
def coq(program):
    """Give a function that calls a definition extracted from Coq, by name and with arguments."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([program.with_name("constructions")], **pipes) as process:

        def call(*arguments):
            print(json.dumps(arguments, default=plain), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield call


def random_path(rng, origin, distance, stores):
    moves = rng.sample("S" * stores + "F" * (distance - 1), stores + distance - 1)
    return GridPath(origin, "".join(moves) + "F")


def rounding(rng, tiling, gamma):
    """Draw paths from the SW quadrants of four tiles, about as many as the filter lets through."""
    paths, half = [], tiling.half
    for _ in range(rng.randint(1, 4 * half * gamma)):
        row, column = tiling.corner(paper.Tile(rng.randint(0, 1), rng.randint(-1, 0)))
        origin = Vertex(*(at + rng.choice([half - 1, rng.randrange(half)]) for at in (row, column)))
        paths.append(
            random_path(rng, origin, rng.randint(half, 3 * half), rng.randint(0, 4 * half))
        )
    return Packing(dict(zip(rng.sample(range(99), len(paths)), paths, strict=True)))


@many
@given(st.lists(st.tuples(requests, st.none() | routes.map("{}F".format))))
def test_reduction(coq, rows):
    trips, schedule = [tuple(request) for request, _ in rows], [route for _, route in rows]
    instance = Instance(8, 1, 1, trips)
    paths = paper.to_packing(instance, schedule)
    assert packing(coq("to_packing", trips, schedule)) == paths
    assert coq("to_schedule", trips, paths) == list(paper.to_schedule(instance, paths))


@many
@given(st.lists(requests), st.integers(1, 12), st.integers(1, 6))
def test_time_compression(coq, given_requests, length, multiple):
    indexed = dict(enumerate(given_requests))
    shifts = paper.compress_time(indexed, max_length=length, multiple=multiple).shifts
    assert coq("shift", length, multiple, given_requests) == list(shifts.values())


@many
@given(tilings, vertices, routes)
def test_tiling_and_sketch(coq, tiling, vertex, moves):
    assert coq("class_of", tiling.half, vertex) == plain(
        paper.class_of(vertex, tile_side=tiling.side)
    )
    assert tuple(coq("tile_of", tiling, vertex)) == tiling.tile_of(vertex)
    assert coq("quadrant_of", tiling, vertex) == tiling.quadrant_of(vertex)
    sketch = paper.sketch_path(GridPath(vertex, moves), tiling)
    assert tuple(map(tuple, coq("sketch", tiling, [0, vertex, moves]))) == sketch


def test_shortening(coq):
    seen = Counter()

    @many
    @given(dice, st.integers(1, 4), st.integers(1, 3), st.integers(1, 3))
    def compare(rng, distance, buffer, capacity):
        origins = [Vertex(rng.randint(0, 2), rng.randint(-2, 5)) for _ in range(rng.randint(0, 20))]
        drawn = (
            random_path(rng, at, rng.randint(1, distance), rng.randint(0, 6)) for at in origins
        )
        paths = Packing(dict(enumerate(drawn)))
        sizes = {"max_distance": distance, "capacity": capacity}
        kept = paper.shorten_packing(paths, **sizes)
        assert packing(coq("shorten_packing", distance, capacity, paths)) == kept
        seen["thinned"] += 2 * len(kept) < len(paths)

        flow = paper.Flow({index: {path: Fraction(1)} for index, path in paths.items()})
        share = Fraction(capacity, buffer + 2 * capacity)
        straight = packing(coq("straighten", distance, paths))
        shortened = paper.shorten_flow(flow, buffer=buffer, **sizes)
        assert shortened == {index: {path: share} for index, path in straight.items()}
        seen["straightened"] += straight != paths

    compare()
    assert min(seen["thinned"], seen["straightened"]) >= 10


def test_overloaded_rectangles(coq):
    seen = Counter()

    @many
    @given(dice, tilings, st.integers(1, 2))
    def compare(rng, tiling, gamma):
        paths = rounding(rng, tiling, gamma)
        origins = {index: path.origin for index, path in paths.items()}
        corners = sorted({tiling.corner(tiling.tile_of(origin)) for origin in origins.values()})
        spans = list(combinations(range(tiling.half + 1), 2))
        boxes = [
            (Vertex(row + south, column + west), north - south, east - west)
            for (row, column), (south, north), (west, east) in product(corners, spans, spans)
        ]
        verdicts = zip(boxes, coq("overloaded", gamma, paths, boxes), strict=True)
        expected = tuple(paper.Rectangle(*box) for box, overloaded in verdicts if overloaded)
        assert paper.overloaded_rectangles(origins, tiling, gamma=gamma) == expected
        seen["overloaded"] += bool(expected)

    compare()
    assert seen["overloaded"] >= 10


def test_crossbar(coq):
    seen = Counter()

    @many
    @given(dice, vertices, st.integers(1, 4), st.integers(1, 4), st.integers(1, 3))
    def compare(rng, corner, rows, columns, gamma):
        doors = [Edge(Vertex(corner.row + y, corner.column - 1), "S") for y in range(rows)]
        doors += [Edge(Vertex(corner.row - 1, corner.column + x), "F") for x in range(columns)]
        count = max(0, len(doors) * gamma - rng.randint(0, 3))
        slots = ("S" * rows + "F" * columns) * gamma
        headings = rng.choice([rng.sample(slots, count), rng.choices(slots, k=count)])
        entries = dict(enumerate(map(Entry, rng.sample(doors * gamma, count), headings)))
        listed = [[index, *edge, leaves] for index, (edge, leaves) in entries.items()]
        expected = packing(coq("route_crossbar", [corner, rows, columns], gamma, listed))
        sizes = {"rows": rows, "columns": columns, "capacity": gamma, "corner": corner}
        if [path.moves[-1] for path in expected.values()] == headings:
            assert paper.route_crossbar(entries, **sizes) == expected
            seen["pushed"] += any(len(set(path.moves)) == 2 for path in expected.values())
        else:
            with pytest.raises(paper.RoutingError):
                paper.route_crossbar(entries, **sizes)
            seen["jammed"] += 1

    compare()
    assert min(seen["pushed"], seen["jammed"]) >= 10


def test_filter_side_limit_and_detailed_routing(coq):
    seen = Counter()

    def compare(rounded, tiling, gamma, rules, exits=None):
        limits = Parameters(gamma=gamma, tile_side=tiling.side, max_length=99, rules=rules)
        in_tile = limits.tile_limit if rules is Rules.REPAIRED else len(rounded)
        filtered = paper.filter_paths(rounded, tiling, limits)
        assert packing(coq("filter_paths", tiling, limits.edge_limit, in_tile, rounded)) == filtered
        if exits is None or len(filtered) < len(rounded):
            exits = paper.route_quadrants(filtered, tiling, gamma=gamma)
        limited = paper.limit_sides(exits, tiling, limits)
        assert packing(coq("limit_sides", tiling, limits.side_limit, exits)) == limited
        expected = coq("route_in_detail", tiling, gamma, limited, rounded)
        if expected is None:
            with pytest.raises(paper.RoutingError):
                paper.route_in_detail(limited, rounded, tiling, gamma=gamma)
        else:
            assert paper.route_in_detail(limited, rounded, tiling, gamma=gamma) == packing(expected)
        seen.update(
            filtered=0 < len(filtered) < len(rounded),
            limited=len(limited) < len(exits),
            routed=len(expected or ()) > 5,
            jammed=expected is None,
        )

    @many
    @given(dice, tilings, st.integers(1, 3), st.sampled_from(Rules))
    def scattered(rng, tiling, gamma, rules):
        compare(rounding(rng, tiling, gamma), tiling, gamma, rules)

    @many
    @given(rounded_paths(), st.sampled_from(Rules))
    @example(BOUNDARY_GAP, Rules.PRINTED)
    @example(LAST_TILE_GAP, Rules.PRINTED)
    @example(WIDE_BOUNDARY_GAP, Rules.PRINTED)
    def crowded(case, rules):
        built = case in (BOUNDARY_GAP, LAST_TILE_GAP, WIDE_BOUNDARY_GAP)
        exits = case.straight_exits() if built else None
        compare(case.rounded(), Tiling(case.tile_side), case.gamma, rules, exits)

    scattered()
    crowded()
    assert min(seen["filtered"], seen["limited"], seen["routed"]) >= 10
    assert seen["jammed"] >= 3


def test_flow_by_multiplicative_weights(coq):
    seen = Counter()

    @settings(max_examples=60)
    @given(dice, st.sampled_from([1, 2, 5, 2**70]), st.sampled_from([1, 3, 16]), st.integers(1, 9))
    def compare(rng, gamma, parts, length):
        sources = rng.choices(range(3), k=rng.randint(0, 8))
        rows = [
            Request(source, source + rng.randint(1, 4), rng.choice([0, 1, 2, 3, 2**60]))
            for source in sources
        ]
        newest_first, counts = coq("unit_flow", parts, gamma, length, rows)
        solved = unit_flow(dict(enumerate(rows)), gamma=gamma, parts=parts, max_length=length)
        units = [[index, list(path.origin), path.moves] for index, path in solved.units]
        assert units == newest_first[::-1]
        assert [solved.denominator, solved.rounds] == counts
        seen["waits on the way"] += any("FS" in moves for _, _, moves in units)
        seen["out of reach"] += any(request.distance > length for request in rows)

    compare()
    assert min(seen["waits on the way"], seen["out of reach"]) >= 5


def in_order(paths):
    return json.loads(json.dumps(plain(paths)))


def test_first_fit(coq):
    seen = Counter()

    @many
    @given(dice, st.integers(1, 7), st.integers(1, 3), st.integers(1, 3))
    def compare(rng, distance, buffer, capacity):
        start, length = rng.choice([0, 2**60]), 2 * distance
        trips = [
            Request(source, source + rng.randint(1, distance), start + rng.randint(0, 3))
            for source in rng.choices(range(4), k=rng.randint(0, 60))
        ]
        paths = first_fit(
            dict(enumerate(trips)), max_length=length, buffer=buffer, capacity=capacity
        )
        assert coq("first_fit", length, buffer, capacity, trips) == in_order(paths)
        seen["rejected"] += len(paths) < len(trips)
        seen["waited on the way"] += any("FS" in path.moves for path in paths.values())

    compare()
    assert min(seen["rejected"], seen["waited on the way"]) >= 10
    assert all(coq("tile_factor", distance) == tile_factor(distance) for distance in range(12))


def test_tile_search(coq):
    seen = Counter()

    @many
    @given(dice, st.integers(2, 3), st.integers(1, 5), st.integers(1, 5))
    def compare(rng, length, buffer, capacity):
        # Coq lists all candidates before it tests any, so there are at most six paths.
        kinds = [
            Request(source, source + rng.randint(1, 3), source + rng.randint(0, 1))
            for source in rng.choices(range(2), k=6 // length)
        ]
        trips = rng.choices(kinds, k=rng.randint(0, 12))
        sizes = {"max_length": length, "buffer": buffer, "capacity": capacity}
        choice = paper.search_tile(dict(enumerate(trips)), **sizes)
        assert coq("search_tile", length, buffer, capacity, trips) == in_order(choice.packing)
        seen["rejected"] += 0 < len(choice.packing) < len(trips)
        seen["four on a path"] += 4 in choice.counts.values()

    compare()
    assert min(seen["rejected"], seen["four on a path"]) >= 10


def test_augmenting_paths(coq):
    seen = Counter()

    @many
    @given(dice, tilings, st.integers(1, 3))
    def compare(rng, tiling, gamma):
        tiles = [paper.Tile(0, -1), paper.Tile(0, 0), paper.Tile(1, 2**60)]
        spots = [
            Vertex(*(at + rng.randrange(tiling.half) for at in tiling.corner(tile)))
            for tile in rng.choices(tiles, k=3 * tiling.side)
        ]
        origins = dict(enumerate(rng.choices(spots, k=rng.randint(0, 4 * tiling.side * gamma))))
        exits = {}
        for tile in tiles:
            waiting = {index: at for index, at in origins.items() if tiling.tile_of(at) == tile}
            exits |= exits_by_augmenting(waiting, tiling.corner(tile, paper.Quadrant.NE), gamma)
        listed = [[index, origin, ""] for index, origin in origins.items()]
        assert coq("augmenting_exits", tiling, gamma, listed) == in_order(Packing(exits))
        seen["rejected"] += len(exits) < len(origins)

    compare()
    assert seen["rejected"] >= 10
