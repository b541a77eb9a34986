"""Draw random instances of several kinds from a seed."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from pktref.model import limits
from pktref.model.arrays import Ints
from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.model.limits import weight_of, whole_number
from pktref.model.network import Network, Waiting

_MEAN_LOCAL_DISTANCE = 5
_STEPS_PER_BURST = 12
_BURST_DECAY = 0.4

# The sources, the destinations and the releases of the requests.
_Trips: TypeAlias = tuple[Ints, Ints, Ints]


class _Size(NamedTuple):
    """The dimensions of an instance to draw. ``capacity`` is the largest that any link ever has."""

    nodes: int
    steps: int
    requests: int
    capacity: int


def _uniform(size: _Size, random: np.random.Generator) -> _Trips:
    """Draw trips for which every pair of nodes, and every release step, is equally likely."""
    one = random.integers(size.nodes, size=size.requests)
    other = (one + random.integers(1, size.nodes, size=size.requests)) % size.nodes
    releases = random.integers(size.steps, size=size.requests)
    return np.minimum(one, other), np.maximum(one, other), releases


def _local(size: _Size, random: np.random.Generator) -> _Trips:
    """Draw short trips, whose distances are geometric, at uniform places and times."""
    # A geometric distribution is memoryless, so wrapping a distance round is the same as drawing
    # again until the trip fits the line.
    drawn = random.geometric(1 / _MEAN_LOCAL_DISTANCE, size.requests)
    distances = (drawn - 1) % (size.nodes - 1) + 1
    sources = random.integers(size.nodes - distances)
    return sources, sources + distances, random.integers(size.steps, size=size.requests)


def _bursty(size: _Size, random: np.random.Generator) -> _Trips:
    """Draw uniform trips, each released a geometric number of steps after some burst begins."""
    sources, destinations, _ = _uniform(size, random)
    bursts = max(1, min(size.steps, size.requests) // _STEPS_PER_BURST)
    starts = random.choice(random.integers(size.steps, size=bursts), size.requests)
    lags = random.geometric(_BURST_DECAY, size.requests) - 1
    return sources, destinations, (starts + lags) % size.steps


def _hotspot(size: _Size, random: np.random.Generator) -> _Trips:
    """Draw uniform trips, and send about half to the node two thirds along the line instead."""
    sources, destinations, releases = _uniform(size, random)
    hot = 2 * size.nodes // 3
    drawn = random.random(size.requests) < 0.5
    sources[drawn] = random.integers(hot, size=int(drawn.sum()))
    destinations[drawn] = hot
    return sources, destinations, releases


def _adversarial(size: _Size, random: np.random.Generator) -> _Trips:
    """Draw trips in which ``capacity`` packets set out in each step to cross the whole line.

    At every node they meet as many one-link packets, just released. A policy that favours the
    oldest packets, or those with farthest to go, gives up all of those to deliver the few.
    """
    groups = random.permutation(size.requests) // size.capacity
    waves, sources = np.divmod(groups, size.nodes - 1)
    destinations = np.where(sources == 0, size.nodes - 1, sources + 1)
    return sources, destinations, (waves + sources) % size.steps


_FAMILIES: dict[str, Callable[[_Size, np.random.Generator], _Trips]] = {
    "uniform": _uniform,
    "local": _local,
    "bursty": _bursty,
    "hotspot": _hotspot,
    "adversarial": _adversarial,
}
KINDS = tuple(_FAMILIES)


def generate(
    kind: str,
    *,
    nodes: int,
    steps: int,
    requests: int,
    buffer: int | Sequence[int] = 1,
    capacity: int | Sequence[int] = 1,
    seed: int = 0,
    max_slack: int | None = None,
    weights: Sequence[int] | Literal["distance"] | None = None,
    delays: int | Sequence[int] | None = None,
    changes: Iterable[Sequence[int] | Mapping[str, int]] = (),
    waiting: Waiting = "anywhere",
) -> Instance:
    """Draw a random instance. The same arguments give the same instance.

    The kinds of traffic are:

    - ``uniform``: every pair of nodes and every step is equally likely.
    - ``local``: distances are geometric with mean 5, cut to fit the line.
    - ``bursty``: uniform pairs, in bursts that die out within a few steps.
    - ``hotspot``: half of the traffic goes to the node two thirds along the line.
    - ``adversarial``: packets that cross the whole line crowd out one-link packets at every node,
      which defeats the policies ``ftg`` and ``lis``.

    Args:
        kind: One of the kinds above.
        nodes: The number of nodes, at least 2.
        steps: The number of steps in which requests are released, from step 0 on.
        requests: The number of requests.
        buffer: The packets that a node can store: a number, or one for each node.
        capacity: The packets that a link carries in a step: a number, or one for each link.
        seed: The seed of the random numbers.
        max_slack: Give each request a deadline that lets it wait from 0 to so many steps, each
            equally likely. This does not change the trips that are drawn.
        weights: A list from which each request's weight is drawn, or ``"distance"`` to make it the
            number of links crossed. This does not change the trips either.
        delays: The steps that a link takes to cross: a number, or one for each link.
        changes: Changes of capacity, each (link, from, until, capacity), as in ``Instance``.
        waiting: With ``"source"``, a packet may be stored only before its first hop.

    Returns:
        The instance, with its requests in the order of their releases.

    Raises:
        InputError: The kind is unknown, or another argument is out of range.

    >>> instance = generate("local", nodes=16, steps=10, requests=40, buffer=2, seed=1)
    >>> len(instance.requests), instance.buffer
    (40, 2)
    """
    if kind not in KINDS:
        raise InputError(f"unknown kind {kind!r}: choose from {', '.join(KINDS)}")
    nodes = whole_number("nodes", nodes, 2, limits.MAX_NODES)
    network = Network(nodes, buffer, capacity, delays, changes, waiting)
    size = _Size(
        nodes=nodes,
        steps=whole_number("steps", steps, 1, limits.MAX_RELEASE),
        requests=whole_number("requests", requests, 0, limits.MAX_REQUESTS),
        capacity=max(1, int(network.phases.capacities.max())),
    )
    random = np.random.default_rng(whole_number("seed", seed, 0))
    table = np.column_stack(_FAMILIES[kind](size, random))
    table = table[np.argsort(table[:, 2], kind="stable")]
    distances, deadlines = table[:, 1] - table[:, 0], None
    for_slack, for_weights = random.spawn(2)
    if max_slack is not None:
        most = whole_number("max slack", max_slack, 0, limits.ANY_WAIT)
        soonest = table[:, 2] + network.travel_time(table[:, 0], table[:, 1])
        deadlines = soonest + for_slack.integers(most + 1, size=len(table))
    drawn = None if weights is None else _weights(weights, distances, for_weights)
    return Instance(
        nodes,
        buffer,
        capacity,
        table,
        deadlines=deadlines,
        weights=drawn,
        delays=network.delays,
        changes=network.changes,
        waiting=waiting,
    )


def _weights(given: object, distances: Ints, random: np.random.Generator) -> Ints:
    """Return a weight for each request: its distance, or one drawn from the ``given`` list."""
    if isinstance(given, str) and given == "distance":
        return distances
    if isinstance(given, str) or not isinstance(given, Collection) or not len(given):
        raise InputError(f'weights must be "distance" or a list of whole numbers, not {given!r}')
    drawn: Ints = random.choice([weight_of(weight) for weight in given], len(distances))
    return drawn
