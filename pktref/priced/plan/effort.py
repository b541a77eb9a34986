"""How long each round of pricing and routing runs."""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

# One unit of effort.
_PRICE_STEPS = 400
_SWEEPS = 300

# Each round starts its routing afresh, so most of the time should go to the last.
_GROWTH = 3
# By default there are up to five rounds, while requests times effort stays below this.
_DEFAULT_WORK = 130_000
_ONLY_ROUND = 3.75
# Under a time limit the first round takes about as long as a unit of effort would.
_SHORTEST_ROUND_SECONDS = 0.05
_SECONDS_PER_REQUEST = 5e-5


class Round(NamedTuple):
    """A round is counted in price steps and routing sweeps, or in seconds. The rest is infinite."""

    steps: float
    sweeps: float
    seconds: float


def rounds(requests: int, deadline: float) -> Iterator[Round]:
    """Ever longer rounds. Under a time limit, the last takes all that is left."""
    if math.isinf(deadline):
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
    while (left := deadline - time.monotonic()) > _GROWTH * seconds:
        yield Round(math.inf, math.inf, seconds)
        seconds *= _GROWTH
    yield Round(math.inf, math.inf, left)
    # Only a round that ended early, for want of anything to improve, leaves this much.
    while (left := deadline - time.monotonic()) > max(_SHORTEST_ROUND_SECONDS, seconds / 5):
        yield Round(math.inf, math.inf, left)
