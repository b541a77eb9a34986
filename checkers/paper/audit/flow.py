"""The two steps that deal in flows: the fractional flow, and its best class (Section 5.1)."""

from collections.abc import Mapping

from checkers.input.network import TimedEdge
from checkers.paper.audit.bound import proved_bound
from checkers.paper.audit.parameters import Randomized
from checkers.paper.audit.record import RecordedFlow, Triples
from checkers.paper.audit.rules import (
    TOLERANCE,
    Finding,
    blame,
    class_of,
    differences,
    extras,
    misrouted,
    overloads,
    shifts,
)
from checkers.paper.grid import Point
from checkers.verdict import Violation

BOUND_TOLERANCE = 1e-6


def audit_flow(
    requests: Triples,
    own: Randomized,
    flow: RecordedFlow,
    prices: Mapping[TimedEdge, float],
    bound: float,
    epsilon: float,
) -> Finding:
    """The flow is feasible, and its prices prove that it is close enough to the best."""
    violations = _infeasible(requests, own, flow)
    for edge, price in prices.items():
        if price < 0:
            violations.append(Violation("negative_price", f"edge {edge} has price {price}"))

    value = sum(sum(amounts.values()) for amounts in flow.values())
    proved = proved_bound(requests, prices, own.max_length, own.flow_capacity)
    if proved > bound * (1 + BOUND_TOLERANCE):
        message = f"the prices prove a bound of {proved:.9g}, not {bound:.9g}"
        violations.append(Violation("false_bound", message))
    if value > bound * (1 + BOUND_TOLERANCE):
        message = f"the bound {bound:.9g} is below the flow's value {value:.9g}"
        violations.append(Violation("bound_below_value", message))
    gap = 1 - value / bound if bound else 0.0
    if abs(epsilon - gap) > TOLERANCE:
        message = f"epsilon is given as {epsilon:.9g}, but 1 - value / bound is {gap:.9g}"
        violations.append(Violation("false_epsilon", message))
    if gap > own.epsilon + TOLERANCE:
        message = f"the flow is proved only to epsilon {gap:.9g}, limit {own.epsilon}"
        violations.append(Violation("inaccurate", message))
    return violations, f"carries {value:,.3f}, and no flow more than {proved:,.3f}"


def _infeasible(requests: Triples, own: Randomized, flow: RecordedFlow) -> list[Violation]:
    paths = [(index, path) for index, amounts in flow.items() for path in amounts]
    violations = extras(flow, requests, "the category's requests")
    violations += misrouted(paths, requests, own.max_length)
    for index, amounts in flow.items():
        least, sent = min(amounts.values()), sum(amounts.values())
        if least < -TOLERANCE:
            violations.append(blame("negative", index, f"sends {least} along a path"))
        if sent > 1 + TOLERANCE:
            violations.append(blame("over_demand", index, f"sends {sent}, more than its packet"))
    # An amount outside 0 to 1 has been blamed, and must neither hide an overload nor overflow.
    clipped = [min(max(x, 0.0), 1.0) for amounts in flow.values() for x in amounts.values()]
    violations += overloads(paths, clipped, requests, own.flow_capacity, own.flow_capacity)
    return violations


def audit_class(
    requests: Triples,
    side: int,
    flow: RecordedFlow,
    tiling: tuple[int, Point],
    class_flow: RecordedFlow,
) -> tuple[Finding, Point]:
    """The class is the heaviest. Also gives the shift that the later steps are held to."""
    classes = {index: class_of(requests[index], side) for index in flow if index in requests}
    weights = dict.fromkeys(shifts(side), 0.0)
    for index, shift in classes.items():
        weights[shift] += sum(flow[index].values())
    heaviest = max(weights, key=lambda shift: weights[shift])

    violations = []
    claimed_side, shift = tiling
    if claimed_side != side or shift not in weights:
        message = f"side {claimed_side} with shift {shift} is none of the tilings of side {side}"
        violations.append(Violation("wrong_tiling", message))
        shift = shift if shift in weights else heaviest
    if weights[shift] < weights[heaviest] * (1 - TOLERANCE):
        message = (
            f"class {shift} carries {weights[shift]:.9g}, "
            f"but class {heaviest} carries {weights[heaviest]:.9g}"
        )
        violations.append(Violation("not_best", message))
    # A flow with no request has no class, and was blamed a step ago.
    expected = {
        i: flow[i] for i in flow if (classes[i] == shift if i in classes else i in class_flow)
    }
    violations += differences(class_flow, expected, f"the flows of class {shift}")
    found = f"shift {shift} carries {weights[shift]:,.3f} of {sum(weights.values()):,.3f}"
    return (violations, found), shift
