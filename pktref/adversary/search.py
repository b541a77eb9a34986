"""Many short attempts, each of which starts afresh or from one of the best finds so far.

An attempt's recipe depends only on the seed, and on the attempts that ended a fixed number of
places before it. So the number of workers changes nothing.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import count, takewhile

import numpy as np

from pktref.adversary.annealing import DESTINATION, ROUTE, WEIGHT
from pktref.adversary.attempt import Find, Limits, Opponent, Recipe, ratio_of
from pktref.online.priorities import BY_ARRIVAL, BY_RELEASE, POLICIES, telling_policies
from pktref.parallel.executors import local_executor, run_all
from pktref.parallel.processes import in_processes

# Without a time limit. An attempt takes some tenths of a second.
ATTEMPTS = 192
_PROMISING = 4
# The online values to try in turn, for links of capacity 1.
_AIMS = (4, 6, 10, 5, 7, 3, 8, 12, 16, 22)
# The trials of an attempt grow with its requests, until its work reaches this.
_TRIALS_PER_REQUEST, _MOST_WORK = 4_000, 7_000_000
# A method in Python is about this much slower than a built-in one.
_SLOWER = 40


class Archive:
    """For each online value, the find with the highest offline value."""

    def __init__(self, *finds: Find) -> None:
        self._finds = {find.online: find for find in finds}

    def add(self, find: Find) -> None:
        # The newer of two equals wins, so that the search keeps moving.
        if find.offline >= self._finds.get(find.online, find).offline:
            self._finds[find.online] = find

    def best(self) -> Find:
        return max(self._finds.values(), key=lambda find: (find.ratio, -find.online))

    def promising(self, gain: int) -> list[Find]:
        """The few that would lead, if each gained so much offline."""
        finds = sorted(self._finds.values(), key=lambda f: -ratio_of(f.offline + gain, f.online))
        return finds[:_PROMISING]

    @property
    def is_unbeatable(self) -> bool:
        return 0 in self._finds


def search(
    opponent: Opponent,
    archive: Archive,
    *,
    seed: int,
    workers: int,
    tell: Callable[[], object],
) -> None:
    """Fill ``archive``: in a fixed number of attempts, or else until the opponent's stop time."""
    dice, is_timed = np.random.default_rng(seed), math.isfinite(opponent.stop_time)
    side_by_side = max(1, ATTEMPTS // 12, 2 * workers * is_timed)

    def hunt(
        run: Callable[[Recipe], list[Find]], target: Opponent, own: Archive, most: float
    ) -> Iterator[Find]:
        def goes_on(number: int) -> bool:
            return number < most and time.monotonic() < target.stop_time

        recipes = (_recipe(target, own, dice, k) for k in takewhile(goes_on, count()))
        with (
            local_executor(workers) as executor,
            closing(run_all(executor, run, recipes, in_flight=side_by_side)) as results,
        ):
            for finds in results:
                for find in finds:
                    own.add(find)
                    yield find
                if archive.is_unbeatable:
                    return

    if archive.is_unbeatable:
        return
    attempts = ATTEMPTS
    with ExitStack() as stack:
        # A copy, whose stop time ends what is still running when we leave.
        stack.callback(setattr, target := replace(opponent), "stop_time", 0.0)
        run: Callable[[Recipe], list[Find]] = target
        if not target.is_built_in:
            run = stack.enter_context(in_processes(target, workers))
            # What traps a built-in policy is found far faster, and often traps others too.
            models = _models(target.limits)
            share = (target.stop_time - time.monotonic()) / 4 / len(models)
            for name in models:
                model = Opponent(name, name, target.limits, time.monotonic() + share)
                stack.callback(setattr, model, "stop_time", 0.0)
                most = 0 if archive.is_unbeatable else attempts // 3 // len(models)
                for find in hunt(model, model, Archive(), most):
                    archive.add(find._replace(online=opponent.value(find.rows)))
                    tell()
            attempts //= 3
        elif target.limits.max_weight > 1:
            # Weights make far more to search, and a trap needs none. So those without come first.
            halfway = (time.monotonic() + target.stop_time) / 2
            plain = replace(target, limits=target.limits._replace(max_weight=1), stop_time=halfway)
            stack.callback(setattr, plain, "stop_time", 0.0)
            for _ in hunt(plain, plain, archive, attempts):
                tell()
        if not archive.is_unbeatable:
            for _ in hunt(run, target, archive, math.inf if is_timed else attempts):
                tell()


def _models(limits: Limits) -> list[str]:
    """Return the built-in policies whose traps are tried first on a user's method."""
    names = telling_policies(deadlines=limits.max_slack > 0, weights=limits.max_weight > 1)
    return [name for name in names if POLICIES[name].key not in (BY_RELEASE, BY_ARRIVAL)]


def _recipe(opponent: Opponent, archive: Archive, dice: np.random.Generator, number: int) -> Recipe:
    """Every third attempt takes the next size in turn. The others follow a promising find."""
    limits, unit = opponent.limits, opponent.limits.max_weight
    parents, rows = archive.promising(unit), np.empty((0, ROUTE), np.int64)
    if not parents or number % 3 == 0:
        turn = number // 3 if parents else number
        aim = min(_AIMS[turn % len(_AIMS)] * limits.capacity, limits.requests)
        is_funnel = dice.random() < (0.85 if aim < 10 * limits.capacity else 0.3)
        aim *= int(dice.choice([1, unit]))
    else:
        parent = parents[dice.integers(len(parents))]
        aim, destinations = parent.online, parent.rows[:, DESTINATION]
        is_funnel = dice.random() < 0.8 * (np.bincount(destinations).max() / len(destinations)) ** 2
        if dice.random() < (0.4 if opponent.is_built_in else 0.85):
            rows = parent.rows
            aim = max(1, aim + int(rows[:, WEIGHT].min() * dice.choice([-1, 0, 0, 1, 2])))
    ratio = float(archive.best().ratio) if parents else 0
    price = max(3, ratio * dice.uniform(0.8, 1.15))
    slots = max(len(rows), min(limits.requests, math.ceil((price + 2) * aim) + 4))
    trials = min(_TRIALS_PER_REQUEST * slots, _MOST_WORK // (slots + 2 * limits.nodes))
    numbers = {
        "slots": slots,
        "dice": int(dice.integers(2**62)),
        # With one destination for all there is far less to search, and many traps are like that.
        "keeps_destinations": is_funnel,
        "heat": min(max(ratio, 3 * unit), 5 * unit) * dice.uniform(0.085, 0.115),
        "aim": aim,
        "price": price,
        "decoy_cost": unit * dice.choice([0.2, 0.6, 0.6]),
    }
    return Recipe(rows, trials if opponent.is_built_in else trials // _SLOWER, numbers)
