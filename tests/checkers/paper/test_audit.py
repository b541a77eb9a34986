"""A naive run of the algorithm is audited, and then spoiled in one way at a time."""

import math
import random
import subprocess
import sys
from collections import Counter
from copy import deepcopy
from functools import cache
from itertools import combinations, product

import numpy as np
import pytest

from checkers.input.errors import BadInputError
from checkers.input.network import Network
from checkers.input.problem import Problem
from checkers.paper.audit import bound as bounds
from checkers.paper.audit import very_short
from checkers.paper.audit.parameters import CATEGORIES, members, parameters_of
from checkers.paper.audit.rules import crowded
from checkers.paper.audit.run import check_paper_run
from checkers.paper.tiling import check_packing

SHARE = 0.06548
STEPS = [
    "fractional flow",
    "best class",
    "rounding",
    "filter",
    "quadrant",
    "side limit",
    "detailed routing",
]
STAGES = ["rounded", "filtered", "exits", "limited", "final"]


def problem_of(requests, nodes=64, buffer=1, capacity=1):
    return Problem(Network(nodes, buffer, capacity), *([r[i] for r in requests] for i in range(3)))


def request(row, destination, column):
    """Return the request that starts at the grid vertex (row, column)."""
    return row, destination, row + column


def failures(audit):
    """Return the kinds of violation that each failed step has, by the name of the step."""
    steps = [step for step in audit.steps if not step.ok]
    assert audit.violations == tuple(v for step in steps for v in step.violations)
    return {step.step: {v.kind for v in step.violations} for step in steps}


def start_of(problem, name, solvers="fast"):
    """Return the part of a category's record that comes before any routing."""
    return {
        "solvers": solvers,
        "requests": members(problem, name, solvers),
        "parameters": {**vars(parameters_of(problem, name, solvers))},
    }


def cheapest(one, prices, max_length):
    """Return the price of the cheapest path of the request ``one``, by plain recursion."""

    @cache
    def cost(node, step):
        if node == one[1]:
            return 0
        if step == one[2] + max_length:
            return math.inf
        return min(
            prices.get((node, step, "S"), 0) + cost(node, step + 1),
            prices.get((node, step, "F"), 0) + cost(node + 1, step + 1),
        )

    return cost(one[0], one[2])


def naive_bound(requests, prices, max_length, capacity):
    """Return the bound that prices prove, by solving the dual of the checker's greedy choice.

    That is the least, over all scalings of the prices, of the price of all capacity plus each
    request's demand times the amount by which its cheapest path costs less than 1.
    """
    wants = [
        (cheapest(one, prices, max_length), min(count, 2 * capacity))
        for one, count in Counter(requests.values()).items()
    ]
    wants = [(cost, most) for cost, most in wants if cost < math.inf]
    budget = capacity * sum(prices.values())
    scales = [0, *(1 / cost for cost, _ in wants if cost)]
    return min(s * budget + sum(most * max(0, 1 - s * c) for c, most in wants) for s in scales)


def randomized_run(problem, name, flow=None, prices=None, shift=(0, 0), solvers="fast", **stages):
    """Return a category's record, from a flow and stages that give paths by their moves alone."""
    run = start_of(problem, name, solvers)
    own, requests = run["parameters"], run["requests"]
    at = {i: (a, t - a) for i, (a, _, t) in requests.items()}
    side = own["tile_side"]
    run["flow"] = {
        i: {(at[i], route): x for route, x in routes.items()} for i, routes in (flow or {}).items()
    }
    run["prices"] = prices or {}
    run["bound"] = naive_bound(requests, run["prices"], own["max_length"], own["flow_capacity"])
    run["tiling"] = side, shift
    run["class_flow"] = {
        i: dict(paths)
        for i, paths in run["flow"].items()
        if all((x - s) % side < side // 2 for x, s in zip(at[i], shift, strict=True))
    }
    for stage in STAGES:
        run[stage] = {i: (at[i], moves) for i, moves in stages.get(stage, {}).items()}
    return restated(run)


def restated(run):
    """Set the run's epsilon to what its flow and its bound imply, and return the run."""
    value = sum(x for paths in run["flow"].values() for x in paths.values())
    run["epsilon"] = 1 - value / run["bound"] if run["bound"] else 0
    return run


# On 64 nodes: very short up to 6 (side 24), short 7 (side 14), medium 8 to 12 (16), long (26).
REQUESTS = [
    *[request(0, 1, 0)] * 3,  # 0 to 2: a vertex has two ways out.
    request(3, 6, 2),
    request(12, 14, -12),
    *[request(24, 25, 48)] * 3,  # 5 to 7: a translate of 0 to 2, were it not for 3.
    request(0, 7, 0),  # 8, short.
    request(0, 7, 3),
    request(7, 14, 0),  # 10, in another class.
    request(0, 20, 0),  # 11, long.
]
PROBLEM = problem_of(REQUESTS)
CAPACITY = parameters_of(PROBLEM, "short", "fast").flow_capacity
UP, ASIDE = "F" * 7, "S" + "F" * 7


def very_short_run():
    served = {
        (0, 0): {0: "F", 1: "SF", 3: "FFF", 5: "F", 6: "SF"},
        (0, 12): {},
        (12, 0): {},
        (12, 12): {4: "FF"},
    }
    at = {i: (a, t - a) for i, (a, _, t) in enumerate(REQUESTS)}
    classes = {s: {i: (at[i], moves) for i, moves in one.items()} for s, one in served.items()}
    final = dict(classes[0, 0])
    return {**start_of(PROBLEM, "very short"), "classes": classes, "shift": (0, 0), "final": final}


def short_run():
    flow = {i: {UP: CAPACITY, ASIDE: CAPACITY} for i in (8, 9, 10)}
    return randomized_run(PROBLEM, "short", flow, **{s: {8: UP, 9: UP} for s in STAGES})


def whole_run():
    flow = {11: {"F" * 20: CAPACITY, "S" + "F" * 20: CAPACITY}}
    categories = {
        "very short": very_short_run(),
        "short": short_run(),
        "medium": randomized_run(PROBLEM, "medium"),
        "long": randomized_run(PROBLEM, "long", flow),
    }
    schedule = ["F", "SF", None, "FFF", None, "F", "SF", *[None] * 5]
    return {"categories": categories, "best": "very short", "schedule": schedule}


GONE = object()


def edited(run, *edits):
    """Return a changed copy of the run.

    An edit is the keys that lead to an entry, followed by its new value, or by GONE to delete it.
    """
    run = deepcopy(run)
    for *keys, last, value in edits:
        place = run
        for key in keys:
            place = place[key]
        if value is GONE:
            del place[last]
        else:
            place[last] = value
    return run


def test_a_valid_run_is_confirmed_line_by_line():
    audit = check_paper_run(PROBLEM, whole_run())
    assert audit.ok
    expected = [("very short", s) for s in ["category", "parameters", "tiles", "best class"]]
    expected += product(CATEGORIES[1:], ["category", "parameters", *STEPS])
    assert [(s.category, s.step) for s in audit.steps] == [*expected, ("all", "best of four")]
    lines = str(audit).splitlines()
    assert lines[2] == "ok     very short  tiles             serves 6 of 8, in 3 optimal tiles"
    assert lines[-2:] == [
        "ok     all         best of four      very short delivers 5",
        "valid: every step holds",
    ]


def test_a_failure_shows_its_first_violation():
    run = edited(short_run(), ("final", {}))
    assert str(check_paper_run(PROBLEM, run, "short")).splitlines()[-2:] == [
        "FAILS  short       detailed routing  request 8 is left out, but is among the requests "
        "within the side limit; and 1 more",
        "invalid: 2 violations, in 1 of 9 steps",
    ]


def test_the_report_imports_no_solver_in_a_fresh_process():
    code = "import sys, checkers.paper.audit.report; assert not {'scipy', 'mip'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("nodes", "name", "expected"),
    [
        (64, "very short", [6, 12, 24]),
        (1, "very short", [2, 4, 8]),
        (64, "short", [2, 14, 15, 2 * SHARE, 7, 14, 7, SHARE, 0.2]),
        (64, "medium", [2, 16, 24, 2 * SHARE, 8, 16, 8, SHARE, 0.2]),
        (64, "long", [2, 26, 128, 2 * SHARE, 13, 26, 13, SHARE, 0.2]),
        (1, "long", [2, 6, 2, 2 * SHARE, 3, 6, 3, SHARE, 0.2]),
    ],
)
def test_parameters_are_those_worked_out_on_paper(nodes, name, expected):
    own = parameters_of(problem_of([], nodes, buffer=3, capacity=2), name, "fast")
    numbers = [value for value in vars(own).values() if value != "repaired"]
    assert numbers == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("nodes", "sizes"), [*((n, [n - 1, 0, 0, 0]) for n in range(1, 6)), (64, [6, 1, 5, 51])]
)
def test_the_categories_partition_the_distances(nodes, sizes):
    problem = problem_of([(0, b, 0) for b in range(1, nodes)], nodes)
    parts = [list(members(problem, name, "fast")) for name in CATEGORIES]
    assert [len(part) for part in parts] == sizes
    assert [i for part in parts for i in part] == list(range(nodes - 1))


@pytest.mark.parametrize("name", CATEGORIES)
def test_every_parameter_is_compared(name):
    run = whole_run()["categories"][name]
    for key, value in run["parameters"].items():
        wrong = value * (1 + 1e-8) if isinstance(value, float) else value * 2
        audit = check_paper_run(PROBLEM, edited(run, ("parameters", key, wrong)), name)
        assert failures(audit) == {"parameters": {"wrong_parameter"}}
        assert audit.violations[0].message.startswith(key)


@pytest.mark.parametrize(
    ("requests", "kind"),
    [
        ([*REQUESTS, (0, 7, 99)], "missing_request"),
        (REQUESTS[:10], "extra_request"),
        ([*REQUESTS[:10], (7, 15, 7)], "extra_request"),
        ([*REQUESTS[:10], (7, 14, 8)], "changed_request"),
    ],
)
def test_a_run_of_other_requests_is_blamed_on_the_category_alone(requests, kind):
    audit = check_paper_run(problem_of(requests), short_run(), "short")
    assert failures(audit) == {"category": {kind}}


def other_class(path):
    return [("classes", (12, 12), 4, path)]


@pytest.mark.parametrize(
    ("edits", "step", "kinds"),
    [
        ([("classes", (0, 12), GONE)], "tiles", "wrong_tiling"),
        ([("classes", (1, 1), {})], "tiles", "wrong_tiling"),
        ([("classes", (0, 12), 2, ((0, 0), "F"))], "tiles", "extra_request"),
        (other_class(((12, -11), "FF")), "tiles", "wrong_origin"),
        (other_class(((12, -12), "F")), "tiles", "not_delivered"),
        (other_class(((12, -12), "FFF")), "tiles", "after_delivery"),
        (other_class(((12, -12), "FFS")), "tiles", "after_delivery"),
        (other_class(((12, -12), "S" * 11 + "FF")), "tiles", "too_long"),
        (other_class(((12, -12), "S" * 24 + "FF")), "tiles", "too_long leaves_tile"),
        (other_class(GONE), "tiles", "not_optimal"),
        ([("classes", (0, 0), 6, GONE), ("final", 6, GONE)], "tiles", "not_optimal"),
        (
            [("classes", (0, 0), 1, ((0, 0), "F")), ("final", 1, ((0, 0), "F"))],
            "tiles",
            "link_overload",
        ),
        (
            [("classes", (0, 0), 0, ((0, 0), "SSF")), ("final", 0, ((0, 0), "SSF"))],
            "tiles",
            "buffer_overload",
        ),
        ([("shift", (1, 1))], "best class", "wrong_tiling"),
        ([("shift", (0, 12)), ("final", {})], "best class", "not_best"),
        ([("final", 0, GONE)], "best class", "missing_request"),
        ([("final", 2, ((0, 0), "F"))], "best class", "extra_request"),
        ([("final", 3, ((3, 2), "SFFF"))], "best class", "changed_request"),
    ],
)
def test_a_spoiled_very_short_run(edits, step, kinds):
    audit = check_paper_run(PROBLEM, edited(very_short_run(), *edits), "very short")
    assert failures(audit) == {step: set(kinds.split())}


@pytest.mark.parametrize(
    ("nodes", "name", "expected"),
    [
        (64, "very short", [5, 10, 20]),
        (1, "very short", [4, 8, 16]),
        (14, "short", [2, 10, 10, 96 / 733, 5, 10, 5, 48 / 733, 11 / 16]),
        (15, "short", [2, 12, 12, 96 / 733, 6, 12, 6, 48 / 733, 11 / 16]),
        (64, "long", [2, 26, 128, 96 / 733, 13, 26, 13, 48 / 733, 11 / 16]),
    ],
)
def test_the_polynomial_solvers_have_parameters_of_their_own(nodes, name, expected):
    own = parameters_of(problem_of([], nodes, buffer=3, capacity=2), name, "polynomial")
    assert [value for value in vars(own).values() if value != "repaired"] == expected


def one_tile(problem, solvers, routes):
    """Audit a run of very short requests in which the unshifted class has these routes."""
    at = {i: (a, t - a) for i, (a, _, t) in enumerate(problem.requests())}
    run = start_of(problem, "very short", solvers)
    half, paths = (
        run["parameters"]["tile_side"] // 2,
        {i: (at[i], route) for i, route in routes.items()},
    )
    classes = {shift: {} for shift in product((0, half), repeat=2)} | {(0, 0): paths}
    run |= {"classes": classes, "shift": (0, 0), "final": paths}
    return check_paper_run(problem, run, "very short")


def test_only_first_fit_is_let_off_with_a_maximal_tile():
    # The first request takes both edges out of the origin of the second.
    problem, routes = problem_of([(0, 2, 0), (0, 1, 1), (0, 1, 1)]), {0: "SFF", 1: "SF"}
    assert str(one_tile(problem, "polynomial", routes).steps[2]).endswith("in 1 maximal tile")
    assert failures(one_tile(problem, "fast", routes)) == {"tiles": {"not_optimal"}}


@pytest.mark.parametrize(
    ("buffer", "capacity", "served", "ok"),
    [(1, 1, 1, False), (1, 1, 2, True), (2, 1, 2, False), (20, 1, 9, False), (20, 1, 10, True)],
)
def test_a_tile_is_maximal_if_no_short_path_has_room(buffer, capacity, served, ok):
    problem = problem_of([(0, 1, 0)] * 12, buffer=buffer, capacity=capacity)
    audit = one_tile(problem, "polynomial", {i: "S" * i + "F" for i in range(served)})
    assert failures(audit) == ({} if ok else {"tiles": {"not_maximal"}})


@pytest.mark.parametrize(
    ("solvers", "share", "ok"),
    [("polynomial", 0.3126, True), ("polynomial", 0.3124, False), ("fast", 0.79, False)],
)
def test_each_flow_solver_is_held_to_its_own_epsilon(solvers, share, ok):
    problem = problem_of([(0, 7, 0)])
    amount = share * parameters_of(problem, "short", solvers).flow_capacity
    run = randomized_run(problem, "short", {0: {UP: amount, ASIDE: amount}}, solvers=solvers)
    expected = {} if ok else {"fractional flow": {"inaccurate"}}
    assert failures(check_paper_run(problem, run, "short")) == expected


def test_a_run_is_held_to_the_solvers_that_it_names():
    assert check_paper_run(PROBLEM, edited(short_run(), ("solvers", GONE)), "short").ok
    assert "parameters" in failures(
        check_paper_run(PROBLEM, whole_run() | {"solvers": "polynomial"})
    )
    with pytest.raises(BadInputError, match=r"run\['solvers'\] must be one of"):
        check_paper_run(PROBLEM, whole_run() | {"solvers": "slow"})


def test_full_tiles_need_no_solve_and_translates_share_one(monkeypatch):
    solve, solved = very_short.optimum, []
    monkeypatch.setattr(very_short, "optimum", lambda *args: solved.append(args) or solve(*args))
    problem = problem_of([(0, 1, 0)] * 3 + [(13, 14, 2**62)] * 3 + [(30, 31, 30)])
    run = {**start_of(problem, "very short"), "shift": (0, 0)}
    run["classes"] = {shift: {} for shift in product((0, 12), repeat=2)}
    run["final"] = {0: ((0, 0), "F"), 1: ((0, 0), "SF"), 6: ((30, 0), "F")}
    late = 13, 2**62 - 13
    run["classes"] |= {(0, 0): run["final"], (12, 0): {3: (late, "F"), 4: (late, "SF")}}
    assert check_paper_run(problem, run, "very short").ok
    assert len(solved) == 1


def swapped(path, amount=CAPACITY):
    """Return edits that replace a path in the flow of request 10, which no later step reads."""
    return [("flow", 10, ((7, 0), ASIDE), GONE), ("flow", 10, path, amount)]


@pytest.mark.parametrize(
    ("edits", "kinds"),
    [
        ([("flow", 0, {((0, 0), "F"): 0.0})], "extra_request"),
        (swapped(((7, 1), ASIDE)), "wrong_origin"),
        (swapped(((10**30, 0), ASIDE)), "wrong_origin"),
        (swapped(((7, 0), "SF")), "not_delivered"),
        (swapped(((7, 0), "")), "not_delivered"),
        (swapped(((7, 0), ASIDE + "S")), "after_delivery"),
        (swapped(((7, 0), "S" * 8 + UP)), ""),
        (swapped(((7, 0), "S" * 9 + UP)), "too_long"),
        (swapped(((7, 0), "SF" + "S" * 7 + UP[1:]), CAPACITY + 5e-10), ""),
        (swapped(((7, 0), ASIDE), CAPACITY + 2e-9), "link_overload buffer_overload"),
        (swapped(((7, 0), "FS" + UP[1:])), "link_overload"),
        ([("flow", 10, ((7, 0), "SS" + UP), -1e-6)], "negative"),
        ([("prices", (0, 0, "F"), -1.0)], "negative_price"),
        ([("prices", (-1, 10**30, "F"), 1e308), ("prices", (0, 0, "S"), 1e308)], ""),
        ([("flow", 10, GONE), ("bound", 5 * CAPACITY - 1e-3)], "false_bound"),
        ([("bound", 5 * CAPACITY)], "false_bound bound_below_value"),
        ([("bound", 0)], "false_bound bound_below_value"),
        ([("bound", 7.49 * CAPACITY)], ""),
        ([("bound", 7.51 * CAPACITY)], "inaccurate"),
    ],
)
def test_a_spoiled_flow(edits, kinds):
    audit = check_paper_run(PROBLEM, restated(edited(short_run(), *edits)), "short")
    assert failures(audit) == ({"fractional flow": set(kinds.split())} if kinds else {})


def from_stage(stage, index, path):
    """Return edits that give a request this path in ``stage`` and in all later stages."""
    return [(later, index, path) for later in STAGES[STAGES.index(stage) :]]


def emptied(stage):
    """Return edits that remove every path from ``stage`` and from all later stages."""
    return [(later, {}) for later in STAGES[STAGES.index(stage) :]]


def rerouted(path):
    return [("rounded", 9, path), ("filtered", 9, path)]


OTHER_FLOW = {10: {((7, 0), UP): CAPACITY, ((7, 0), ASIDE): CAPACITY}}


@pytest.mark.parametrize(
    ("edits", "step", "kinds"),
    [
        ([("epsilon", 0.01)], "fractional flow", "false_epsilon"),
        ([("tiling", (16, (0, 0)))], "best class", "wrong_tiling"),
        ([("tiling", (14, (1, 0)))], "best class", "wrong_tiling"),
        (
            [("tiling", (14, (7, 0))), ("class_flow", OTHER_FLOW), *emptied("rounded")],
            "best class",
            "not_best",
        ),
        (
            [("class_flow", 9, GONE), *from_stage("rounded", 9, GONE)],
            "best class",
            "missing_request",
        ),
        ([("class_flow", 10, OTHER_FLOW[10])], "best class", "extra_request"),
        ([("class_flow", 9, ((0, 3), UP), 0.01)], "best class", "changed_request"),
        ([(s, 10, ((7, 0), UP)) for s in STAGES[:2]], "rounding", "extra_request"),
        (rerouted(((0, 3), "SS" + UP)), "rounding", "off_the_flow"),
        (rerouted(((0, 4), UP)), "rounding", "wrong_origin"),
        (rerouted(((0, 3), UP[1:])), "rounding", "not_delivered"),
        (from_stage("filtered", 9, GONE), "filter", "missing_request"),
        ([("rounded", 9, GONE)], "filter", "extra_request"),
        ([("filtered", 9, ((0, 3), ASIDE))], "filter", "changed_request"),
        ([("rounded", 9, GONE), ("filtered", 9, GONE)], "quadrant", "extra_request"),
        (from_stage("exits", 9, GONE), "quadrant", "not_maximum"),
        ([(s, 9, ((0, 3), "FF")) for s in ("exits", "limited")], "quadrant", "wrong_exit"),
        ([(s, 9, ((0, 3), "")) for s in ("exits", "limited")], "quadrant", "wrong_exit"),
        (
            [
                *[(s, 9, ((0, 3), "SSSSF")) for s in ("exits", "limited")],
                ("final", 9, ((0, 3), "SSSS" + UP)),
            ],
            "quadrant",
            "wrong_exit",
        ),
        (from_stage("limited", 9, GONE), "side limit", "wrong_side_count"),
        (from_stage("limited", 9, ((0, 3), ASIDE)), "side limit", "changed_request"),
        ([(s, 9, GONE) for s in STAGES[:3]], "side limit", "extra_request"),
        ([("final", 9, GONE)], "detailed routing", "missing_request"),
        ([(s, 9, GONE) for s in STAGES[:4]], "detailed routing", "extra_request"),
        ([("final", 9, ((0, 3), ASIDE))], "detailed routing", "exit_not_kept"),
        ([("final", 9, ((0, 4), UP))], "detailed routing", "exit_not_kept wrong_origin"),
        ([("final", 9, ((0, 3), UP + "F"))], "detailed routing", "after_delivery"),
    ],
)
def test_a_spoiled_later_step(edits, step, kinds):
    audit = check_paper_run(PROBLEM, edited(short_run(), *edits), "short")
    assert failures(audit) == {step: set(kinds.split())}


def test_a_flow_of_one_must_be_rounded_and_no_flow_may_be_more():
    problem = problem_of([(0, 7, 0)], buffer=20, capacity=20)
    for amount, expected in [
        (1 - 1e-9, {}),
        (1 - 1e-13, {"rounding": {"missing_request"}}),
    ]:
        run = randomized_run(problem, "short", {0: {UP: amount / 2, ASIDE: amount / 2}})
        assert failures(check_paper_run(problem, run, "short")) == expected
    for amount in 0.6, 1e308:
        flow = {0: {UP: amount, ASIDE: amount}}
        run = randomized_run(problem, "short", flow, **{s: {0: UP} for s in STAGES})
        run |= {"bound": 1.2, "epsilon": 0.0}
        assert "over_demand" in failures(check_paper_run(problem, run, "short"))["fractional flow"]


@pytest.mark.parametrize(("amount", "expected"), [(0.4, {}), (0.0, {"rounding": {"off_the_flow"}})])
def test_a_walk_may_switch_between_paths_that_carry_flow(amount, expected):
    problem = problem_of([(0, 7, 0)], buffer=20, capacity=20)
    flow = {0: {"SF" + "SF" + UP[2:]: 0.9 - amount, "FS" + "FS" + UP[2:]: amount}}
    run = randomized_run(problem, "short", flow, **{s: {0: "SFFS" + UP[2:]} for s in STAGES})
    assert failures(check_paper_run(problem, run, "short")) == expected


def routed(requests, name, **stages):
    """Audit a record with these stages and no flow. Return the failures from the filter on."""
    problem = problem_of(requests)
    found = failures(check_paper_run(problem, randomized_run(problem, name, **stages), name))
    return {step: kinds for step, kinds in found.items() if step in STEPS[3:]}


@pytest.mark.parametrize(
    ("count", "destination", "passes"),
    [(4, 16, True), (5, 16, False), (8, 15, True), (9, 15, False)],
)
def test_the_filter_counts_sketch_edges_and_last_tiles(count, destination, passes):
    requests = [request(7, destination, column % 8) for column in range(count)]
    rounded = dict.fromkeys(range(count), "F" * (destination - 7))
    kept = routed(requests, "medium", rounded=rounded, filtered=rounded).get("filter")
    dropped = routed(requests, "medium", rounded=rounded).get("filter")
    assert (kept, dropped) == ((None, {"missing_request"}) if passes else ({"extra_request"}, None))


def test_a_path_that_passes_through_counts_against_those_that_end():
    requests = [*(request(7, 15, column) for column in range(8)), request(7, 16, 0)]
    rounded = {i: "F" * (b - a) for i, (a, b, _) in enumerate(requests)}
    assert "filter" not in routed(requests, "medium", rounded=rounded, filtered={8: rounded[8]})


@pytest.mark.parametrize(
    ("exits", "kinds"),
    [
        ({0: "F", 1: "S"}, None),
        ({0: "F"}, {"not_maximum"}),
        ({0: "F", 1: "F"}, {"link_overload"}),
        ({0: "F", 1: "S", 2: "S"}, {"buffer_overload"}),
    ],
)
def test_the_corner_of_a_quadrant_has_two_ways_out(exits, kinds):
    paths = dict.fromkeys(range(3), UP)
    found = routed([request(6, 13, 6)] * 3, "short", filtered=paths, exits=exits)
    assert found.get("quadrant") == kinds


def test_an_exit_starts_at_its_origin():
    run = edited(short_run(), ("exits", 9, ((0, 4), UP)))
    assert failures(check_paper_run(PROBLEM, run, "short"))["quadrant"] == {"wrong_origin"}


@pytest.mark.parametrize("seed", range(10))
def test_the_maximum_flow_is_the_least_cut(seed):
    rng = random.Random(seed)
    cells = list(product((4, 5, 6), repeat=2))
    origins = rng.choices(cells, k=rng.randint(3, 9))
    least = min(
        sum(origin not in inside for origin in origins)
        + sum(((r + 1, c) not in inside) + ((r, c + 1) not in inside) for r, c in inside)
        for size in range(10)
        for inside in combinations(cells, size)
    )
    problem = problem_of([request(row + 14, row + 21, column - 14) for row, column in origins])
    run = randomized_run(problem, "short", filtered=dict.fromkeys(range(len(origins)), UP))
    violations = check_paper_run(problem, run, "short").violations
    assert [v.limit for v in violations if v.kind == "not_maximum"] == [least]


@pytest.mark.parametrize(
    "kept", [(0, 1, 2, 3, 5), (1, 2, 3, 4, 5), (0, 1, 2, 5), range(6), range(4)]
)
def test_each_side_keeps_exactly_its_limit(kept):
    requests = [*(request(6, 13, column) for column in range(5)), request(0, 7, 6)]
    exits = {**dict.fromkeys(range(5), "F"), 5: "S"}
    found = routed(requests, "short", exits=exits, limited={i: exits[i] for i in kept})
    assert found.get("side limit") == (None if len(kept) == 5 else {"wrong_side_count"})


@pytest.mark.parametrize(
    ("rounded", "final", "kind"),
    [
        ("F" * 10, "F" + "S" * 8 + "F" * 9, None),
        ("F" * 10, "F" + "S" * 8 + "F" * 8, "not_delivered"),
        ("F" * 10, "F" * 10, "through_wall"),
        ("F" * 10, "F" + "S" * 24 + "F" * 9, "wrong_sketch"),
        ("F" * 9 + "S" * 16 + "F", "F" + "S" * 8 + "F" * 9, None),
        ("F" * 10, "F" + "S" * 9 + "F" * 9, "link_overload"),
    ],
)
def test_detailed_routing_keeps_to_the_sketch_and_the_walls(rounded, final, kind):
    found = routed(
        [request(7, 17, 0), request(7, 15, 7)],
        "medium",
        rounded={0: rounded, 1: "F" * 8},
        limited={0: "F", 1: "S"},
        final={0: final, 1: "SS" + "F" * 8},
    )
    assert found.get("detailed routing") == (kind and {kind})


def short_schedule():
    return [("best", "short"), ("schedule", [*[None] * 8, UP, UP, None, None])]


@pytest.mark.parametrize(
    ("edits", "kinds"),
    [
        ([("categories", "long", GONE)], "missing_category"),
        ([("categories", "very short", GONE)], "missing_category"),
        ([("categories", "huge", {})], "unknown_category"),
        ([("best", "huge")], "unknown_category"),
        (short_schedule(), "not_best"),
        ([("schedule", 0, None)], "missing_request"),
        ([("schedule", 4, "FF")], "extra_request"),
        ([("schedule", 3, "SFFF")], "changed_request"),
        ([("schedule", 1, "F")], "changed_request link_overload"),
        ([("schedule", 11, GONE)], "wrong_count"),
    ],
)
def test_a_spoiled_choice_of_category(edits, kinds):
    audit = check_paper_run(PROBLEM, edited(whole_run(), *edits))
    assert failures(audit) == {"best of four": set(kinds.split())}


@pytest.mark.parametrize(
    ("best", "shift"), [*zip(CATEGORIES, product((0, 1), repeat=2), strict=True)]
)
def test_any_choice_will_do_on_a_tie(best, shift):
    problem = problem_of([], nodes=1)
    half = 4 * shift[0], 4 * shift[1]
    classes = {other: {} for other in product((0, 4), repeat=2)}
    runs = {
        name: randomized_run(problem, name, shift=(3 * shift[0], 3 * shift[1]))
        for name in CATEGORIES[1:]
    }
    runs["very short"] = start_of(problem, "very short")
    runs["very short"] |= {"classes": classes, "shift": half, "final": {}}
    assert check_paper_run(problem, {"categories": runs, "best": best, "schedule": []}).ok


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("flow", GONE), "run['categories']['short'] has no 'flow'"),
        (("parameters", "gamma", GONE), "['parameters'] has no 'gamma'"),
        (("parameters", []), "['parameters'] must be a mapping"),
        (("parameters", "gamma", True), "['gamma']: the value must be an integer, not True"),
        (("parameters", "rules", 1), "['rules']: the value must be a string"),
        (("requests", 8, (0, 7)), "['requests']: at 8: a request must be (source, "),
        (("requests", "8", (0, 7, 0)), "at '8': a request's index must be an integer"),
        (("bound", math.nan), "['bound']: the value must be a finite number"),
        (("bound", 10**400), "['bound']: the value must fit a float"),
        (("flow", 8, ((0, 0), UP), "1"), "['flow']: at 8: at ((0, 0), 'FFFFFFF'): the value must"),
        (("prices", (0, 0, "X"), 1.0), "['prices']: at (0, 0, 'X'): an edge must be"),
        (("tiling", 14), "['tiling']: a tiling, as its side and its shift, must be a pair"),
        (("exits", 8, ((0, 0), "FXF")), "['exits']: at 8: moves must be S and F"),
        (("exits", 8, ((0, 10**5000), "F")), "['exits']: at 8: a column must be at most"),
        (("final", None), "['final']: the value must be a mapping"),
    ],
)
def test_a_malformed_category_names_the_place(edit, message):
    with pytest.raises(BadInputError) as error:
        check_paper_run(PROBLEM, edited(whole_run(), ("categories", "short", *edit)))
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("run", "category", "message"),
    [
        (None, None, "run must be a mapping"),
        ({}, None, "run has no 'categories'"),
        ({}, "huge", "category must be one of"),
        ({"categories": {}, "best": "long", "schedule": "F"}, None, "must be a list"),
        ({"categories": {}, "best": "long", "schedule": [None, 3]}, None, "at 1: the value must"),
    ],
)
def test_a_malformed_run_is_refused(run, category, message):
    with pytest.raises(BadInputError, match=message):
        check_paper_run(PROBLEM, run, category)


def places(value, keys=()):
    """Yield every entry of nested dicts, with the keys that lead to it."""
    for key, entry in value.items():
        yield (*keys, key), entry
        if isinstance(entry, dict):
            yield from places(entry, (*keys, key))


def test_no_mixture_of_faults_crashes_the_audit():
    rng, run = random.Random(0), short_run()
    run["prices"] = {(0, 0, "F"): 1.0, (0, 0, "S"): 0.5}
    leaves = [(keys, entry) for keys, entry in places(run) if len(keys) > 1]
    numbers = [-(2**70), -1, 0, 3, 7, 20, 63, 2**62, 2**70]

    def spoiled(entry):
        if isinstance(entry, tuple):
            return tuple(spoiled(part) if rng.random() < 0.5 else part for part in entry)
        if isinstance(entry, str):
            return "".join(rng.choices("SF", k=rng.randrange(30)))
        if isinstance(entry, float):
            return rng.choice([-1e308, 0.0, 5e-324, 1.0, 1e308])
        return {} if isinstance(entry, dict) else rng.choice(numbers)

    for _ in range(300):
        chosen = sorted(rng.sample(leaves, 5), key=lambda leaf: -len(leaf[0]))
        edits = [(*keys, spoiled(entry)) for keys, entry in chosen]
        assert str(check_paper_run(PROBLEM, edited(run, *edits), "short"))


@pytest.mark.parametrize("seed", range(60))
def test_the_bound_matches_a_plain_recursion(seed, monkeypatch):
    rng = random.Random(seed)
    monkeypatch.setattr(bounds, "MAX_CELLS", rng.choice([1, 60, 2**22]))
    max_length, density = rng.randint(3, 12), rng.choice([0, 0.3, 0.8, 1, 1])
    requests, prices = [], {}
    for node, step in rng.sample([(0, 0), (0, 2**62 - 5), (10**6 - 7, 0), (3, 24)], 2):
        for _ in range(8):
            source, destination = sorted(rng.sample(range(node, node + 7), 2))
            requests += [(source, destination, step + rng.randrange(6))] * rng.randint(1, 2)
        for edge in product(range(node, node + 6), range(step, step + 18), "SF"):
            if rng.random() < density:
                prices[edge] = rng.choice([0, 1, 2, 5, 40])

    able = [one for one in requests if one[1] - one[0] <= max_length]
    edges = np.array([(a, t, x == "F") for a, t, x in prices], dtype=np.int64).reshape(-1, 3)
    amounts = np.array(list(prices.values()), dtype=np.int64)
    costs = bounds.cheapest_routes(np.array(able), edges, amounts, max_length)
    assert costs.tolist() == [cheapest(one, prices, max_length) for one in able]
    for capacity in 0.001, 0.06, 0.7:
        given = dict(enumerate(requests)), prices, max_length, capacity
        assert bounds.proved_bound(*given) == pytest.approx(naive_bound(*given), rel=1e-9)


def test_prices_prove_what_the_number_of_requests_does_not():
    problem = problem_of([(0, 8, 0), (0, 9, 0)])
    flow = {0: {"F" * 8: CAPACITY}, 1: {"S" + "F" * 9: CAPACITY}}
    run = randomized_run(problem, "medium", flow, {(0, 0, "F"): 0.3, (0, 0, "S"): 0.3})
    assert check_paper_run(problem, run, "medium").ok
    audit = check_paper_run(problem, edited(run, ("prices", (0, 0, "S"), 0.2999)), "medium")
    assert failures(audit) == {"fractional flow": {"false_bound"}}


@pytest.mark.parametrize("seed", range(30))
def test_loads_match_the_packing_checker(seed):
    rng = random.Random(seed)
    corners = rng.choices([(0, 0), (1, 2**62 - 3), (10**6 - 9, 0)], k=rng.randint(1, 3))
    requests, paths = {}, {}
    for index in range(rng.randint(1, 40)):
        node, step = (low + rng.randrange(3) for low in rng.choice(corners))
        requests[index] = node, node + 1, step
        paths[index] = (node, step - node), "".join(rng.choices("SF", k=rng.randrange(7)))
    buffer, capacity = rng.randint(1, 3), rng.randint(1, 3)
    expected = check_packing(paths, buffer=buffer, capacity=capacity).violations
    assert Counter(crowded(paths, requests, buffer, capacity)) == Counter(expected)


def test_idle_time_and_an_unused_line_cost_nothing():
    times = [0, 2**40, 2**62]
    requests = [(a, a + 50, t) for a, t in product([0, 10**6 - 51], times)]
    problem = problem_of(requests, nodes=10**6)
    run = randomized_run(problem_of([], nodes=10**6), "long")
    run["requests"] = dict(enumerate(requests))
    run["flow"] = {
        i: {((a, t - a), wait + "F" * 50): CAPACITY for wait in ("", "S")}
        for i, (a, _, t) in enumerate(requests)
    }
    run["prices"] = {(a, t, letter): 1.0 for a, _, t in requests for letter in "SF"}
    run["bound"] = 12 * CAPACITY
    assert "fractional flow" not in failures(check_paper_run(problem, restated(run), "long"))
