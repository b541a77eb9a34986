"""Hypothesis strategies for instances, to test a scheduler against ``pktref.check``."""

from dataclasses import replace

from hypothesis import strategies as st

from pktref.compat import one_number
from pktref.model.instance import Instance
from pktref.model.limits import (
    ANY_WAIT,
    MAX_CAPACITY,
    MAX_CHANGES,
    MAX_DELAY,
    MAX_NODES,
    MAX_RELEASE,
    MAX_REQUESTS,
    MAX_WEIGHT,
    whole_number,
)
from pktref.model.request import Requests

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
    max_slack: int | None = None,
    max_weight: int = 1,
    uneven: bool = False,
    max_delay: int = 1,
    max_changes: int = 0,
    waiting: bool = False,
) -> st.SearchStrategy[Instance]:
    """Make a Hypothesis strategy for instances in which requests compete for links and buffers.

    The instances include those with no requests, with duplicates, and with B different from c. A
    failing one shrinks to few requests on a short line, released early. With the defaults, all are
    within the paper's model.

    Args:
        max_nodes: The most nodes. There are at least 2.
        max_requests: The most requests.
        max_release: The latest release. A large one, such as a Unix time, gives bursts with long
            idle gaps.
        max_buffer: The largest buffer.
        max_capacity: The largest capacity of a link.
        max_slack: Give some requests a deadline, which allows up to so many waits, or cannot be
            met.
        max_weight: The largest weight.
        uneven: Also draw buffers of 0, and sizes that differ along the line.
        max_delay: The most steps that a link takes to cross.
        max_changes: The most changes, by which links open, close or take another capacity while the
            packets are under way.
        waiting: Also draw instances in which a packet may wait only at its source.

    Returns:
        The strategy, for ``hypothesis.given``.

    Raises:
        InputError: A limit is not a whole number, or is out of range.

    >>> from hypothesis import given
    >>> import pktref, pktref.check
    >>> @given(instances(max_requests=4))
    ... def test_rejecting_all_is_valid(instance):
    ...     pktref.check.assert_valid(instance, [None] * len(instance.requests))
    >>> test_rejecting_all_is_valid()
    """
    plain = _plain_instances(
        whole_number("max_nodes", max_nodes, 2, MAX_NODES),
        whole_number("max_requests", max_requests, 0, MAX_REQUESTS),
        whole_number("max_release", max_release, 0, MAX_RELEASE),
        whole_number("max_buffer", max_buffer, 0, MAX_CAPACITY),
        whole_number("max_capacity", max_capacity, 1, MAX_CAPACITY),
        bool(uneven),
    )
    delay = whole_number("max_delay", max_delay, 1, MAX_DELAY // max_nodes)
    changes = whole_number("max_changes", max_changes, 0, MAX_CHANGES)
    if delay > 1 or changes or waiting:
        plain = _with_timing(plain, delay, changes, max_capacity, bool(waiting))
    slack = None if max_slack is None else whole_number("max_slack", max_slack, 0, ANY_WAIT)
    weight = whole_number("max_weight", max_weight, 1, MAX_WEIGHT)
    if slack is None and weight == 1:
        return plain
    return _with_deadlines_and_weights(plain, slack, weight)


@st.composite
def _plain_instances(
    draw: st.DrawFn,
    max_nodes: int,
    max_requests: int,
    latest: int,
    buffer: int,
    capacity: int,
    uneven: bool,
) -> Instance:
    """Draw a line and its requests, which are released in a few bursts up to step ``latest``.

    ``buffer`` and ``capacity`` are the largest sizes. There are no deadlines, weights or delays.
    """
    nodes = draw(st.integers(2, max_nodes))
    bursts = draw(st.lists(st.integers(0, latest), min_size=1, max_size=3))
    # A trip is drawn as its first and last link. The two are independent, so each shrinks alone.
    ends = st.tuples(st.integers(0, nodes - 2), st.integers(0, nodes - 2)).map(sorted)
    group = st.tuples(ends, st.sampled_from(bursts), st.integers(0, _BURST - 1), st.integers(1, 4))
    requests = [
        (first, last + 1, min(burst + delay, latest))
        for (first, last), burst, delay, copies in draw(st.lists(group, max_size=max_requests))
        for _ in range(copies)
    ]

    def sizes(least: int, largest: int, count: int) -> int | list[int]:
        one = st.integers(least, largest)
        return draw(one | st.lists(one, min_size=count, max_size=count) if uneven else one)

    limits = sizes(0 if uneven else min(1, buffer), buffer, nodes), sizes(1, capacity, nodes - 1)
    return Instance(nodes, *limits, draw(st.permutations(requests[:max_requests])))


@st.composite
def _with_timing(
    draw: st.DrawFn,
    plain: st.SearchStrategy[Instance],
    delay: int,
    max_changes: int,
    capacity: int,
    may_be_nonstop: bool,
) -> Instance:
    """Draw an instance from ``plain``, and add delays, changes of capacity and a waiting rule.

    ``delay`` is the longest delay, and ``capacity`` the largest that a change may set.
    """
    instance = draw(plain)
    links = range(instance.nodes - 1)
    instance = replace(
        instance,
        delays=tuple(draw(st.integers(1, delay)) for _ in links),
        waiting="source" if may_be_nonstop and draw(st.booleans()) else "anywhere",
    )
    if not max_changes:
        return instance
    # Each change lies near some request's column, where it can matter.
    near = st.sampled_from(instance.first_columns.tolist() or [0])
    spans = st.tuples(near, st.integers(-1, 2 * _BURST), st.integers(1, 3 * _BURST))
    change = st.tuples(st.sampled_from(links), spans, st.integers(0, capacity))
    drawn = draw(st.lists(change, max_size=max_changes))
    changes, free = [], dict.fromkeys(links, 0)
    for link, (column, lag, length), size in sorted(drawn):
        start = max(free[link], instance.network.step(link, column + lag))
        free[link] = min(start + length, MAX_RELEASE)
        if start < free[link]:
            changes.append((link, start, free[link], size))
    closed = draw(st.sets(st.sampled_from(links)))
    usual = [0 if link in closed else int(instance.capacities[link]) for link in links]
    return replace(instance, capacity=one_number(tuple(usual)), changes=tuple(changes))


@st.composite
def _with_deadlines_and_weights(
    draw: st.DrawFn, plain: st.SearchStrategy[Instance], slack: int | None, weight: int
) -> Instance:
    """Draw an instance from ``plain``, and add weights up to ``weight``, and some deadlines.

    A deadline allows from -1 to ``slack`` waits. If ``slack`` is None, there are no deadlines.
    """
    instance = draw(plain)
    waits = st.none() if slack is None else st.none() | st.integers(-1, slack)
    deadlines, weights = [], []
    for soonest in instance.earliest_arrivals.tolist():
        deadlines.append(None if (wait := draw(waits)) is None else soonest + wait)
        weights.append(draw(st.integers(1, weight)))
    return replace(instance, requests=Requests(instance.requests, deadlines, weights))
