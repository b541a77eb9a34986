"""How long each round of pricing and routing runs."""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from checkers.certificate.cheapest_routes import MAX_DEADLINES, MAX_ROWS
from pktref.model.instance import Instance, hops_of, slacks
from pktref.model.limits import ANY_WAIT
from pktref.model.schedule import Schedule, runs_of

# One unit of effort.
_PRICE_STEPS = 400
_SWEEPS = 300

# Each round starts its routing afresh, so most of the time should go to the last.
_GROWTH = 3
# By default there are up to five rounds, while requests times effort stays below this.
_DEFAULT_WORK = 130_000
_ONLY_ROUND = 3.1
# Under a time limit the first round takes about as long as a unit of effort would.
_SHORTEST_ROUND_SECONDS = 0.05
_SECONDS_PER_REQUEST = 5e-5
# Seconds to spell out and check a request, and a hop.
_CHECKING_ROUTES = np.array([2e-6, 1e-7])
# And for prices: a hop towards a deadline, a vertex on such a way, a vertex for any other flow.
_CHECKING_PRICES = np.array([2e-7, 3.7e-9, 2e-9])


class Round(NamedTuple):
    """A round is counted in price steps and routing sweeps, or in seconds. The rest is infinite."""

    steps: float
    sweeps: float
    seconds: float


def rounds(requests: int, stop_time: float) -> Iterator[Round]:
    """Ever longer rounds. Under a time limit, the last takes all that is left."""
    if math.isinf(stop_time):
        efforts = [float(_GROWTH**number) for number in range(5)]
        while efforts and sum(efforts) * requests > _DEFAULT_WORK:
            efforts.pop()
        # A large instance is better served by one long round than by two short ones.
        if len(efforts) < 3:
            efforts = [_ONLY_ROUND]
        for effort in efforts:
            yield Round(_PRICE_STEPS * effort, _SWEEPS * effort, math.inf)
        return
    seconds = _SHORTEST_ROUND_SECONDS + requests * _SECONDS_PER_REQUEST
    while (left := stop_time - time.monotonic()) > _GROWTH * seconds:
        yield Round(math.inf, math.inf, seconds)
        seconds *= _GROWTH
    yield Round(math.inf, math.inf, left)
    # Only a round that ended early, for want of anything to improve, leaves this much.
    while (left := stop_time - time.monotonic()) > max(_SHORTEST_ROUND_SECONDS, seconds / 5):
        yield Round(math.inf, math.inf, left)


def seconds_to_check(instance: Instance, start: Schedule) -> tuple[float, float]:
    """What to keep back from a time limit: for the schedule, and for the prices.

    GridPrices are checked once for each flow that they meet.
    """
    sources, destinations, slack = instance.sources, instance.destinations, slacks(instance)
    distances, due = hops_of(instance), slack < ANY_WAIT
    corridors = instance.deadlines[due] * np.int64(instance.nodes) + destinations[due]
    _, one_each = np.unique(corridors, return_index=True)
    longest = np.zeros(instance.nodes, np.int64)
    np.maximum.at(longest, destinations[~due], distances[~due])
    steps = len(np.unique(instance.releases))
    columns = np.minimum(steps + longest, len(sources))
    hops = distances[due][one_each]
    # The checker sweeps corridors in groups, as wide as their longest wait and their spread.
    span = min(steps + int(distances.max(initial=0)), len(sources))
    groups = max(1.0, len(hops) / MAX_DEADLINES / (instance.nodes / MAX_ROWS + 1))
    widths = np.minimum(span, 2.0 * slack[due][one_each].clip(0) + span / groups)
    return (
        float(_CHECKING_ROUTES @ [len(sources), len(runs_of(start).waits)]),
        float(_CHECKING_PRICES @ [hops.sum(), hops @ widths, longest @ columns]),
    )
