"""Set runs against the best bound, and say what each step to a larger network buys.

A valid schedule stays valid on a larger network, and so a bound holds on any smaller one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from pktref.report.comparison import Comparison, Gain, Row


def summarize(requests: int, total: int | None, runs: Sequence[Row]) -> Comparison:
    """``runs`` cover a grid of networks, and each has the bound that it proved itself, if any."""
    buffers = sorted({run.buffer for run in runs})
    capacities = sorted({run.capacity for run in runs})
    found: dict[tuple[int, int], int] = {}
    bounds: dict[tuple[int, int], int | None] = {}
    for b, c in {(run.buffer, run.capacity) for run in runs}:
        smaller = [r.value or 0 for r in runs if r.buffer <= b and r.capacity <= c]
        larger = [
            r.bound for r in runs if r.bound is not None and r.buffer >= b and r.capacity >= c
        ]
        found[b, c] = max(smaller)
        bounds[b, c] = min(total or requests, *larger) if larger else None
    most = {
        network: (total or requests) if bound is None else bound
        for network, bound in bounds.items()
    }
    answered = {(run.buffer, run.capacity) for run in runs if run.throughput is not None}
    steps = [((b, c), (more, c)) for c in capacities for b, more in pairwise(buffers)]
    steps += [((b, c), (b, more)) for b in buffers for c, more in pairwise(capacities)]
    gains = [
        Gain(
            before,
            after,
            seen=found[after] - found[before],
            at_least=max(0, found[after] - most[before]),
            at_most=most[after] - found[before],
        )
        for before, after in steps
        if before in answered and after in answered
    ]
    rows = [_against(run, bounds[run.buffer, run.capacity]) for run in runs]
    return Comparison(requests, tuple(rows), tuple(gains), total)


def _against(run: Row, bound: int | None) -> Row:
    if run.value is None or bound is None:
        return replace(run, bound=bound)
    return replace(run, bound=bound, share=run.value / bound if bound else 1.0)
