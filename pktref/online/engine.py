"""Run a ranking or an algorithm that is written in Python, step by step."""

import copy
import math
import reprlib
import time
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from heapq import heappop, heappush
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pktref.model.arrays import offsets_of
from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.model.limits import MAX_CAPACITY, is_missing
from pktref.model.network import BEFORE_ALL, Network
from pktref.model.schedule import Schedule, schedule_of_stays
from pktref.online.interface import Algorithm, Packet, Policy, Ranking, View

# Source, destination, release, deadline and weight.
Trip: TypeAlias = tuple[int, int, int, int | None, int]
_Held: TypeAlias = dict[int, list[Packet]]
# A node, the packets that it forwards, and those that it stores.
_Move: TypeAlias = tuple[int, list[Packet], list[Packet]]

# An algorithm may stand still for so many steps, or for fewer if it holds many packets.
_LONGEST_STANDSTILL, _SHORTEST_STANDSTILL, _STORES_IN_A_STANDSTILL = 100_000, 1_000, 1_000_000


class IllegalMoveError(InputError):
    """An algorithm has asked for what the model forbids."""


def run_policy(instance: Instance, rank: Policy) -> Schedule:
    """The schedule of an online ``Algorithm``, or of a function that ranks packets.

    With a ranking, each node forwards its c packets of lowest rank, stores the next B and drops
    the rest. A packet that could no longer make its deadline is dropped, and takes no room. Ties
    go to the request that comes first in the input. Where packets wait only at their source,
    passing ones go first. ``rank`` is called once for each packet and step, but not at a closed
    link where nothing new has come.

    An illegal move raises ``InputError``, with its step and cause. The schedule is not checked.

    >>> instance = Instance(nodes=3, buffer=1, capacity=1, requests=[(0, 2, 0), (0, 1, 0)])
    >>> run_policy(instance, lambda packet: packet.destination)
    Schedule(['SFF', 'F'])
    """
    return run_on(instance, rank).schedule


class PolicyRun(NamedTuple):
    """An online method's ``schedule``, and whether its run was ``complete`` or ran out of time.

    No node ever had more than ``most_held`` packets, so larger sizes would change nothing.
    """

    schedule: Schedule
    complete: bool
    most_held: int


def run_on(instance: Instance, policy: Policy, stop_time: float = math.inf) -> PolicyRun:
    """Run a ranking or an algorithm, until it ends or ``time.monotonic`` passes ``stop_time``."""
    trips = trips_in(instance)
    run = start(Line(instance.network), trips, policy)
    complete = run.play(stop_time)
    forwards = np.zeros(len(trips), np.int64)
    forwards[run.delivered] = instance.distances[run.delivered]
    stays = np.array(run.waits, np.int64).reshape(-1, 3)
    return PolicyRun(schedule_of_stays(forwards, [stays], np.int64), complete, run.most_held)


def trips_in(instance: Instance) -> list[Trip]:
    return [(r.source, r.destination, r.release, r.deadline, r.weight) for r in instance.requests]


def start(line: "Line", trips: Sequence[Trip], policy: Policy) -> "Run":
    """A run in which an algorithm has no state from any other."""
    given: Any = policy
    if is_algorithm(policy):
        return _Decided(line, trips, given() if isinstance(given, type) else copy.deepcopy(given))
    if not callable(policy):
        raise InputError(
            f"{reprlib.repr(policy)} is neither a function that ranks a packet, "
            "nor a class with a method decide(view)"
        )
    return _Ranked(line, trips, given)


def is_algorithm(policy: object) -> bool:
    return callable(getattr(policy, "decide", None))


class Line:
    """A network in plain numbers, which Python reads faster than arrays."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.buffers: tuple[int, ...] = tuple(network.buffers.tolist())
        self.capacities: tuple[int, ...] = tuple(network.capacities.tolist())
        self.delays = network.delays or (1,) * (network.nodes - 1)
        self.reached: list[int] = offsets_of(np.array(self.delays, np.int64)).tolist()

    @cached_property
    def changes(self) -> list[tuple[int, int, int]]:
        """The step, link and new capacity of each change, the last first."""
        phases = self.network.phases
        steps = self.network.step(phases.links, phases.starts)
        rows = np.column_stack((steps, phases.links, phases.capacities))[
            phases.starts != BEFORE_ALL
        ]
        return sorted(map(tuple, rows.tolist()), reverse=True)

    def opening(self, link: int, step: int) -> int | None:
        """When a link that is closed in ``step`` opens, if ever."""
        first, starts, _ = self.network.phases
        own = starts[first[link] : first[link + 1]]
        following = int(own.searchsorted(step - self.reached[link], "right"))
        return int(own[following]) + self.reached[link] if following < len(own) else None


class Run:
    """Moves the packets, and skips each step in which none can move.

    ``delivered`` has positions in ``trips``, and ``waits`` (position, hop, steps) for each wait.
    """

    sees_the_whole_line = False

    def __init__(self, line: Line, trips: Sequence[Trip], positions: Sequence[int]) -> None:
        """The packet with ``index`` i is the trip at ``positions[i]``."""
        self.line, self.positions, self.trips = line, positions, [trips[i] for i in positions]
        self.delivered: list[int] = []
        self.waits: list[tuple[int, int, int]] = []
        self.seen: list[Packet] | None = None  # If a list, it gets each packet in each step.
        self.most_held = 0
        self.capacities = list(line.capacities)
        self.last_columns = [
            math.inf if due is None else due - line.reached[home]
            for _, home, _, due, _ in self.trips
        ]
        self.calendar: dict[int, list[Packet]] = {}
        self._steps: list[int] = []
        # Packets at closed links, and the nodes whose links open in a step.
        self._parked: _Held = {}
        self._openings: dict[int, set[int]] = {}

    def moves(self, step: int, held: _Held) -> Iterable[_Move]:
        raise NotImplementedError

    def play(self, stop_time: float = math.inf) -> bool:
        """Whether the run came to its end before ``stop_time``."""
        steps, changes = self._steps, self.line.changes.copy()
        unreleased = sorted(enumerate(self.trips), key=lambda entry: -entry[1][2])
        while steps or unreleased:
            if time.monotonic() > stop_time:
                return False
            step = unreleased[-1][1][2] if unreleased else steps[0]
            present = []
            if steps and steps[0] <= step:
                present = self.calendar.pop(step := heappop(steps))
            while unreleased and unreleased[-1][1][2] == step:
                index, trip = unreleased.pop()
                self.place(present, index, trip[0], step, step)
            while changes and changes[-1][0] <= step:
                self.change(*changes.pop()[1:])
            held: _Held = {}
            for packet in present:
                held.setdefault(packet.node, []).append(packet)
            if self._parked or self._openings:
                self._wake(step, held)
            if self.seen is not None:
                self.seen += chain.from_iterable(held.values())
            if held:
                self._make(step, self.moves(step, held))
        return True

    def change(self, link: int, capacity: int) -> None:
        self.capacities[link] = capacity

    def place(self, among: list[Packet], index: int, node: int, arrival: int, step: int) -> None:
        """Add the packet as it is in ``step``, unless it is too late."""
        if step - self.line.reached[node] <= self.last_columns[index]:
            source, destination, release, deadline, weight = self.trips[index]
            fields = index, source, destination, release, node, arrival, step
            among.append(packet := tuple.__new__(Packet, fields))
            if deadline is not None or weight != 1:
                packet.deadline, packet.weight = deadline, weight

    def _due(self, step: int) -> list[Packet]:
        if step not in self.calendar:
            self.calendar[step] = []
            heappush(self._steps, step)
        return self.calendar[step]

    def _make(self, step: int, moves: Iterable[_Move]) -> None:
        following, place = self._due(step + 1), self.place
        for node, forwarded, stored in moves:
            there = step + self.line.delays[node]
            for index, source, destination, _, _, arrival, _ in forwarded:
                if arrival < step:
                    self.waits.append((self.positions[index], node - source, step - arrival))
                if destination == node + 1:
                    self.delivered.append(self.positions[index])
                else:
                    among = following if there == step + 1 else self._due(there)
                    place(among, index, node + 1, there, there)
            if self.capacities[node]:
                for packet in stored:
                    place(following, packet.index, node, packet.arrival, step + 1)
            elif stored:
                self._parked[node] = stored
                if (opening := self.line.opening(node, step)) is not None:
                    self._due(opening)
                    self._openings.setdefault(opening, set()).add(node)

    def _wake(self, step: int, held: _Held) -> None:
        """Hold again what is parked where a packet has come or the link has opened."""

        def unpark(nodes: Iterable[int]) -> None:
            for node in nodes:
                packets: list[Packet] = []
                for packet in self._parked.pop(node, ()):
                    self.place(packets, packet.index, node, packet.arrival, step)
                if packets:
                    held[node] = packets + held.get(node, [])

        unpark([*held, *self._openings.pop(step, ())])
        if held and self.sees_the_whole_line:
            unpark([*self._parked])


class _Ranked(Run):
    """Each node goes by the ranks of its own packets, so every move is legal."""

    def __init__(self, line: Line, trips: Sequence[Trip], rank: Ranking) -> None:
        super().__init__(line, trips, range(len(trips)))
        self.rank = rank

    def moves(self, step: int, held: _Held) -> Iterator[_Move]:
        line, nonstop = self.line, self.line.network.is_nonstop
        for node, packets in held.items():
            keys = [*map(self._key, packets)]
            try:
                packets = [packet for _, _, packet in sorted(keys)]
            except (TypeError, ValueError):
                ranks = reprlib.repr([rank for rank, _, _ in keys])
                raise InputError(
                    f"the ranks at node {node} in step {step} have no order: {ranks}. "
                    "Return numbers, or tuples of numbers."
                ) from None
            if nonstop:
                packets.sort(key=lambda packet: packet.source == packet.node)
            if len(packets) > self.most_held:
                self.most_held = len(packets)
            if others := packets[self.capacities[node] :]:
                column = step - line.reached[node]
                others = [
                    packet
                    for packet in others
                    if column < self.last_columns[packet.index]
                    and (packet.source == node or not nonstop)
                ]
            yield node, packets[: self.capacities[node]], others[: line.buffers[node]]

    def _key(self, packet: Packet) -> tuple[Any, int, Packet]:
        """None or NaN has no place in an order, and would sort the packets by chance."""
        found = self.rank(packet)
        if type(found) is not int:
            for part in found if isinstance(found, tuple | list) else [found]:
                if type(part) is not int and is_missing(part):
                    raise InputError(
                        f"the rank of request {packet.index} at node {packet.node} in step "
                        f"{packet.step} is {found!r}. "
                        "Return numbers, such as math.inf for a packet with no deadline."
                    )
        return found, packet.index, packet


class _Decided(Run):
    """The algorithm gets plain values that lead nowhere else, and is trusted with nothing."""

    sees_the_whole_line = True

    def __init__(self, line: Line, trips: Sequence[Trip], algorithm: Algorithm) -> None:
        super().__init__(line, trips, sorted(range(len(trips)), key=lambda i: trips[i][2]))
        self.algorithm = algorithm
        self.most_held = MAX_CAPACITY + 1  # It sees the sizes, and may act on any.
        self._shown: tuple[int, ...] | None = line.capacities
        self._idle_steps = 0

    def change(self, link: int, capacity: int) -> None:
        super().change(link, capacity)
        self._shown = None

    def moves(self, step: int, held: _Held) -> list[_Move]:
        answer = self.algorithm.decide(self._view(step, held))
        if not (
            isinstance(answer, tuple | list)
            and len(answer) == 2
            and all(hasattr(part, "__iter__") and not isinstance(part, Packet) for part in answer)
        ):
            raise _illegal(
                step,
                "decide must return two lists, of the packets to forward and to store, "
                f"not {reprlib.repr(answer)}",
            )
        waiting = {packet.index: packet for packet in chain.from_iterable(held.values())}
        moves: dict[int, _Move] = {node: (node, [], []) for node in held}
        for is_stored, packets in enumerate(answer):
            for named in packets:
                if not isinstance(named, Packet):
                    raise _illegal(step, f"{reprlib.repr(named)} is not a packet of the view")
                if (packet := waiting.pop(named.index, None)) is None:
                    was_held = any(p.index == named.index for own in held.values() for p in own)
                    fault = "is named twice" if was_held else "is not held at any node"
                    raise _illegal(step, f"{_in_words(named)} {fault}")
                _, forwarded, stored = moves[packet.node]
                (stored if is_stored else forwarded).append(packet)
        for move in moves.values():
            self._require_legal(step, *move)
        self._require_progress(step, moves.values())
        return list(moves.values())

    def _view(self, step: int, held: _Held) -> View:
        line, crossing = self.line, list[Packet]()
        for packet in chain.from_iterable(self.calendar.values()):
            self.place(crossing, packet.index, packet.node, packet.arrival, step)
        if self._shown is None:
            self._shown = tuple(self.capacities)
        return View(
            step,
            {node: tuple(sorted(held[node])) for node in sorted(held)},
            tuple(sorted(crossing)),
            line.buffers,
            self._shown,
            line.delays,
            line.network.waiting,
        )

    def _require_legal(
        self, step: int, node: int, forwarded: list[Packet], stored: list[Packet]
    ) -> None:
        if len(forwarded) > self.capacities[node]:
            raise _illegal(
                step,
                f"node {node} forwards {len(forwarded):,}, "
                f"but link {node} -> {node + 1} has capacity {self.capacities[node]:,}",
            )
        if len(stored) > self.line.buffers[node]:
            raise _illegal(
                step,
                f"node {node} stores {len(stored):,}, "
                f"but its buffer holds {self.line.buffers[node]:,}",
            )
        for packet in stored if self.line.network.is_nonstop else ():
            if packet.source != node:
                raise _illegal(
                    step,
                    f"node {node} stores {_in_words(packet)}, which may wait only at its source",
                )

    def _require_progress(self, step: int, moves: Iterable[_Move]) -> None:
        stores = 0
        for _, forwarded, stored in moves:
            if forwarded or any(packet.arrival == step for packet in stored):
                self._idle_steps = 0
                return
            stores += len(stored)
        self._idle_steps += 1
        if self._idle_steps >= _LONGEST_STANDSTILL or (
            self._idle_steps >= _SHORTEST_STANDSTILL
            and self._idle_steps * stores >= _STORES_IN_A_STANDSTILL
        ):
            raise _illegal(
                step,
                f"for {self._idle_steps:,} steps the algorithm has stored the same packets and "
                "forwarded none, though a link was open. It must forward or drop them in the end.",
            )


def _illegal(step: int, cause: str) -> IllegalMoveError:
    return IllegalMoveError(f"illegal move in step {step}: {cause}")


def _in_words(packet: Packet) -> str:
    return (
        f"packet {packet.index} (from node {packet.source} to node {packet.destination}, "
        f"released in step {packet.release})"
    )
