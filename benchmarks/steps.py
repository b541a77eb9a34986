"""Count the steps of the polynomial variant, beside the bounds that are proved for them."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pkgutil import resolve_name
from unittest.mock import patch

from benchmarks import table

_RANDOMIZED = "pktref.paper.section5_randomized"
# What is counted: the function that runs once for each.
_COUNTED = {
    "cheapest paths": f"{_RANDOMIZED}.step1_flow.multiplicative_weights._cheapest_path",
    "dice": f"{_RANDOMIZED}.dice.Dice.random",
    "vertices searched in quadrants": f"{_RANDOMIZED}.step5_augmenting_paths._arcs_from",
}


def steps(nodes: int, requests: int) -> None:
    """Uniform traffic of 7.5 requests a step, at B = 2 and c = 1. Then each size times ten."""
    table.header("nodes", "requests", "CPU seconds", "count of", "counted", "proved bound")
    for size in (nodes, requests), (nodes, 10 * requests), (10 * nodes, requests):
        for row in _measure(*size):
            table.row(*size, *row)


def _measure(nodes: int, requests: int) -> Iterator[tuple[float, str, int, int]]:
    """The bounds are those of the paper_cost theorems, added up over the categories."""
    # Imported here, as the other suites need a harness that is small in memory.
    import pktref
    from pktref import check, paper

    duration = max(1, 2 * requests // 15)
    instance = pktref.generate(
        "uniform", nodes=nodes, steps=duration, requests=requests, buffer=2, capacity=1
    )
    counts: Counter[str] = Counter()
    with ExitStack() as stack:
        for name, target in _COUNTED.items():
            stack.enter_context(patch(target, _counting(resolve_name(target), counts, name)))
        began = time.process_time()
        run = paper.best_of_four(instance, solvers="polynomial")
        seconds = time.process_time() - began
    check.assert_valid(instance, run.schedule)

    bounds = Counter({"dice": 4 * requests * (1 + 2 * max(4, nodes))})
    for part in run.runs.values():
        if isinstance(part, paper.RandomizedRun):
            length, half = part.parameters.max_length, part.tiling.half
            denominator = 48 * length.bit_length()
            counts["units of flow"] += int(part.solution.flow.value * denominator)
            counts["edges routed in detail"] += sum(path.length for path in part.final.values())
            bounds["cheapest paths"] += requests * 50 * length.bit_length()
            bounds["units of flow"] += requests * denominator
            bounds["vertices searched in quadrants"] += requests * (4 * half**2 + 1)
            bounds["edges routed in detail"] += requests * (length + 6 * half)
    for name, bound in bounds.items():
        yield seconds, name, counts[name], bound


def _counting(
    function: Callable[..., object], counts: Counter[str], name: str
) -> Callable[..., object]:
    def counted(*arguments: object) -> object:
        counts[name] += 1
        return function(*arguments)

    return counted
