from fractions import Fraction

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from checkers.paper.audit.bound import proved_bound
from pktref import InputError, Instance, Request, check, paper
from pktref.paper.section5_randomized.step1_flow.multiplicative_weights import unit_flow

triples = st.tuples(st.integers(0, 3), st.integers(1, 3), st.sampled_from([0, 1, 2, 9, 10**9]))


@settings(max_examples=40)
@given(
    st.lists(triples, max_size=12),
    st.sampled_from([1, 2, 7, 40]),
    st.sampled_from([1, 3, 16]),
    st.integers(1, 8),
)
@example([], 1, 16, 4)
@example([(0, 3, 0)] * 5 + [(0, 1, 0), (1, 1, 1), (2, 1, 2)] * 2, 2, 1, 3)
def test_the_flow_fits_and_its_prices_prove_a_third_of_the_optimum(rows, gamma, parts, max_length):
    instance = Instance(7, 1, 1, [(source, source + far, t) for source, far, t in rows])
    requests = dict(enumerate(instance.requests))
    solved = unit_flow(requests, gamma=gamma, parts=parts, max_length=max_length)
    flow, capacity = solved.flow, Fraction(gamma, parts)

    limits = {"buffer": capacity, "capacity": capacity, "max_length": max_length}
    amounts = {i: {path.moves: x for path, x in paths.items()} for i, paths in flow.items()}
    report = check.check_flow(instance, amounts, **limits)
    assert report.ok
    assert report.value == Fraction(len(solved.units), solved.denominator)
    for index, path in solved.units:
        assert paper.tilt(path.origin) == (requests[index].source, requests[index].release)

    assert check.fractional_optimum(instance, **limits).value <= solved.bound <= 3 * report.value
    prices = {(*paper.tilt(tail), move): price for (tail, move), price in solved.prices.items()}
    plain = {index: tuple(request) for index, request in requests.items()}
    assert proved_bound(plain, prices, max_length, float(capacity)) <= solved.bound * (1 + 1e-9)
    max_rounds = len(requests) * (3 * parts + 2) * max_length.bit_length()
    assert len(solved.units) <= solved.rounds <= max_rounds


def test_huge_releases_and_capacities_add_no_round():
    def solve(release, gamma):
        requests = {0: Request(0, 2, 0), 1: Request(0, 2, release), 2: Request(1, 2, release)}
        solved = unit_flow(requests, gamma=gamma, parts=16, max_length=4)
        return solved.rounds, [(index, path.moves) for index, path in solved.units]

    assert solve(2**62, 10**30) == solve(10, 1000)
    assert solve(2**62, 1) == solve(10, 1) != solve(10, 1000)


def test_requests_take_turns_by_index_whatever_their_order():
    forwards = {index: Request(0, 2, 0) for index in (3, 5)}
    backwards = dict(reversed(forwards.items()))
    first, second = (unit_flow(r, gamma=1, parts=4, max_length=4) for r in (forwards, backwards))
    assert first == second
    assert first.units[0][0] == 3


@pytest.mark.parametrize("wrong", [{"gamma": 0}, {"parts": 0.5}, {"max_length": 0}])
def test_wrong_options_are_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        unit_flow({}, **{"gamma": 1, "parts": 16, "max_length": 2, **wrong})
