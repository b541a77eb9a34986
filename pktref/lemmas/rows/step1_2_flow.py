"""Check steps 1 and 2 of Section 5.1: the fractional flow, and its heaviest class."""

import math
from collections import Counter
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from hypothesis import strategies as st

from pktref import paper
from pktref.check import check_flow, fractional_optimum
from pktref.lemmas.cases.saturating_flows import parameters_for
from pktref.lemmas.cases.small_instances import SmallInstance, traffic
from pktref.lemmas.definitions import FLOW_SHARE, Point, plain_flow
from pktref.lemmas.trial import Trial, require, require_valid, statement
from pktref.lemmas.whole_runs import audited_run, require_audit
from pktref.model.generators import generate
from pktref.model.instance import Instance
from pktref.paper import Category, Flow, GridPath, Parameters, Vertex
from pktref.paper.section5_randomized.step1_flow.multicommodity_flow import polynomial_flow

# The floating-point error that is allowed between the solver's flow and the checker's optimum.
_TOLERANCE = 1e-6
# The epsilon that the fast solver goes on towards, until it has spent a fixed effort.
_AIM = 0.02


class Drawn(NamedTuple):
    """An instance of uniform traffic with B = c = ``gamma``, which is the same for every seed.

    It is too large for the checker's linear program, so the audit judges its flow by the prices.
    """

    nodes: int
    steps: int
    requests: int
    gamma: int

    @property
    def instance(self) -> Instance:
        nodes, steps, requests, gamma = self
        return generate(
            "uniform", nodes=nodes, steps=steps, requests=requests, buffer=gamma, capacity=gamma
        )


class FlowProblem(NamedTuple):
    """An input to ``fractional_flow``: the requests, the length bound and the accuracy."""

    traffic: SmallInstance
    max_length: int
    epsilon: float


@statement(
    "fractional-flow",
    where="Section 5.1, step 1",
    claim="The polynomial solver's flow fits capacity lambda gamma and the length bound, within "
    "epsilon of the best. That the fast solver's does is only tested.",
    functions=("route_randomized", "fractional_flow"),
    theorems=("paper_flow_solver", "paper_cost_flow"),
    event="the capacities held the flow below the demand",
)
def flow_accuracy(trial: Trial) -> None:
    # Here the optimum grows with the length bound, so a bound that is off by one shows.
    shared = SmallInstance(3, 1, 1, {(0, 2, 0): 2, (1, 2, 1): 1, (1, 2, 2): 1})
    trial.each([(shared, 2), (shared, 3)], _test_polynomial_flow)
    trial.each([Drawn(16, 6, 60, 1), Drawn(12, 4, 40, 3)], _test_polynomial_run)
    trial.each([FlowProblem(shared, 2, 1e-6), FlowProblem(shared, 3, 0.02)], _test_fast_flow)
    small = traffic(nodes=8, distance=5, steps=6, size=20, kinds=8, copies=3)
    problems = st.builds(FlowProblem, small, st.integers(1, 10), st.sampled_from([1e-6, 0.02]))
    trial.search(problems, _test_fast_flow, quick=40)
    trial.search(st.tuples(small, st.integers(1, 10)), _test_polynomial_flow, quick=25)
    idling = SmallInstance(12, 1, 1, {(a, 11, t + a): 2 for a in range(3) for t in (7, 10**12)})
    trial.each([idling], _test_within_effort)
    trial.each([Drawn(32, 40, 400, 2), Drawn(12, 1_500, 24_000, 1)], _test_within_effort)
    trial.each([Drawn(256, 80, 1_200, 4)], _test_past_effort)


def _test_polynomial_flow(trial: Trial, case: tuple[SmallInstance, int]) -> bool:
    """Require, with no tolerance, that the polynomial solver's flow is feasible and large enough.

    A case is an instance and a bound on path length. Return whether the capacities keep the optimum
    below the number of requests, and it is not 0.
    """
    given, max_length = case
    gamma = min(given.buffer, given.capacity)
    limit = Fraction(48, 733) * gamma
    parameters = Parameters(gamma=gamma, tile_side=12, max_length=max_length, solvers="polynomial")
    solution = polynomial_flow(given.requests, parameters)
    check = partial(check_flow, buffer=limit, capacity=limit, max_length=max_length)
    report = require_valid(check(given.instance, plain_flow(solution.flow)))
    best = fractional_optimum(given.instance, buffer=limit, capacity=limit, max_length=max_length)
    if best.bound:
        trial.at_least("polynomial flow / optimum", report.value / best.bound, Fraction(5, 16))
    require(solution.bound >= best.value, f"a flow beats the bound {solution.bound}")
    return 0 < best.bound < len(given.requests)


def _test_polynomial_run(trial: Trial, case: Drawn) -> bool:
    """Audit the three randomized categories of a run with the polynomial solvers."""
    run = paper.best_of_four(case.instance, solvers="polynomial")
    for category in (Category.SHORT, Category.MEDIUM, Category.LONG):
        require_audit(case.instance, category.value, run.runs[category])
    return True


def _test_within_effort(trial: Trial, case: SmallInstance | Drawn) -> bool:
    """Require that the fast solver reaches ``_AIM`` on a case for which its effort is enough."""
    epsilon = audited_run(case.instance, "long").solution.epsilon
    trial.at_most("epsilon, while the spare effort lasts", epsilon, _AIM)
    return True


def _test_past_effort(trial: Trial, case: Drawn) -> bool:
    """Require that the fast solver stops short of ``_AIM`` on a hard case, but reaches 0.2.

    Its fixed effort is spent long before that, so it must go on for the epsilon that it promises.
    """
    epsilon = audited_run(case.instance, "long").solution.epsilon
    trial.at_most("epsilon, past the spare effort", epsilon, 0.2)
    require(epsilon > _AIM, "the flow did not stop at its cap on effort")
    return True


def _test_fast_flow(trial: Trial, case: FlowProblem) -> bool:
    """Require that the fast solver's flow is feasible and within epsilon, and its bound true.

    Identical requests must also get equal flows. Return whether the capacities keep the optimum
    below the number of requests, and it is not 0.
    """
    given, max_length, epsilon = case
    gamma = min(given.buffer, given.capacity)
    limit = parameters_for(12, gamma).flow_capacity
    require(math.isclose(limit, FLOW_SHARE * gamma), f"lambda gamma is taken to be {limit}")
    solution = paper.fractional_flow(
        given.requests, capacity=limit, max_length=max_length, epsilon=epsilon
    )
    for index, paths in solution.flow.items():
        at_home = all(path == given.path(index, path.moves) for path in paths)
        require(at_home, f"the flow of request {index} starts away from its origin")
    check = partial(check_flow, buffer=limit, capacity=limit, max_length=max_length, tolerance=1e-9)
    report = require_valid(check(given.instance, plain_flow(solution.flow)))
    amounts = {request: solution.flow.amount(i) for i, request in given.requests.items()}
    for index, request in given.requests.items():
        equal = math.isclose(solution.flow.amount(index), amounts[request], abs_tol=1e-9)
        require(equal, f"request {index} and an identical one have different flows")
    missed = 1 - float(report.value) / solution.bound if solution.bound else 0
    require(math.isclose(solution.epsilon, missed, abs_tol=1e-9), f"epsilon is not {missed}")
    require(missed <= epsilon, f"the bound proves epsilon {missed} only")
    best = fractional_optimum(given.instance, buffer=limit, capacity=limit, max_length=max_length)
    require(solution.bound >= best.value - _TOLERANCE, f"a flow beats the bound {solution.bound}")
    if best.value:
        trial.at_least("flow / optimum", report.value / best.value, 1 - epsilon, slack=_TOLERANCE)
    return 0 < best.bound < len(given.requests) - _TOLERANCE


@statement(
    "best-class",
    where="Section 5.1, step 2",
    claim="The heaviest class carries at least a quarter of the flow.",
    functions=("best_class",),
    theorems=("paper_best_class",),
    event="all four classes carried flow",
)
def heaviest_class(trial: Trial) -> None:
    even = {(0, 0): 3, (0, 1): 3, (1, 0): 3, (1, 1): 3}
    # The class with the most requests is not the one with the most flow.
    uneven = {(0, 0): 1, (0, 2): 1, (1, -1): 10}
    trial.each([(2, even), (2, uneven)], _test_best_class)
    origins = st.tuples(st.integers(0, 9), st.integers(-9, 9))
    tenths = st.dictionaries(origins, st.integers(1, 10), min_size=1, max_size=12)
    trial.search(st.tuples(st.sampled_from([2, 4, 6]), tenths), _test_best_class, quick=100)


def _test_best_class(trial: Trial, case: tuple[int, dict[Point, int]]) -> bool:
    """Require that ``best_class`` keeps the heaviest class, and the first such one on a tie.

    A case is a tile side, and the flow from each origin in tenths. Return whether all four classes
    carry flow.
    """
    side, tenths = case
    half = side // 2
    paths = [{GridPath(Vertex(*origin), "F"): Fraction(tenths[origin], 10)} for origin in tenths]
    chosen = paper.best_class(Flow(dict(enumerate(paths))), tile_side=side)
    shifts = [(half * (row % side >= half), half * (col % side >= half)) for row, col in tenths]
    weights: Counter[Point] = Counter()
    for shift, weight in zip(shifts, tenths.values(), strict=True):
        weights[shift] += weight
    taken = chosen.tiling.row_shift, chosen.tiling.column_shift
    members = {index: paths[index] for index, shift in enumerate(shifts) if shift == taken}
    require(dict(chosen.flow) == members, f"the flow kept is not that of {chosen.tiling}")
    trial.at_least("share of the flow", Fraction(weights[taken], weights.total()), Fraction(1, 4))
    heaviest = min(shift for shift in weights if weights[shift] == max(weights.values()))
    require(taken == heaviest, f"class {heaviest} is heavier, or as heavy and comes first")
    return len(weights) == 4
