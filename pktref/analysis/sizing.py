"""Find the least buffer, or capacity, that delivers a share of the value, and prove it.

A valid schedule stays valid at any larger size, so a bound holds at any smaller one. A schedule at
one size and a certificate at the size below therefore prove that it is the least.
"""

import math
import numbers
import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Literal

from pktref.analysis.capacity import with_capacity
from pktref.analysis.movements import (
    Movements,
    count_unreachable,
    load_profile,
    reject_all,
    usable_prices,
)
from pktref.analysis.wording import PlaceKind, unreachable_in_words
from pktref.check import assert_valid, certified_bound
from pktref.check.schedules import with_proved_bound
from pktref.method_table import method_named, require_method
from pktref.methods.contract import Settings
from pktref.model.certificate import Certificate, with_bound
from pktref.model.errors import InputError
from pktref.model.instance import Instance, legend_of
from pktref.model.limits import MAX_CAPACITY
from pktref.model.result import Result, StopReason
from pktref.model.schedule import Schedule, value_of
from pktref.online.engine import PolicyRun
from pktref.online.policy_process import PolicyProcess
from pktref.online.priorities import strong_policies
from pktref.online.user_code import names_a_file
from pktref.solving import run, settings_of
from pktref.text.phrases import counted

_SYMBOLS = {"buffer": "B", "capacity": "c"}
_LEAST = {"buffer": 0, "capacity": 1}


@dataclass(frozen=True)
class Sizing:
    """How large the buffers or the links must be to deliver a target value.

    The least size is proved if ``at_least`` equals ``enough``. ``str()`` says exactly what is
    claimed.

    Attributes:
        vary: Which size was varied: ``"buffer"`` or ``"capacity"``.
        method: The method whose schedules must reach the target.
        needed: The target value.
        total: The value of all requests.
        enough: The least size at which ``method`` gave a checked schedule that reaches the target,
            or None if it gave none.
        at_least: The least size that no checked certificate rules out, or None if it is proved that
            no size is enough.
        result: The schedule at the size ``enough``, if there is one.
        proof: A result whose certificate rules out the size below ``at_least``, or None if there is
            no such size. If no size is enough, the certificate holds at every size from 1.
        untried: For an online policy, the sizes that could matter and at which it was not run.
        reason: Sentences on why no size is enough, or on what is left open.
        unreachable: If no size is enough, the number of requests that have no open route in time at
            any size.
        attainable: If no size is enough, the sizing for the most that was delivered at any size,
            unless that is 0. If its ``needed`` equals the bound of this ``proof``, no schedule
            delivers more.
        has_timetable: Whether the requests are riders against a timetable.

    >>> import pktref
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 9)
    >>> found = size(instance, 0.5)
    >>> found.needed, found.at_least, found.enough, found.proof.bound
    (5, 4, 4, 4)
    """

    vary: Literal["buffer", "capacity"]
    method: str
    needed: int
    total: int
    enough: int | None
    at_least: int | None
    result: Result | None
    proof: Result | None
    untried: range = range(0)
    reason: str = ""
    unreachable: int = field(default=0, repr=False)
    attainable: "Sizing | None" = field(default=None, repr=False)
    has_timetable: bool = field(default=False, repr=False)

    def as_dict(self) -> dict[str, object]:
        """Return the same facts as plain data, without the schedules and the prices.

        Returns:
            A dictionary for ``json.dumps``, as ``pktref size --json`` prints it.
        """
        names = "vary", "method", "needed", "total", "enough", "at_least", "reason"
        return {name: getattr(self, name) for name in names} | {
            "proved": self.enough == self.at_least,
            "value": None if self.result is None else self.result.value,
            "bound_below": None if self.proof is None else self.proof.bound,
            "untried": [self.untried[0], self.untried[-1]] if self.untried else None,
            "unreachable": self.unreachable,
            "attainable": None if self.attainable is None else self.attainable.as_dict(),
        }

    def __str__(self) -> str:
        weighted = self.result or self.proof
        unit = "a value of " if weighted is not None and weighted.weights is not None else ""
        lines = [f"target: {unit}{self.needed:,} of {self.total:,}", *self._findings(unit)]
        if (then := self.attainable) is not None:
            lines += ["", self._next_target(then, unit), *then._findings(unit)]
        return "\n".join(lines)

    def _findings(self, unit: str) -> list[str]:
        """Return the lines of text that give the verdict, its two sides and the ``reason``."""
        symbol = _SYMBOLS[self.vary]
        lines = [self._verdict(symbol)]
        if self.result is not None:
            lines.append(f"  {symbol} = {self.enough:,}: {self.result}")
        if self.proof is not None:
            least = self.at_least
            where = f"any {symbol}" if least is None else f"{symbol} <= {least - 1:,}"
            lines.append(f"  {where}: no schedule exceeds {unit}{self.proof.bound:,}; checked")
        return [*lines, self.reason] if self.reason else lines

    def _next_target(self, then: "Sizing", unit: str) -> str:
        """Return the heading for ``then``, the sizing that follows when no size is enough."""
        most = f"{unit}{then.needed:,}"
        if self.proof is None or self.proof.bound != then.needed:
            return f"next target: {most}, the most that was found at any size"
        if self.has_timetable and self.vary == "capacity" and then.enough is not None:
            seats = f"{counted(then.enough, 'seat')} {'carries' if then.enough == 1 else 'carry'}"
            return f"{seats} all who can be carried ({most})"
        return f"next target: all that can be delivered ({most})"

    def _verdict(self, symbol: str) -> str:
        """Return the one line that says which size, or which range of sizes, is the answer."""
        if self.at_least is None:
            return f"no {self.vary} is enough: proved"
        if self.enough == self.at_least:
            return f"the least {self.vary} is {symbol} = {self.enough:,}: proved"
        if method_named(self.method).proves_bound or self.untried:
            end = "on" if self.enough is None else f"to {self.enough:,}"
            whose = "" if method_named(self.method).proves_bound else f" for {self.method}"
            doubt = ", if any," if self.enough is None else ""
            return f"the least {self.vary}{whose}{doubt} is from {self.at_least:,} {end}"
        if self.enough is None:
            return f"no {self.vary} is enough for {self.method}"
        return f"{self.method} first reaches it with {symbol} = {self.enough:,}"


def size(
    instance: Instance,
    target: float,
    *,
    vary: Literal["buffer", "capacity"] = "buffer",
    method: str = "priced",
    seed: int = 0,
    time_limit: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[int, int | None], object] | None = None,
) -> Sizing:
    """Find the least buffer or capacity, the same all along the line, that reaches a target.

    The answer is proved by a checked schedule at that size, and a checked certificate for the size
    below. Each size is solved only until it is decided. If the time or the default effort runs out
    first, the answer is a range.

    An online policy can deliver less with more room. Its answer is the first size at which it
    reaches the target, and nothing is claimed of larger sizes.

    Args:
        instance: The line and its requests.
        target: The share of the total value to deliver, above 0 and up to 1. 0.95 is 95%.
        vary: ``"buffer"`` or ``"capacity"``. A capacity applies to every open link, and closed
            links stay closed.
        method: ``"priced"``, ``"exact"`` or an online policy.
        seed: The seed of each run of the method.
        time_limit: The seconds for the whole search. Without a limit, each size gets a fixed
            effort.
        workers: The number of local threads. The default is one for each core.
        executor: A ``concurrent.futures`` executor or a Dask client, to use in place of threads.
        progress: A function that is called with the range so far: the least size that is not ruled
            out, and the least that is known to be enough, or None.

    Returns:
        The size or the range of sizes, with its schedule and its certificate.

    Raises:
        InputError: An option is wrong, or the method is ``paper``.
        KeyboardInterrupt: Ctrl-C was pressed. The exception's ``sizing`` has the range so far.

    >>> instance = Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 9)
    >>> print(size(instance, 1.0, vary="capacity"))
    target: 9 of 9
    the least capacity is c = 8: proved
      c = 8: delivered 9 of 9; checked
      c <= 7: no schedule exceeds 8; checked
    """
    if vary not in _SYMBOLS:
        raise InputError(f"vary must be 'buffer' or 'capacity', not {vary!r}")
    if not (isinstance(target, numbers.Real) and 0 < float(target) <= 1):
        raise InputError(
            f"target must be a share above 0 and up to 1 (0.95 is 95%), not {target!r}"
        )
    if method == "paper":
        raise InputError("size takes priced, exact or an online policy, not paper")
    require_method(instance, method)
    settings = settings_of(method, seed, time_limit, workers, executor)
    # The share is read from its decimal digits, since the float nearest to 0.9 is a little more.
    needed = math.ceil(Fraction(str(float(target))) * int(instance.weights.sum()))
    search = _SizeSearch(instance, vary, replace(settings, target=needed), progress)
    found = search.find()
    if found.at_least is not None:
        return found
    try:
        best = search.best_at_any_size()
        found = replace(found, proof=best)
        if not best.value:
            return found
        search = _SizeSearch(instance, vary, replace(settings, target=best.value), progress)
        return replace(found, attainable=search.find(best.schedule))
    except SizingInterrupted as stop:
        raise SizingInterrupted(replace(found, attainable=stop.sizing)) from None
    except KeyboardInterrupt:
        raise SizingInterrupted(found) from None


def ample_size(instance: Instance) -> int:
    """Return a size that is as good as any larger one, since it has room for every packet."""
    return max(1, len(instance.requests))


class SizingInterrupted(KeyboardInterrupt):
    """The exception for Ctrl-C during ``size``. Its ``sizing`` is the checked range so far."""

    def __init__(self, sizing: Sizing) -> None:
        super().__init__(sizing)
        self.sizing = sizing


class _SizeSearch:
    """A search for the least size that reaches the target value in ``settings``.

    Attributes:
        ample: A size that is as good as any larger one.
        at_least: The least size that is not ruled out.
        proof: The certificate that rules out all sizes below ``at_least``.
        enough: The least size that is known to reach the target, or ``ample + 1`` if none is.
        schedule: The schedule that reaches the target at the size ``enough``.
        fell_short: The results that missed the target, by size. They are starts for larger sizes.
        prices: The latest certificate that has prices on links, to start the next size from.
        process: Where the method runs, if it is in a user's file.
    """

    def __init__(
        self,
        instance: Instance,
        vary: Literal["buffer", "capacity"],
        settings: Settings,
        progress: Callable[[int, int | None], object] | None,
    ) -> None:
        self.instance, self.vary, self.settings, self.progress = instance, vary, settings, progress
        self.kind: PlaceKind = "link" if vary == "capacity" else "buffer"
        self.needed = settings.target or 0
        self.ample = ample_size(instance)
        self.at_least, self.enough = _LEAST[vary], self.ample + 1
        self.schedule: Schedule | None = None
        self.proof: Certificate | None = None
        self.fell_short: dict[int, Result] = {}
        self.prices: Certificate | None = None
        self.process = PolicyProcess(settings.method)
        self.was_interrupted = False

    def resized(self, size: int) -> Instance:
        """Return the instance with ``size`` in place of the buffer or the capacity that varies."""
        if self.vary == "buffer":
            return replace(self.instance, buffer=size)
        return with_capacity(self.instance, size)

    def find(self, known: Schedule | None = None) -> Sizing:
        """Run the search. ``known`` is a schedule, if any, that reaches the target at some size."""
        method, stop_time = self.settings.method, self.settings.stop_time
        proves = method_named(method).proves_bound
        try:
            if known is not None:
                self.accept(self.ample, known)
            if proves:
                self.narrow(method, stop_time)
                return self.sizing()
            # Half of the time goes to bounds, which spare the policy the sizes that they rule out.
            self.narrow("priced", stop_time - min(self.settings.seconds_left() / 2, 1e9))
            return self.scan_policy(method)
        except KeyboardInterrupt:
            self.settings = replace(self.settings, stop_time=time.monotonic())
            self.was_interrupted = True
            raise SizingInterrupted(self.sizing() if proves else self.scan_policy(method)) from None
        finally:
            self.process.close()

    def best_at_any_size(self) -> Result:
        """Solve with ample room, after the search has proved that no size reaches the target.

        The run starts from the prices of that proof, so its bound is no higher. It takes half of
        the time that is left.
        """
        settings = self.settings
        method = settings.method if method_named(settings.method).proves_bound else "priced"
        stop_time = settings.stop_time - min(max(settings.seconds_left(), 0) / 2, 1e9)
        settings = replace(settings, method=method, target=None, stop_time=stop_time)
        best = self.solve(self.ample, settings, self.proof)
        return self.checked_result(self.ample, best.schedule, best.certificate)

    def solve(self, size: int, settings: Settings, prices: Certificate | None) -> Result:
        """Solve at one size, starting from ``prices`` that may have been found at another."""
        instance = self.resized(size)
        proof = None if prices is None else with_proved_bound(instance, prices)
        return run(instance, replace(settings, prices=proof))

    def play(self, policy: str, size: int, stop_time: float) -> tuple[PolicyRun, bool]:
        """Run an online policy at one size. Return its run, and whether it reached the target."""
        if names_a_file(policy):
            outcome = self.process.play(self.resized(size), stop_time)
        else:
            # Imported late, since loading numba would slow the start of every other report.
            from pktref.online.policies import play

            outcome = play(policy, self.resized(size), stop_time)
        value = value_of(outcome.schedule, self.instance.weights)
        return outcome, outcome.complete and value >= self.needed

    def best_short_schedule(self, most: int) -> Schedule | None:
        """Return the best schedule that missed the target at a size of up to ``most``, if any."""
        results = [result for size, result in self.fell_short.items() if size <= most]
        return max(results, key=lambda result: result.value).schedule if results else None

    def narrow(self, method: str, stop_time: float) -> None:
        """Solve sizes with ``method`` until ``at_least`` meets ``enough``, or ``stop_time``.

        With no time limit, the search ends once ``next_size`` has no new size to offer.
        """
        self.rule_out(self.at_least, Certificate(0))
        for policy in strong_policies(self.instance):
            if found := self.bisect_policy(policy, min(self.enough - 1, self.ample), stop_time):
                self.accept(*found)
        undecided: set[int] = set()
        while self.at_least < self.enough and (left := stop_time - time.monotonic()) > 0:
            size, last = self.next_size(undecided), self.enough - self.at_least == 1
            if size is None and math.isinf(stop_time):
                return
            if size is None:
                undecided.clear()
                continue
            undecided.add(size)
            # A size gets only 30% of the time that is left, so that the others get their turn.
            until = stop_time if last or left < 1 or math.isinf(left) else stop_time - 0.7 * left
            start = self.best_short_schedule(size)
            settings = replace(self.settings, method=method, start=start, stop_time=until)
            result = self.solve(size, settings, self.prices)
            if result.certificate is not None and len(result.certificate.links):
                self.prices = result.certificate
            if result.value >= self.needed:
                self.accept(size, result.schedule)
            else:
                self.fell_short[size] = result
            if result.certificate is not None:
                self.rule_out(min(size, self.enough - 1), result.certificate)
            if last and result.stop_reason is not StopReason.COMPLETED:
                return

    def next_size(self, undecided: set[int]) -> int | None:
        """Return the size to solve next, or None if none is left to try.

        ``undecided`` has the sizes that were tried. The search bisects the range above those that
        are still open, and then the range below them.
        """
        open_sizes = [size for size in undecided if self.at_least <= size < self.enough]
        spans = [(self.at_least, self.enough)]
        if open_sizes:
            spans = [(max(open_sizes) + 1, self.enough), (self.at_least, min(open_sizes))]
        for low, end in spans:
            if low < end:
                # Large sizes are slow to solve, so until one is enough the size only doubles.
                return min(2 * low, self.ample) if end > self.ample else (low + end - 1) // 2
        return None

    def bisect_policy(
        self, policy: str, most: int, stop_time: float
    ) -> tuple[int, Schedule] | None:
        """Bisect for a size up to ``most`` at which a policy reaches the target.

        Return that size and the schedule, or None if the policy falls short at ``most``. A policy
        can deliver less with more room, so the size need not be the least.
        """
        low, size, found = self.at_least, most, None
        while low <= size and (size == most or time.monotonic() < stop_time):
            outcome, reaches_target = self.play(policy, size, stop_time)
            if reaches_target:
                most = max(low, min(size, outcome.most_held))
                found = most, outcome.schedule
            else:
                low = size + 1
            if low >= most:
                break
            size = (low + most - 1) // 2
        return found

    def accept(self, size: int, schedule: Schedule) -> None:
        """Record a schedule that reaches the target at ``size``, or at its peak load if lower."""
        segments = Movements(self.instance, schedule).segments()
        loads = load_profile(self.instance.network, self.kind, segments).load
        self.enough = min(size, int(loads.max(initial=_LEAST[self.vary])))
        self.schedule = schedule
        self.report_progress()

    def rule_out(self, size: int, prices: Certificate) -> None:
        """Raise ``at_least`` past ``size`` if the prices prove that it misses the target.

        From size 1 on, the bound that they prove grows linearly with the size. So they also rule
        out each larger size up to where that line meets the target.
        """
        low, high = self.at_least, min(self.enough - 1, self.ample)
        if size < low or (bound := certified_bound(self.resized(size), prices)) >= self.needed:
            return
        entries = usable_prices(self.resized(1).network, self.kind, prices)
        slope = Fraction(int(entries[:, 2].sum()), prices.denominator)
        further = min(high, size + math.floor((self.needed - 1 - bound) / slope)) if slope else high
        if further > size:
            other = certified_bound(self.resized(further), prices)
            if other < self.needed:
                size, bound = further, other
        self.at_least, self.proof = size + 1, with_bound(prices, bound)
        self.report_progress()

    def report_progress(self) -> None:
        if self.progress is not None and self.at_least <= self.ample:
            self.progress(self.at_least, None if self.schedule is None else self.enough)

    def scan_policy(self, policy: str) -> Sizing:
        """Run a policy at each size from ``at_least`` up, and return the first that is enough.

        Bisection alone would not do, since a policy can deliver less with more room.
        """
        stop_time, self.schedule, self.enough = self.settings.stop_time, None, self.ample + 1
        if self.at_least > self.ample:
            return self.sizing()
        if reached := self.bisect_policy(policy, self.ample, stop_time):
            self.enough, self.schedule = reached
        untried, may_differ = range(self.at_least, self.enough), False
        while untried and time.monotonic() < stop_time:
            outcome, reaches_target = self.play(policy, untried[0], stop_time)
            if not outcome.complete:
                break
            if reaches_target:
                self.enough, self.schedule = untried[0], outcome.schedule
            # Once no node holds more packets than the size, a larger size changes nothing.
            may_differ = outcome.most_held > untried[0]
            untried = range(untried[0] + 1, self.enough if may_differ else 0)
        found = self.sizing()
        reasons = []
        if untried:
            reasons.append(f"{self.why_stopped()} before {policy} was run from {untried[0]:,} on.")
        elif self.enough > self.at_least:
            end = "on" if self.schedule is None and not may_differ else f"to {self.enough - 1:,}"
            reasons.append(
                f"{policy} was run at every size from {self.at_least:,} {end}, and fell short."
            )
        if self.schedule is None and may_differ and not untried:
            untried = range(self.ample + 1, MAX_CAPACITY + 1)
            reasons.append("Larger sizes add no room that it could use, but it may act on them.")
        if self.schedule is not None:
            reasons.append(
                "Nothing is claimed of larger sizes, at which a policy can deliver less."
            )
        return replace(found, untried=untried, reason="\n".join(reasons))

    def sizing(self) -> Sizing:
        """Return the answer so far, with its schedule and certificate checked at their sizes."""
        result = proof = None
        if self.schedule is not None:
            result = self.checked_result(self.enough, self.schedule, None)
        if self.proof is not None:
            schedule = self.best_short_schedule(self.at_least - 1) or reject_all(self.instance)
            proof = self.checked_result(self.at_least - 1, schedule, self.proof)
        is_hopeless = self.at_least > self.ample
        unreachable = count_unreachable(self.resized(self.ample)) if is_hopeless else 0
        return Sizing(
            vary=self.vary,
            method=self.settings.method,
            needed=self.needed,
            total=int(self.instance.weights.sum()),
            enough=None if result is None else self.enough,
            at_least=None if is_hopeless else self.at_least,
            result=result,
            proof=proof,
            reason=self.why_none_is_enough(unreachable) if is_hopeless else self.why_undecided(),
            unreachable=unreachable,
            has_timetable=legend_of(self.instance).timetable is not None,
        )

    def checked_result(self, size: int, schedule: Schedule, prices: Certificate | None) -> Result:
        """Check a schedule and any prices at one size, and return them as a ``Result``."""
        if prices is not None and size >= self.ample:
            # Room for every packet needs no price, and without one the bound holds at any size.
            links, buffers = ((), prices.buffers) if self.vary == "capacity" else (prices.links, ())
            prices = Certificate(prices.bound, prices.denominator, links, buffers)
        report = assert_valid(self.resized(size), schedule, certificate=prices)
        stop = StopReason.OPTIMAL if report.bound == report.value else StopReason.COMPLETED
        method, seed = self.settings.method, self.settings.seed
        weights = self.instance.weights if self.instance.has_weights else None
        return Result(schedule, method, seed, stop, 0.0, prices, weights=weights)

    def why_none_is_enough(self, unreachable: int) -> str:
        """Return sentences on what else keeps the target out of reach, and on what to change."""
        instance, network = self.instance, self.instance.network
        late = int((instance.slacks < 0).sum())
        causes = unreachable_in_words(legend_of(instance), unreachable, late)
        reasons = [f"{cause[0].upper()}{cause[1:]}." for cause in causes]
        if certified_bound(self.resized(self.ample), Certificate(0)) < self.needed:
            return "\n".join(reasons)
        if self.vary == "capacity":
            other = "The buffers cannot hold all that must wait for a link to open: raise -B."
        elif legend_of(instance).timetable is not None:
            other = "The vehicles have too few seats: use --vary capacity."
        elif network.is_steady:
            other = "The links cannot carry enough before the deadlines: raise -c, or the wait."
        else:
            other = (
                "The links cannot carry enough in time while they are open: use --vary capacity."
            )
        return "\n".join([*reasons, other])

    def why_undecided(self) -> str:
        """Return a sentence on why the answer is a range, or an empty text if it is not."""
        if self.at_least == self.enough:
            return ""
        if math.isinf(self.settings.stop_time):
            return "The default effort did not decide the sizes between: try a time limit."
        return f"{self.why_stopped()} before the sizes between were decided."

    def why_stopped(self) -> str:
        """Return the start of a sentence on what has cut the search short."""
        return "The search was interrupted" if self.was_interrupted else "Time ran out"
