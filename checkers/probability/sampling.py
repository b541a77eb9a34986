"""Put claims about a random experiment to the test, at a stated family-wise false-alarm rate."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Generic, TypeVar

import numpy as np

from checkers.input.errors import BadInputError
from checkers.input.values import Number, exact, integer, items, shown
from checkers.probability.intervals import around, observed, probability_interval, rate, span
from checkers.verdict import Verdict, Violation

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True, kw_only=True)
class Claim:
    """That an event's probability is ``at_least`` one number, ``at_most`` another, or both.

    With ``within``, the claim is about the mean of a value that never leaves those two limits.

    >>> fair_coin = Claim(at_least=0.5, at_most=0.5)
    >>> good_dice = Claim(at_least=3.5, within=(1, 6))
    """

    at_least: Number | None = None
    at_most: Number | None = None
    within: tuple[Number, Number] | None = None


@dataclass(frozen=True)
class Estimate:
    """The ``mean`` that was seen, and the confidence interval from ``low`` to ``high``.

    A claim is ``refuted`` if it allows no point of the interval, and ``confirmed`` if it allows
    them all. Otherwise the trials were too few to tell, as they always are for an equality.

    >>> Estimate(mean=0.5, low=0.4, high=0.6, refuted=False, confirmed=True).confirmed
    True
    """

    mean: float
    low: float
    high: float
    refuted: bool
    confirmed: bool


@dataclass(frozen=True)
class SampleReport(Verdict, Generic[Key]):
    """An estimate for each claim, and a violation for each that is refuted.

    >>> print(SampleReport(violations=(), estimates={}, trials=100, false_alarm=1e-6))
    no claim refuted, 0 of 0 confirmed, in 100 trials (false-alarm rate 1e-06)
    """

    estimates: Mapping[Key, Estimate]
    trials: int
    false_alarm: float

    def __str__(self) -> str:
        method = f"in {self.trials:,} trials (false-alarm rate {self.false_alarm:g})"
        if not self.ok:
            return f"{super().__str__()}\n{method}"
        confirmed = sum(estimate.confirmed for estimate in self.estimates.values())
        return f"no claim refuted, {confirmed:,} of {len(self.estimates):,} confirmed, {method}"


def check_claims(
    experiment: Callable[[np.random.Generator], Mapping[Key, Number]],
    claims: Mapping[Key, Claim],
    *,
    trials: int,
    seed: int = 0,
    false_alarm: float = 1e-6,
) -> SampleReport[Key]:
    """Run ``experiment`` ``trials`` times, and see which ``claims`` its outcomes refute.

    An outcome gives a value for each claim's key; one that is left out counts as 0, and keys
    with no claim are ignored. The runs must be independent of one another, but the values within
    a run need not be. If all claims are true, the chance that any is refuted is at most
    ``false_alarm``, which is split evenly among them.

    >>> def toss(rng):
    ...     return {"heads": rng.random() < 0.6}
    >>> check_claims(toss, {"heads": Claim(at_least=0.5)}, trials=2000).ok
    True
    >>> check_claims(toss, {"heads": Claim(at_most=0.5)}, trials=2000).ok
    False
    """
    trials, false_alarm = integer("trials", trials, 1), rate(false_alarm)
    if not callable(experiment):
        raise BadInputError(f"experiment must be a function, not {shown(experiment)}")
    if not items("claims", claims):
        raise BadInputError("there are no claims to check")
    tallies = {key: _Tally(f"claim {shown(key)}", claim) for key, claim in claims.items()}
    rng = np.random.default_rng(integer("seed", seed, 0))
    for _ in range(trials):
        outcome = dict(items("the experiment's outcome", experiment(rng)))
        for key, tally in tallies.items():
            tally.add(outcome.get(key, 0))

    estimates = {key: t.estimate(trials, false_alarm / len(claims)) for key, t in tallies.items()}
    refuted = [tallies[key].refutation(e) for key, e in estimates.items() if e.refuted]
    return SampleReport(tuple(refuted), estimates, trials, false_alarm)


class _Tally:
    """One claim, validated, and the sum of what was seen."""

    def __init__(self, name: str, claim: Claim) -> None:
        if not isinstance(claim, Claim) or (claim.at_least is None and claim.at_most is None):
            raise BadInputError(f"{name} must be a Claim with at_least, at_most or both")
        self.name, self.is_event = name, claim.within is None
        self.least, self.most = span((0, 1) if claim.within is None else claim.within)
        lower, upper = claim.at_least, claim.at_most
        self.lower = -math.inf if lower is None else float(exact(f"{name}: at_least", lower))
        self.upper = math.inf if upper is None else float(exact(f"{name}: at_most", upper))
        if self.lower > self.upper:
            raise BadInputError(f"{name}: at_least {lower} is above at_most {upper}")
        self.total: int | Fraction = 0

    def add(self, value: object) -> None:
        if self.is_event and isinstance(value, int) and value in (0, 1):
            self.total += value  # The usual case, and many times quicker.
            return
        number = observed(f"{self.name}: an outcome", value, self.least, self.most)
        if self.is_event and number not in (0, 1):
            raise BadInputError(f"{self.name}: {shown(value)} is no event. For a mean, give within")
        self.total += number

    def estimate(self, trials: int, false_alarm: float) -> Estimate:
        mean = Fraction(self.total, trials)
        if self.is_event:
            low, high = probability_interval(int(self.total), trials, false_alarm=false_alarm)
        else:
            low, high = around(mean, trials, self.least, self.most, false_alarm)
        refuted = high < self.lower or low > self.upper
        return Estimate(float(mean), low, high, refuted, self.lower <= low and high <= self.upper)

    def refutation(self, seen: Estimate) -> Violation:
        claim = f"at least {self.lower:g}" if seen.high < self.lower else f"at most {self.upper:g}"
        found = f"{seen.mean:g} ({seen.low:g} to {seen.high:g})"
        return Violation("refuted", f"{self.name} says {claim}, but the trials give {found}")
