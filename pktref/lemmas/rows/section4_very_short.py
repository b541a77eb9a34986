"""Check Section 4: the cost of bounding path length (Lemma 1), and solving a tile (Lemma 2)."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from itertools import cycle

from hypothesis import currently_in_test_context, target
from hypothesis import strategies as st

from pktref import paper
from pktref.check import check_flow, check_sketches, fractional_optimum, optimum
from pktref.lemmas.cases.dense_instances import SHIFTS
from pktref.lemmas.cases.small_instances import Scheduled, SmallInstance, traffic, valid_schedules
from pktref.lemmas.definitions import Point, plain_flow, tiles_on
from pktref.lemmas.trial import Trial, require, require_valid, statement
from pktref.lemmas.whole_runs import checked_throughput, require_audit
from pktref.model.instance import Instance
from pktref.paper import Category, Packing, Rules, TileChoice
from pktref.paper.section2_grid.paths_and_flows import plain_paths

# In these, a full buffer takes longer to drain than the bound on path length allows.
_BURSTS = [
    SmallInstance(2, 3, 1, {(0, 1, 0): 4}),
    SmallInstance(4, 8, 2, {(0, 2, 0): 10, (1, 3, 0): 10, (2, 3, 1): 10}),
]
# B + c paths meet on the boundary of a slab. Lemma 1 sends them straight north from there, where
# they meet c paths that start in the next slab.
_MEETING = Scheduled(
    SmallInstance(4, 1, 1, {(1, 3, 2): 1, (0, 3, 2): 1, (2, 3, 4): 1}), ("SSFSF", "FFSF", "F")
)
_RATIO = "length-bounded optimum / optimum"
_KEPT = "share that the construction keeps"
_EVENT = "the length bound cost throughput"

# The gap in Lemma 2 (docs/errata.md): the printed rule sends this request along both F and SF.
DOUBLE_DELIVERY_GAP = SmallInstance(2, 1, 1, {(0, 1, 0): 1})
# Tiles whose fractional optimum is above their integral one, on 64 nodes with B = c = 1. A request
# is three hexadecimal digits: source, destination, release.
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
def bounded_length_fractional(trial: Trial) -> None:
    _check_lemma1(trial, _test_fractional_optima, _test_schedule_as_flow)


@statement(
    "bounded-length-integral",
    where="Lemma 1",
    claim="Paths of at most 2d edges keep c / (2(B + c)) of the integral optimum.",
    functions=("shorten_packing",),
    theorems=("paper_lemma1_integral",),
    event=_EVENT,
)
def bounded_length_integral(trial: Trial) -> None:
    _check_lemma1(trial, _test_integral_optima, _test_shorten_packing)


def _check_lemma1(
    trial: Trial,
    compare_optima: Callable[[Trial, SmallInstance], bool],
    construct: Callable[[Trial, Scheduled], None],
) -> None:
    """Check one half of Lemma 1, both by comparing optima and by running its construction."""
    trial.each(_BURSTS, compare_optima)
    trial.each([_MEETING], construct)
    trial.search(valid_schedules(), construct, quick=60)
    bursty = traffic(distance=2, steps=3, size=6, kinds=5, copies=10)
    trial.search(bursty.map(_with_larger_buffer), compare_optima, quick=120)


def _with_larger_buffer(case: SmallInstance) -> SmallInstance:
    """Return the instance with more buffer and less link capacity.

    The length bound costs much only if a full buffer takes long to drain.
    """
    return case._replace(buffer=case.buffer + case.capacity - 1, capacity=(case.capacity + 1) // 2)


def _test_fractional_optima(trial: Trial, case: SmallInstance) -> bool:
    """Require Lemma 1's ratio of the fractional optima with and without the length bound.

    The optimal flow is also shortened. Return whether the length bound lowered the optimum.
    """
    best = fractional_optimum(case.instance)
    bounded = fractional_optimum(case.instance, max_length=2 * case.max_distance)
    _require_ratio(trial, bounded.bound / best.value, _fractional_share(case))
    _test_shorten_flow(trial, case, best.flow)
    return bounded.bound < best.value


def _test_integral_optima(trial: Trial, case: SmallInstance) -> bool:
    """Require Lemma 1's ratio of the integral optima with and without the length bound.

    The optimal schedule is also shortened. Return whether the length bound lowered the optimum.
    """
    best = optimum(case.instance)
    bounded = optimum(case.instance, max_length=2 * case.max_distance)
    _require_ratio(trial, Fraction(bounded.value, best.value), _integral_share(case))
    _test_shorten_packing(trial, Scheduled(case, best.schedule))
    return bounded.value < best.value


def _require_ratio(trial: Trial, ratio: Fraction, floor: Fraction) -> None:
    """Require that ``ratio`` is at least ``floor``, and steer Hypothesis towards lower ratios."""
    if currently_in_test_context():
        target(float(1 - ratio), label="loss")
        target(float(floor / ratio) if ratio < 1 else 0.0, label="nearness to the bound")
    # A ratio of 1 meets the bound trivially, and should not be reported as the worst case.
    if ratio < 1:
        trial.at_least(_RATIO, ratio, floor)


def _test_schedule_as_flow(trial: Trial, case: Scheduled) -> None:
    """Test ``shorten_flow`` on a schedule, taken as a flow of 1 along each packet's route."""
    routes = {index: {route: Fraction(1)} for index, route in enumerate(case.actions) if route}
    _test_shorten_flow(trial, case.traffic, routes)


def _test_shorten_flow(
    trial: Trial, case: SmallInstance, routes: Mapping[int, Mapping[str, Fraction]]
) -> None:
    """Require that ``shorten_flow`` gives a feasible flow of short paths, and keeps its share."""
    flow = case.flow(routes)
    shortened = paper.shorten_flow(
        flow, max_distance=case.max_distance, buffer=case.buffer, capacity=case.capacity
    )
    max_length = 2 * case.max_distance
    report = require_valid(check_flow(case.instance, plain_flow(shortened), max_length=max_length))
    if given := check_flow(case.instance, routes).value:
        trial.at_least(_KEPT, report.value / given, _fractional_share(case))


def _test_shorten_packing(trial: Trial, case: Scheduled) -> None:
    """Require that ``shorten_packing`` gives a valid packing of short paths, with its share."""
    given, paths = case.traffic, case.paths
    distance = given.max_distance
    kept = paper.shorten_packing(Packing(paths), max_distance=distance, capacity=given.capacity)
    require(kept.keys() <= paths.keys(), "a rejected request is given a path")
    delivered = checked_throughput(given.instance, kept, 2 * distance)
    if paths:
        trial.at_least(_KEPT, Fraction(delivered, len(paths)), _integral_share(given))


def _fractional_share(case: SmallInstance) -> Fraction:
    """Return the share of a fractional flow that Lemma 1 promises to keep."""
    return Fraction(case.capacity, case.buffer + 2 * case.capacity)


def _integral_share(case: SmallInstance) -> Fraction:
    """Return the share of a packing that Lemma 1 promises to keep."""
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
def very_short_tile(trial: Trial) -> None:
    # The optimum sends 3, or 31, packets along one path, and neither is a power of two.
    lossy = [SmallInstance(2, 1, 3, {(0, 1, 0): 4}), SmallInstance(2, 31, 31, {(0, 1, 0): 62})]
    trial.each(lossy, _test_tile)
    trial.each([DOUBLE_DELIVERY_GAP], _test_gap)
    # First come, first served is not optimal here.
    trial.each([SmallInstance(3, 1, 1, {(0, 2, 0): 2, (1, 2, 1): 2, (0, 1, 0): 2})], _test_classes)
    # Nor is first fit here: the first request takes one of the two ways out of the others' origin.
    trial.each([SmallInstance(3, 1, 1, {(0, 2, 0): 1, (1, 2, 1): 2})], _test_classes)
    trial.each(_BURSTS, _test_both_solvers)
    trial.search(_tiny_tiles(), _test_tile, quick=40)
    trial.search(traffic(nodes=7, distance=2, steps=9, kinds=6), _test_classes, quick=20)
    trial.each(zip(cycle(_SPLIT_TILES), SHIFTS, strict=False), _test_split_tile)
    trial.each([_crowded_tile(trial) for _ in range(trial.effort(6))], _test_both_solvers)


def _test_split_tile(trial: Trial, case: tuple[str, Point]) -> None:
    """Audit a tile whose linear program splits packets, so that the integer program must run.

    A case is one of ``_SPLIT_TILES``, and the shift of the class into which to move it.
    """
    up, right = (_SPLIT_SIDE // 2 * shifted for shifted in case[1])
    triples = [[int(digit, 16) for digit in digits] for digits in case[0].split()]
    moved = SmallInstance(64, 1, 1, {(a + up, b + up, t + up + right): 1 for a, b, t in triples})
    relaxed = fractional_optimum(moved.instance, max_length=_SPLIT_SIDE // 2).value
    run = paper.run_category(moved.instance, "very short")
    require_audit(moved.instance, "very short", run)
    trial.at_least("lead of a tile's fractional optimum", relaxed - len(run.final), 0.5)


def _crowded_tile(trial: Trial) -> SmallInstance:
    """Draw a crowded tile. In about one of four, the linear program's solution splits packets."""
    drawn = trial.rng.integers((0, 0, 1, 1), (8, 7, 7, 3), (45, 4)).tolist()
    buffer, capacity = trial.rng.integers(1, (4, 3)).tolist()
    return SmallInstance(64, buffer, capacity, {(a, a + far, a + x): n for a, x, far, n in drawn})


def _test_both_solvers(trial: Trial, case: SmallInstance) -> None:
    """Audit the routing of the very short requests, with the fast and the polynomial solvers."""
    require_audit(case.instance, "very short", paper.run_category(case.instance, "very short"))
    run = paper.best_of_four(case.instance, solvers="polynomial")
    require_audit(case.instance, "very short", run.runs[Category.VERY_SHORT])


@st.composite
def _tiny_tiles(draw: st.DrawFn) -> SmallInstance:
    """Draw requests in the SW quadrant of tile (0, 0), few enough for an exhaustive search."""
    distance = draw(st.integers(1, 2))
    kinds, copies = (3, 6) if distance == 1 else (2, 3)
    inside = st.integers(0, 2 * distance - 1)
    triples = st.builds(lambda row, column: (row, row + distance, row + column), inside, inside)
    drawn = draw(st.dictionaries(triples, st.integers(1, copies), min_size=1, max_size=kinds))
    return SmallInstance(4 * distance, draw(st.integers(1, 3)), draw(st.integers(1, 3)), drawn)


def _search(case: SmallInstance, rules: Rules) -> TileChoice:
    """Run Lemma 2's search on the case as one tile, under the printed or the repaired rules."""
    return paper.search_tile(
        case.requests,
        max_length=2 * case.max_distance,
        buffer=case.buffer,
        capacity=case.capacity,
        rules=rules,
    )


def _test_gap(trial: Trial, case: SmallInstance) -> bool:
    """Require that the printed rule delivers a request twice, and that the repaired one holds."""
    counted = sum(_search(case, Rules.PRINTED).counts.values())
    require(counted > len(case.requests), "the printed rule does not show its gap")
    return _test_tile(trial, case)


def _test_tile(trial: Trial, case: SmallInstance) -> bool:
    """Require that Lemma 2's search gets half of a tile's optimum, and ``solve_tile`` all of it.

    Return whether the search, which uses only powers of two, fell short of the optimum.
    """
    max_length = 2 * case.max_distance
    best = optimum(case.instance, max_length=max_length).value
    choice = _search(case, Rules.REPAIRED)
    found, counts = _confined_throughput(case, choice.packing), list(choice.counts.values())
    require(sum(counts) == found, f"the search counts {sum(counts)} packets, and delivers {found}")
    require(all(count.bit_count() == 1 for count in counts), f"{counts} are not powers of two")
    trial.at_least("search / length-bounded optimum", Fraction(found, best), Fraction(1, 2))
    exact = paper.solve_tile(
        case.requests, max_length=max_length, buffer=case.buffer, capacity=case.capacity
    )
    share = Fraction(_confined_throughput(case, exact), best)
    trial.at_least("program / length-bounded optimum", share, 1)
    return found < best


def _test_classes(trial: Trial, case: SmallInstance) -> None:
    """Require that ``route_very_short`` solves all four classes, and returns the best.

    The fast solver must reach each class's length-bounded optimum, and first fit 1 / (2d + 1) of
    it.
    """
    distance = case.max_distance
    route = partial(
        paper.route_very_short, max_distance=distance, buffer=case.buffer, capacity=case.capacity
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
        found = _confined_throughput(case, packing, shift)
        require(found == best, f"{tiling} delivers {found}, where its optimum is {best}")
        if best:
            share = Fraction(_confined_throughput(case, fitted.classes[tiling], shift), best)
            floor = Fraction(1, 2 * distance + 1)
            trial.at_least("first fit / length-bounded optimum", share, floor)
        beaten = len(run.final) > found or (len(run.final) == found and run.tiling <= tiling)
        require(beaten, f"{tiling} beats the class that is returned, or ties and comes first")


def _confined_throughput(case: SmallInstance, packing: Packing, shift: Point = (0, 0)) -> int:
    """Return a packing's throughput. Its paths must be valid, short and each within one tile."""
    side = 4 * case.max_distance
    delivered = checked_throughput(case.instance, packing, side // 2)
    found_in = {index: tiles_on(path, side, shift)[:1] for index, path in packing.items()}
    require_valid(check_sketches(plain_paths(packing), found_in, tile_side=side, shift=shift))
    return delivered
