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
    """Instances of 2 to ``max_nodes`` nodes, in which requests compete for links and buffers.

    They include no requests, duplicates, and B different from c. A large ``max_release``, such
    as a Unix time, gives bursts with long idle gaps. A failing instance shrinks to few requests
    on a short line, released early.

    With ``max_slack``, some requests get a deadline that allows up to so many waits, or cannot be
    met. ``uneven`` adds buffers of 0, and sizes that differ along the line. Links take up to
    ``max_delay`` steps. With ``max_changes``, links open, close or change their capacity while
    the packets are under way. With ``waiting``, some instances allow it only at the source.

    >>> from hypothesis import given
    >>> import pktref, pktref.check
    >>> @given(instances(max_requests=4))
    ... def test_rejecting_all_is_valid(instance):
    ...     pktref.check.assert_valid(instance, [None] * len(instance.requests))
    >>> test_rejecting_all_is_valid()
    """
    plain = _instances(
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
        plain = _on_real_lines(plain, delay, changes, max_capacity, bool(waiting))
    slack = None if max_slack is None else whole_number("max_slack", max_slack, 0, ANY_WAIT)
    weight = whole_number("max_weight", max_weight, 1, MAX_WEIGHT)
    return plain if (slack, weight) == (None, 1) else _with_terms(plain, slack, weight)


@st.composite
def _instances(
    draw: st.DrawFn,
    most_nodes: int,
    most: int,
    latest: int,
    buffer: int,
    capacity: int,
    uneven: bool,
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

    def sizes(least: int, largest: int, count: int) -> int | list[int]:
        one = st.integers(least, largest)
        return draw(one | st.lists(one, min_size=count, max_size=count) if uneven else one)

    limits = sizes(0 if uneven else min(1, buffer), buffer, nodes), sizes(1, capacity, nodes - 1)
    return Instance(nodes, *limits, draw(st.permutations(requests[:most])))


@st.composite
def _on_real_lines(
    draw: st.DrawFn,
    plain: st.SearchStrategy[Instance],
    delay: int,
    most_changes: int,
    capacity: int,
    may_be_nonstop: bool,
) -> Instance:
    instance = draw(plain)
    links = range(instance.nodes - 1)
    instance = replace(
        instance,
        delays=tuple(draw(st.integers(1, delay)) for _ in links),
        waiting="source" if may_be_nonstop and draw(st.booleans()) else "anywhere",
    )
    if not most_changes:
        return instance
    # Each change lies near some request's column, where it can matter.
    near = st.sampled_from(instance.first_columns.tolist() or [0])
    spans = st.tuples(near, st.integers(-1, 2 * _BURST), st.integers(1, 3 * _BURST))
    change = st.tuples(st.sampled_from(links), spans, st.integers(0, capacity))
    drawn = draw(st.lists(change, max_size=most_changes))
    changes, free = [], dict.fromkeys(links, 0)
    for link, (column, lag, length), size in sorted(drawn):
        start = max(free[link], instance.network.step(link, column + lag))
        free[link] = min(start + length, MAX_RELEASE)
        changes += [(link, start, free[link], size)] * (start < free[link])
    closed = draw(st.sets(st.sampled_from(links)))
    usual = [0 if link in closed else int(instance.capacities[link]) for link in links]
    return replace(instance, capacity=one_number(tuple(usual)), changes=tuple(changes))


@st.composite
def _with_terms(
    draw: st.DrawFn, plain: st.SearchStrategy[Instance], slack: int | None, weight: int
) -> Instance:
    instance = draw(plain)
    waits = st.none() if slack is None else st.none() | st.integers(-1, slack)
    deadlines, weights = [], []
    for soonest in instance.earliest_arrivals.tolist():
        deadlines.append(None if (wait := draw(waits)) is None else soonest + wait)
        weights.append(draw(st.integers(1, weight)))
    return replace(instance, requests=Requests(instance.requests, deadlines, weights))
