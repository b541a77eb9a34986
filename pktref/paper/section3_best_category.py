"""The whole algorithm: run each category alone, and keep the best (Section 3, Theorem 1)."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pktref.methods.contract import Offer, Settings, Submit
from pktref.model.errors import InputError, require_type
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
    """A run of the whole algorithm, as ``best_of_four`` returns it. Nothing in it is checked.

    Attributes:
        instance: The line and its requests.
        runs: For each category, the run on its requests alone.

    >>> run = best_of_four(Instance(nodes=8, buffer=1, capacity=1, requests=[(0, 2, 0)]))
    >>> str(run.best), run.trace[0].left["delivered"]
    ('very short', 1)
    """

    instance: Instance
    runs: Mapping[Category, VeryShortRun | RandomizedRun]

    @property
    def best(self) -> Category:
        """The category that delivers the most requests, or the shortest such category on a tie."""
        return max(self.runs, key=lambda category: len(self.runs[category].final))

    @property
    def schedule(self) -> Schedule:
        """The schedule that follows the best category's paths, and rejects every other request."""
        return to_schedule(self.instance, self.runs[self.best].final)

    @property
    def trace(self) -> tuple[CategoryTrace, ...]:
        """A summary of each category's run, with its parameters and what each step left."""
        return tuple(run.trace(category) for category, run in self.runs.items())

    def record(self) -> dict[str, object]:
        """Export the output of every step of every category, for an audit.

        Returns:
            Plain data in the form that ``pktref.check.check_paper_run`` takes.
        """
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
    """Run the algorithm on one category of an instance, with the fast solvers.

    With the default parameters, the run is the one that ``best_of_four`` makes for the same seed.
    With other parameters, ``guarantee`` no longer applies.

    Args:
        instance: The line and its requests.
        category: The category, or its name.
        seed: The seed of the randomized rounding.
        tile_side: Another side for the tiles.
        flow_share: Another share of each edge for the fractional flow, as in ``Parameters``.
        epsilon: Another share by which that flow may miss the largest.
        rules: ``"printed"`` to leave out the repairs to the paper.

    Returns:
        A ``VeryShortRun`` for the very short category, and a ``RandomizedRun`` for the others.

    Raises:
        InputError: The instance goes beyond the paper's model, or an option is wrong. Of the last
            four options, the very short category takes only ``tile_side``.
        NoAnswerError: The run would not fit in memory, or no flow was proved within ``epsilon``.
        RoutingError: The printed rules let more paths through than can be routed.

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
    """Run one category, with ``changes`` in place of the parameters that the paper chooses."""
    needed = _BYTES_PER_REQUEST * len(require_type("instance", instance, Instance).requests)
    require_memory(needed, "the paper's algorithm", "Split the trace, or use method priced.")
    requests = categorize(instance, solvers=solvers)[category]
    nodes, network = instance.nodes, {"buffer": instance.buffer, "capacity": instance.capacity}
    if category is Category.VERY_SHORT:
        most = math.floor(distance_range(category, nodes, solvers)[1])
        return route_very_short(requests, max_distance=most, solvers=solvers, **network, **changes)
    usual = Parameters.for_category(category, nodes=nodes, solvers=solvers, **network)
    return route_randomized(requests, replace(usual, **changes), seed=stream)


def _streams(seed: int, solvers: Solvers) -> Mapping[Category, Randomness]:
    """Return the source of random numbers for each category.

    The fast solvers get four independent generators. The polynomial solvers share one, as the Coq
    program does, so each category goes on where the last one stopped.
    """
    if solvers is Solvers.POLYNOMIAL:
        return dict.fromkeys(Category, Dice(seed))
    return dict(zip(Category, np.random.default_rng(seed).spawn(len(Category)), strict=True))


def growing_runs(instance: Instance, seed: int, solvers: str) -> Iterator[PaperRun]:
    """Run the categories from shortest to longest, and after each yield the ``PaperRun`` so far."""
    variant = one_of(Solvers, "solvers", solvers)
    streams = _streams(whole_number("seed", seed, 0), variant)
    runs = {}
    for category in Category:
        runs[category] = _run(instance, category, variant, streams[category], {})
        yield PaperRun(instance, dict(runs))


def best_of_four(instance: Instance, *, seed: int = 0, solvers: str = "fast") -> PaperRun:
    """Run the paper's algorithm, which schedules each category alone and keeps the best.

    The optimum is at most ``guarantee(...).ratio`` times the expected throughput (Theorem 1).

    Args:
        instance: The line and its requests.
        seed: The seed of the randomized rounding.
        solvers: ``"fast"``, or ``"polynomial"`` for exact arithmetic and polynomial time. The
            latter gives the same schedule as the program that is extracted from the Coq proof.

    Returns:
        The runs of all four categories, with the best one's schedule, which is not yet checked.

    Raises:
        InputError: The instance goes beyond the paper's model, or an option is wrong.
        NoAnswerError: The run would not fit in memory.

    >>> instance = Instance(nodes=3, buffer=1, capacity=1, requests=[(0, 1, 0)] * 3)
    >>> best_of_four(instance).schedule.throughput
    2
    """
    *_, complete = growing_runs(instance, seed, solvers)
    return complete


def search(instance: Instance, settings: Settings, submit: Submit) -> bool:
    """Run the method ``paper`` for ``solve``, and submit the best schedule after each category.

    Return whether all four categories ran before the time limit.
    """
    runs = growing_runs(instance, settings.seed, settings.solvers)
    for _ in Category:
        if settings.seconds_left() <= 0:
            return False
        run = next(runs)
        submit(Offer(run.schedule, trace=run.trace))
    if settings.audit:
        submit(Offer(record=run.record()))
    return True
