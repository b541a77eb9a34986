"""The interface of an online policy: the packets and the view that it is given, and its answer."""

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
    """A packet that a node holds in one step, as an online policy sees it.

    As in a ``Request``, ``deadline`` and ``weight`` are attributes, and no part of the tuple.

    Attributes:
        index: For a ranking, the request's position in the input. In a ``View``, its position in
            the order of release, which says nothing of the requests to come.
        source: The node at which the packet was released.
        destination: The node that it must reach.
        release: The step in which it was released.
        node: The node that holds it. For a packet that is crossing a link, the node ahead.
        arrival: The step in which it reaches ``node``, or was released there.
        step: The present step.
        deadline: The last step in which it may reach its destination, or None for no limit.
        weight: The value of delivering it.
    """

    deadline: int | None = None
    weight: int = 1


class View(NamedTuple):
    """The state of the whole line as a step begins. It reveals nothing of any later step.

    Attributes:
        step: The step that begins.
        held: The packets at each node that has any, in order of node and then of ``index``. A
            packet that can no longer make its deadline is gone.
        crossing: The packets that are on a link of several steps, unless it is their last. Each
            has the ``node`` ahead of it, and the step of its ``arrival`` there.
        buffers: The number of packets that each node can store.
        capacities: The number of packets that each link can take in this step. Link v leaves
            node v.
        delays: The number of steps that each link takes.
        waiting: Where a packet may be stored: ``"anywhere"``, or only at its ``"source"``.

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
        """Choose which packets to forward in this step, and which to store.

        It is called in each step in which a packet has just come to a node, or one is held at an
        open link. In any other step nothing could move, and what is stored stays.

        Args:
            view: The state of the line as the step begins.

        Returns:
            The packets of ``view.held`` to forward, and those to store. The others are dropped.
        """


# A ranking gives each packet a rank. A node prefers the packets of lowest rank.
Ranking: TypeAlias = Callable[[Packet], float | tuple[float, ...]]
Policy: TypeAlias = Ranking | Algorithm | type[Algorithm]
