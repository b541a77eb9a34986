"""Hypothesis strategies for instances, to test a scheduler against ``pktref.check``."""

from __future__ import annotations

from hypothesis import strategies as st

from pktref.model.instance import Instance
from pktref.model.limits import MAX_CAPACITY, MAX_NODES, MAX_RELEASE, MAX_REQUESTS, whole_number

__all__ = ["instances"]

# Requests come in bursts this many steps long: spread evenly, they would seldom compete.
_BURST = 4


def instances(
    *,
    max_nodes: int = 8,
    max_requests: int = 16,
    max_release: int = 8,
    max_buffer: int = 3,
    max_capacity: int = 3,
) -> st.SearchStrategy[Instance]:
    """Instances of 2 to ``max_nodes`` nodes, in which requests compete for links and buffers.

    They include no requests, duplicates, and B different from c. A large ``max_release``, such
    as a Unix time, gives bursts with long idle gaps. A failing instance shrinks to few requests
    on a short line, released early.

    >>> from hypothesis import given
    >>> import pktref, pktref.check
    >>> @given(instances(max_requests=4))
    ... def test_rejecting_all_is_valid(instance):
    ...     pktref.check.assert_valid(instance, [None] * len(instance.requests))
    >>> test_rejecting_all_is_valid()
    """
    return _instances(
        whole_number("max_nodes", max_nodes, 2, MAX_NODES),
        whole_number("max_requests", max_requests, 0, MAX_REQUESTS),
        whole_number("max_release", max_release, 0, MAX_RELEASE),
        whole_number("max_buffer", max_buffer, 1, MAX_CAPACITY),
        whole_number("max_capacity", max_capacity, 1, MAX_CAPACITY),
    )


@st.composite
def _instances(
    draw: st.DrawFn, most_nodes: int, most: int, latest: int, buffer: int, capacity: int
) -> Instance:
    nodes = draw(st.integers(2, most_nodes))
    bursts = draw(st.lists(st.integers(0, latest), min_size=1, max_size=3))
    # The first and last link. Neither draw depends on the other, so each shrinks alone.
    ends = st.tuples(st.integers(0, nodes - 2), st.integers(0, nodes - 2)).map(sorted)
    group = st.tuples(ends, st.sampled_from(bursts), st.integers(0, _BURST - 1), st.integers(1, 4))
    requests = [
        (first, last + 1, min(burst + delay, latest))
        for (first, last), burst, delay, copies in draw(st.lists(group, max_size=most))
        for _ in range(copies)
    ]
    limits = draw(st.integers(1, buffer)), draw(st.integers(1, capacity))
    return Instance(nodes, *limits, draw(st.permutations(requests[:most])))
