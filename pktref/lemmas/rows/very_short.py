"""Lemma 2: one tile of very short requests, by the literal search and by the exact program."""

from fractions import Fraction

from hypothesis import strategies as st

from pktref.check import check_schedule, check_sketches, optimum
from pktref.lemmas.cases.traffic import Traffic, traffic
from pktref.lemmas.definitions import plain_paths, tiles_on
from pktref.lemmas.trial import Trial, require, require_none, statement
from pktref.model.instance import Instance
from pktref.paper import (
    Packing,
    Rules,
    TileChoice,
    route_very_short,
    search_tile,
    solve_tile,
    to_schedule,
)

# The printed rule sends this one request along both F and SF.
DOUBLE_DELIVERY_GAP = Traffic(2, 1, 1, {(0, 1, 0): 1})


@statement(
    "very-short-tile",
    where="Lemma 2",
    claim="In a tile, powers of two reach half the length-bounded optimum, and the program all.",
    functions=("search_tile", "solve_tile", "route_very_short"),
    event="powers of two lost throughput",
)
def tile(trial: Trial) -> None:
    trial.each([Traffic(2, 1, 3, {(0, 1, 0): 4}), Traffic(2, 31, 31, {(0, 1, 0): 62})], _one_tile)
    trial.each([DOUBLE_DELIVERY_GAP], _gap)
    # First come, first served is not optimal here.
    trial.each([Traffic(3, 1, 1, {(0, 2, 0): 2, (1, 2, 1): 2, (0, 1, 0): 2})], _all_tiles)
    trial.search(_tiny_tiles(), _one_tile, quick=40)
    trial.search(traffic(nodes=7, distance=2, steps=9, kinds=6), _all_tiles, quick=20)


@st.composite
def _tiny_tiles(draw: st.DrawFn) -> Traffic:
    """Requests from the SW quadrant of the tile at the origin: few, so that the search ends."""
    distance = draw(st.integers(1, 2))
    kinds, copies = (3, 6) if distance == 1 else (2, 3)
    inside = st.integers(0, 2 * distance - 1)
    triples = st.builds(lambda row, column: (row, row + distance, row + column), inside, inside)
    drawn = draw(st.dictionaries(triples, st.integers(1, copies), min_size=1, max_size=kinds))
    return Traffic(4 * distance, draw(st.integers(1, 3)), draw(st.integers(1, 3)), drawn)


def _search(case: Traffic, rules: Rules) -> TileChoice:
    return search_tile(
        case.requests,
        max_length=2 * case.max_distance,
        buffer=case.buffer,
        capacity=case.capacity,
        rules=rules,
    )


def _gap(trial: Trial, case: Traffic) -> bool:
    counted = sum(_search(case, Rules.PRINTED).counts.values())
    require(counted > len(case.requests), "the printed rule does not show its gap")
    return _one_tile(trial, case)


def _one_tile(trial: Trial, case: Traffic) -> bool:
    max_length = 2 * case.max_distance
    best = optimum(case.instance, max_length=max_length).value
    choice = _search(case, Rules.REPAIRED)
    found, counts = _delivered(case, choice.packing), list(choice.counts.values())
    require(sum(counts) == found, f"the search counts {sum(counts)} packets, and delivers {found}")
    require(all(count.bit_count() == 1 for count in counts), f"{counts} are not powers of two")
    trial.at_least("search / length-bounded optimum", Fraction(found, best), Fraction(1, 2))
    exact = solve_tile(
        case.requests, max_length=max_length, buffer=case.buffer, capacity=case.capacity
    )
    trial.at_least("program / length-bounded optimum", Fraction(_delivered(case, exact), best), 1)
    return found < best


def _all_tiles(trial: Trial, case: Traffic) -> bool:
    distance = case.max_distance
    run = route_very_short(
        case.requests, max_distance=distance, buffer=case.buffer, capacity=case.capacity
    )
    require(len(run.classes) == 4, f"there are {len(run.classes)} classes")
    for tiling, packing in run.classes.items():
        shift = tiling.row_shift, tiling.column_shift
        members = [
            (a, b, t)
            for a, b, t in case.requests.values()
            if max((a - shift[0]) % (4 * distance), (t - a - shift[1]) % (4 * distance))
            < 2 * distance
        ]
        in_class = Instance(case.nodes, case.buffer, case.capacity, members)
        best = optimum(in_class, max_length=2 * distance).value
        found = _delivered(case, packing, shift)
        require(found == best, f"{tiling} delivers {found}, where its optimum is {best}")
        require(len(run.final) >= found, f"{tiling} beats the class that is returned")
    return False


def _delivered(case: Traffic, packing: Packing, shift: tuple[int, int] = (0, 0)) -> int:
    """The throughput, once the paths prove valid, short, and confined to their first tile."""
    side, schedule = 4 * case.max_distance, to_schedule(case.instance, packing)
    report = check_schedule(case.instance, schedule, max_length=side // 2)
    require_none(report.violations)
    homes = {index: tiles_on(path, side, shift)[:1] for index, path in packing.items()}
    require_none(
        check_sketches(plain_paths(packing), homes, tile_side=side, shift=shift).violations
    )
    return report.throughput
