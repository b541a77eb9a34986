"""Section 4: the cost of a length bound (Lemma 1), and the solution of one tile (Lemma 2)."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from itertools import cycle

from hypothesis import currently_in_test_context, target
from hypothesis import strategies as st

from pktref.check import check_flow, check_schedule, check_sketches, fractional_optimum, optimum
from pktref.lemmas.cases.dense_instances import SHIFTS
from pktref.lemmas.cases.small_instances import Scheduled, SmallInstance, traffic, valid_schedules
from pktref.lemmas.definitions import plain_flow, tiles_on
from pktref.lemmas.trial import Trial, require, require_none, statement
from pktref.lemmas.whole_runs import audited
from pktref.model.instance import Instance
from pktref.paper import (
    Category,
    Flow,
    Packing,
    Rules,
    TileChoice,
    best_of_four,
    route_very_short,
    run_category,
    search_tile,
    shorten_flow,
    shorten_packing,
    solve_tile,
    to_schedule,
)
from pktref.paper.section2_grid.paths_and_flows import plain_paths

# A full buffer takes longer to drain than the bound allows.
_BURSTS = [
    SmallInstance(2, 3, 1, {(0, 1, 0): 4}),
    SmallInstance(4, 8, 2, {(0, 2, 0): 10, (1, 3, 0): 10, (2, 3, 1): 10}),
]
# B + c paths meet at a boundary vertex. Sent straight on, they then meet c of the next slab.
_MEETING = Scheduled(
    SmallInstance(4, 1, 1, {(1, 3, 2): 1, (0, 3, 2): 1, (2, 3, 4): 1}), ("SSFSF", "FFSF", "F")
)
_RATIO = "length-bounded optimum / optimum"
_KEPT = "share that the construction keeps"
_EVENT = "the length bound cost throughput"

# The printed rule sends this one request along both F and SF.
DOUBLE_DELIVERY_GAP = SmallInstance(2, 1, 1, {(0, 1, 0): 1})
# On 64 nodes with B = c = 1. A request is three hexadecimal digits: source, destination, release.
_SPLIT_TILES = [
    "272 276 369 46a 496 576 58b 5ab 5b5 687 698 69c 6b8",
    "033 041 045 131 146 164 236 244 252 347 354 356 357 454 467 468 4a5 569 577 6b6 7da",
]
_SPLIT_SIDE = 24


@statement(
    "bounded-length-fractional",
    where="Lemma 1",
    claim="Paths of at most 2d edges keep c / (B + 2c) of the fractional optimum.",
    functions=("shorten_flow",),
    theorems=("paper_lemma1_fractional",),
    event=_EVENT,
)
def fractional(trial: Trial) -> None:
    _run(trial, _fractional_optima, _shorten_scheduled_flow)


@statement(
    "bounded-length-integral",
    where="Lemma 1",
    claim="Paths of at most 2d edges keep c / (2(B + c)) of the integral optimum.",
    functions=("shorten_packing",),
    theorems=("paper_lemma1_integral",),
    event=_EVENT,
)
def integral(trial: Trial) -> None:
    _run(trial, _integral_optima, _shorten_packing)


def _run(
    trial: Trial,
    compare_optima: Callable[[Trial, SmallInstance], bool],
    construct: Callable[[Trial, Scheduled], bool],
) -> None:
    trial.each(_BURSTS, compare_optima)
    trial.each([_MEETING], construct)
    trial.search(valid_schedules(), construct, quick=60)
    bursty = traffic(distance=2, steps=3, size=6, kinds=5, copies=10)
    trial.search(bursty.map(_with_larger_buffer), compare_optima, quick=120)


def _with_larger_buffer(case: SmallInstance) -> SmallInstance:
    """Only a buffer that outlasts the length bound makes that bound cost much."""
    return case._replace(buffer=case.buffer + case.capacity - 1, capacity=(case.capacity + 1) // 2)


def _fractional_optima(trial: Trial, case: SmallInstance) -> bool:
    best = fractional_optimum(case.instance)
    bounded = fractional_optimum(case.instance, max_length=2 * case.max_distance)
    _record_ratio(trial, bounded.bound / best.value, _fractional_floor(case))
    _shorten_flow(trial, case, best.flow)
    return bounded.bound < best.value


def _integral_optima(trial: Trial, case: SmallInstance) -> bool:
    best = optimum(case.instance)
    bounded = optimum(case.instance, max_length=2 * case.max_distance)
    _record_ratio(trial, Fraction(bounded.value, best.value), _integral_floor(case))
    _shorten_packing(trial, Scheduled(case, best.schedule))
    return bounded.value < best.value


def _record_ratio(trial: Trial, ratio: Fraction, floor: Fraction) -> None:
    if currently_in_test_context():
        target(float(1 - ratio), label="loss")
        target(float(floor / ratio) if ratio < 1 else 0.0, label="nearness to the bound")
    # Where nothing is lost the bound holds trivially, and must not pass for the worst case.
    if ratio < 1:
        trial.at_least(_RATIO, ratio, floor)


def _shorten_scheduled_flow(trial: Trial, case: Scheduled) -> bool:
    words = {index: {word: Fraction(1)} for index, word in enumerate(case.actions) if word}
    _shorten_flow(trial, case.traffic, words)
    return False


def _shorten_flow(
    trial: Trial, case: SmallInstance, words: Mapping[int, Mapping[str, Fraction]]
) -> None:
    flow = Flow({i: {case.path(i, word): x for word, x in words[i].items()} for i in words})
    shortened = shorten_flow(
        flow, max_distance=case.max_distance, buffer=case.buffer, capacity=case.capacity
    )
    report = check_flow(case.instance, plain_flow(shortened), max_length=2 * case.max_distance)
    require_none(report.violations)
    if given := check_flow(case.instance, words).value:
        trial.at_least(_KEPT, report.value / given, _fractional_floor(case))


def _shorten_packing(trial: Trial, case: Scheduled) -> bool:
    given, paths = case.traffic, case.paths
    kept = shorten_packing(Packing(paths), max_distance=given.max_distance, capacity=given.capacity)
    require(kept.keys() <= paths.keys(), "a rejected request is given a path")
    schedule = to_schedule(given.instance, kept)
    report = check_schedule(given.instance, schedule, max_length=2 * given.max_distance)
    require_none(report.violations)
    if paths:
        trial.at_least(_KEPT, Fraction(report.throughput, len(paths)), _integral_floor(given))
    return False


def _fractional_floor(case: SmallInstance) -> Fraction:
    return Fraction(case.capacity, case.buffer + 2 * case.capacity)


def _integral_floor(case: SmallInstance) -> Fraction:
    return Fraction(case.capacity, 2 * (case.buffer + case.capacity))


@statement(
    "very-short-tile",
    where="Lemma 2",
    claim="In a tile, powers of two reach half the length-bounded optimum, and first fit "
    "1 / (2d + 1). That the fast solver reaches all of it is only tested.",
    functions=("search_tile", "solve_tile", "route_very_short"),
    theorems=(
        "paper_lemma2",
        "paper_lemma2_search",
        "paper_tile_solver",
        "paper_cost_tiles",
        "paper_cost_search",
    ),
    event="powers of two lost throughput",
)
def tile(trial: Trial) -> None:
    trial.each(
        [SmallInstance(2, 1, 3, {(0, 1, 0): 4}), SmallInstance(2, 31, 31, {(0, 1, 0): 62})],
        _one_tile,
    )
    trial.each([DOUBLE_DELIVERY_GAP], _gap)
    # First come, first served is not optimal here.
    trial.each([SmallInstance(3, 1, 1, {(0, 2, 0): 2, (1, 2, 1): 2, (0, 1, 0): 2})], _all_tiles)
    # Nor is first fit here: the first request takes one of the two ways out of the others' origin.
    trial.each([SmallInstance(3, 1, 1, {(0, 2, 0): 1, (1, 2, 1): 2})], _all_tiles)
    trial.each(_BURSTS, _as_it_runs)
    trial.search(_tiny_tiles(), _one_tile, quick=40)
    trial.search(traffic(nodes=7, distance=2, steps=9, kinds=6), _all_tiles, quick=20)
    trial.each(zip(cycle(_SPLIT_TILES), SHIFTS, strict=False), _split_tile)
    trial.each([_crowded_tile(trial) for _ in range(trial.effort(6))], _as_it_runs)


def _split_tile(trial: Trial, case: tuple[str, tuple[int, int]]) -> bool:
    """No optimum of the linear program is whole here, so the integer program must run."""
    up, right = (_SPLIT_SIDE // 2 * shifted for shifted in case[1])
    triples = [[int(digit, 16) for digit in word] for word in case[0].split()]
    moved = SmallInstance(64, 1, 1, {(a + up, b + up, t + up + right): 1 for a, b, t in triples})
    relaxed = fractional_optimum(moved.instance, max_length=_SPLIT_SIDE // 2).value
    run = run_category(moved.instance, "very short")
    audited(moved.instance, "very short", run)
    trial.at_least("lead of a tile's fractional optimum", relaxed - len(run.final), 0.5)
    return False


def _crowded_tile(trial: Trial) -> SmallInstance:
    """About one such tile in four has a linear program that ends on split packets."""
    drawn = trial.rng.integers((0, 0, 1, 1), (8, 7, 7, 3), (45, 4)).tolist()
    buffer, capacity = trial.rng.integers(1, (4, 3)).tolist()
    return SmallInstance(64, buffer, capacity, {(a, a + far, a + x): n for a, x, far, n in drawn})


def _as_it_runs(trial: Trial, case: SmallInstance) -> bool:
    audited(case.instance, "very short", run_category(case.instance, "very short"))
    run = best_of_four(case.instance, solvers="polynomial")
    audited(case.instance, "very short", run.runs[Category.VERY_SHORT])
    return False


@st.composite
def _tiny_tiles(draw: st.DrawFn) -> SmallInstance:
    """Requests from the SW quadrant of the tile at the origin: few, so that the search ends."""
    distance = draw(st.integers(1, 2))
    kinds, copies = (3, 6) if distance == 1 else (2, 3)
    inside = st.integers(0, 2 * distance - 1)
    triples = st.builds(lambda row, column: (row, row + distance, row + column), inside, inside)
    drawn = draw(st.dictionaries(triples, st.integers(1, copies), min_size=1, max_size=kinds))
    return SmallInstance(4 * distance, draw(st.integers(1, 3)), draw(st.integers(1, 3)), drawn)


def _search(case: SmallInstance, rules: Rules) -> TileChoice:
    return search_tile(
        case.requests,
        max_length=2 * case.max_distance,
        buffer=case.buffer,
        capacity=case.capacity,
        rules=rules,
    )


def _gap(trial: Trial, case: SmallInstance) -> bool:
    counted = sum(_search(case, Rules.PRINTED).counts.values())
    require(counted > len(case.requests), "the printed rule does not show its gap")
    return _one_tile(trial, case)


def _one_tile(trial: Trial, case: SmallInstance) -> bool:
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


def _all_tiles(trial: Trial, case: SmallInstance) -> bool:
    distance = case.max_distance
    route = partial(
        route_very_short, max_distance=distance, buffer=case.buffer, capacity=case.capacity
    )
    run, fitted = route(case.requests), route(case.requests, solvers="polynomial")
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
        if best:
            share = Fraction(_delivered(case, fitted.classes[tiling], shift), best)
            floor = Fraction(1, 2 * distance + 1)
            trial.at_least("first fit / length-bounded optimum", share, floor)
        beaten = len(run.final) > found or (len(run.final) == found and run.tiling <= tiling)
        require(beaten, f"{tiling} beats the class that is returned, or ties and comes first")
    return False


def _delivered(case: SmallInstance, packing: Packing, shift: tuple[int, int] = (0, 0)) -> int:
    """The throughput, once the paths prove valid, short, and confined to their first tile."""
    side, schedule = 4 * case.max_distance, to_schedule(case.instance, packing)
    report = check_schedule(case.instance, schedule, max_length=side // 2)
    require_none(report.violations)
    found_in = {index: tiles_on(path, side, shift)[:1] for index, path in packing.items()}
    require_none(
        check_sketches(plain_paths(packing), found_in, tile_side=side, shift=shift).violations
    )
    return report.throughput
