"""Confidence intervals that hold at every sample size: none rests on a normal approximation."""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from checkers.input.errors import BadInputError
from checkers.input.values import Number, exact, integer, pair, shown


def probability_interval(hits: int, trials: int, *, false_alarm: float) -> tuple[float, float]:
    """Where the probability lies of an event seen ``hits`` times in independent ``trials``.

    This is Clopper and Pearson's exact binomial interval. It misses with probability at most
    ``false_alarm``, half on each side.

    >>> low, high = probability_interval(0, 100, false_alarm=0.05)
    >>> low, round(high, 4)
    (0.0, 0.0362)
    """
    from scipy.special import betainccinv, betaincinv

    trials = integer("trials", trials, 1, 2**53)
    hits = integer("hits", hits, 0, trials)
    side = rate(false_alarm) / 2
    low = float(betaincinv(hits, trials - hits + 1, side)) if hits else 0.0
    high = float(betainccinv(hits + 1, trials - hits, side)) if hits < trials else 1.0
    return low, high


def mean_interval(
    samples: Iterable[Number], *, within: tuple[Number, Number], false_alarm: float
) -> tuple[float, float]:
    """Where the mean lies of independent ``samples`` that can only fall ``within`` two limits.

    This is Hoeffding's inequality in its relative-entropy form. It misses with probability at
    most ``false_alarm``, half on each side.

    >>> low, high = mean_interval([4, 6] * 500, within=(0, 10), false_alarm=1e-6)
    >>> round(low, 2), round(high, 2)
    (4.15, 5.85)
    """
    least, most = span(within)
    if not isinstance(samples, Iterable):
        raise BadInputError(f"samples must be a list, not {shown(samples)}")
    values = [observed(f"sample {i}", value, least, most) for i, value in enumerate(samples)]
    if not values:
        raise BadInputError("there are no samples")
    return around(Fraction(sum(values), len(values)), len(values), least, most, rate(false_alarm))


def around(
    mean: Fraction, trials: int, least: Fraction, most: Fraction, false_alarm: float
) -> tuple[float, float]:
    """``mean_interval``, from the samples' mean and their number."""
    share = float((mean - least) / (most - least))
    allowed = (math.log(2) - math.log(false_alarm)) / trials
    low, high = (Fraction(_furthest(share, end, allowed)) for end in (0.0, 1.0))
    return float(least + low * (most - least)), float(least + high * (most - least))


def _furthest(share: float, end: float, allowed: float) -> float:
    """Bisect towards ``end`` for where the divergence passes ``allowed``, erring outwards."""
    from scipy.special import rel_entr

    inside, outside = share, end
    for _ in range(60):
        middle = (inside + outside) / 2
        if rel_entr(share, middle) + rel_entr(1 - share, 1 - middle) > allowed:
            outside = middle
        else:
            inside = middle
    return outside


def rate(false_alarm: float) -> float:
    if not 0 < exact("false_alarm", false_alarm) < 1:
        raise BadInputError(f"false_alarm must lie between 0 and 1, not {shown(false_alarm)}")
    return float(false_alarm)


def span(within: object) -> tuple[Fraction, Fraction]:
    least, most = (exact("a limit of within", limit) for limit in pair("within", within))
    if least >= most:
        raise BadInputError(f"within must be a lower and a higher limit, not {shown(within)}")
    return least, most


def observed(name: str, value: object, least: Fraction, most: Fraction) -> int | Fraction:
    """One observation, exactly. Here, unlike elsewhere, True and False count as 1 and 0."""
    number = int(value) if isinstance(value, int | np.bool_) else exact(name, value)
    if not least <= number <= most:
        raise BadInputError(f"{name} is {shown(value)}, outside {float(least)} to {float(most)}")
    return number
