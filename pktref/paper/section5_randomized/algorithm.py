"""The algorithm for short, medium and long requests, in its six steps (Section 5.1)."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from pktref.model.limits import whole_number
from pktref.model.request import Request
from pktref.model.result import CategoryTrace
from pktref.paper.section2_grid.paths_and_flows import (
    Flow,
    Packing,
    plain_amounts,
    plain_paths,
    tilt,
)
from pktref.paper.section2_grid.tiles_and_sketches import Tiling
from pktref.paper.section3_categories import Solvers
from pktref.paper.section5_randomized.dice import Dice
from pktref.paper.section5_randomized.parameters import Parameters
from pktref.paper.section5_randomized.step1_flow.multicommodity_flow import (
    FlowSolution,
    fractional_flow,
    polynomial_flow,
)
from pktref.paper.section5_randomized.step2_best_class import best_class
from pktref.paper.section5_randomized.step3_rounding_claim4 import round_flow
from pktref.paper.section5_randomized.step4_filter_claim1_lemma3 import filter_paths
from pktref.paper.section5_randomized.step5_quadrant_theorem3_corollary2 import (
    limit_sides,
    route_quadrants,
)
from pktref.paper.section5_randomized.step6_routing_claim2_claim3 import route_in_detail

Randomness: TypeAlias = np.random.Generator | Dice


@dataclass(frozen=True)
class RandomizedRun:
    """A run of the algorithm for short, medium or long requests, with the output of each step.

    Attributes:
        requests: The requests that were given, by index.
        parameters: The parameters of the run.
        solution: The fractional flow of step 1, with its bound.
        tiling: The tiling of the class that step 2 chose.
        class_flow: The flow of the requests in that class.
        rounded: The paths that step 3 drew. They may overload edges.
        filtered: Those of them that passed the filter of step 4.
        exits: The paths of step 5, each from its request's origin to just outside its quadrant.
        limited: Those exits that the side limit kept.
        final: The complete paths of step 6, which are the run's answer.
    """

    requests: Mapping[int, Request]
    parameters: Parameters
    solution: FlowSolution
    tiling: Tiling
    class_flow: Flow[float]
    rounded: Packing
    filtered: Packing
    exits: Packing
    limited: Packing
    final: Packing

    def trace(self, category: str) -> CategoryTrace:
        """Summarize the run, as ``Result.trace`` shows it.

        Args:
            category: The name under which to list the run.

        Returns:
            The parameters, and how many requests, or how much flow, is left after each step.
        """
        names = ("gamma", "tile_side", "max_length", "flow_share", "edge_limit", "side_limit")
        parameters = {name: getattr(self.parameters, name) for name in names} | {
            "row_shift": self.tiling.row_shift,
            "column_shift": self.tiling.column_shift,
            "epsilon": self.solution.epsilon,
        }
        left = {
            "requests": len(self.requests),
            "fractional flow": self.solution.flow.value,
            "best class": self.class_flow.value,
            "rounding": len(self.rounded),
            "filter": len(self.filtered),
            "quadrant": len(self.exits),
            "side limit": len(self.limited),
            "delivered": len(self.final),
        }
        return CategoryTrace(str(category), _printable(parameters), _printable(left))

    def record(self) -> dict[str, object]:
        """Export the output of every step, for an audit.

        Returns:
            Plain data in the form that ``pktref.check.check_paper_run`` takes for one category.
        """
        solution, tiling = self.solution, self.tiling
        names = (*vars(self.parameters), "flow_capacity", "edge_limit", "tile_limit", "side_limit")
        parameters = {name: getattr(self.parameters, name) for name in names}
        steps = ("rounded", "filtered", "exits", "limited", "final")
        return {
            "solvers": self.parameters.solvers,
            "requests": {index: tuple(request) for index, request in self.requests.items()},
            "parameters": parameters | {"rules": self.parameters.rules.value},
            "flow": plain_amounts(solution.flow),
            "prices": {(*tilt(tail), move): x for (tail, move), x in solution.prices.items()},
            "bound": float(solution.bound),
            "epsilon": float(solution.epsilon),
            "tiling": (tiling.side, (tiling.row_shift, tiling.column_shift)),
            "class_flow": plain_amounts(self.class_flow),
            **{step: plain_paths(getattr(self, step)) for step in steps},
        }


def route_randomized(
    requests: Mapping[int, Request], parameters: Parameters, *, seed: int | Randomness = 0
) -> RandomizedRun:
    """Schedule short, medium or long requests, by the six steps of Section 5.1.

    For the parameters of ``Parameters.for_category``, ``guarantee`` gives the share of the optimum
    that is delivered on average (Theorems 4 and 5).

    Args:
        requests: The requests, by index.
        parameters: The capacity, the tile side, the length bound and the solvers to use.
        seed: The seed of the randomized rounding, or a generator to draw from.

    Returns:
        The output of every step. The paths of the delivered requests are its ``final``.

    Raises:
        InputError: The seed is negative or not a whole number.
        NoAnswerError: A step would not fit in memory, or no flow was proved within epsilon.
        RoutingError: The printed rules let more paths through than can be routed.

    >>> requests = {index: Request(0, 8, index) for index in range(100)}
    >>> run = route_randomized(requests, Parameters(gamma=4, tile_side=12, max_length=24))
    >>> 0 < len(run.final) <= len(run.rounded)
    True
    """
    rng = _generator(seed, parameters)
    if parameters.solvers == Solvers.POLYNOMIAL:
        solution = polynomial_flow(requests, parameters)
    else:
        solution = fractional_flow(
            requests,
            capacity=parameters.flow_capacity,
            max_length=parameters.max_length,
            epsilon=parameters.epsilon,
        )
    return finish_randomized(requests, solution, parameters, seed=rng)


def finish_randomized(
    requests: Mapping[int, Request],
    solution: FlowSolution,
    parameters: Parameters,
    *,
    seed: int | Randomness = 0,
) -> RandomizedRun:
    """Run steps 2 to 6 on a fractional flow that is already solved.

    Step 1 does not depend on the seed, so this saves its time when many seeds are tried.

    Args:
        requests: The requests, by index.
        solution: Their fractional flow, such as the ``solution`` of an earlier run.
        parameters: The parameters for which that flow was solved.
        seed: The seed of the randomized rounding, or a generator to draw from.

    Returns:
        The output of every step, as from ``route_randomized``.

    Raises:
        InputError: The seed is negative or not a whole number, or a request has flow above 1.
        NoAnswerError: A quadrant's maximum flow would not fit in memory.
        RoutingError: The printed rules let more paths through than can be routed.

    >>> requests = {index: Request(0, 8, index) for index in range(100)}
    >>> run = route_randomized(requests, Parameters(gamma=4, tile_side=12, max_length=24), seed=1)
    >>> finish_randomized(requests, run.solution, run.parameters, seed=1) == run
    True
    """
    chosen = best_class(solution.flow, tile_side=parameters.tile_side)
    tiling = chosen.tiling
    rounded = round_flow(chosen.flow, _generator(seed, parameters))
    filtered = filter_paths(rounded, tiling, parameters)
    exits = route_quadrants(filtered, tiling, gamma=parameters.gamma, solvers=parameters.solvers)
    limited = limit_sides(exits, tiling, parameters)
    final = route_in_detail(limited, rounded, tiling, gamma=parameters.gamma)
    steps = rounded, filtered, exits, limited, final
    return RandomizedRun(dict(requests), parameters, solution, tiling, chosen.flow, *steps)


def _generator(seed: int | Randomness, parameters: Parameters) -> Randomness:
    """Return the solvers' own kind of generator for a number, or ``seed`` if it is a generator."""
    if isinstance(seed, Randomness):
        return seed
    seed = whole_number("seed", seed, 0)
    return Dice(seed) if parameters.solvers == Solvers.POLYNOMIAL else np.random.default_rng(seed)


def _printable(figures: Mapping[str, float]) -> dict[str, float]:
    """Return the figures with each ``Fraction`` as a float, which JSON can hold."""
    return {name: float(x) if isinstance(x, Fraction) else x for name, x in figures.items()}
