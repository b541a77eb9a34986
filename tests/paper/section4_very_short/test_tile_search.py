import pytest

from pktref import InputError, NoAnswerError, Request
from pktref.paper import Rules, search_tile
from pktref.paper.section4_very_short import lemma2_tile_search as tile_search

NETWORK = {"max_length": 2, "buffer": 1, "capacity": 1}


def copies(count):
    return dict.fromkeys(range(10, 10 + count), Request(0, 1, 0))


def test_only_the_printed_rule_delivers_one_request_twice():
    assert sum(search_tile(copies(1), **NETWORK, rules=Rules.PRINTED).counts.values()) == 2
    assert sum(search_tile(copies(1), **NETWORK).counts.values()) == 1


def test_counts_are_powers_of_two_and_go_to_distinct_requests():
    choice = search_tile(copies(14), max_length=2, buffer=7, capacity=7)
    assert list(choice.counts.values()) == [4, 4]
    assert [path.moves for path in choice.packing.values()] == ["F"] * 4 + ["SF"] * 4
    assert list(choice.packing) == list(range(10, 18))


def test_nothing_to_deliver():
    assert not search_tile({}, **NETWORK).packing
    assert not search_tile({0: Request(0, 3, 0)}, **NETWORK).counts


def test_a_search_that_cannot_finish_says_so(monkeypatch):
    with pytest.raises(NoAnswerError, match="paths to try"):
        search_tile({0: Request(0, 5, 0)}, max_length=20, buffer=1, capacity=1)
    monkeypatch.setattr(tile_search, "MAX_CANDIDATES", 3)
    with pytest.raises(NoAnswerError, match="candidates to try"):
        search_tile(copies(2), **NETWORK)


def test_unknown_rules_are_refused():
    with pytest.raises(InputError, match="rules must be"):
        search_tile({}, **NETWORK, rules="mended")
