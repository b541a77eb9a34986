"""Delays, changes of capacity, and the waiting rule, as values."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from pktref import InputError, Instance, generate, solve
from pktref.model.instance import features
from pktref.strategies import instances


@given(instances(uneven=True, max_delay=5, max_changes=8))
def test_the_capacity_in_each_step_is_that_of_its_change_or_the_usual_one(instance):
    network, steps = instance.network, np.arange(70)
    for link, usual in enumerate(instance.capacities.tolist()):
        expected = np.full(len(steps), usual)
        for changed, start, until, capacity in instance.changes:
            expected[start:until] = capacity if changed == link else expected[start:until]
        found = network.capacities_at(np.array(link), network.column(link, steps))
        assert found.tolist() == expected.tolist()


def test_a_packet_arrives_after_the_delays_of_its_links():
    instance = Instance(4, 1, 1, [(1, 3, 9)], delays=[100, 4, 10**12])
    assert instance.earliest_arrivals.tolist() == [13 + 10**12]
    drawn = generate("uniform", nodes=4, steps=9, requests=9, delays=7, max_slack=0)
    assert (drawn.deadlines - drawn.releases == 7 * (drawn.destinations - drawn.sources)).all()


def test_the_defaults_are_no_features_and_the_order_of_changes_is_none():
    assert Instance(3, 1, 1, delays=[1, 1], changes=[]) == Instance(3, 1, 1)
    assert not features(Instance(3, 1, 1, delays=1))
    rows = [(1, 0, 5, 0), {"link": 0, "from": 5, "until": 9, "capacity": 2}, (0, 0, 5, 0)]
    instance = Instance(3, 1, 0, delays=[2, 1], changes=rows, waiting="source")
    assert instance.changes == ((0, 0, 5, 0), (0, 5, 9, 2), (1, 0, 5, 0))
    assert instance == pickle.loads(pickle.dumps(instance)) == replace(instance, ids=None)
    assert instance != replace(instance, waiting="anywhere")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ({"delays": [1]}, "delays has 1 entries, but needs one for each link: 2"),
        ({"delays": [1, 0]}, "the delay of link 1 must be at least 1"),
        ({"delays": [2**60, 1]}, "the sum of the delays must be at most"),
        ({"waiting": "never"}, 'waiting must be "anywhere" or "source"'),
        ({"changes": [(2, 0, 1, 0)]}, "change 0: link 2 is out of range"),
        ({"changes": [(0, 4, 4, 0)]}, "change 0: until 4 is not after from 4"),
        ({"changes": [(0, 1, 4, -1)]}, "change 0: capacity must be at least 0"),
        ({"changes": [{"link": 0}]}, "change 0 must have exactly link, from, until, capacity"),
        (
            {"changes": [(1, 3, 9, 0), (0, 0, 9, 0), (1, 0, 4, 2)]},
            r"changes 2 \(from 0 until 4\) and 0 \(from 3 until 9\) of link 1 overlap",
        ),
        ({"changes": np.zeros((10**6 + 1, 4), np.int64)}, "over the limit of 1,000,000"),
    ],
)
def test_a_wrong_line_is_refused_by_name(line, message):
    with pytest.raises(InputError, match=message):
        Instance(3, 1, 1, **line)


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ({"delays": 2}, "delays"),
        ({"changes": [(0, 0, 1, 0)]}, "changes of capacity"),
        ({"waiting": "source"}, "waiting only at the source"),
        ({"capacity": 0}, "links of capacity 0"),
    ],
)
def test_the_paper_refuses_each_by_name(line, name):
    with pytest.raises(InputError, match=f"paper does not cover {name},"):
        solve(replace(Instance(3, 1, 1), **line), "paper")
