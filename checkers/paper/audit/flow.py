"""Audit steps 1 and 2 of Section 5.1: the fractional flow, and the choice of its best class."""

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
)
from checkers.paper.grid import Point, shifts_for
from checkers.verdict import Violation

# The relative error that is allowed in the claimed bound, which was computed in floats.
BOUND_TOLERANCE = 1e-6


def audit_flow(
    requests: Triples,
    parameters: Randomized,
    flow: RecordedFlow,
    prices: Mapping[TimedEdge, float],
    bound: float,
    epsilon: float,
) -> Finding:
    """Check that the flow is feasible, and that its prices prove it close enough to the largest.

    ``bound`` is the upper bound that the run claims its ``prices`` to prove, and ``epsilon`` is the
    share by which it claims the flow to fall short of that bound.
    """
    violations = _flow_faults(requests, parameters, flow)
    for edge, price in prices.items():
        if price < 0:
            violations.append(Violation("negative_price", f"edge {edge} has price {price}"))

    value = sum(sum(amounts.values()) for amounts in flow.values())
    proved = proved_bound(requests, prices, parameters.max_length, parameters.flow_capacity)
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
    if gap > parameters.epsilon + TOLERANCE:
        message = f"the flow is proved only to epsilon {gap:.9g}, limit {parameters.epsilon}"
        violations.append(Violation("inaccurate", message))
    return violations, f"carries {value:,.3f}, and no flow more than {proved:,.3f}"


def _flow_faults(requests: Triples, parameters: Randomized, flow: RecordedFlow) -> list[Violation]:
    """Return the flow's faults: unknown requests, bad paths, bad amounts and overloaded edges."""
    paths = [(index, path) for index, amounts in flow.items() for path in amounts]
    violations = extras(flow, requests, "the category's requests")
    violations += misrouted(paths, requests, parameters.max_length)
    for index, amounts in flow.items():
        least, sent = min(amounts.values()), sum(amounts.values())
        if least < -TOLERANCE:
            violations.append(blame("negative", index, f"sends {least} along a path"))
        if sent > 1 + TOLERANCE:
            violations.append(blame("over_demand", index, f"sends {sent}, more than its packet"))
    # An amount outside 0 to 1 is reported above. Unclipped, it could hide an overload or overflow.
    clipped = [min(max(x, 0.0), 1.0) for amounts in flow.values() for x in amounts.values()]
    limit = parameters.flow_capacity
    violations += overloads(paths, clipped, requests, limit, limit)
    return violations


def audit_class(
    requests: Triples,
    side: int,
    flow: RecordedFlow,
    tiling: tuple[int, Point],
    class_flow: RecordedFlow,
) -> tuple[Finding, Point]:
    """Check that ``tiling`` is that of a class with the most flow, and ``class_flow`` its flow.

    Returns:
        The finding, and the shift by which to audit the later steps. That is the recorded shift if
        it is one of the four, and otherwise that of the heaviest class.
    """
    classes = {index: class_of(requests[index], side) for index in flow if index in requests}
    weights = dict.fromkeys(shifts_for(side), 0.0)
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
    # An index that is not in requests has no class. Step 1 reports it, so here it may go or stay.
    expected = {
        i: flow[i] for i in flow if (classes[i] == shift if i in classes else i in class_flow)
    }
    violations += differences(class_flow, expected, f"the flows of class {shift}")
    found = f"shift {shift} carries {weights[shift]:,.3f} of {sum(weights.values()):,.3f}"
    return (violations, found), shift
