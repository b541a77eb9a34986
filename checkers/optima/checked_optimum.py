"""The exact integral and fractional optimum, each with a witness that a checker has confirmed."""

import math
import time
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from checkers.flow import check_flow
from checkers.input.errors import BadInputError, UnsolvedError
from checkers.input.network import Network
from checkers.input.problem import Problem
from checkers.input.values import exact, integer
from checkers.optima.horizon import periods
from checkers.optima.integer_program import best_packing
from checkers.optima.relaxation import Relaxation
from checkers.schedule.replay import check_schedule

PRECISION = Fraction(1, 10**6)


@dataclass(frozen=True)
class Optimum:
    """The largest value, and a checked ``schedule`` that has it.

    >>> Optimum(value=1, schedule=("F", None)).value
    1
    """

    value: int
    schedule: tuple[str | None, ...]


@dataclass(frozen=True)
class FractionalOptimum:
    """A checked ``flow`` worth ``value``, and a proved ``bound`` on every flow.

    ``flow[request][word]`` is the amount on a path. The two numbers differ by at most a millionth
    of the bound (or of 1, if that is more), and are usually equal.

    >>> half = Fraction(1, 2)
    >>> FractionalOptimum(value=half, bound=half, flow={0: {"F": half}}).flow[0]
    {'F': Fraction(1, 2)}
    """

    value: Fraction
    bound: Fraction
    flow: Mapping[int, Mapping[str, Fraction]]


def stop_time_after(time_limit: float | None) -> float:
    """When ``time_limit`` seconds from now are over, on the ``time.monotonic`` clock."""
    if time_limit is None or time_limit == math.inf:
        return math.inf
    if exact("time_limit", time_limit, most=10**18) <= 0:
        raise BadInputError(f"time_limit must be above 0, not {time_limit}")
    return time.monotonic() + float(time_limit)


def optimum(
    problem: Problem, max_length: int | None = None, stop_time: float = math.inf
) -> Optimum:
    """The best schedule in which no packet takes more than ``max_length`` steps."""
    network = problem.network
    schedule: list[str | None] = [None] * len(problem)
    for demands in periods(problem, network, _length(max_length)):
        words = defaultdict(list)
        for demand, word in best_packing(demands, network, stop_time):
            words[demand].append(word)
        for demand in demands:
            if len(words[demand]) > len(demand.members):
                raise UnsolvedError("CBC's solution delivers a packet twice")
            for index, word in zip(demand.members, words[demand], strict=False):
                schedule[index] = word
    report = check_schedule(problem, schedule, max_length=max_length)
    if not report.ok:
        raise UnsolvedError(f"CBC's solution is {report}")
    return Optimum(report.value, tuple(schedule))


def fractional_optimum(
    problem: Problem, network: Network, max_length: int | None = None, stop_time: float = math.inf
) -> FractionalOptimum:
    """The best flow on ``network`` whose paths have at most ``max_length`` edges."""
    bound = Fraction(0)
    flow: dict[int, dict[str, Fraction]] = defaultdict(dict)
    for demands in periods(problem, network, _length(max_length)):
        relaxation = Relaxation(demands, network, stop_time)
        bound += relaxation.bound
        for (demand, word), amount in relaxation.amounts.items():
            for index in demand.members if amount else ():
                flow[index][word] = amount / len(demand.members)

    # Rounding may leave an edge or a demand a hair over its limit: shrink the flow to fit.
    excesses = check_flow(problem, flow, network).violations
    fits = [Fraction(v.limit, v.load) for v in excesses if v.limit and v.load]
    scale = min(fits, default=Fraction(1))
    fitted = {i: {word: scale * amount for word, amount in flow[i].items()} for i in sorted(flow)}
    report = check_flow(problem, fitted, network, max_length)
    if not report.ok or bound - report.value > PRECISION * max(Fraction(1), bound):
        raise UnsolvedError(
            f"CBC's flow is {report}, worth {float(report.value)}; its prices prove {float(bound)}"
        )
    return FractionalOptimum(report.value, bound, fitted)


def _length(max_length: int | None) -> int | None:
    return None if max_length is None else integer("max_length", max_length, 0)
