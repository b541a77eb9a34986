"""Tails and intervals are compared with exact probabilities.

The sampled tests have fixed seeds. With a fresh one, each would fail falsely with probability at
most 1e-6.
"""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from checkers.probability import tails
from pktref import InputError
from pktref.check import (
    Claim,
    check_claims,
    check_tail,
    exact_tail,
    mean_interval,
    probability_interval,
)

WEIGHTS = st.dictionaries(
    st.sampled_from([-1, 0, Fraction(1, 3), Fraction(1, 2), 1]),
    st.integers(1, 4),
    min_size=1,
    max_size=3,
)


@given(st.lists(WEIGHTS, max_size=3), st.fractions(-2, 2, max_denominator=6))
def test_a_tail_is_the_sum_over_all_outcomes(weights, threshold):
    laws = [{value: Fraction(w, sum(law.values())) for value, w in law.items()} for law in weights]
    expected = sum(
        math.prod(law[value] for law, value in zip(laws, outcome, strict=True))
        for outcome in product(*laws)
        if sum(outcome) >= threshold
    )
    assert exact_tail(laws, at_least=threshold) == expected


def test_a_tail_bound_is_held_exactly():
    coins, tail = [Fraction(1, 3)] * 200, Fraction(401, 3**200)
    assert check_tail(coins, at_least=199, bound=tail).ok
    (violation,) = check_tail(coins, at_least=199, bound=Fraction(400, 3**200)).violations
    assert (violation.kind, violation.load) == ("false_tail", tail)


def test_floats_that_nearly_add_up_to_one_are_a_distribution():
    assert exact_tail([{0: 0.1, 1: 0.2, 2: 0.7}], at_least=0) == 1


def test_too_many_sums_are_refused(monkeypatch):
    monkeypatch.setattr(tails, "MAX_SUMS", 8)
    with pytest.raises(InputError, match="sample it instead"):
        exact_tail([{0: 0.5, 2**power: 0.5} for power in range(4)], at_least=1)


@pytest.mark.parametrize("false_alarm", [0.1, 1e-12])
@pytest.mark.parametrize("hits", [1, 7, 19])
def test_a_binomial_interval_ends_where_the_exact_tails_say(hits, false_alarm):
    low, high = probability_interval(hits, 20, false_alarm=false_alarm)
    side = pytest.approx(false_alarm / 2, rel=0.01, abs=0)
    assert float(exact_tail([low] * 20, at_least=hits)) == side
    assert float(1 - exact_tail([high] * 20, at_least=hits + 1)) == side


@pytest.mark.parametrize("hits", [0, 1, 7, 20])
def test_a_mean_interval_lies_between_the_binomial_one_and_plain_hoeffding(hits):
    low, high = mean_interval([5] * hits + [-5] * (20 - hits), within=(-5, 5), false_alarm=0.01)
    inner = [10 * end - 5 for end in probability_interval(hits, 20, false_alarm=0.01)]
    mean, radius = hits / 2 - 5, 10 * math.sqrt(math.log(2 / 0.01) / 40)
    assert mean - radius <= low <= inner[0] + 1e-9
    assert inner[1] - 1e-9 <= high <= mean + radius


def experiment(rng):
    heads = {"heads": np.True_} if rng.random() < 0.3 else {}
    return {**heads, "die": rng.integers(1, 7), "sure": True, "noise": 0.5}


@pytest.mark.parametrize(
    ("key", "claim", "refuted", "confirmed"),
    [
        ("heads", Claim(at_least=0.3, at_most=0.3), False, False),
        ("heads", Claim(at_least=0.1, at_most=0.5), False, True),
        ("heads", Claim(at_least=0.45), True, False),
        ("heads", Claim(at_most=0.15), True, False),
        ("sure", Claim(at_least=1), False, False),
        ("never", Claim(at_most=0), False, False),
        ("die", Claim(at_least=3.5, at_most=3.5, within=(1, 6)), False, False),
        ("die", Claim(at_least=2.5, within=(1, 6)), False, True),
        ("die", Claim(at_least=4.2, within=(1, 6)), True, False),
    ],
)
def test_claims_are_refuted_confirmed_or_left_open(key, claim, refuted, confirmed):
    report = check_claims(experiment, {key: claim}, trials=1500)
    estimate = report.estimates[key]
    assert (estimate.refuted, estimate.confirmed, report.ok) == (refuted, confirmed, not refuted)
    assert estimate.low <= estimate.mean <= estimate.high
    assert (f"claim {key!r} says at" in str(report)) == refuted


def test_the_false_alarm_rate_is_split_among_the_claims():
    claims = dict.fromkeys(range(10), Claim(at_most=0.5))
    estimate = check_claims(lambda rng: {}, claims, trials=50, false_alarm=0.1).estimates[3]
    assert estimate.high == pytest.approx(1 - 0.005 ** (1 / 50))


def test_the_seed_fixes_the_trials():
    claims = {"die": Claim(at_least=1, within=(1, 6))}
    first, again, other = (check_claims(experiment, claims, trials=99, seed=s) for s in (0, 0, 1))
    assert first == again != other


def run(claim, key="die", experiment=experiment):
    return check_claims(experiment, {key: claim}, trials=20)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: exact_tail([1.5], at_least=1), "variable 0: the probability must be at most 1"),
        (lambda: exact_tail([{1: 0.5}], at_least=1), "add up to 0.5, not 1"),
        (lambda: exact_tail({0: 0.5, 1: 0.5}, at_least=1), "variables must be a list"),
        (lambda: probability_interval(3, 2, false_alarm=0.1), "hits must be at most 2"),
        (lambda: probability_interval(1, 2, false_alarm=1), "false_alarm must lie between"),
        (lambda: mean_interval([], within=(0, 1), false_alarm=0.1), "no samples"),
        (lambda: mean_interval(0.5, within=(0, 1), false_alarm=0.1), "samples must be a list"),
        (lambda: mean_interval([2], within=(0, 1), false_alarm=0.1), "sample 0 is 2, outside"),
        (lambda: mean_interval([1], within=(1, 1), false_alarm=0.1), "a lower and a higher"),
        (lambda: check_claims(experiment, {}, trials=5), "no claims"),
        (lambda: run(Claim()), "must be a Claim with"),
        (lambda: run(Claim(at_least=1, at_most=0)), "is above at_most"),
        (lambda: run(Claim(at_least=1, within=(0, 2))), "outside 0.0 to 2.0"),
        (lambda: run(Claim(at_least=0), "noise"), "is no event"),
        (lambda: run(Claim(at_least=0), experiment=None), "must be a function"),
        (lambda: run(Claim(at_least=0), experiment=lambda rng: True), "must be a mapping"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
