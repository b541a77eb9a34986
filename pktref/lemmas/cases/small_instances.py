"""Small crowded instances, and schedules for them that dawdle.

Every integer drawn in this package stays under 100. Above that Hypothesis mixes in constants from
whichever modules are loaded, and a seed would no longer replay one row alone.
"""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from hypothesis import strategies as st

from pktref.check import check_schedule
from pktref.model.instance import Instance
from pktref.model.request import Request
from pktref.paper import GridPath, Vertex

Triple: TypeAlias = tuple[int, int, int]


class SmallInstance(NamedTuple):
    """An instance, with the number of copies of each (source, destination, release)."""

    nodes: int
    buffer: int
    capacity: int
    copies: Mapping[Triple, int]

    @property
    def instance(self) -> Instance:
        return Instance(self.nodes, self.buffer, self.capacity, Counter(self.copies).elements())

    @property
    def requests(self) -> dict[int, Request]:
        return dict(enumerate(self.instance.requests))

    @property
    def max_distance(self) -> int:
        return max(destination - source for source, destination, _ in self.copies)

    def path(self, index: int, moves: str) -> GridPath:
        source, _, release = list(Counter(self.copies).elements())[index]
        return GridPath(Vertex(source, release - source), moves)


class Scheduled(NamedTuple):
    """An instance, and the actions of each of its requests."""

    traffic: SmallInstance
    actions: tuple[str | None, ...]

    @property
    def paths(self) -> dict[int, GridPath]:
        return {i: self.traffic.path(i, word) for i, word in enumerate(self.actions) if word}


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
    """Each option is the most that is drawn; ``size`` is for both B and c."""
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
    """Every accepted packet arrives, but links and buffers may overflow."""
    drawn = draw(traffic(copies=3))
    actions = []
    for request in drawn.instance.requests:
        waits = st.lists(st.integers(0, 4), min_size=request.distance, max_size=request.distance)
        actions.append("".join("S" * wait + "F" for wait in draw(waits)))
    rejected = draw(st.sets(st.integers(0, len(actions) - 1), max_size=2))
    return Scheduled(drawn, tuple(None if i in rejected else w for i, w in enumerate(actions)))


def valid_schedules() -> st.SearchStrategy[Scheduled]:
    """The same, less each packet that does not fit beside the earlier ones."""
    return any_schedules().map(_without_overloads)


def _without_overloads(scheduled: Scheduled) -> Scheduled:
    instance = scheduled.traffic.instance
    kept: list[str | None] = [None] * len(scheduled.actions)
    for index, word in enumerate(scheduled.actions):
        kept[index] = word
        if not check_schedule(instance, kept).ok:
            kept[index] = None
    return Scheduled(scheduled.traffic, tuple(kept))
