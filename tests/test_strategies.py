"""Hypothesis is derandomized, and every property exact: there are no false alarms."""

import runpy
from pathlib import Path

import pytest
from hypothesis import Phase, find, given, settings

from pktref import CheckError, InputError
from pktref.check import check_schedule
from pktref.strategies import instances

EXAMPLE = Path(__file__).parents[1] / "examples" / "test_my_scheduler.py"


def straight(instance):
    return ["F" * request.distance for request in instance.requests]


@given(instances(max_nodes=3, max_requests=5, max_release=2, max_buffer=1, max_capacity=2))
def test_every_limit_is_kept(instance):
    assert 2 <= instance.nodes <= 3
    assert len(instance.requests) <= 5
    assert instance.releases.max(initial=0) <= 2
    assert instance.buffer == 1 <= instance.capacity <= 2


@pytest.mark.parametrize(
    "wanted",
    [
        lambda i: not i.requests,
        lambda i: i.buffer > i.capacity,
        lambda i: i.buffer < i.capacity,
        lambda i: len(set(i.requests)) < len(i.requests) == 16,
        lambda i: i.requests and i.releases.max() - i.releases.min() > 10**6,
        lambda i: i.requests and i.releases.min() > 10**6 and not check_schedule(i, straight(i)).ok,
    ],
)
def test_the_awkward_cases_occur(wanted):
    quick = settings(phases=[Phase.generate], max_examples=500)
    assert wanted(find(instances(max_release=2**62), wanted, settings=quick))


def test_a_wrong_limit_is_refused_at_once():
    with pytest.raises(InputError, match="max_nodes must be at least 2"):
        instances(max_nodes=1)


def test_the_example_passes():
    assert runpy.run_path(str(EXAMPLE))["test_my_scheduler"]() is None


def test_the_example_catches_a_planted_bug_and_shrinks_it(tmp_path):
    planted = tmp_path / "planted.py"
    text = EXAMPLE.read_text().replace("< instance.capacity", "<= instance.capacity")
    planted.write_text(text.replace("deadline=None", "phases=PHASES"))
    with pytest.raises(CheckError, match="link 0 -> 1 carries 2 packets in step 0"):
        runpy.run_path(str(planted), {"PHASES": [Phase.generate, Phase.shrink]})[
            "test_my_scheduler"
        ]()
