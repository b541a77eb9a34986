"""What blocks a request, against brute force and the checker. Exact: no false alarms."""

import json
from itertools import combinations_with_replacement

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pktref
from pktref.check import check_schedule
from pktref.online import run_policy
from pktref.report import explain_request


@st.composite
def crowded(draw):
    """Draw a crowded instance, a valid schedule, and the position of a request that it rejects."""
    nodes, start = draw(st.integers(2, 5)), draw(st.sampled_from([0, 2**62 - 4]))
    ends = st.lists(st.integers(0, nodes - 1), min_size=2, max_size=2, unique=True).map(sorted)
    rows = draw(st.lists(st.tuples(ends, st.integers(0, 2)), min_size=8, max_size=24))
    requests = [(a, b, start + t) for (a, b), t in rows]
    instance = pktref.Instance(nodes, draw(st.integers(1, 2)), draw(st.integers(1, 2)), requests)
    actions = list(run_policy(instance, lambda packet: packet.index))
    if draw(st.booleans()) or all(actions):
        actions[draw(st.integers(0, len(actions) - 1))] = None
    return instance, actions, draw(st.sampled_from([i for i, a in enumerate(actions) if not a]))


def routes_of(request, most_waits=8):
    for waits in range(most_waits + 1):
        for places in combinations_with_replacement(range(request.distance), waits):
            yield "".join("S" * places.count(hop) + "F" for hop in range(request.distance))


def edges_of(request, route):
    return {
        ("link" if move == "F" else "buffer", request.source + route[:i].count("F"), step)
        for i, (step, move) in enumerate(enumerate(route, request.release))
    }


@given(crowded())
def test_gives_the_earliest_free_route_or_a_full_cut(case):
    instance, actions, index = case
    fate = explain_request(instance, actions, index)
    users = {}
    for i, route in enumerate(actions):
        for edge in edges_of(instance.requests[i], route or ""):
            users.setdefault(edge, []).append(i)
    limits = {"link": instance.capacity, "buffer": instance.buffer}
    full = {edge for edge, holders in users.items() if len(holders) == limits[edge[0]]}
    options = {route: edges_of(fate.request, route) for route in routes_of(fate.request)}
    if fate.route is not None:
        assert check_schedule(instance, [*actions[:index], fate.route, *actions[index + 1 :]]).ok
        assert all(edges & full for r, edges in options.items() if len(r) < len(fate.route))
    else:
        cut = {(b.kind, b.node, b.step): list(b.holders) for b in fate.blockers}
        assert cut == {edge: users[edge] for edge in cut.keys() & full}
        assert all(edges & cut.keys() for edges in options.values())


@pytest.mark.parametrize(
    "others",
    [
        # Request 0 has two ways to node 1 in step 2. These close the one by link 0 -> 1,
        [((0, 1, 1), "F"), ((1, 2, 2), "F")],
        # and these the one by the buffer of node 1.
        [((1, 2, 1), "SF")],
    ],
)
def test_leaves_out_a_full_edge_that_the_packet_can_go_round(others):
    always = [((0, 2, 0), None), ((1, 2, 1), "F"), ((0, 1, 1), "SF"), ((1, 2, 2), "SF")]
    requests, actions = zip(*always, *others, strict=True)
    fate = explain_request(pktref.Instance(3, 1, 1, requests), actions, 0)
    assert [(b.kind, b.node, b.step) for b in fate.blockers] == [
        ("buffer", 0, 1),
        ("link", 1, 1),
        ("link", 1, 2),
        ("buffer", 1, 2),
    ]


def test_a_free_route_may_wait_longer_than_a_search_window():
    instance = pktref.Instance(2, 1, 1, [(0, 1, 0), *((0, 1, t) for t in range(600))])
    fate = explain_request(instance, [None] + ["F"] * 600, 0)
    assert fate.route == "S" * 600 + "F"
    assert "Nothing blocks it" in str(fate)


def test_a_long_cut_is_shortened_in_words_but_whole_in_json():
    instance = pktref.Instance(2, 1, 1, [(0, 1, 0), *((0, 1, t) for t in range(30)), (0, 1, 29)])
    fate = explain_request(instance, [None, *["F"] * 30, "SF"], 0)
    assert "and 11 more, up to step 29" in str(fate)
    assert len(json.loads(json.dumps(fate.as_dict()))["blockers"]) == 31


NAMED = pktref.Instance(2, 1, 1, [(0, 1, 0)] * 4, ids=["\x1b[31mred", 7, "twin", "twin"])
ACTIONS = ["F", "SF", None, None]


def test_finds_an_accepted_request_by_a_numeric_id_given_as_text():
    fate = explain_request(NAMED, ACTIONS, id="7")
    assert (fate.index, fate.accepted) == (1, True)
    assert "waits 1 step and arrives in step 2" in str(fate)


def test_ids_reach_the_terminal_as_text_and_the_json_unchanged():
    fate = explain_request(NAMED, ACTIONS, 2)
    assert "red" in str(fate)
    assert "\x1b" not in str(fate)
    assert fate.as_dict()["blockers"][0]["holder_ids"] == ["\x1b[31mred"]


@pytest.mark.parametrize(
    ("naming", "message"),
    [
        ({"id": "twin"}, r"2 requests have the id 'twin'.*\(2, 3\)"),
        ({"id": "nobody"}, "no request has the id"),
        ({"index": 4}, "at most 3"),
        ({"index": -1}, "at least 0"),
        ({}, "either"),
        ({"index": 0, "id": 7}, "either"),
    ],
)
def test_refuses_a_name_that_is_not_one_request(naming, message):
    with pytest.raises(pktref.InputError, match=message):
        explain_request(NAMED, ACTIONS, **naming)


def test_refuses_an_invalid_schedule():
    with pytest.raises(pktref.CheckError, match="carries 2 packets"):
        explain_request(NAMED, ["F", "F", None, None], 2)
