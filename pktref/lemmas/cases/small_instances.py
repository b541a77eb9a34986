"""Small crowded instances, and schedules for them in which packets wait more than they need.

Every integer that this package has Hypothesis draw stays under 100. From there on, Hypothesis mixes
in constants from whichever modules are loaded, and a seed would no longer replay one check alone.
"""

from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from hypothesis import strategies as st

from pktref.check import check_schedule
from pktref.model.instance import Instance
from pktref.model.request import Request
from pktref.paper import Flow, GridPath, Vertex

Triple: TypeAlias = tuple[int, int, int]


class SmallInstance(NamedTuple):
    """An instance, given by the number of ``copies`` of each (source, destination, release)."""

    nodes: int
    buffer: int
    capacity: int
    copies: Mapping[Triple, int]

    @property
    def instance(self) -> Instance:
        return Instance(self.nodes, self.buffer, self.capacity, Counter(self.copies).elements())

    @property
    def requests(self) -> dict[int, Request]:
        """The requests by their index, as the functions of ``pktref.paper`` take them."""
        return dict(enumerate(self.instance.requests))

    @property
    def max_distance(self) -> int:
        return max(destination - source for source, destination, _ in self.copies)

    def path(self, index: int, moves: str) -> GridPath:
        """Return the path that starts at the origin of request ``index`` and makes these moves."""
        source, _, release = list(Counter(self.copies).elements())[index]
        return GridPath(Vertex(source, release - source), moves)

    def flow(self, routes: Mapping[int, Mapping[str, Fraction]]) -> Flow[Fraction]:
        """Return the flow that has the given amount on each route of each request."""
        return Flow({i: {self.path(i, moves): x for moves, x in routes[i].items()} for i in routes})


class Scheduled(NamedTuple):
    """An instance and a schedule for it: each request's actions, or None if it is rejected."""

    traffic: SmallInstance
    actions: tuple[str | None, ...]

    @property
    def paths(self) -> dict[int, GridPath]:
        """The grid path of each accepted request, by its index."""
        return {i: self.traffic.path(i, route) for i, route in enumerate(self.actions) if route}


@st.composite
def traffic(
    draw: st.DrawFn,
    *,
    nodes: int = 5,
    distance: int = 3,
    steps: int = 4,
    size: int = 3,
    kinds: int = 5,
    copies: int = 5,
) -> SmallInstance:
    """Draw a small instance. Each option is an upper limit.

    ``steps`` limits the releases, and ``size`` both B and c. ``kinds`` limits the number of
    distinct requests, and ``copies`` the number of copies of each.
    """
    count = draw(st.integers(2, nodes))

    def triple(source: int, links: int, release: int) -> Triple:
        return source, min(source + links, count - 1), release

    triples = st.builds(
        triple, st.integers(0, count - 2), st.integers(1, distance), st.integers(0, steps)
    )
    drawn = draw(st.dictionaries(triples, st.integers(1, copies), min_size=1, max_size=kinds))
    return SmallInstance(count, draw(st.integers(1, size)), draw(st.integers(1, size)), drawn)


@st.composite
def any_schedules(draw: st.DrawFn) -> Scheduled:
    """Draw a schedule in which every accepted packet arrives, but edges may be overloaded."""
    drawn = draw(traffic(copies=3))
    actions = []
    for request in drawn.instance.requests:
        waits = st.lists(st.integers(0, 4), min_size=request.distance, max_size=request.distance)
        actions.append("".join("S" * wait + "F" for wait in draw(waits)))
    rejected = draw(st.sets(st.integers(0, len(actions) - 1), max_size=2))
    return Scheduled(drawn, tuple(None if i in rejected else x for i, x in enumerate(actions)))


def valid_schedules() -> st.SearchStrategy[Scheduled]:
    """Return a strategy that draws valid schedules, in which packets may wait needlessly."""
    return any_schedules().map(_without_overloads)


def _without_overloads(scheduled: Scheduled) -> Scheduled:
    """Make a schedule valid, by rejecting each packet that does not fit beside earlier ones."""
    instance = scheduled.traffic.instance
    kept: list[str | None] = [None] * len(scheduled.actions)
    for index, route in enumerate(scheduled.actions):
        kept[index] = route
        if not check_schedule(instance, kept).ok:
            kept[index] = None
    return Scheduled(scheduled.traffic, tuple(kept))
