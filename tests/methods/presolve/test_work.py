"""Presolve's shortcuts, held against plain searches and against counts of their work.

Hypothesis is derandomized, and every property exact: there are no false alarms.
"""

import numpy as np
import pytest
from hypothesis import assume, given, settings

import pktref
from pktref.methods import open_links
from pktref.methods.presolve import lulls, short_time
from pktref.methods.presolve.short_time import ShortTime
from pktref.model.network import NEVER
from pktref.strategies import instances

GO_ON, NOBODY = np.zeros(1, np.bool_), np.empty((0, 4), np.int64)


def flickering(seed, nodes=7, steps=150, waiting="anywhere"):
    """Return a line in which some links are closed in a random share of the steps."""
    rng = np.random.default_rng(seed)
    shares = rng.choice([0, 0.5, 0.8], nodes - 1)
    closed = np.argwhere(rng.random((nodes - 1, steps)) < shares[:, None]).tolist()
    buffers, capacities = rng.integers(0, 3, nodes).tolist(), rng.integers(1, 3, nodes - 1).tolist()
    changes = [(link, step, step + 1, 0) for link, step in closed]
    return pktref.Instance(nodes, buffers, capacities, changes=changes, waiting=waiting).network


def counted(monkeypatch, module, name):
    """Return a list that grows with each call of a kernel from code that is run as Python."""
    calls, kernel = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: calls.append(given) or kernel(*given))
    return calls


@pytest.mark.parametrize("seed", range(20))
def test_searches_that_share_notes_find_the_first_open_column(seed):
    network, rng = flickering(seed), np.random.default_rng(seed)
    is_open = network.capacities_at(np.arange(6)[:, None], np.arange(300)) > 0
    notes = open_links.blank_notes(7)
    for _ in range(300):
        low, high = sorted(rng.choice(7, 2, replace=False).tolist())
        start, stop = sorted(rng.integers(0, 200, 2).tolist())
        plain = next((x for x in range(start, stop) if is_open[low:high, x].all()), NEVER)
        assert open_links.first_open_column(network.phases, notes, low, high, start, stop) == plain


def test_links_that_are_never_open_together_are_walked_once_for_all_trips(monkeypatch):
    gates = [
        (v, v + 2 * t + k, v + 2 * t + k + 1, 0) for k, v in [(0, 9), (1, 30)] for t in range(999)
    ]
    phases, notes = (
        pktref.Instance(41, 1, 1, changes=gates).network.phases,
        open_links.blank_notes(41),
    )
    looks = counted(monkeypatch, open_links, "phase_at")
    ways = [(low, high) for low in range(10) for high in range(31, 41)]
    found = {open_links.first_open_column.py_func(phases, notes, *way, 0, NEVER) for way in ways}
    assert found == {2 * 999}
    assert len(looks) < len(gates) + 100 * len(ways)


@pytest.mark.parametrize("waiting", ["anywhere", "source"])
@pytest.mark.parametrize("seed", range(20))
def test_a_stuck_convoy_skips_no_column_in_which_it_could_move(monkeypatch, seed, waiting):
    network, count, columns_reached = flickering(seed, waiting=waiting), 5, []
    moves = np.array([[0, 0, 6, 6 * packet] for packet in range(count)])

    def hops(convoy):
        line, columns = lulls._line_of(network), np.full(6 * count, -1)
        line.used[:] = np.arange(7) != seed % 9
        return convoy(GO_ON, line, 0, 6, count, 0, 160, moves, columns), columns.tolist()

    def next_column(line, *_):
        # The plain convoy counts each column as one look at every link.
        columns_reached.append(line.work[0] // 6)
        return columns_reached[-1]

    fast = hops(lulls._convoy)
    monkeypatch.setattr(lulls, "_first_move", next_column)
    assert fast == hops(lulls._convoy.py_func)


def test_a_stuck_convoy_ignores_the_changes_of_other_links():
    blinks = [(0, 10 * t + 50, 10 * t + 51, 0) for t in range(1000)]
    network = pktref.Instance(4, 9, 1, changes=[*blinks, (2, 0, 10**6, 0)]).network
    line = lulls._line_of(network)
    line.used[:] = True
    assert lulls._convoy(GO_ON, line, 0, 3, 5, 0, NEVER, NOBODY, np.empty(0, np.int64))
    assert line.work[0] < 50


def test_a_growing_backlog_is_not_replayed_after_every_release(monkeypatch):
    count, steps = 2000, []
    requests = [(0, 2, 10**5 * t) for t in range(count)]
    instance = pktref.Instance(3, count, 1, requests, changes=[(1, 0, 10**9, 0)])
    convoy = lulls._convoy

    def watched(halt, line, *given):
        drains = convoy(halt, line, *given)
        steps.append(line.work[0])
        return drains

    usual = ShortTime(instance).instance
    monkeypatch.setattr(lulls, "_scan", lulls._scan.py_func)
    monkeypatch.setattr(lulls, "_convoy", watched)
    monkeypatch.setattr(lulls, "_FREE_WORK", 0)
    assert ShortTime(instance).instance == usual
    assert sum(steps) < 200 * count


REAL = {"max_changes": 12, "waiting": True, "max_release": 60, "max_nodes": 6}


@settings(max_examples=40)
@given(instances(**REAL) | instances(max_slack=20, **REAL))
def test_the_optimum_stays_if_no_convoy_can_be_afforded(instance):
    assume(instance.requests and not instance.network.is_steady)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lulls, "_scan", lulls._scan.py_func)
        patch.setattr(lulls, "_FREE_WORK", -(2**40))
        result = pktref.solve(instance)
    assert result.value == pktref.check.optimum(instance).value


def test_lulls_in_a_row_cost_no_more_than_their_changes(monkeypatch):
    blinks = [
        (v, 999 * (t + 1) + 20 * v, 999 * (t + 1) + 20 * v + 9, 0)
        for v in range(48)
        for t in range(9)
    ]
    changes = [*blinks, (48, 0, 10**6, 0)]
    requests = [(0, 49, 0), pktref.Request(0, 48, 0, deadline=10**5)]
    looked_up = counted(monkeypatch, short_time, "require_memory")
    ShortTime(pktref.Instance(50, 1, 1, requests, changes=changes))
    assert looked_up[0][0] < 200 * 2 * len(changes)
