"""The tail bounds that the analysis rests on (Theorem 2 and Corollary 1)."""

import math

from pktref.model.errors import InputError


def beta(epsilon: float) -> float:
    """Compute the function beta, which gives the exponent of the Chernoff bound in Theorem 2.

    Args:
        epsilon: The relative deviation from the mean.

    Returns:
        The value of ``(1 + epsilon) ln(1 + epsilon) - epsilon``.

    Raises:
        InputError: ``epsilon`` is not finite and above -1.

    >>> round(beta(3), 4)
    2.5452
    """
    if not -1 < epsilon < math.inf:
        raise InputError(f"epsilon must be finite and above -1, not {epsilon}")
    return (1 + epsilon) * math.log1p(epsilon) - epsilon


def chernoff_bound(*, mean: float, epsilon: float) -> float:
    """Bound the probability that a sum X reaches ``(1 + epsilon) * mean`` (Theorem 2).

    X is a sum of independent random variables with values from 0 to 1.

    Args:
        mean: An upper bound on the expectation of X.
        epsilon: The share of ``mean`` by which X is to exceed it.

    Returns:
        The upper bound ``exp(-beta(epsilon) * mean)``.

    Raises:
        InputError: ``mean`` is negative, ``epsilon`` is not positive, or either is not finite.

    >>> round(chernoff_bound(mean=2, epsilon=3), 5)
    0.00616
    """
    _require_mean(mean)
    if not epsilon > 0:
        raise InputError(f"epsilon must be positive, not {epsilon}")
    return math.exp(-beta(epsilon) * mean)


def chernoff_corollary(*, mean: float, alpha: float) -> float:
    """Bound the probability that a sum X reaches ``alpha * mean`` (Corollary 1).

    X is a sum of independent random variables with values from 0 to 1.

    Args:
        mean: An upper bound on the expectation of X.
        alpha: The multiple of ``mean`` that X is to reach.

    Returns:
        The upper bound ``(e / alpha) ** (alpha * mean)``, or 1 if that is greater.

    Raises:
        InputError: ``mean`` is negative, ``alpha`` is not above 1, or either is not finite.

    >>> round(chernoff_corollary(mean=2, alpha=4), 5)
    0.04549
    """
    _require_mean(mean)
    if not 1 < alpha < math.inf:
        raise InputError(f"alpha must be finite and above 1, not {alpha}")
    return math.pow(min(1.0, math.e / alpha), alpha * mean)


def _require_mean(mean: float) -> None:
    if not 0 <= mean < math.inf:
        raise InputError(f"mean must be finite and at least 0, not {mean}")
