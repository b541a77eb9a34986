import math

import pytest

from pktref import InputError
from pktref.paper import (
    beta,
    chernoff_bound,
    chernoff_corollary,
)


def test_closed_forms():
    assert beta(0) == 0
    assert beta(math.e - 1) == pytest.approx(1)
    assert chernoff_bound(mean=3, epsilon=1) == pytest.approx((math.e / 4) ** 3)
    assert chernoff_corollary(mean=1, alpha=2 * math.e) == pytest.approx(0.5 ** (2 * math.e))


def test_extremes_stay_probabilities():
    assert chernoff_corollary(mean=1e9, alpha=2) == 1
    assert chernoff_corollary(mean=1e9, alpha=3) == chernoff_bound(mean=1e9, epsilon=2) == 0
    assert chernoff_bound(mean=0, epsilon=1) == 1


@pytest.mark.parametrize(
    ("function", "arguments", "named"),
    [
        (beta, {"epsilon": -1}, "epsilon"),
        (beta, {"epsilon": math.nan}, "epsilon"),
        (chernoff_bound, {"mean": 1, "epsilon": 0}, "epsilon"),
        (chernoff_bound, {"mean": -1, "epsilon": 1}, "mean"),
        (chernoff_corollary, {"mean": 1, "alpha": 1}, "alpha"),
        (chernoff_corollary, {"mean": math.inf, "alpha": 3}, "mean"),
    ],
)
def test_arguments_outside_the_theorem_are_refused(function, arguments, named):
    with pytest.raises(InputError, match=named):
        function(**arguments)
