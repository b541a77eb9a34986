"""Reports on lines with delays, closures and a waiting rule, against a replay step by step.

The properties are exact, and raise no false alarm.
"""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.collections import LineCollection, PolyCollection

import pktref
from pktref import check, report
from pktref.analysis.movements import Movements
from pktref.plots.diagram import Strokes, is_legible
from pktref.strategies import instances

FEATURES = {"max_delay": 3, "max_changes": 4, "waiting": True, "uneven": True}
LINES = instances(
    max_nodes=4, max_requests=10, max_release=3, max_slack=5, max_capacity=2, **FEATURES
)
AGES = 10**15
# The second link opens after ages, for two steps.
GATE = pktref.Instance(
    3, 2, [1, 0], [(0, 2, AGES)] * 3, delays=[4, 2], changes=[(1, 2 * AGES, 2 * AGES + 2, 1)]
)


def limit(instance, kind, node, step):
    if kind == "buffer":
        return instance.buffers[node]
    changed = [c for v, start, until, c in instance.changes if v == node and start <= step < until]
    return changed[0] if changed else instance.capacities[node]


def walk(instance, index, route):
    """Return the edges that a route uses, and the step in which it ends."""
    (node, _, step), edges = instance.requests[index], []
    for move in route or "":
        edges.append(("link" if move == "F" else "buffer", node, step))
        step += instance.delays[node] if move == "F" and instance.delays else 1
        node += move == "F"
    return edges, step


def users_of(instance, actions):
    """Return the requests that use each edge, which is a (kind, node, step)."""
    users = defaultdict(list)
    for index, route in enumerate(actions):
        for edge in walk(instance, index, route)[0]:
            users[edge].append(index)
    return dict(users)


def lawful_routes(instance, index, most_waits=7):
    """Yield the routes that keep the deadline and the waiting rule, earliest first, with edges."""
    hops = instance.requests[index].distance
    choices = (w for w in product(range(most_waits + 1), repeat=hops) if sum(w) <= most_waits)
    for waits in sorted(choices, key=sum):
        route = "".join("S" * wait + "F" for wait in waits)
        edges, end = walk(instance, index, route)
        stops = instance.waiting == "source" and any(waits[1:])
        if not stops and end <= instance.deadlines[index]:
            yield route, edges


@st.composite
def scheduled(draw):
    """Draw an instance and a valid schedule, in which each request is rejected or goes early."""
    instance, actions = draw(LINES.filter(lambda line: len(line.requests))), []
    for index in range(len(instance.requests)):
        users = users_of(instance, actions)
        free = [
            route
            for route, edges in lawful_routes(instance, index, 3)
            if all(len(users.get(edge, ())) < limit(instance, *edge) for edge in edges)
        ]
        actions.append(draw(st.sampled_from([*free[:4], None])))
    return instance, actions


@pytest.mark.slow
@given(scheduled())
def test_each_request_gets_its_route_or_a_cut_of_full_and_closed_edges(case):
    instance, actions = case
    users, unreachable = users_of(instance, actions), 0
    for index, own in enumerate(actions):
        fate = report.explain_request(instance, actions, index)
        routes = dict(lawful_routes(instance, index))
        unreachable += fate.unreachable
        others = {} if fate.unreachable else users

        def is_blocked(edge, others=others):
            return len(others.get(edge, ())) >= limit(instance, *edge)

        if fate.route is not None:
            assert fate.route == (own or fate.route)
            assert f"arrives in step {walk(instance, index, fate.route)[1]}." in str(fate)
            check.assert_valid(instance, [*actions[:index], fate.route, *actions[index + 1 :]])
            sooner = [edges for route, edges in routes.items() if len(route) < len(fate.route)]
            assert own or all(any(map(is_blocked, edges)) for edges in sooner)
            continue
        cut = {
            (b.kind, b.node, step): list(b.holders)
            for b in fate.blockers
            for step in range(b.step, b.step + (b.steps or 99))
        }
        assert all(is_blocked(edge) and others.get(edge, []) == cut[edge] for edge in cut)
        assert all(cut.keys() & edges for edges in routes.values())
    nothing = pktref.Certificate(len(actions))
    assert report.explain(instance, actions, certificate=nothing).unreachable == unreachable


@settings(max_examples=50)
@given(scheduled(), st.data())
def test_explain_holds_each_load_and_price_to_the_limit_of_its_step(case, data):
    instance, actions = case
    loads = {edge: len(users) for edge, users in users_of(instance, actions).items()}
    shares, full = defaultdict(float), defaultdict(int)
    for edge, load in loads.items():
        shares[edge[:2]] = max(shares[edge[:2]], load / limit(instance, *edge))
        full[edge[:2]] += load == limit(instance, *edge)
    fullest = report.explain(instance, actions, certificate=pktref.Certificate(999)).fullest
    assert {(p.kind, p.node): (p.load / p.limit, p.full_steps) for p in fullest} == {
        place: (shares[place], full[place]) for place in shares
    }
    assert all(loads[p.kind, p.node, p.step] == p.load for p in fullest)

    priced = data.draw(st.sets(st.tuples(st.integers(0, instance.nodes - 2), st.integers(0, 12))))
    prices, rent = pktref.Certificate(999, 1, [[*edge, 1] for edge in priced]), defaultdict(int)
    for node, step in priced if None in actions else ():
        rent[node] += limit(instance, "link", node, step)
    links = report.explain(instance, actions, certificate=prices).links
    assert {b.node: (b.share, b.full_steps) for b in links} == {
        node: (paid / sum(rent.values()), full["link", node]) for node, paid in rent.items() if paid
    }


@settings(max_examples=30)
@given(scheduled())
def test_each_packet_is_drawn_through_its_own_nodes_and_steps(case):
    instance, actions = case
    strokes = Strokes(Movements(instance, actions), None)
    assert strokes.polylines().keys() == {index for index, route in enumerate(actions) if route}
    for index, line in strokes.polylines().items():
        edges, end = walk(instance, index, actions[index])
        nodes, steps = np.array([*(e[1:] for e in edges), (instance.destinations[index], end)]).T
        drawn = np.interp(strokes.timeline.position(steps), *np.rint(line).T)
        assert drawn.tolist() == nodes.tolist()
        assert np.rint(line[-1, 0]) == strokes.timeline.position(steps[-1:])


def test_the_maps_hold_a_load_to_its_own_step_and_show_what_is_closed():
    changes = [(0, 1, 2, 0), (0, 2, 3, 4)]
    line = pktref.Instance(3, 2, 2, [(0, 2, 0)] * 2, delays=[2, 1], changes=changes)
    loads, closed = report.plot_load(line, ["FF", "SSFF"]).axes[1].images
    assert loads.get_array().tolist() == [[0.5, 0, 0.25, 0, 0], [0, 0, 0.5, 0, 0.5]]
    assert np.argwhere(closed.get_array()[..., 3]).tolist() == [[0, 1]]
    drawn = report.plot_schedule(line, ["FF", "SFF"]).axes[0]
    (shade,) = (c for c in drawn.collections if type(c) is PolyCollection)
    assert shade.get_paths()[0].vertices[:4].tolist() == [[0.5, 0], [1.5, 0], [3.5, 1], [2.5, 1]]
    overloads = [c for c in drawn.collections if type(c) is LineCollection][1]
    assert overloads.get_segments()[0].tolist() == [[1, 0], [3, 1]]
    assert "1 > 0" in [text.get_text() for text in drawn.texts]


def test_a_zoom_keeps_the_part_of_a_hop_that_is_under_way():
    line = pktref.Instance(2, 1, 1, [(0, 1, 0)], delays=[8])
    drawn = report.plot_schedule(line, ["F"], steps=range(2, 6)).axes[0].collections
    assert drawn[0].get_segments()[0].tolist() == [[0, 0.25], [4, 0.75]]
    assert not len(drawn[2].get_offsets())


def test_a_huge_buffer_is_mapped_in_packets():
    line = pktref.Instance(2, 10**9, 1, [(0, 1, 0)] * 3)
    image = report.plot_load(line, ["F", "SF", "SSF"]).axes[2].images[0]
    assert (image.get_array().tolist(), image.get_clim()) == ([[2, 1, 0]], (0, 2))


def test_ages_of_waiting_cost_nothing(tmp_path):
    result = pktref.solve(GATE)
    fates = [report.explain_request(GATE, result, index) for index in range(3)]
    assert sorted(fate.arrival for fate in fates if fate.accepted) == [2 * AGES + 2, 2 * AGES + 3]
    assert all("S{" in fate.route for fate in fates if fate.accepted)
    assert report.explain(GATE, result).links[0].node == 1
    assert report.size(GATE, 1.0, vary="capacity").enough == 2
    assert is_legible(GATE, result, None)
    for plot in report.plot_schedule, report.plot_load, report.plot_prices:
        assert plot(GATE, result).axes[0].get_xlim()[1] < 50


def test_no_open_route_names_the_link():
    line = replace(GATE, requests=[(0, 2, 3 * AGES)], names=("A", "B", "C"))
    fate = report.explain_request(line, [None], 0)
    assert fate.blockers == (report.Blocker("link", 1, 3 * AGES + 4, (), None),)
    assert "no open route" in str(fate)
    assert "link B -> C     none: it is closed" in str(fate)


def resized(instance, vary, size):
    if vary == "buffer":
        return replace(instance, buffer=size)
    changes = [(*change[:3], size if change[3] else 0) for change in instance.changes]
    return replace(instance, capacity=size * (instance.capacities > 0), changes=changes)


@pytest.mark.parametrize(("vary", "least"), [("buffer", 0), ("capacity", 1)])
@settings(max_examples=25)
@given(LINES, st.sampled_from([0.5, 1.0]))
def test_size_finds_the_target_or_else_all_that_can_be_delivered(vary, least, instance, share):
    sizes, found = range(least, len(instance.requests) + 2), report.size(instance, share, vary=vary)
    most = check.optimum(resized(instance, vary, sizes[-1])).value
    if most < math.ceil(share * len(instance.requests)):
        assert (found.at_least, found.proof.bound) == (None, most)
        assert check.certified_bound(resized(instance, vary, 999), found.proof.certificate) == most
        assert found.reason
        assert (found.attainable.needed if found.attainable else 0) == most
        found = found.attainable
    if found is not None:
        assert found.at_least == found.enough
        check.assert_valid(resized(instance, vary, found.enough), found.result)
        assert found.result.value >= found.needed
        if found.enough > least:
            assert check.optimum(resized(instance, vary, found.enough - 1)).value < found.needed


@pytest.mark.parametrize(("vary", "least"), [("buffer", 0), ("capacity", 1)])
@settings(max_examples=25)
@given(LINES)
def test_a_policy_gets_the_first_size_at_which_it_is_enough(vary, least, instance):
    found, sizes = report.size(instance, 0.5, vary=vary, method="ftg"), range(least, 12)
    values = ((s, pktref.solve(resized(instance, vary, s), "ftg").value) for s in sizes)
    assert found.enough == next((s for s, value in values if value >= found.needed), None)


def test_the_proof_that_no_size_is_enough_holds_at_any_size():
    requests = [(0, 1, 0), (0, 1, 1), *[(0, 1, 0)] * 6, *[pktref.Request(0, 1, 0, 1)] * 2]
    instance = pktref.Instance(2, 0, 1, requests)
    proof = report.size(instance, 1.0).proof.certificate
    assert check.certified_bound(replace(instance, buffer=999), proof) == 9


def test_a_sweep_keeps_closed_what_is_closed():
    line = pktref.Instance(2, 9, 0, [(0, 1, 0)] * 9, changes=[(0, 2, 3, 1), (0, 5, 6, 3)])
    swept = report.compare(line, [], capacities=[1, 4])
    assert [(row.capacity, row.value) for row in swept.rows] == [(1, 2), (4, 8)]
    outage = pktref.Instance(2, 0, 1, [(0, 1, 0)], changes=[(0, 0, 1, 0)])
    assert report.compare(outage, [], capacities=[4]).rows[0].bound == 0
    assert "c = 1 to 3; no schedule delivers more than 4" in str(report.compare(line, []))
