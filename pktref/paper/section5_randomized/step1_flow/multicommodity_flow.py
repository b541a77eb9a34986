"""Step 1: the fractional flow of bounded length (Section 5.1, Appendix B)."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import cast

from pktref.model.limits import whole_number
from pktref.model.machine import require_memory
from pktref.model.request import Request
from pktref.paper.section2_grid.paths_and_flows import Edge, Flow, GridPath, origin_of
from pktref.paper.section5_randomized.parameters import (
    EPSILON,
    Parameters,
    positive_number,
    valid_epsilon,
)
from pktref.paper.section5_randomized.step1_flow.multiplicative_weights import unit_flow
from pktref.paper.section5_randomized.step1_flow.time_compression import (
    compress_time,
    restore_prices,
)

# The polynomial solver lets each edge carry gamma / PARTS, which is just under lambda * gamma.
PARTS = 16


@dataclass(frozen=True)
class FlowSolution:
    """A feasible fractional flow, with a proof of how close it is to the largest.

    Attributes:
        flow: The flow.
        bound: An upper bound on the value of every flow with the same capacity and length bound.
        prices: The prices that prove the bound, for each edge that has one.
    """

    flow: Flow[float]
    bound: float
    prices: Mapping[Edge, float] = field(default_factory=dict, repr=False)

    def __setstate__(self, state: Mapping[str, object]) -> None:
        vars(self).update({"prices": {}, **state})  # A pickle from release 1.0 has no prices.

    @property
    def epsilon(self) -> float:
        """The share of the bound by which the flow's value falls short of it."""
        return 1 - self.flow.value / self.bound if self.bound else 0.0


def fractional_flow(
    requests: Mapping[int, Request], *, capacity: float, max_length: int, epsilon: float = EPSILON
) -> FlowSolution:
    """Find a nearly largest fractional flow on paths of bounded length (Section 5.1, step 1).

    Args:
        requests: The requests, by index. Each gets at most one unit of flow.
        capacity: The most flow that any edge may carry.
        max_length: The most edges that a path may have.
        epsilon: The share by which the flow may miss the largest, from 1e-6 to below 1. The search
            goes on to 0.02 if a fixed effort is enough for that. Below 0.001 it needs the simplex
            method, which suits small inputs only.

    Returns:
        A feasible flow with at least ``1 - epsilon`` of its bound, and prices that prove the bound.

    Raises:
        InputError: A number is out of range.
        NoAnswerError: The problem is too large, or no flow could be proved within ``epsilon``.

    >>> solution = fractional_flow({0: Request(0, 1, 0)}, capacity=0.25, max_length=2, epsilon=1e-6)
    >>> {path.moves: round(amount, 4) for path, amount in solution.flow[0].items()}
    {'F': 0.25, 'SF': 0.25}
    """
    capacity, epsilon = positive_number("capacity", capacity), valid_epsilon(epsilon)
    max_length = whole_number("max_length", max_length, 1)
    within_reach = {i: r for i, r in requests.items() if r.distance <= max_length}
    if not within_reach:
        return FlowSolution(Flow({}), 0.0)
    # This loads numba and HiGHS, which are slow to import.
    from pktref.paper.section5_randomized.step1_flow.path_generation import generate_paths

    compression = compress_time(within_reach, max_length=max_length)
    copies: dict[Request, list[int]] = defaultdict(list)
    for index, request in compression.requests.items():
        copies[request].append(index)
    demands = {request: len(indices) for request, indices in copies.items()}
    paths, bound, prices = generate_paths(
        demands, capacity=capacity, max_length=max_length, epsilon=epsilon
    )
    flow = compression.restore_flow(_share_out(paths, copies))
    return FlowSolution(flow, bound, restore_prices(compression, prices))


def polynomial_flow(requests: Mapping[int, Request], parameters: Parameters) -> FlowSolution:
    """Return the fractional flow of step 1 from the polynomial solver, in exact numbers."""
    gamma, max_length = parameters.gamma, parameters.max_length
    # The search for a cheapest path keeps a string of moves for each vertex of two rows.
    needed = max_length**2 if requests else 0
    require_memory(needed, "the polynomial flow", "Use the fast solvers.")
    solved = unit_flow(requests, gamma=gamma, parts=PARTS, max_length=max_length)
    # The solver's bound is for capacity gamma / PARTS. A flow at capacity lambda * gamma fits that
    # once it is divided by PARTS * lambda, so the bound grows by this factor.
    bound = solved.bound * PARTS * parameters.flow_share
    return FlowSolution(cast(Flow[float], solved.flow), bound, solved.prices)


def _share_out(
    paths: list[tuple[Request, str, float]], copies: Mapping[Request, list[int]]
) -> Flow[float]:
    """Divide the flow of each group of identical requests equally among its members.

    ``copies`` lists each group's indices. Members are filled one after another, so that each gets
    few paths.
    """
    totals: dict[Request, float] = defaultdict(float)
    for request, _, amount in paths:
        totals[request] += amount
    shared: dict[int, dict[GridPath, float]] = defaultdict(lambda: defaultdict(float))
    filling = dict.fromkeys(copies, (0, 0.0))
    for request, moves, amount in paths:
        path, indices = GridPath(origin_of(request), moves), copies[request]
        part = totals[request] / len(indices)
        position, filled = filling[request]
        while filled + amount > part and position < len(indices) - 1:
            shared[indices[position]][path] += part - filled
            position, filled, amount = position + 1, 0.0, max(0.0, amount - (part - filled))
        shared[indices[position]][path] += amount
        filling[request] = position, filled + amount
    return Flow(shared)
