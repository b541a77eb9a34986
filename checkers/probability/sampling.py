"""Test claims about a random experiment by sampling, at a stated family-wise false-alarm rate."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Generic, TypeVar

import numpy as np

from checkers.input.errors import BadInputError
from checkers.input.values import Number, exact, integer, items, shown
from checkers.probability import intervals
from checkers.verdict import Verdict, Violation

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True, kw_only=True)
class Claim:
    """A claim about the probability of an event, or about the mean of a bounded value.

    Give ``at_least``, ``at_most`` or both.

    Attributes:
        at_least: The probability or the mean is claimed to be no less than this.
        at_most: The probability or the mean is claimed to be no more than this.
        within: For a claim about a mean, the least and the greatest value that an outcome can take.
            Without it, the claim is about an event, whose outcomes are true or false.

    >>> fair_coin = Claim(at_least=0.5, at_most=0.5)
    >>> good_dice = Claim(at_least=3.5, within=(1, 6))
    """

    at_least: Number | None = None
    at_most: Number | None = None
    within: tuple[Number, Number] | None = None


@dataclass(frozen=True)
class Estimate:
    """What the trials showed about one claim.

    If the claim is neither refuted nor confirmed, the trials were too few to tell. No number of
    trials can confirm a claim of equality.

    Attributes:
        mean: The frequency of the event, or the mean of the values, over all trials.
        low: The lower end of the confidence interval for the true probability or mean.
        high: The upper end of that interval.
        refuted: Whether the claim is false at every point of the interval.
        confirmed: Whether the claim is true at every point of the interval.
    """

    mean: float
    low: float
    high: float
    refuted: bool
    confirmed: bool


@dataclass(frozen=True)
class SampleReport(Verdict, Generic[Key]):
    """The verdict of ``check_claims``, which has a violation for each refuted claim.

    Attributes:
        estimates: What the trials showed about each claim, by its key.
        trials: The number of times that the experiment ran.
        false_alarm: If all claims are true, the chance that any is refuted is at most this.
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
    """Run a random experiment many times, and report the claims that its outcomes refute.

    The runs must be independent of one another, but the values within a run need not be.

    Args:
        experiment: A function that draws from the numpy generator that it is given, and returns a
            value for each claim's key. A key that it leaves out counts as 0, and a key with no
            claim is ignored.
        claims: The claims, each under a key of your choice.
        trials: The number of times to run the experiment.
        seed: The seed of the generator. The same seed gives the same trials.
        false_alarm: If all claims are true, the chance that any is refuted is at most this. It is
            split evenly among the claims.

    Returns:
        An estimate for each claim, and a violation for each that is refuted. A report that is
        ``ok`` shows little after few trials, so see whether the estimates are ``confirmed``.

    Raises:
        InputError: There are no claims, an argument is malformed, or an outcome is a value that its
            claim does not allow.

    >>> def toss(rng):
    ...     return {"heads": rng.random() < 0.6}
    >>> check_claims(toss, {"heads": Claim(at_least=0.5)}, trials=2000).ok
    True
    >>> check_claims(toss, {"heads": Claim(at_most=0.5)}, trials=2000).ok
    False
    """
    trials, false_alarm = integer("trials", trials, 1), intervals.read_rate(false_alarm)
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
    """A validated claim, and the running total of the outcomes that were observed for it.

    Attributes:
        name: What messages call the claim.
        is_event: Whether the claim is about a probability, and not about a mean.
        least: The least value that an outcome may take.
        most: The greatest value that an outcome may take.
        lower: The claim's ``at_least``, or minus infinity.
        upper: The claim's ``at_most``, or infinity.
        total: The sum of the outcomes so far.
    """

    def __init__(self, name: str, claim: Claim) -> None:
        if not isinstance(claim, Claim) or (claim.at_least is None and claim.at_most is None):
            raise BadInputError(f"{name} must be a Claim with at_least, at_most or both")
        self.name, self.is_event = name, claim.within is None
        self.least, self.most = intervals.read_limits(
            (0, 1) if claim.within is None else claim.within
        )
        lower, upper = claim.at_least, claim.at_most
        self.lower = -math.inf if lower is None else float(exact(f"{name}: at_least", lower))
        self.upper = math.inf if upper is None else float(exact(f"{name}: at_most", upper))
        if self.lower > self.upper:
            raise BadInputError(f"{name}: at_least {lower} is above at_most {upper}")
        self.total: int | Fraction = 0

    def add(self, value: object) -> None:
        """Add the outcome of one trial to the total. Raise if the claim does not allow it."""
        if self.is_event and isinstance(value, int) and value in (0, 1):
            self.total += value  # This usual case skips the slow validation below.
            return
        number = intervals.read_sample(f"{self.name}: an outcome", value, self.least, self.most)
        if self.is_event and number not in (0, 1):
            raise BadInputError(f"{self.name}: {shown(value)} is no event. For a mean, give within")
        self.total += number

    def estimate(self, trials: int, false_alarm: float) -> Estimate:
        """Return the confidence interval after ``trials`` outcomes, and the claim's verdict."""
        mean = Fraction(self.total, trials)
        if self.is_event:
            hits = int(self.total)
            low, high = intervals.probability_interval(hits, trials, false_alarm=false_alarm)
        else:
            low, high = intervals.hoeffding(mean, trials, self.least, self.most, false_alarm)
        refuted = high < self.lower or low > self.upper
        return Estimate(float(mean), low, high, refuted, self.lower <= low and high <= self.upper)

    def refutation(self, seen: Estimate) -> Violation:
        """Return the violation that says how the estimate ``seen`` contradicts the claim."""
        claim = f"at least {self.lower:g}" if seen.high < self.lower else f"at most {self.upper:g}"
        found = f"{seen.mean:g} ({seen.low:g} to {seen.high:g})"
        return Violation("refuted", f"{self.name} says {claim}, but the trials give {found}")
