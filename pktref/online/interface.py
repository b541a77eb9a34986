"""What an online method is given, and what it answers."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, Protocol, TypeAlias

from pktref.model.network import Waiting


class _PacketFields(NamedTuple):
    index: int  # type: ignore[assignment]  # It hides tuple.index, which a packet has no use for.
    source: int
    destination: int
    release: int
    node: int
    arrival: int
    step: int


class Packet(_PacketFields):
    """What a node knows of a packet that it holds in ``step``.

    ``arrival`` is the step in which the packet reached ``node``, or was released there.
    ``deadline`` and ``weight`` are the request's. As there, they are attributes, and no part of
    the tuple. For a ranking, ``index`` is the request's position in the input. In a ``View`` it
    is its position in the order of release, which says nothing of the requests to come.

    >>> packet = Packet(index=0, source=1, destination=5, release=0, node=3, arrival=2, step=4)
    >>> packet.destination - packet.node, packet.deadline, packet.weight
    (2, None, 1)
    """

    deadline: int | None = None
    weight: int = 1


class View(NamedTuple):
    """The whole line as ``step`` begins, and nothing of any later step.

    ``held`` maps each node that has packets to those packets, by node and then by ``index``. A
    packet that can no longer make its deadline is gone. ``crossing`` has those on a slow link
    that is not their last, each with its next ``node`` and its ``arrival`` there. ``buffers`` has
    an entry for each node, and ``capacities``, as they are in this step, and ``delays`` for the
    link after each.

    >>> import pktref, pktref.online
    >>> class Onlooker:
    ...     def decide(self, view):
    ...         print(view.step, list(view.held), view.capacities)
    ...         return [], []
    >>> _ = pktref.online.run_policy(pktref.Instance(3, 1, [1, 2], [(1, 2, 7)]), Onlooker)
    7 [1] (1, 2)
    """

    step: int
    held: Mapping[int, tuple[Packet, ...]]
    crossing: tuple[Packet, ...]
    buffers: tuple[int, ...]
    capacities: tuple[int, ...]
    delays: tuple[int, ...]
    waiting: Waiting


class Algorithm(Protocol):
    """An online algorithm: any class with a method ``decide``. It may keep state.

    Each run makes its own object, by calling the class or by copying the object that is given.

    >>> import pktref, pktref.online
    >>> class NeverStore:
    ...     def decide(self, view):
    ...         held = view.held.items()
    ...         return [p for node, own in held for p in own[: view.capacities[node]]], []
    >>> pktref.online.run_policy(pktref.Instance(3, 1, 1, [(0, 2, 0), (0, 1, 0)]), NeverStore)
    Schedule(['FF', None])
    """

    def decide(self, view: View, /) -> tuple[Iterable[Packet], Iterable[Packet]]:
        """The packets of ``view.held`` to forward, and those to store. The others are dropped.

        It is called in each step in which a packet has just come to a node, or one is held at an
        open link. In any other step nothing could move, and what is stored stays.
        """


Ranking: TypeAlias = Callable[[Packet], float | tuple[float, ...]]
Policy: TypeAlias = Ranking | Algorithm | type[Algorithm]
