"""Make a find's offline schedule optimal, and remove each request that its ratio does not need."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from pktref.adversary.attempt import ratio_of
from pktref.methods.contract import Offer, Settings
from pktref.methods.exact import search as exact
from pktref.model.certificate import Certificate
from pktref.model.instance import Instance
from pktref.model.request import Request
from pktref.model.schedule import Schedule, value_of
from pktref.solving import run


class Shrinker:
    """Shrinks an instance on which the online policy ``play`` does badly, at no loss of ratio.

    Attributes:
        state: The present instance, its offline schedule (the *witness*), and any prices that
            bound its optimum. The three are replaced together, so Ctrl-C may come at any time.
        is_minimal: Whether it is proved that removing any one request would lower the ratio.
    """

    def __init__(
        self, instance: Instance, witness: Schedule, play: Callable[[Instance], Schedule]
    ) -> None:
        self._play = play
        self.state: tuple[Instance, Schedule, Certificate | None] = instance, witness, None
        self.is_minimal = False

    def shrink(self, stop_time: float) -> None:
        """Remove requests until none can go, or ``time.monotonic`` passes ``stop_time``."""
        self._improve((time.monotonic() + stop_time) / 2)
        # The first pass uses no solver, which would be slow while there are many requests.
        self._pass(stop_time, solve_until=-math.inf)
        while time.monotonic() < stop_time:
            has_shrunk, is_decided = self._pass(stop_time, solve_until=stop_time)
            if not has_shrunk:
                self.is_minimal = is_decided
                return

    def _pass(self, stop_time: float, solve_until: float) -> tuple[bool, bool]:
        """Try once to remove each request, and use the solver until the time ``solve_until``.

        Return whether any request was removed, and whether the solver decided every question.
        """
        self._start_at_step_0()
        is_decided, has_shrunk = self._improve(solve_until), False
        ratio = self._ratio()
        for index in reversed(range(len(self.state[1]))):
            if time.monotonic() >= stop_time:
                return has_shrunk, False
            instance, witness, _ = self.state
            requests, actions = [*instance.requests], [*witness]
            del requests[index], actions[index]
            smaller = replace(instance, requests=requests)
            online = self._online(smaller)
            if not requests or (online and ratio == math.inf):
                continue
            needed = math.ceil(ratio * online) if online else 1
            if needed > value_of(witness, instance.weights):
                continue  # Fewer requests cannot raise an optimum.
            found, _, is_proved = _solved(smaller, Schedule(actions), solve_until, needed)
            if value_of(found, smaller.weights) >= needed:
                self.state, has_shrunk = (smaller, found, None), True
                ratio = self._ratio()
            is_decided &= is_proved
        return has_shrunk, is_decided

    def _ratio(self) -> Fraction | float:
        instance, witness, _ = self.state
        return ratio_of(value_of(witness, instance.weights), self._online(instance))

    def _online(self, instance: Instance) -> int:
        """Return the value that the online policy delivers of ``instance``."""
        return value_of(self._play(instance), instance.weights)

    def _improve(self, stop_time: float) -> bool:
        """Improve the witness until ``stop_time``, and return whether it is proved optimal."""
        instance, witness, _ = self.state
        start = max(witness, self._play(instance), key=lambda s: value_of(s, instance.weights))
        best, prices, is_proved = _solved(instance, start, stop_time)
        self.state = instance, best, prices
        return is_proved

    def _start_at_step_0(self) -> None:
        """Shift the requests so that the first is released in step 0, unless the policy gains."""
        instance, witness, _ = self.state
        if lead := int(instance.releases.min()):
            requests = [
                Request(*r[:2], r.release - lead, r.deadline and r.deadline - lead, r.weight)
                for r in instance.requests
            ]
            early = replace(instance, requests=requests)
            if self._online(instance) >= self._online(early):
                self.state = early, witness, None


def _solved(
    instance: Instance, start: Schedule, stop_time: float, target: int | None = None
) -> tuple[Schedule, Certificate | None, bool]:
    """Improve on ``start`` until it is optimal, or it is known whether ``target`` can be reached.

    Return the best schedule, any prices, and whether the question was decided by ``stop_time``.
    """
    if target is not None and value_of(start, instance.weights) >= target:
        return start, None, True
    if time.monotonic() >= stop_time:
        return start, None, False
    settings = Settings(stop_time=stop_time, start=start, target=target)
    if not exact.is_quick(instance):
        result = run(instance, settings)
        bound = int(instance.weights.sum()) if result.bound is None else result.bound
        return result.schedule, result.certificate, settings.is_settled(result.value, bound)
    # The search is called directly, as ``solve`` would start a process for each small instance, or
    # compile the default solver.
    offers = [Offer(start)]
    finished = exact.search(instance, settings, offers.append)
    schedules = [offer.schedule for offer in offers if offer.schedule is not None]
    best = max(schedules, key=lambda schedule: value_of(schedule, instance.weights))
    return best, offers[-1].certificate, finished
