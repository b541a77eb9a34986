"""The whole algorithm: run each category alone, and keep the best (Section 3, Theorem 1)."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pktref.methods.contract import Offer, Settings, Submit
from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.model.limits import whole_number
from pktref.model.machine import require_memory
from pktref.model.result import CategoryTrace
from pktref.model.schedule import Schedule
from pktref.paper.section2_grid.reduction import to_schedule
from pktref.paper.section3_categories import Category, Solvers, categorize, distance_range, one_of
from pktref.paper.section4_very_short.algorithm import VeryShortRun, route_very_short
from pktref.paper.section5_randomized.algorithm import RandomizedRun, Randomness, route_randomized
from pktref.paper.section5_randomized.dice import Dice
from pktref.paper.section5_randomized.parameters import Parameters, Rules

_BYTES_PER_REQUEST = 1_000


@dataclass(frozen=True)
class PaperRun:
    """The ``runs`` of the categories on an ``instance``. Its schedule has not been checked.

    >>> run = best_of_four(Instance(nodes=8, buffer=1, capacity=1, requests=[(0, 2, 0)]))
    >>> str(run.best), run.trace[0].left["delivered"]
    ('very short', 1)
    """

    instance: Instance
    runs: Mapping[Category, VeryShortRun | RandomizedRun]

    @property
    def best(self) -> Category:
        """The category that delivers most: the shortest, on a tie."""
        return max(self.runs, key=lambda category: len(self.runs[category].final))

    @property
    def schedule(self) -> Schedule:
        """That category's paths, with every other request rejected."""
        return to_schedule(self.instance, self.runs[self.best].final)

    @property
    def trace(self) -> tuple[CategoryTrace, ...]:
        """For each category, its parameters and what is left after each step."""
        return tuple(run.trace(category) for category, run in self.runs.items())

    def record(self) -> dict[str, object]:
        """Every step's output as plain data, for ``pktref.check.check_paper_run``."""
        records = {str(category): run.record() for category, run in self.runs.items()}
        return {
            "solvers": records[self.best]["solvers"],
            "categories": records,
            "best": str(self.best),
            "schedule": list(self.schedule),
        }


def run_category(
    instance: Instance,
    category: Category | str,
    *,
    seed: int = 0,
    tile_side: int | None = None,
    flow_share: float | None = None,
    epsilon: float | None = None,
    rules: Rules | str | None = None,
) -> VeryShortRun | RandomizedRun:
    """Run one category as ``best_of_four`` does by default, or with other ``Parameters``.

    The very short category takes only ``tile_side``.

    >>> instance = Instance(nodes=64, buffer=2, capacity=2, requests=[(0, 40, 0)])
    >>> run = run_category(instance, "long", tile_side=20, flow_share=0.1)
    >>> run.parameters.edge_limit, round(run.solution.flow.value, 1)
    (16, 0.4)
    """
    category, seed = one_of(Category, "category", category), whole_number("seed", seed, 0)
    if category is Category.VERY_SHORT and (flow_share, epsilon, rules) != (None, None, None):
        raise InputError("very short requests take no flow_share, epsilon or rules")
    given = {"tile_side": tile_side, "flow_share": flow_share, "epsilon": epsilon, "rules": rules}
    changes = {name: value for name, value in given.items() if value is not None}
    return _run(instance, category, Solvers.FAST, _streams(seed, Solvers.FAST)[category], changes)


def _run(
    instance: Instance,
    category: Category,
    solvers: Solvers,
    stream: Randomness,
    changes: Mapping[str, Any],
) -> VeryShortRun | RandomizedRun:
    needed = _BYTES_PER_REQUEST * len(instance.requests)
    require_memory(needed, "the paper's algorithm", "Split the trace, or use method priced.")
    requests = categorize(instance, solvers=solvers)[category]
    nodes, network = instance.nodes, {"buffer": instance.buffer, "capacity": instance.capacity}
    if category is Category.VERY_SHORT:
        most = math.floor(distance_range(category, nodes, solvers)[1])
        return route_very_short(requests, max_distance=most, solvers=solvers, **network, **changes)
    usual = Parameters.for_category(category, nodes=nodes, solvers=solvers, **network)
    return route_randomized(requests, replace(usual, **changes), seed=stream)


def _streams(seed: int, solvers: Solvers) -> Mapping[Category, Randomness]:
    """Each category's random numbers. With polynomial solvers, one goes on where the last ended."""
    if solvers is Solvers.POLYNOMIAL:
        return dict.fromkeys(Category, Dice(seed))
    return dict(zip(Category, np.random.default_rng(seed).spawn(len(Category)), strict=True))


def growing_runs(instance: Instance, seed: int, solvers: str) -> Iterator[PaperRun]:
    """The best of the categories so far, after each one."""
    variant = one_of(Solvers, "solvers", solvers)
    streams = _streams(whole_number("seed", seed, 0), variant)
    runs = {}
    for category in Category:
        runs[category] = _run(instance, category, variant, streams[category], {})
        yield PaperRun(instance, dict(runs))


def best_of_four(instance: Instance, *, seed: int = 0, solvers: str = "fast") -> PaperRun:
    """Run the paper's algorithm. ``guarantee`` gives its expected approximation ratio.

    With ``solvers="polynomial"`` it runs in exact arithmetic and polynomial time, and gives the
    schedule of the program that is extracted from the proof.

    >>> instance = Instance(nodes=3, buffer=1, capacity=1, requests=[(0, 1, 0)] * 3)
    >>> best_of_four(instance).schedule.throughput
    2
    """
    *_, complete = growing_runs(instance, seed, solvers)
    return complete


def search(instance: Instance, settings: Settings, submit: Submit) -> bool:
    """Submit the best schedule so far after each category. Return whether all four ran."""
    runs = growing_runs(instance, settings.seed, settings.solvers)
    for _ in Category:
        if settings.seconds_left() <= 0:
            return False
        run = next(runs)
        submit(Offer(run.schedule, trace=run.trace))
    if settings.audit:
        submit(Offer(record=run.record()))
    return True
