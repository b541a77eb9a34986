"""The tail bounds that the analysis rests on (Theorem 2 and Corollary 1)."""

import math

from pktref.model.errors import InputError


def beta(epsilon: float) -> float:
    """The exponent ``(1 + epsilon) ln(1 + epsilon) - epsilon``, for ``epsilon > -1``.

    >>> round(beta(3), 4)
    2.5452
    """
    if not -1 < epsilon < math.inf:
        raise InputError(f"epsilon must be finite and above -1, not {epsilon}")
    return (1 + epsilon) * math.log1p(epsilon) - epsilon


def chernoff_bound(*, mean: float, epsilon: float) -> float:
    """Bound ``Pr[X >= (1 + epsilon) mean]`` by ``exp(-beta(epsilon) mean)`` (Theorem 2).

    X is a sum of independent variables with values in [0, 1], whose expectation is at most
    ``mean``.

    >>> round(chernoff_bound(mean=2, epsilon=3), 5)
    0.00616
    """
    _require_mean(mean)
    if not epsilon > 0:
        raise InputError(f"epsilon must be positive, not {epsilon}")
    return math.exp(-beta(epsilon) * mean)


def chernoff_corollary(*, mean: float, alpha: float) -> float:
    """Bound ``Pr[X >= alpha mean]`` by ``(e / alpha) ** (alpha mean)`` (Corollary 1).

    X is as in ``chernoff_bound``. Up to ``alpha = e`` the formula says nothing, and this gives 1.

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
