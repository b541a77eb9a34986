"""Find the integral and the fractional optimum, each with a witness that has been checked."""

import math
import time
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from checkers.flow import check_flow
from checkers.input.errors import UnsolvedError
from checkers.input.problem import Problem
from checkers.input.values import positive
from checkers.optima.horizon import periods
from checkers.optima.integer_program import best_packing
from checkers.optima.relaxation import Relaxation
from checkers.schedule.replay import check_schedule

# A flow counts as optimal if it misses the proved bound by at most this share.
PRECISION = Fraction(1, 10**6)


@dataclass(frozen=True)
class Optimum:
    """The largest value of any schedule, with a schedule that reaches it.

    Attributes:
        value: The weight delivered, which without weights is the number of packets.
        schedule: Each request's actions, or None if it is rejected. It has been checked.
    """

    value: int
    schedule: tuple[str | None, ...]


@dataclass(frozen=True)
class FractionalOptimum:
    """The largest value of any fractional flow, which lies between ``value`` and ``bound``.

    The two differ by at most a millionth of the bound (or of 1, if that is more), and are usually
    equal.

    Attributes:
        value: The value of ``flow``.
        bound: A proved upper bound on the value of every flow.
        flow: A checked flow. ``flow[request][route]`` is the amount on a route, such as ``"SF"``.
    """

    value: Fraction
    bound: Fraction
    flow: Mapping[int, Mapping[str, Fraction]]


def stop_time_after(time_limit: float | None) -> float:
    """Return the time on the ``time.monotonic`` clock that is ``time_limit`` seconds from now.

    With no limit, the result is infinite.
    """
    if time_limit is None or time_limit == math.inf:
        return math.inf
    return time.monotonic() + float(positive("time_limit", time_limit, 10**18))


def optimum(
    problem: Problem, max_length: int | None = None, stop_time: float = math.inf
) -> Optimum:
    """Return a best schedule among those in which no packet takes over ``max_length`` actions.

    Raises:
        UnsolvedError: ``stop_time`` has passed, or the solver failed or answered wrongly.
        TooLargeError: The program would be too large.
    """
    schedule: list[str | None] = [None] * len(problem)
    for demands in periods(problem, max_length):
        routes = defaultdict(list)
        for demand, route in best_packing(demands, problem.network, stop_time):
            routes[demand].append(route)
        for demand in demands:
            if len(routes[demand]) > len(demand.members):
                raise UnsolvedError("CBC's solution delivers a packet twice")
            for index, route in zip(demand.members, routes[demand], strict=False):
                schedule[index] = route
    report = check_schedule(problem, schedule, max_length=max_length)
    if not report.ok:
        raise UnsolvedError(f"CBC's solution is {report}")
    return Optimum(report.value, tuple(schedule))


def fractional_optimum(
    problem: Problem, max_length: int | None = None, stop_time: float = math.inf
) -> FractionalOptimum:
    """Return a best flow among those whose paths have at most ``max_length`` edges.

    It raises the same errors as ``optimum``.
    """
    bound = Fraction(0)
    flow: dict[int, dict[str, Fraction]] = defaultdict(dict)
    for demands in periods(problem, max_length):
        relaxation = Relaxation(demands, problem.network, stop_time)
        bound += relaxation.bound
        for (demand, route), amount in relaxation.amounts.items():
            if amount:
                for index in demand.members:
                    flow[index][route] = amount / len(demand.members)

    # Rounding may leave an edge or a demand a hair over its limit: shrink the flow to fit.
    excesses = check_flow(problem, flow).violations
    fits = [Fraction(v.limit, v.load) for v in excesses if v.limit and v.load]
    scale = min(fits, default=Fraction(1))
    fitted = {i: {route: scale * amount for route, amount in flow[i].items()} for i in sorted(flow)}
    report = check_flow(problem, fitted, max_length)
    if not report.ok or bound - report.value > PRECISION * max(Fraction(1), bound):
        raise UnsolvedError(
            f"CBC's flow is {report}, worth {float(report.value)}; its prices prove {float(bound)}"
        )
    return FractionalOptimum(report.value, bound, fitted)
