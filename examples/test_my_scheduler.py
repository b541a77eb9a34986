"""Test a scheduler of your own against the checker: pytest examples/test_my_scheduler.py"""

from hypothesis import given, settings

import pktref
from pktref.check import assert_valid
from pktref.strategies import instances


def my_scheduler(instance: pktref.Instance) -> list[str | None]:
    """Never store. Packets can then meet only if release - source is equal: take c of each."""
    lanes = [request.release - request.source for request in instance.requests]
    return [
        "F" * request.distance if lanes[:i].count(lanes[i]) < instance.capacity else None
        for i, request in enumerate(instance.requests)
    ]


@settings(deadline=None)
@given(instances())
def test_my_scheduler(instance: pktref.Instance) -> None:
    assert_valid(instance, my_scheduler(instance))
