"""The default solver hands on to the exact method by the size of its program."""

import numpy as np
import pytest
from hypothesis import given, settings

import pktref
import pktref.report
from pktref.check import assert_valid, optimum
from pktref.methods import priced_then_exact
from pktref.methods.exact import search as exact
from pktref.methods.exact.linear_program import Flows, Model
from pktref.methods.presolve.independent_parts import split
from pktref.strategies import instances


def test_copies_over_contacts_are_sized_exactly_with_no_priced_search(monkeypatch):
    monkeypatch.setattr(priced_then_exact.priced, "search", None)
    contacts = [(0, 20, 140, 5), (1, 200, 320, 5), (2, 400, 520, 50)]
    requests = [(0, 3, step) for step in range(140) for _ in range(5)]
    found = pktref.report.size(pktref.Instance(4, 1, 0, requests, changes=contacts), 0.85)
    assert found.at_least == found.enough == 595


def test_equal_requests_are_one_variable():
    instance = pktref.Instance(3, 2, 1, [(0, 2, 0)] * 500, weights=[1, 3] * 250)
    (flows,) = map(Flows, split(instance))
    assert Model(flows).variable_limits[2 * flows.size :].tolist() == [250, 250]
    assert Model(flows).gains[2 * flows.size :].tolist() == [1, 3]


@settings(max_examples=40)
@given(instances(max_requests=6, max_release=4, max_weight=2, max_changes=4, waiting=True))
def test_many_copies_of_few_requests_are_solved_to_the_optimum(few):
    many = pktref.Instance(**{**vars(few), "requests": [*few.requests] * 40, "ids": None})
    assert pktref.solve(many).value == optimum(many).value


@settings(max_examples=60)
@given(instances(max_requests=20, max_release=6, max_buffer=3, max_slack=9, waiting=True))
def test_routes_become_the_values_of_a_plain_walk_and_come_back(instance):
    start = pktref.solve(instance, "ftg").schedule
    for flows in (Flows(part) for part in split(instance) if part.waits is None):
        routes, plain = flows.part.select(start), np.zeros(2 * flows.size, np.int64)
        for vertex, route in zip(flows.entries, routes, strict=True):
            for action in route or "":
                plain[edge := vertex + flows.size * (action == "S")] += 1
                if (vertex := flows.heads[edge]) < 0:
                    break
        values = flows.values_of(routes)
        assert values[: 2 * flows.size].tolist() == plain.tolist()
        again = dict(zip(flows.part.indices.tolist(), flows.routes_of(values), strict=True))
        report = assert_valid(instance, [again.get(index) for index in range(len(start))])
        assert report.value == flows.part.value(routes)


@pytest.mark.parametrize(
    "instance",
    [
        pktref.generate("uniform", nodes=8, steps=50, requests=300, seed=1),
        pktref.Instance(2, 1, 1, [(0, 1, step // 2) for step in range(6000)]),
        pktref.Instance(30, 1, 1, [(0, 29, 0)] * 10_000),
    ],
    ids=["many flows", "many bundles", "many hops"],
)
def test_a_large_instance_is_known_without_splitting_it(monkeypatch, instance):
    monkeypatch.setattr(exact, "split", None)
    assert not priced_then_exact._bundles_if_small(instance, None)
