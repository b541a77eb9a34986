"""How often the default solver proves a small instance's optimum, and how fast, in one process."""

import time
from statistics import median

import numpy as np

import pktref
from benchmarks import table
from pktref.model.limits import NO_DEADLINE


def _drawn(number: int) -> pktref.Instance:
    dice = np.random.default_rng(number)
    nodes, count = int(dice.integers(2, 11)), int(dice.integers(5, 51))
    source = dice.integers(nodes - 1, size=count)
    home, release = dice.integers(source + 1, nodes), dice.integers(dice.integers(1, 9), size=count)
    due = release + home - source + dice.integers(dice.choice([2, 6, 40]), size=count)
    return pktref.Instance(
        nodes,
        dice.integers(dice.choice([2, 4, 9]), size=nodes).tolist(),
        dice.integers(1, dice.choice([2, 4]), size=nodes - 1).tolist(),
        np.column_stack((source, home, release)),
        deadlines=np.where(dice.random(count) < dice.choice([0, 0.5, 1]), due, NO_DEADLINE),
        weights=(dice.choice([1, 10, 10**6]) ** dice.random(count)).astype(np.int64),
    )


def small(count: int) -> None:
    """Up to 50 requests on up to 10 nodes. A gap is the program's if ``exact`` leaves it too."""
    pktref.solve(_drawn(count))
    seconds, gaps, own_gaps = [], 0, 0
    for number in range(count):
        instance, began = _drawn(number), time.perf_counter()
        result = pktref.solve(instance)
        seconds.append(time.perf_counter() - began)
        if result.gap:
            exact = pktref.solve(instance, "exact")
            own = (result.value, result.bound) != (exact.value, exact.bound)
            gaps, own_gaps = gaps + (not own), own_gaps + own
    table.header("instances", "proved", "the program's gap", "our gap", "median ms", "longest ms")
    proved = count - gaps - own_gaps
    table.row(count, proved, gaps, own_gaps, 1000 * median(seconds), 1000 * max(seconds))
