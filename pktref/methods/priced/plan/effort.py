"""Decide how long each round of pricing and routing runs."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from pktref.methods.priced.tuning import Tuning


class Round(NamedTuple):
    """The effort that one round may spend. It ends at whichever limit it reaches first.

    Attributes:
        steps: The number of pricing steps, and also of routing sweeps.
        seconds: The time for the whole round.
        is_last: Whether the round takes all that is left of a time limit.
    """

    steps: float
    seconds: float
    is_last: bool = False


def counted_rounds(requests: int, tuning: Tuning) -> list[Round]:
    """Return the rounds of a run with no time limit: ever longer, and fewer for more requests."""
    steps = [tuning.first_steps]
    size = max(requests, tuning.free_work // tuning.work_per_turn)
    while (sum(steps) + tuning.growth * steps[-1]) * size <= tuning.default_effort:
        steps.append(tuning.growth * steps[-1])
    # A large instance is better served by one long round than by two short ones.
    if len(steps) <= 2:
        steps = [tuning.growth * tuning.first_steps]
    return [Round(each, math.inf) for each in steps]


def timed_rounds(work: float, seconds_left: Callable[[], float], tuning: Tuning) -> Iterator[Round]:
    """Yield ever longer rounds for a run with a time limit. The last takes all that is left.

    ``work`` is what one sweep of routing costs each worker.
    """
    steps = tuning.first_steps
    seconds = steps * work / tuning.work_per_second
    while seconds_left() > 2 * tuning.growth * seconds:
        yield Round(steps, seconds)
        steps, seconds = tuning.growth * steps, tuning.growth * seconds
    yield Round(math.inf, seconds_left(), is_last=True)
