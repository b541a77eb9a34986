"""Check a multi-commodity flow, as the paper's Appendix B defines it, in exact fractions."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from checkers.input.errors import BadInputError
from checkers.input.network import NEVER, Network, TimedEdge
from checkers.input.problem import Problem
from checkers.input.values import Number, exact, integer, items, shown
from checkers.verdict import Verdict, Violation, overload, readable, too_long, waits_midway

# For each request, the amounts on its paths (strings of S and F), or on its edges.
AnyFlow: TypeAlias = Mapping[int, Mapping[str, Number] | Mapping[TimedEdge, Number]]


@dataclass(frozen=True)
class FlowReport(Verdict):
    """The verdict on a fractional flow.

    Attributes:
        violations: Each broken constraint that was found.
        value: The sum, over the requests, of the weight times the amount that is sent.
    """

    value: Fraction


def check_flow(
    problem: Problem, flow: AnyFlow, max_length: int | None = None, tolerance: Number = 0
) -> FlowReport:
    """Report every capacity, conservation, demand and time constraint that ``flow`` breaks.

    A constraint on an amount may be missed by up to ``tolerance``.
    """
    network, margin = problem.network, exact("tolerance", tolerance, 0)
    if max_length is not None:
        max_length = integer("max_length", max_length, 0)
    value = Fraction(0)
    violations: list[Violation] = []
    flows = {}
    for key, amounts in items("flow", flow):
        index = integer("a request of the flow", key, 0, len(problem) - 1)
        source, _, release = problem.request(index)
        edges: dict[TimedEdge, Fraction] = defaultdict(Fraction)
        for route, given in items(f"the flow of request {index}", amounts):
            amount = exact(f"request {index}: the amount on {shown(route)}", given)
            if amount < -margin:
                message = f"request {index} sends {readable(amount)} along {shown(route)}"
                violations.append(Violation("negative", message, load=amount, requests=(index,)))
            for edge in _edges_of(problem, index, route):
                edges[edge] += amount
        flows[index] = {edge: amount for edge, amount in edges.items() if amount}
        sent = edges[source, release, "S"] + edges[source, release, "F"]
        value += sent * int(problem.weights[index])
        if sent > 1 + margin:
            message = f"request {index} sends {readable(sent)}, more than its one packet"
            violations.append(Violation("over_demand", message, source, release, sent, 1, (index,)))
        violations += _conservation_faults(problem, index, flows[index], margin)
        violations += _timing_faults(problem, index, flows[index], max_length)
    violations += overloaded(flows, network, margin)
    return FlowReport(tuple(violations), value)


def _timing_faults(
    problem: Problem, index: int, edges: Collection[TimedEdge], max_length: int | None
) -> Iterator[Violation]:
    """Yield a violation if a request's ``edges`` break its deadline, length or waiting rule."""
    network, deadline = problem.network, int(problem.deadlines[index])
    source, _, release = problem.request(index)
    heads = [network.head(edge) for edge in edges]
    end = max((step for _, step in heads), default=release)
    if end != release and deadline != NEVER and end > deadline:
        message = f"request {index} is under way until step {end}, due {deadline}"
        yield Violation("late", message, None, None, end, deadline, (index,))
    # Every path to a vertex has the same number of actions: one for each row, and each column.
    origin = source + network.column(source, release)
    length = max((node + network.column(node, step) - origin for node, step in heads), default=0)
    if max_length is not None and length > max_length:
        yield too_long(index, length, max_length, network.has_delays)
    stores = [(node, step) for node, step, letter in edges if letter == "S" and node != source]
    if stores and not network.waits_midway:
        yield waits_midway(index, *min(stores))


def _edges_of(problem: Problem, index: int, route: object) -> list[TimedEdge]:
    """Return the edges that one key of a request's flow stands for: a whole route, or one edge."""
    match route:
        case str() if route and not route.strip("SF"):
            source, _, release = problem.request(index)
            return list(problem.network.walk(source, release, route))
        case (node, step, "S" | "F" as letter):
            place = f"request {index}: an edge's"
            return [(integer(f"{place} node", node), integer(f"{place} step", step), str(letter))]
    raise BadInputError(
        f"request {index}: {shown(route)} is neither a word of S and F, "
        "nor an edge (node, step, 'S' or 'F')"
    )


def _conservation_faults(
    problem: Problem, index: int, flow: Mapping[TimedEdge, Fraction], margin: Fraction
) -> Iterator[Violation]:
    """Yield a violation for each vertex at which a request's flow is not conserved.

    The flow may appear only at the request's source in its release step. It must end on reaching
    the destination, so flow that goes on from there is a violation too.
    """
    source, destination, release = problem.request(index)
    gained: dict[tuple[int, int], Fraction] = defaultdict(Fraction)
    for edge, amount in flow.items():
        node, step, _ = edge
        gained[node, step] -= amount
        gained[problem.network.head(edge)] += amount
        if node >= destination and amount > margin:
            message = f"request {index} is past delivery at node {node} in step {step}"
            yield Violation("after_delivery", message, node, step, amount, 0, (index,))
    for (node, step), amount in sorted(gained.items()):
        if node < destination and (node, step) != (source, release) and abs(amount) > margin:
            message = (
                f"request {index}: {readable(abs(amount))} of its flow "
                f"{'vanishes' if amount > 0 else 'appears'} at node {node} in step {step}"
            )
            yield Violation("not_conserved", message, node, step, amount, 0, (index,))


def overloaded(
    flows: Mapping[int, Mapping[TimedEdge, int | Fraction]],
    network: Network,
    tolerance: int | Fraction = 0,
) -> Iterator[Violation]:
    """Yield a violation for each edge on which the requests' flows together exceed its size."""
    users: dict[TimedEdge, dict[int, int | Fraction]] = defaultdict(dict)
    for request, flow in flows.items():
        for edge, amount in flow.items():
            users[edge][request] = amount
    for (node, step, letter), amounts in sorted(users.items()):
        load = sum(amounts.values())
        if load > (size := network.size((node, step, letter))) + tolerance:
            yield overload(letter, node, step, load, size, sorted(amounts))
