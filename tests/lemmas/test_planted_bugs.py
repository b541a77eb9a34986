"""Every row can fail: each bug is an edit to one function's source, which its row must catch."""

import re
from pathlib import Path

import pytest

from pktref.lemmas import check_statement, statement_ids

pytestmark = pytest.mark.slow

# row: [(function in pktref.paper, its text, the bug, what the row must report)]
# fmt: off
BUGS = {
    "reduction": [
        ("untilt", "step - node", "step", "overloads in the schedule or the packing"),
        ("tilt", "vertex.step", "vertex.column", "is at node"),
    ],
    "time-compression": [
        ("compress_time", "release + max_length", "release + max_length - 1",
         "change in the length-bounded optimum"),
        ("compress_time", " // multiple * multiple", "", "no multiple of 4"),
    ],
    "tiling-classes": [
        ("Tiling.tile_of", "(vertex.column - self.column_shift) // self.side",
         "int((vertex.column - self.column_shift) / self.side)", "lies in"),
        ("class_of", "vertex.column // half", "vertex.step // half", "shift"),
    ],
    "sketch-length": [
        ("sketch_path", "path.vertices()", "path.vertices()[:-1]", "sketch"),
        ("sketch_graph", "Tile(tile.row + 1, tile.column)",
         "Tile(tile.row + 1, tile.column + 1)", "the sketch graph is not"),
    ],
    "categories": [
        ("categorize", "in limits if", "in sorted(limits, key=lambda p: p[1]) if",
         "is very short, but is put in"),
        ("thresholds", "math.log(medium)", "math.log2(medium)", "not the paper's"),
        ("Parameters.for_category", "math.ceil(least)", "math.floor(least)", "tile_side is"),
    ],
    "bounded-length-fractional": [
        ("shorten_flow", "buffer + 2 * capacity", "buffer + capacity", "carries"),
        ("_prefix", "width - path", "2 * width - path", "steps, limit"),
    ],
    "bounded-length-integral": [
        ("shorten_packing", "_heavier_parity(packing, width)", "packing", "carries"),
        ("shorten_packing", "keep=capacity", "keep=capacity + 1", "carries"),
        ("_heavier_parity", "max(parts", "min(parts", "share that the construction"),
    ],
    "very-short-tile": [
        ("search_tile", "request if rules == Rules.REPAIRED else path", "path",
         "the search counts"),
        ("_feasible_candidates", "2**power", "1", "search / length-bounded optimum"),
        ("_arcs", "max_length - request.distance", "0", "where its optimum is"),
        ("_optimum", "not np.allclose(values, values.round(), rtol=0, atol=1e-6)", "False",
         "very short tiles"),
        ("_first_route", "< room[move]", "<= room[move]", "carries"),
        ("_first_route", "(NORTH, EAST)", "(NORTH,)", "first fit / |a path has room"),
        ("_first_route", "length_left - 1", "length_left", "steps, limit"),
    ],
    "capacity-scaling": [
        ("scale_flow", "min(sizes), max(sizes)", "min(sizes), buffer", "carries"),
        ("with_uniform_capacity", "min(", "max(", "it gives"),
    ],
    "chernoff": [
        ("beta", "(1 + epsilon) * math.log1p(epsilon) - epsilon", "epsilon**2 / 2",
         "exact tail is"),
    ],
    "chernoff-corollary": [
        ("chernoff_corollary", "math.e / alpha", "1 / alpha", "paper's formula"),
    ],
    "fractional-flow": [
        ("fractional_flow", "capacity=capacity, max_length=max_length",
         "capacity=capacity, max_length=max_length + 1", "steps, limit"),
        ("fractional_flow", "demands, capacity=capacity",
         "demands, capacity=capacity / 2", "beats the bound"),
        ("generate_paths", "if is_cheap else epsilon", "if is_cheap else 1",
         "proved only to epsilon"),
        ("generate_paths", "wanted = ", "wanted = 0.9 if len(requests) > 2000 else ", "epsilon"),
        ("unit_flow", "3 * bits * parts", "bits * parts", "carries"),
        ("unit_flow", "cost >= threshold", "64 * cost >= threshold", "polynomial flow / optimum"),
        ("_cheapest_path", "max_length - request", "max_length + 1 - request", "steps, limit"),
        ("polynomial_flow", "PARTS * parameters.flow_share", "parameters.flow_share",
         "beats the bound"),
        ("polynomial_flow", "solved.prices", "{}", "the prices prove a bound of"),
        ("restore_prices", "column + shift", "column", "the prices prove a bound of"),
    ],
    "best-class": [
        ("best_class", "sum(map(flow.amount, classes[tiling]))",
         "len(classes[tiling])", "share of the flow"),
    ],
    "rounding-marginals": [
        ("_walk", "northward = loads.get(north, 0)", "northward = 2 * loads.get(north, 0)",
         "an edge's frequency"),
        ("round_flow", "rng.random(len(flow)).tolist()", "[rng.random()] * len(flow)",
         "a pair of edges' frequency"),
        ("finish_randomized", "_generator(seed,", "_generator(0,", "frequency"),
        ("growing_runs", 'whole_number("seed", seed, 0)', "0", "frequency, from solve"),
    ],
    "sketch-edge-load": [
        ("round_flow", "coin < amount", "coin < 2 * amount", "the sampled chance"),
        ("sketch_loads", "in paths.values()", "in set(paths.values())", "miscounted"),
    ],
    "filter-survival": [
        ("filter_paths", " if survives(sketch_path(path, tiling))", "", "be dropped"),
        ("filter_paths", "[edge] <=", "[edge] <", "be kept"),
        ("filter_survival", " * parameters.tile_side", "", "chance to survive"),
    ],
    "rectangle-cuts": [
        # The corner vertex gets one edge to the sink, and not one for each side.
        ("_fast_exits", "for edge in edges:",
         "edges.pop()\n    for edge in edges:", "requests leave, where"),
        ("_overloaded", "(rows + columns)", "(rows + columns + 1)", "are overloaded"),
    ],
    "quadrant-survival": [
        ("_fast_exits", "capacity=len(indices)", "capacity=1", "requests leave, where"),
        ("rectangle_series", "** 4", "** 2", "the series sums to"),
    ],
    "side-limit": [
        ("limit_sides", "path.moves[-1:]", "NORTH", "paths are kept"),
        ("side_survival", "parameters.side_limit / parameters.tile_limit", "2 / 3",
         "share kept"),
    ],
    "crossbar": [
        ("route_crossbar", "sent[wanted] <= capacity", "True", "where routing succeeds"),
        ("route_crossbar", "sent[wanted] <= capacity", "sent[wanted] == 1", "counts fit"),
    ],
    "detailed-routing": [
        # Each repair, undone alone.
        ("Parameters.side_limit.fget", "self.rules is Rules.PRINTED", "True",
         "RoutingError: quadrant NW"),
        ("filter_paths", "parameters.rules is Rules.PRINTED", "True",
         "RoutingError: quadrant NE"),
        ("_turns", "sketch[-1]: NORTH", "sketch[-1]: EAST", "not delivered|sketch|wall"),
    ],
    "randomized-ratio": [
        ("filter_paths", "if survives(", "if not survives(", "filter request .* is left out"),
        ("limit_sides", "<= parameters.side_limit", "> parameters.side_limit",
         "side limit the .* keeps 0"),
        ("finish_randomized", "filter_paths(rounded, tiling, parameters)", "rounded",
         "not among the rounded paths that pass the filter|RoutingError"),
        ("finish_randomized", "limit_sides(exits, tiling, parameters)", "exits",
         "side limit the .* keeps|RoutingError"),
        ("finish_randomized", "route_quadrants(filtered", "route_quadrants(rounded",
         "not among the filtered requests"),
        ("finish_randomized", "chosen.tiling", "Tiling(parameters.tile_side)", "SW quadrant|class"),
        ("finish_randomized", "filter_paths(rounded, tiling",
         "filter_paths(rounded, Tiling(tiling.side)", "pass the filter|RoutingError"),
        ("_run", "replace(usual,", "replace(usual, rules=Rules.PRINTED,", "parameters .* not "),
        ("Parameters.for_category", "math.ceil(least)", "math.floor(least)", "promised|tile_side"),
        ("_factors", '"bounded length": 1 / 3', '"bounded length": 1', "1 is promised, not 0.333"),
        ("Guarantee.ratio.fget", "sum(", "max(0, 0, *(c.ratio for c in self.categories.values()))"
         " or sum(", "the ratio is"),
        ("RandomizedRun.trace", "len(self.filtered)", "len(self.rounded)", "not what the steps"),
    ],
    "main-theorem": [
        ("PaperRun.best.fget", "len(self.runs[category].final)",
         "len(self.runs[category].requests)", r"takes \d+ of|FAILS .* best of four"),
        ("limit_sides", "<= parameters.side_limit", "> parameters.side_limit",
         "FAILS .* side limit"),
        ("growing_runs", "in Category", "in [*Category][:3]", "StopIteration|no long category"),
    ],
}
# fmt: on


def test_every_row_has_a_bug():
    assert tuple(BUGS) == statement_ids()


def test_the_manual_counts_the_bugs():
    page = (Path(__file__).resolve().parents[2] / "docs" / "paper.md").read_text("utf-8")
    assert f" {sum(map(len, BUGS.values()))} bugs" in page


@pytest.mark.parametrize(
    ("id", "name", "text", "bug", "reported"),
    [
        pytest.param(id, *bug, id=f"{id}-{number}")
        for id, bugs in BUGS.items()
        for number, bug in enumerate(bugs)
    ],
)
def test_the_row_catches_the_bug(plant, id, name, text, bug, reported):
    plant(name, text, bug)
    outcome = check_statement(id)
    assert not outcome.holds
    assert re.search(reported, outcome.failure)
    assert len(outcome.counterexample) < 400
