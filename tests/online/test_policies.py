import math
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pktref
from pktref.check import assert_valid
from pktref.online import run_policy
from pktref.strategies import instances

RANKS = {
    "ntg": lambda packet: packet.destination,
    "ftg": lambda packet: -packet.destination,
    "lis": lambda packet: packet.release,
    "fifo": lambda packet: packet.arrival,
    "lsf": lambda packet: (
        (1, 0) if packet.deadline is None else (0, packet.deadline - packet.destination)
    ),
    "hwf": lambda packet: -packet.weight,
}


@st.composite
def crowded(draw):
    nodes = draw(st.integers(2, 6))
    epoch = draw(st.sampled_from([0, 1_700_000_000, 2**62 - 50]))
    ends = st.lists(st.integers(0, nodes - 1), min_size=2, max_size=2, unique=True).map(sorted)
    trips = draw(st.lists(st.tuples(ends, st.sampled_from([0, 0, 1, 2, 3, 40])), max_size=40))
    requests = [(a, b, epoch + t) for (a, b), t in trips]
    return pktref.Instance(nodes, draw(st.integers(1, 4)), draw(st.integers(1, 3)), requests)


@pytest.mark.slow
@pytest.mark.parametrize("policy", RANKS)
@given(instance=crowded())
def test_compiled_policy_equals_its_definition(policy, instance):
    assert pktref.solve(instance, policy).schedule == run_policy(instance, RANKS[policy])


@pytest.mark.parametrize("policy", RANKS)
def test_a_flood_at_one_node_is_ranked_in_full(policy):
    rng = np.random.default_rng(0)
    sources, lengths = rng.integers(0, 2, 900), rng.integers(1, 9, 900)
    rows = np.column_stack((sources, sources + lengths, rng.integers(0, 3, 900)))
    instance = pktref.Instance(10, 120, 35, rows)
    assert pktref.solve(instance, policy).schedule == run_policy(instance, RANKS[policy])


@pytest.mark.parametrize(
    ("policy", "actions"),
    [("ntg", [None, "F", "SF"]), ("ftg", ["FF", "SF", None])],
)
def test_ties_go_to_the_earlier_request(policy, actions):
    requests = [(0, 2, 0), (0, 1, 0), (0, 1, 0)]
    assert pktref.solve(pktref.Instance(3, 1, 1, requests), policy).schedule == actions


def delivered_by_nearest_to_go(instance):
    """Return the requests that nearest-to-go delivers, by a simulation that uses none of pktref."""
    present, delivered = defaultdict(list), set()
    for index, (source, destination, release) in enumerate(instance.requests):
        present[release, source].append((destination, index))
    step = 0
    while present:
        for node in range(instance.nodes):
            packets = sorted(present.pop((step, node), []))
            for destination, index in packets[: instance.capacity]:
                if destination == node + 1:
                    delivered.add(index)
                else:
                    present[step + 1, node + 1].append((destination, index))
            for packet in packets[instance.capacity :][: instance.buffer]:
                present[step + 1, node].append(packet)
        step += 1
    return delivered


@pytest.mark.parametrize(
    ("kind", "nodes", "steps", "requests", "buffer", "capacity"),
    [
        ("uniform", 8, 24, 80, 1, 1),
        ("local", 32, 60, 600, 1, 1),
        ("hotspot", 36, 1000, 4000, 2, 2),
        ("bursty", 64, 1000, 10_000, 2, 2),
        ("local", 256, 300, 20_000, 2, 1),
    ],
)
def test_nearest_to_go_agrees_with_a_plain_simulation(
    kind, nodes, steps, requests, buffer, capacity
):
    instance = pktref.generate(
        kind, nodes=nodes, steps=steps, requests=requests, buffer=buffer, capacity=capacity
    )
    schedule = pktref.solve(instance, "ntg").schedule
    delivered = {index for index, route in enumerate(schedule) if route}
    assert delivered == delivered_by_nearest_to_go(instance)
    assert 0 < len(delivered) < requests


@pytest.mark.slow
@pytest.mark.parametrize("policy", RANKS)
@given(instances(max_requests=40, max_release=3, max_slack=4, max_weight=5, uneven=True))
def test_with_deadlines_weights_and_uneven_sizes_too(policy, instance):
    schedule = run_policy(instance, RANKS[policy])
    assert assert_valid(instance, schedule).ok
    assert pktref.solve(instance, policy).schedule == schedule


@pytest.mark.slow
@given(
    instances(
        max_requests=40,
        max_release=4,
        max_slack=6,
        max_weight=5,
        uneven=True,
        max_delay=4,
        max_changes=6,
        waiting=True,
    )
)
def test_with_delays_changes_and_a_waiting_rule_too(instance):
    assert_all_policies_agree(instance)


@pytest.mark.parametrize("waiting", ["anywhere", "source"])
def test_where_passing_and_waiting_packets_meet_at_changing_links(waiting):
    """These instances have a generator of their own, as Hypothesis seldom draws such a mixture."""
    dice = np.random.default_rng(0)
    for _ in range(30):
        source, release = dice.integers(4, size=40), dice.integers(12, size=40)
        starts = dice.integers(3, size=(4, 4)) + np.arange(0, 20, 5)
        instance = pktref.Instance(
            5,
            dice.integers(4, size=5),
            dice.integers(3, size=4),
            np.column_stack((source, dice.integers(source + 1, 5), release)),
            deadlines=release + dice.choice([4, 8, 12, 99], size=40),
            weights=dice.integers(1, 4, size=40),
            delays=dice.integers(1, 4, size=4),
            changes=[(v, t, t + 3, dice.integers(3)) for v in range(4) for t in starts[v]],
            waiting=waiting,
        )
        assert_all_policies_agree(instance)


def assert_all_policies_agree(instance):
    def slack(packet):
        to_go = instance.network.travel_time(packet.node, packet.destination)
        return math.inf if packet.deadline is None else packet.deadline - packet.step - to_go

    for policy, rank in (RANKS | {"lsf": slack}).items():
        assert pktref.solve(instance, policy).schedule == run_policy(instance, rank), policy


def test_a_packet_that_cannot_be_on_time_takes_no_room():
    instance = pktref.Instance(2, 1, 1, [(0, 1, 0)] * 3, deadlines=[1, 1, None])
    assert pktref.solve(instance, "fifo").schedule == ["F", None, "SF"]


def test_a_long_queue_is_not_stored_a_letter_at_a_time():
    """As letters, these waits would fill 40 GB."""
    count = 300_000
    instance = pktref.Instance(2, count, 1, np.tile([0, 1, 0], (count, 1)))
    result = pktref.solve(instance, "ntg")
    assert (result.throughput, len(result.schedule[-1])) == (count, count)


@pytest.mark.parametrize("rank", [None, float("nan"), (1, None), (float("nan"), 1)])
def test_a_rank_that_is_no_number_is_refused_with_its_packet(rank):
    with pytest.raises(pktref.InputError, match="rank of request 0 at node 1 in step 7"):
        run_policy(pktref.Instance(3, 1, 1, [(1, 2, 7)]), lambda packet: rank)


def test_a_run_that_cannot_fit_in_memory_is_refused_before_it_starts(monkeypatch):
    instance = pktref.Instance(2, 1, 1, np.tile([0, 1, 0], (100_000, 1)))
    monkeypatch.setattr("pktref.model.machine.available_memory", lambda: 18 * 10**6)
    with pytest.raises(pktref.NoAnswerError, match="scheduling 100,000 requests needs about"):
        pktref.solve(instance)
