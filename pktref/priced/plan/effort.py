"""How long each round of pricing and routing runs."""

import math
import time
from collections.abc import Iterator

# One unit of effort.
PRICE_STEPS = 400
SWEEPS = 300

# By default there are up to six rounds, while requests times effort stays below this.
_DEFAULT_WORK = 80_000
_SHORTEST_ROUND_SECONDS = 0.02


def efforts(requests: int, deadline: float) -> Iterator[float]:
    """Each round has twice the effort of the one before, but for a last that fits the deadline."""
    if math.isinf(deadline):
        affordable = [2**n for n in range(6) if (2 ** (n + 1) - 1) * requests <= _DEFAULT_WORK]
        # A large instance is better served by one long round than by two short ones.
        yield from affordable if len(affordable) > 1 else [3]
        return
    effort, pace = 1.0, 0.0
    while (left := deadline - (began := time.monotonic())) > _SHORTEST_ROUND_SECONDS + pace / 2:
        if left < 2.2 * pace * effort:
            effort = left / pace
        yield effort
        pace = (time.monotonic() - began) / effort
        effort *= 2
