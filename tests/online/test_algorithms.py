import gc
import random
from dataclasses import replace

import pytest
from hypothesis import given, settings

import pktref
import pktref.report
from pktref.check import assert_valid
from pktref.online import Packet, View, engine, run_policy
from pktref.strategies import instances

LONG = 10**12
ANY_LINE = instances(
    max_requests=30,
    max_release=4,
    max_slack=5,
    max_weight=3,
    uneven=True,
    max_delay=3,
    max_changes=5,
    waiting=True,
)


class NearestToGo:
    """The built-in policy ``ntg``, written as an algorithm."""

    def decide(self, view):
        forward, store = [], []
        for node, own in view.held.items():
            nonstop = view.waiting == "source"
            own = sorted(own, key=lambda p: (nonstop and p.source == node, p.destination))
            forward += own[: view.capacities[node]]
            store += [
                p
                for p in own[view.capacities[node] :]
                if (p.source == node or not nonstop)
                and view.step + sum(view.delays[node : p.destination]) != p.deadline
            ][: view.buffers[node]]
        return forward, store


class Whimsical:
    """An algorithm that makes legal moves at random, and may leave a link idle."""

    def __init__(self):
        self.dice = random.Random(0)

    def decide(self, view):
        forward, store = [], []
        for node, own in view.held.items():
            own, sent = self.dice.sample(own, len(own)), self.dice.randint(0, view.capacities[node])
            forward += own[:sent]
            may_wait = [p for p in own[sent:] if view.waiting != "source" or p.source == node]
            store += may_wait[: view.buffers[node]]
        return forward, store


def deciding(function):
    return type("Mine", (), {"decide": lambda self, view: function(view)})


def views_of(instance):
    seen = []
    run_policy(instance, deciding(lambda view: seen.append(view) or NearestToGo().decide(view)))
    return seen


def in_order_of_release(instance):
    return replace(instance, requests=sorted(instance.requests, key=lambda r: r.release))


@given(ANY_LINE.map(in_order_of_release))
def test_a_ranking_is_a_special_case(instance):
    assert run_policy(instance, NearestToGo) == pktref.solve(instance, "ntg").schedule


@pytest.mark.slow
@given(ANY_LINE)
def test_legal_moves_make_a_valid_schedule(instance):
    assert assert_valid(instance, run_policy(instance, Whimsical)).ok


@settings(max_examples=50)
@given(ANY_LINE)
def test_what_is_seen_does_not_depend_on_the_future(instance):
    now = 2
    past = replace(
        instance,
        requests=[request for request in instance.requests if request.release <= now],
        changes=[(v, a, min(b, now + 1), c) for v, a, b, c in instance.changes if a <= now],
    )
    seen = [[view for view in views_of(each) if view.step <= now] for each in (instance, past)]
    assert seen[0] == seen[1]


def test_a_view_leads_to_plain_values_only():
    requests = [(0, 2, 0), (0, 2, 0), (0, 1, 9)]
    view = views_of(pktref.Instance(3, 1, 1, requests, weights=[2, 3, 4], delays=[5, 1]))[1]
    assert [(p.index, p.node, p.arrival, p.step, p.weight) for p in view.crossing] == [
        (0, 1, 5, 1, 2)
    ]
    found, kinds = [view], set()
    for value in found:
        kinds.add(type(value))
        found += [other for other in gc.get_referents(value) if not isinstance(other, type)]
    assert kinds <= {View, Packet, dict, tuple, int, str, type(None)}


def test_each_run_has_fresh_state():
    class OnlyOnce:
        def __init__(self):
            self.credit = [1]

        def decide(self, view):
            return view.held[0][: self.credit.pop() if self.credit else 0], []

    instance = pktref.Instance(2, 1, 1, [(0, 1, 0), (0, 1, 1)])
    for policy in OnlyOnce, OnlyOnce():
        assert [run_policy(instance, policy) for _ in range(2)] == [["F", None]] * 2


def test_changing_a_packet_changes_nothing():
    def cheat(view):
        (packet,) = view.held[0]
        packet.deadline = None
        return ([packet], []) if view.step else ([], [packet])

    instance = pktref.Instance(2, 1, 1, [(0, 1, 0)], deadlines=[1])
    assert run_policy(instance, deciding(cheat)) == [None]


@pytest.mark.parametrize("policy", [NearestToGo, lambda packet: packet.destination])
def test_gaps_delays_and_closures_cost_nothing(policy):
    requests = [(0, 2, 0), (0, 2, 5), (0, 3, 9 * LONG)]
    line = {"delays": [LONG, 1, 1], "changes": [(1, 0, 3 * LONG, 0)]}
    instance = pktref.Instance(4, 2, [1, 1, 0], requests, **line)
    schedule = run_policy(instance, policy)
    assert schedule.throughput == 2
    assert schedule == pktref.solve(instance, "ntg").schedule


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda own: (own, []), "node 0 forwards 3, but link 0 -> 1 has capacity 1"),
        (lambda own: ([], own), "node 0 stores 3, but its buffer holds 2"),
        (lambda own: (own[:1], own[:1]), r"packet 0 \(from node 0 .*\) is named twice"),
        (lambda own: ([own[0]._replace(index=3)], []), "packet 3 .* is not held at any node"),
        (lambda own: ([0], []), "0 is not a packet of the view"),
        (lambda own: None, "decide must return two lists"),
        (lambda own: own[:2], "decide must return two lists"),
    ],
)
def test_an_illegal_move_is_refused_with_its_step_and_cause(answer, cause):
    instance = pktref.Instance(3, 2, 1, [(0, 2, 8), *[(0, 2, 7)] * 3])
    with pytest.raises(pktref.InputError, match=f"illegal move in step 7: {cause}"):
        run_policy(instance, deciding(lambda view: answer(view.held[0])))


def test_a_passing_packet_may_not_be_stored_on_a_nonstop_line():
    instance = pktref.Instance(3, 1, 1, [(0, 2, 0)], waiting="source")
    policy = deciding(lambda view: (view.held.get(0, []), view.held.get(1, [])))
    with pytest.raises(pktref.InputError, match=r"step 1: node 1 stores .* only at its source"):
        run_policy(instance, policy)


def test_storing_for_ever_is_an_error(monkeypatch):
    monkeypatch.setattr(engine, "LONGEST_STANDSTILL", 50)
    instance = pktref.Instance(2, 1, 1, [(0, 1, 0)])
    with pytest.raises(pktref.InputError, match="for 50 steps the algorithm has stored the same"):
        run_policy(instance, deciding(lambda view: ([], view.held[0])))


def test_compare_takes_algorithms():
    instance = pktref.Instance(2, 1, 1, [(0, 1, 0)] * 3)
    rash = deciding(lambda view: (view.held[0], []))
    policies = {"class": NearestToGo, "object": NearestToGo(), "rash": rash}
    rows = pktref.report.compare(instance, [], policies=policies).rows[1:]
    assert [(r.status, r.throughput) for r in rows] == [*[("checked", 2)] * 2, ("invalid", None)]
