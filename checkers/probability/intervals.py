"""Confidence intervals that hold at every sample size: none rests on a normal approximation."""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from checkers.input.errors import BadInputError
from checkers.input.values import Number, exact, integer, pair, shown


def probability_interval(hits: int, trials: int, *, false_alarm: float) -> tuple[float, float]:
    """Return a confidence interval for the probability of an event, from independent trials.

    This is Clopper and Pearson's exact binomial interval, which is valid for any number of trials.

    Args:
        hits: The number of trials in which the event occurred.
        trials: The number of trials, at least 1.
        false_alarm: The interval misses with at most this probability, half on each side. It must
            lie strictly between 0 and 1.

    Returns:
        The lower and the upper end of the interval.

    Raises:
        InputError: A count is not an integer, or an argument is out of range.

    >>> low, high = probability_interval(0, 100, false_alarm=0.05)
    >>> low, round(high, 4)
    (0.0, 0.0362)
    """
    # Loading scipy.special takes 0.2 s, which the other checkers should not pay.
    from scipy.special import betainccinv, betaincinv

    trials = integer("trials", trials, 1, 2**53)
    hits = integer("hits", hits, 0, trials)
    side = read_rate(false_alarm) / 2
    low = float(betaincinv(hits, trials - hits + 1, side)) if hits else 0.0
    high = float(betainccinv(hits + 1, trials - hits, side)) if hits < trials else 1.0
    return low, high


def mean_interval(
    samples: Iterable[Number], *, within: tuple[Number, Number], false_alarm: float
) -> tuple[float, float]:
    """Return a confidence interval for the mean of a bounded variable, from independent samples.

    This is Hoeffding's inequality in its relative-entropy form, which is valid for any number of
    samples.

    Args:
        samples: The values that were observed. True and False count as 1 and 0.
        within: The least and the greatest value that the variable can take.
        false_alarm: The interval misses with at most this probability, half on each side. It must
            lie strictly between 0 and 1.

    Returns:
        The lower and the upper end of the interval.

    Raises:
        InputError: There are no samples, a sample is outside ``within``, or an argument is
            malformed.

    >>> low, high = mean_interval([4, 6] * 500, within=(0, 10), false_alarm=1e-6)
    >>> round(low, 2), round(high, 2)
    (4.15, 5.85)
    """
    least, most = read_limits(within)
    if not isinstance(samples, Iterable):
        raise BadInputError(f"samples must be a list, not {shown(samples)}")
    values = [read_sample(f"sample {i}", value, least, most) for i, value in enumerate(samples)]
    if not values:
        raise BadInputError("there are no samples")
    mean = Fraction(sum(values), len(values))
    return hoeffding(mean, len(values), least, most, read_rate(false_alarm))


def hoeffding(
    mean: Fraction, trials: int, least: Fraction, most: Fraction, false_alarm: float
) -> tuple[float, float]:
    """Return the interval of ``mean_interval``, given only the samples' mean and their number.

    Every sample must lie from ``least`` to ``most``. The arguments are not validated.
    """
    share = float((mean - least) / (most - least))
    allowed = (math.log(2) - math.log(false_alarm)) / trials
    low, high = (Fraction(_interval_end(share, end, allowed)) for end in (0.0, 1.0))
    return float(least + low * (most - least)), float(least + high * (most - least))


def _interval_end(share: float, end: float, allowed: float) -> float:
    """Return one end of the confidence interval around ``share``, a sample mean from 0 to 1.

    That is the point between ``share`` and ``end`` (0 or 1) at which the relative entropy reaches
    ``allowed``. It is found by bisection, and any error makes the interval wider.
    """
    from scipy.special import rel_entr  # Imported late, as in probability_interval.

    inside, outside = share, end
    for _ in range(60):
        middle = (inside + outside) / 2
        if rel_entr(share, middle) + rel_entr(1 - share, 1 - middle) > allowed:
            outside = middle
        else:
            inside = middle
    return outside


def read_rate(false_alarm: float) -> float:
    """Return ``false_alarm`` as a float. Raise unless it lies strictly between 0 and 1."""
    if not 0 < exact("false_alarm", false_alarm) < 1:
        raise BadInputError(f"false_alarm must lie between 0 and 1, not {shown(false_alarm)}")
    return float(false_alarm)


def read_limits(within: object) -> tuple[Fraction, Fraction]:
    """Return the pair ``within`` as fractions. Raise unless the first is below the second."""
    least, most = (exact("a limit of within", limit) for limit in pair("within", within))
    if least >= most:
        raise BadInputError(f"within must be a lower and a higher limit, not {shown(within)}")
    return least, most


def read_sample(name: str, value: object, least: Fraction, most: Fraction) -> int | Fraction:
    """Return an observed value as an exact number. Raise unless it is from ``least`` to ``most``.

    Unlike the checkers' other readers, this one accepts True and False, as 1 and 0.
    """
    number = int(value) if isinstance(value, int | np.bool_) else exact(name, value)
    if not least <= number <= most:
        raise BadInputError(f"{name} is {shown(value)}, outside {float(least)} to {float(most)}")
    return number
