"""Search by many short attempts, each of which starts afresh or from one of the best finds so far.

Without a time limit, an attempt's recipe depends only on the seed, and on the attempts that come
at least a fixed number of places before it. So the number of workers changes nothing.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from itertools import count, takewhile

import numpy as np

from pktref.adversary.annealing import DESTINATION, ROUTE, WEIGHT
from pktref.adversary.attempt import Find, Limits, Opponent, Recipe, ratio_of
from pktref.methods.contract import Settings
from pktref.online.priorities import BY_ARRIVAL, BY_RELEASE, POLICIES, distinct_policies
from pktref.parallel.executors import local_executor, run_all
from pktref.parallel.processes import in_processes

# The number of attempts if there is no time limit. Each takes some tenths of a second.
ATTEMPTS = 192
# The number of finds from which a later attempt may start.
_PROMISING = 4
# The online values that fresh attempts aim at in turn, for links of capacity 1.
_TARGETS = (4, 6, 10, 5, 7, 3, 8, 12, 16, 22)
# An attempt gets this many trials for each request that it may use. But a trial's cost grows with
# the requests and the nodes, and the trials times that cost may not exceed MOST_WORK.
_TRIALS_PER_REQUEST, MOST_WORK = 4_000, 7_000_000
# A policy in Python is about this many times slower than a built-in one, so it gets fewer trials.
_SLOWER = 40


class Archive:
    """The best finds so far: for each online value, the one with the highest offline value."""

    def __init__(self, *finds: Find) -> None:
        self._finds = {find.online: find for find in finds}

    def add(self, find: Find) -> None:
        """Keep ``find``, unless one with the same online value has a higher offline value."""
        # The newer of two equals wins, so that the search keeps moving.
        if find.offline >= self._finds.get(find.online, find).offline:
            self._finds[find.online] = find

    def best(self) -> Find:
        """Return the find of the highest ratio. A tie goes to the lower online value."""
        return max(self._finds.values(), key=lambda find: (find.ratio, -find.online))

    def promising(self, gain: int) -> list[Find]:
        """Return the few finds whose ratios would be highest with ``gain`` more offline value."""
        finds = sorted(self._finds.values(), key=lambda f: -ratio_of(f.offline + gain, f.online))
        return finds[:_PROMISING]

    @property
    def is_unbeatable(self) -> bool:
        """Whether the policy delivers nothing on some find, so that no ratio could be higher."""
        return 0 in self._finds


def search(
    opponent: Opponent,
    archive: Archive,
    settings: Settings,
    progress: Callable[[int, int], object] | None,
) -> None:
    """Add finds to ``archive``, until the opponent's stop time or else for a fixed effort.

    Of ``settings``, the seed and the workers are used. After each find, ``progress`` is called with
    the offline and the online value of the best so far.
    """
    rng, is_timed = np.random.default_rng(settings.seed), math.isfinite(opponent.stop_time)
    in_flight = max(1, ATTEMPTS // 12, 2 * settings.workers if is_timed else 0)

    def run_attempts(
        against: Opponent, run: Callable[[Recipe], list[Find]], own: Archive, most: float
    ) -> None:
        """Have ``run`` make up to ``most`` attempts ``against`` a policy, to fill ``own``.

        If ``own`` is not the main archive, each find is also tried on the real opponent.
        """
        if archive.is_unbeatable:
            return
        numbers = takewhile(lambda k: k < most and time.monotonic() < against.stop_time, count())
        recipes = (_recipe(against, own, rng, number) for number in numbers)
        try:
            with local_executor(settings.workers) as executor:
                for finds in run_all(executor, run, recipes, in_flight=in_flight):
                    for find in finds:
                        own.add(find)
                        if own is not archive:
                            archive.add(find._replace(online=opponent.value(find.rows)))
                        if progress is not None:
                            progress(*archive.best()[1:])
                    if archive.is_unbeatable:
                        return
        finally:
            against.stop_time = 0.0  # This ends the attempts that are still running.

    real = replace(opponent)  # A copy, since its stop time is changed in the end.
    if real.is_built_in:
        if real.limits.max_weight > 1:
            # Weights make far more to search, and a trap needs none. So those without come first.
            halfway = (time.monotonic() + real.stop_time) / 2
            plain = replace(real, limits=real.limits._replace(max_weight=1), stop_time=halfway)
            run_attempts(plain, plain, archive, ATTEMPTS)
        run_attempts(real, real, archive, math.inf if is_timed else ATTEMPTS)
    elif not archive.is_unbeatable:
        with in_processes(real, settings.workers, real.name, real.seconds_left) as run_in_child:
            # What traps a built-in policy is found far faster, and often traps others too.
            names = _stand_ins(real.limits)
            seconds = (real.stop_time - time.monotonic()) / 4 / len(names)
            for name in names:
                stand_in = Opponent(name, name, real.limits, time.monotonic() + seconds)
                run_attempts(stand_in, stand_in, Archive(), ATTEMPTS // 3 // len(names))
            run_attempts(real, run_in_child, archive, math.inf if is_timed else ATTEMPTS // 3)


def _stand_ins(limits: Limits) -> list[str]:
    """Return the built-in policies whose worst cases are tried first on a user's policy."""
    names = distinct_policies(deadlines=limits.max_slack > 0, weights=limits.max_weight > 1)
    return [name for name in names if POLICIES[name].key not in (BY_RELEASE, BY_ARRIVAL)]


def _recipe(opponent: Opponent, archive: Archive, rng: np.random.Generator, number: int) -> Recipe:
    """Draw the settings of the attempt with this ``number``.

    Every third attempt starts with no requests, and aims at the next online value in turn. Each
    of the others aims at about the online value of a promising find, and may start from it.
    """
    limits, unit = opponent.limits, opponent.limits.max_weight
    parents, rows = archive.promising(unit), np.empty((0, ROUTE), np.int64)
    if not parents or number % 3 == 0:
        turn = number // 3 if parents else number
        target = min(_TARGETS[turn % len(_TARGETS)] * limits.capacity, limits.requests)
        is_fixed = rng.random() < (0.85 if target < 10 * limits.capacity else 0.3)
        target *= int(rng.choice([1, unit]))
    else:
        parent = parents[rng.integers(len(parents))]
        target, destinations = parent.online, parent.rows[:, DESTINATION]
        is_fixed = rng.random() < 0.8 * (np.bincount(destinations).max() / len(destinations)) ** 2
        if rng.random() < (0.4 if opponent.is_built_in else 0.85):
            rows = parent.rows
            target = max(1, target + int(rows[:, WEIGHT].min() * rng.choice([-1, 0, 0, 1, 2])))
    ratio = float(archive.best().ratio) if parents else 0
    excess_cost = max(3, ratio * rng.uniform(0.8, 1.15))
    slots = max(len(rows), min(limits.requests, math.ceil((excess_cost + 2) * target) + 4))
    trials = min(_TRIALS_PER_REQUEST * slots, MOST_WORK // (slots + 2 * limits.nodes))
    fields = {
        "slots": slots,
        "random_state": int(rng.integers(2**62)),
        # With one destination for all there is far less to search, and many traps are like that.
        "fixed_destinations": is_fixed,
        "temperature": min(max(ratio, 3 * unit), 5 * unit) * rng.uniform(0.085, 0.115),
        "target": target,
        "excess_cost": excess_cost,
        "decoy_cost": unit * rng.choice([0.2, 0.6, 0.6]),
    }
    return Recipe(rows, trials if opponent.is_built_in else trials // _SLOWER, fields)
