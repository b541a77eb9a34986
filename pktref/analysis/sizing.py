"""The least buffer, or capacity, that delivers a share of the value, proved from both sides.

A valid schedule stays valid at any larger size, so a bound holds at any smaller one.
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
from pktref.analysis.movements import Movements, count_unreachable, limits_at, load_profile, nobody
from pktref.analysis.wording import unreachable_in_words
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
from pktref.online.priorities import strong_policies
from pktref.solving import run, settings_of
from pktref.text.phrases import counted

_SYMBOLS = {"buffer": "B", "capacity": "c"}
_LEAST = {"buffer": 0, "capacity": 1}


@dataclass(frozen=True)
class Sizing:
    """How large the buffers or links must be for a value of ``needed``, of a ``total``.

    ``enough`` is the least size at which ``method`` gave a checked schedule that reaches it, and
    ``result`` is that schedule. ``at_least`` is the least size that no checked certificate rules
    out, and ``proof`` has the certificate for one below. If ``at_least`` is None, no size is
    enough, and ``proof`` holds at any size from 1. ``untried`` is the sizes that could
    matter and at which a policy was not run. ``str()`` says exactly what is claimed.

    If no size is enough, ``unreachable`` counts the requests that have no open route in time at any
    size. ``attainable`` is then the sizing for the most that was delivered at any size, if that is
    above 0. Where its ``needed`` equals this ``proof``'s bound, no schedule delivers more.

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
        """The same facts, less the schedule and the prices, ready for ``json.dumps``."""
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
        unit = "a value of " * (weighted is not None and weighted.weights is not None)
        lines = [f"target: {unit}{self.needed:,} of {self.total:,}", *self._findings(unit)]
        if (then := self.attainable) is not None:
            lines += ["", self._next_target(then, unit), *then._findings(unit)]
        return "\n".join(lines)

    def _findings(self, unit: str) -> list[str]:
        symbol = _SYMBOLS[self.vary]
        lines = [self._verdict(symbol)]
        if self.result is not None:
            lines.append(f"  {symbol} = {self.enough:,}: {self.result}")
        if self.proof is not None:
            where = (
                f"any {symbol}" if self.at_least is None else f"{symbol} <= {self.at_least - 1:,}"
            )
            lines.append(f"  {where}: no schedule exceeds {unit}{self.proof.bound:,}; checked")
        return [*lines, self.reason] if self.reason else lines

    def _next_target(self, then: "Sizing", unit: str) -> str:
        most = f"{unit}{then.needed:,}"
        if self.proof is None or self.proof.bound != then.needed:
            return f"next target: {most}, the most that was found at any size"
        if self.has_timetable and self.vary == "capacity" and then.enough is not None:
            seats = f"{counted(then.enough, 'seat')} {'carries' if then.enough == 1 else 'carry'}"
            return f"{seats} all who can be carried ({most})"
        return f"next target: all that can be delivered ({most})"

    def _verdict(self, symbol: str) -> str:
        if self.at_least is None:
            return f"no {self.vary} is enough: proved"
        if self.enough == self.at_least:
            return f"the least {self.vary} is {symbol} = {self.enough:,}: proved"
        if method_named(self.method).proves_bound or self.untried:
            end = "on" if self.enough is None else f"to {self.enough:,}"
            whose = "" if method_named(self.method).proves_bound else f" for {self.method}"
            doubt = ", if any," * (self.enough is None)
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
    """Find the least size, the same all along the line, that delivers the share ``target``.

    A capacity takes the place of every one above 0, usual or changed: what is closed stays closed.
    ``method`` is ``priced``, ``exact`` or an online policy. A size gets effort only until it is
    decided. If ``time_limit`` or the default effort runs out first, the answer is a range.
    ``progress`` is called with the range so far. Ctrl-C raises a ``KeyboardInterrupt`` whose
    ``sizing`` has it.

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
    # By its digits, since the float nearest to 0.9 is a little more.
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
    """Ctrl-C during ``size``. ``sizing`` has the range so far, checked."""

    def __init__(self, sizing: Sizing) -> None:
        super().__init__(sizing)
        self.sizing = sizing


class _SizeSearch:
    """Sizes below ``at_least`` are ruled out, and ``enough`` has a schedule."""

    def __init__(
        self,
        instance: Instance,
        vary: Literal["buffer", "capacity"],
        settings: Settings,
        progress: Callable[[int, int | None], object] | None,
    ) -> None:
        self.instance, self.vary, self.settings, self.progress = instance, vary, settings, progress
        self.needed = settings.target or 0
        self.ample = ample_size(instance)
        self.at_least, self.enough = _LEAST[vary], self.ample + 1
        self.schedule: Schedule | None = None
        self.proof: Certificate | None = None
        self.short: dict[int, Result] = {}
        self.prices: Certificate | None = None

    def at(self, size: int) -> Instance:
        if self.vary == "buffer":
            return replace(self.instance, buffer=size)
        return with_capacity(self.instance, size)

    def find(self, known: Schedule | None = None) -> Sizing:
        """``known`` is a schedule that reaches the target at some size."""
        method, stop_time = self.settings.method, self.settings.stop_time
        proves = method_named(method).proves_bound
        try:
            if known is not None:
                self.accept(self.ample, known)
            if proves:
                self.narrow(method, stop_time)
                return self.sizing()
            self.narrow("priced", stop_time - min(self.settings.seconds_left() / 2, 1e9))
            return self.for_policy(method)
        except KeyboardInterrupt:
            self.settings = replace(self.settings, stop_time=time.monotonic())
            raise SizingInterrupted(self.sizing() if proves else self.for_policy(method)) from None

    def best_at_any_size(self) -> Result:
        """Once no size is enough. Its bound is no higher than that of the proof so far."""
        own = self.settings
        method = own.method if method_named(own.method).proves_bound else "priced"
        stop_time = own.stop_time - min(max(own.seconds_left(), 0) / 2, 1e9)
        own = replace(own, method=method, target=None, stop_time=stop_time)
        best = self.solve(self.ample, own, self.proof)
        return self.checked(self.ample, best.schedule, best.certificate)

    def solve(self, size: int, settings: Settings, prices: Certificate | None) -> Result:
        """Solve at one size, starting from ``prices`` that may have been found at another."""
        instance = self.at(size)
        return run(
            instance, replace(settings, prices=prices and with_proved_bound(instance, prices))
        )

    def narrow(self, method: str, stop_time: float) -> None:
        """Decide sizes until the two ends meet, or those between have had all their effort."""
        self.rule_out(self.at_least, Certificate(0))
        for policy in strong_policies(self.instance):
            if found := self.policy_reaches(policy, min(self.enough - 1, self.ample), stop_time):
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
            below = [result for other, result in self.short.items() if other <= size]
            takes_all = last or left < 1 or math.isinf(left)
            start = max(below, key=lambda result: result.value).schedule if below else None
            own = replace(self.settings, method=method, start=start)
            own = replace(own, stop_time=stop_time if takes_all else stop_time - 0.7 * left)
            result = self.solve(size, own, self.prices)
            if result.certificate is not None and len(result.certificate.links):
                self.prices = result.certificate
            if result.value >= self.needed:
                self.accept(size, result.schedule)
            else:
                self.short[size] = result
            if result.certificate is not None:
                self.rule_out(min(size, self.enough - 1), result.certificate)
            if last and result.stop_reason is not StopReason.COMPLETED:
                return

    def next_size(self, undecided: set[int]) -> int | None:
        """Halve what lies above the undecided sizes, then what lies below them."""
        open_sizes = [size for size in undecided if self.at_least <= size < self.enough]
        spans = [(self.at_least, self.enough)]
        if open_sizes:
            spans = [(max(open_sizes) + 1, self.enough), (self.at_least, min(open_sizes))]
        for low, end in spans:
            if low < end:
                # Large sizes are dear to solve, so with no schedule yet they come by doubling.
                return min(2 * low, self.ample) if end > self.ample else (low + end - 1) // 2
        return None

    def policy_reaches(
        self, policy: str, most: int, stop_time: float
    ) -> tuple[int, Schedule] | None:
        """A small size at which a policy reaches the target, by halving: perhaps not the least."""
        from pktref.online.policies import play

        low, size, found = self.at_least, most, None
        while low <= size and (size == most or time.monotonic() < stop_time):
            outcome = play(policy, self.at(size), stop_time)
            if (
                outcome.complete
                and value_of(outcome.schedule, self.instance.weights) >= self.needed
            ):
                most = max(low, min(size, outcome.most_held))
                found = most, outcome.schedule
            else:
                low = size + 1
            if low >= most:
                break
            size = (low + most - 1) // 2
        return found

    def accept(self, size: int, schedule: Schedule) -> None:
        """The schedule needs only the size that it fills."""
        is_link = self.vary == "capacity"
        segments = Movements(self.instance, schedule).segments()
        loads = load_profile(part.where(part.forward == is_link) for part in segments).load
        self.enough = min(size, int(loads.max(initial=_LEAST[self.vary])))
        self.schedule = schedule
        self.tell()

    def rule_out(self, size: int, prices: Certificate) -> None:
        """Rule out what the prices can. From size 1 on, their bound grows evenly with the size."""
        low, high = self.at_least, min(self.enough - 1, self.ample)
        if size < low or (bound := certified_bound(self.at(size), prices)) >= self.needed:
            return
        entries = prices.buffers
        if self.vary == "capacity":
            links = prices.links
            entries = links[limits_at(self.instance.network, "link", *links.T[:2]) > 0]
        slope = Fraction(int(entries[:, 2].sum()), prices.denominator)
        further = min(high, size + math.floor((self.needed - 1 - bound) / slope)) if slope else high
        if further > size and (other := certified_bound(self.at(further), prices)) < self.needed:
            size, bound = further, other
        self.at_least, self.proof = size + 1, with_bound(prices, bound)
        self.tell()

    def tell(self) -> None:
        if self.progress is not None and self.at_least <= self.ample:
            self.progress(self.at_least, None if self.schedule is None else self.enough)

    def for_policy(self, policy: str) -> Sizing:
        """More room can deliver less, so every size that is not ruled out is run in turn."""
        from pktref.online.policies import play

        stop_time, self.schedule, self.enough = self.settings.stop_time, None, self.ample + 1
        if self.at_least > self.ample:
            return self.sizing()
        if reached := self.policy_reaches(policy, self.ample, stop_time):
            self.enough, self.schedule = reached
        untried, may_differ = range(self.at_least, self.enough), False
        while untried and time.monotonic() < stop_time:
            outcome = play(policy, self.at(untried[0]), stop_time)
            if not outcome.complete:
                break
            if value_of(outcome.schedule, self.instance.weights) >= self.needed:
                self.enough, self.schedule = untried[0], outcome.schedule
            may_differ = outcome.most_held > untried[0]
            untried = range(untried[0] + 1, self.enough if may_differ else 0)
        found = self.sizing()
        reasons = []
        if untried:
            reasons.append(f"Time ran out before {policy} was run from {untried[0]:,} on.")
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
        """Both sides go to the checker, on the sizes that are claimed."""
        result = proof = None
        if self.schedule is not None:
            result = self.checked(self.enough, self.schedule, None)
        if self.proof is not None:
            below = [r for size, r in self.short.items() if size < self.at_least]
            schedule = (
                max(below, key=lambda r: r.value).schedule if below else nobody(self.instance)
            )
            proof = self.checked(self.at_least - 1, schedule, self.proof)
        is_hopeless = self.at_least > self.ample
        unreachable = count_unreachable(self.at(self.ample)) if is_hopeless else 0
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

    def checked(self, size: int, schedule: Schedule, prices: Certificate | None) -> Result:
        if prices is not None and size >= self.ample:
            # Room for every packet needs no price, and without one the bound holds at any size.
            links, buffers = ((), prices.buffers) if self.vary == "capacity" else (prices.links, ())
            prices = Certificate(prices.bound, prices.denominator, links, buffers)
        report = assert_valid(self.at(size), schedule, certificate=prices)
        stop = StopReason.OPTIMAL if report.bound == report.value else StopReason.COMPLETED
        own, weights = self.settings, self.instance.weights if self.instance.has_weights else None
        return Result(schedule, own.method, own.seed, stop, 0.0, prices, weights=weights)

    def why_none_is_enough(self, unreachable: int) -> str:
        instance, network = self.instance, self.instance.network
        late = int((instance.slacks < 0).sum())
        causes = unreachable_in_words(legend_of(instance), unreachable, late)
        reasons = [f"{cause[0].upper()}{cause[1:]}." for cause in causes]
        if certified_bound(self.at(self.ample), Certificate(0)) < self.needed:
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
        if self.at_least == self.enough:
            return ""
        if math.isinf(self.settings.stop_time):
            return "The default effort did not decide the sizes between: try a time limit."
        return "Time ran out before the sizes between were decided."
