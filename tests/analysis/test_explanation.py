import json

import pytest

import pktref
from pktref.report import Bottleneck, Period, explain

LATE = 1_700_000_000
# Three packets too many at node 2, late; one too many at node 0, early.
INSTANCE = pktref.Instance(4, 1, 2, [(0, 1, 0)] * 4 + [(2, 3, LATE)] * 4 + [(2, 3, LATE + 1)] * 4)
ACTIONS = ["F", "F", "SF", None] * 2 + ["F", "SF", None, None]
PRICES = {
    "bound": 8,
    "denominator": 2,
    "links": [[0, 0, 2], [1, 5, 0], [2, LATE, 2], [2, LATE + 1, 2]],
    "buffers": [[0, 0, 2], [2, LATE + 1, 2]],
}


def test_ranks_places_and_periods_by_price():
    found = explain(INSTANCE, ACTIONS, certificate=pktref.Certificate(**PRICES), period=2)
    assert (found.throughput, found.bound) == (8, 8)
    assert found.links == (Bottleneck("link", 2, 2, 4 / 8, 2), Bottleneck("link", 0, 1, 2 / 8, 1))
    assert [(b.node, b.share, b.full_steps) for b in found.buffers] == [
        (0, 1 / 8, 1),
        (2, 1 / 8, 2),
    ]
    assert found.periods == (
        Period(LATE, LATE + 1, 5 / 8, released=8, rejected=3, kind="link", node=2),
        Period(0, 0, 3 / 8, released=4, rejected=1, kind="link", node=0),
    )
    assert "not a proved gain" in str(found)
    assert json.loads(json.dumps(found.as_dict())) == found.as_dict()


def test_reads_a_files_own_prices_and_reports_the_recomputed_bound():
    found = explain(INSTANCE, pktref.StoredSchedule(ACTIONS, 8, PRICES | {"bound": 11}), top=1)
    assert (found.bound, len(found.links), len(found.periods)) == (8, 1, 1)


def test_periods_never_overlap_and_cover_all_the_price():
    instance = pktref.Instance(2, 1, 1, [(0, 1, 0)] * 3)
    links = [[0, step, price] for step, price in enumerate([1, 2, 9, 9, 9, 2, 1, 1, 3, 1])]
    prices = pktref.Certificate(99, 10, links)
    periods = explain(instance, ["F", "SF", None], certificate=prices, period=3, top=9).periods
    assert [(p.first, p.last) for p in periods[:2]] == [(2, 4), (6, 8)]
    assert sorted(step for p in periods for step in range(p.first, p.last + 1)) == list(range(10))
    assert sum(p.share for p in periods) == pytest.approx(1)


def test_says_so_when_nothing_has_a_price():
    assert "Nothing has a price" in str(
        explain(INSTANCE, ACTIONS, certificate=pktref.Certificate(12))
    )


def test_refuses_a_forged_bound():
    with pytest.raises(pktref.CheckError):
        explain(INSTANCE, pktref.StoredSchedule(ACTIONS, 8, PRICES | {"links": []}))


def test_asks_for_prices_when_there_are_none():
    with pytest.raises(pktref.InputError, match="no prices"):
        explain(INSTANCE, ACTIONS)


def test_finds_a_planted_bottleneck_from_the_solvers_prices():
    quiet = [(node, node + 1, step) for node in range(7) for step in range(0, 60, 3)]
    rush = [(4, 5, step) for step in range(30, 36)] * 3
    instance = pktref.Instance(8, 1, 1, quiet + rush)
    found = explain(instance, pktref.solve(instance))
    assert (found.links[0].node, found.buffers[0].node) == (4, 4)
    assert 30 <= found.periods[0].first <= found.periods[0].last <= 36
