"""Simulate the line step by step, under a ranking or an algorithm that is written in Python."""

import copy
import math
import reprlib
import time
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from heapq import heappop, heappush
from itertools import accumulate, chain
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pktref.model.errors import InputError, require_type
from pktref.model.instance import Instance
from pktref.model.limits import MAX_CAPACITY, is_missing
from pktref.model.network import BEFORE_ALL, Network
from pktref.model.schedule import Schedule, schedule_of_stays
from pktref.online.interface import Algorithm, Packet, Policy, Ranking, View

# A request as a plain tuple: source, destination, release, deadline and weight.
Trip: TypeAlias = tuple[int, int, int, int | None, int]
# The packets at each node that has any.
_Held: TypeAlias = dict[int, list[Packet]]
# A node, the packets that it forwards, and those that it stores.
_Move: TypeAlias = tuple[int, list[Packet], list[Packet]]

# An algorithm that stores the same packets for this many steps is taken to be stuck.
LONGEST_STANDSTILL = 100_000
# Such steps are slow with many packets. So after the first of these numbers of steps, it is also
# stuck once the steps times the packets reach the second.
_SHORTEST_STANDSTILL, _STORES_IN_A_STANDSTILL = 1_000, 1_000_000


class IllegalMoveError(InputError):
    """An online algorithm has made a move that the model forbids."""


def run_policy(instance: Instance, rank: Policy) -> Schedule:
    """Run an online ``Algorithm``, or a function that ranks packets, and return its schedule.

    With a ranking, each node forwards its c packets of lowest rank, stores the next B and drops
    the rest. A packet that could no longer make its deadline is dropped, and takes no room. Ties
    go to the request that comes first in the input. Where packets wait only at their source,
    passing ones go first, and a packet sets out only when all links on its way will be open.

    A ranking is called once for each packet and step, but not at a node where nothing new has
    come and nothing can leave. Steps in which nothing can move are skipped, and cost no time.

    Args:
        instance: The line and its requests.
        rank: A function from a ``Packet`` to a number or a tuple of numbers, or else an
            ``Algorithm``, as a class or as an object. An object is copied, and stays as it was.

    Returns:
        The schedule, in which a dropped packet counts as rejected. It has not been checked.

    Raises:
        InputError: ``rank`` is no policy, its ranks have no order, or it makes an illegal move.
            The message gives the step and the cause.

    >>> instance = Instance(nodes=3, buffer=1, capacity=1, requests=[(0, 2, 0), (0, 1, 0)])
    >>> run_policy(instance, lambda packet: packet.destination)
    Schedule(['SFF', 'F'])
    """
    return run_on(require_type("instance", instance, Instance), rank).schedule


class PolicyRun(NamedTuple):
    """The outcome of running an online policy on an instance.

    Attributes:
        schedule: The routes of the packets that were delivered.
        complete: Whether the run reached its end, and was not cut short by the stop time.
        most_held: An upper bound on the packets at one node in one step. Raising a buffer or a
            capacity beyond it would change nothing.
    """

    schedule: Schedule
    complete: bool
    most_held: int


def run_on(instance: Instance, policy: Policy, stop_time: float = math.inf) -> PolicyRun:
    """Run a ranking or an algorithm, until it ends or ``time.monotonic`` passes ``stop_time``."""
    run = new_run(Line(instance.network), trips_in(instance), policy)
    return run.outcome(instance, complete=run.play(stop_time))


def trips_in(instance: Instance) -> list[Trip]:
    """Return the requests of an instance as plain tuples, in the order of the input."""
    return [(r.source, r.destination, r.release, r.deadline, r.weight) for r in instance.requests]


def new_run(line: "Line", trips: Sequence[Trip], policy: Policy) -> "Run":
    """Return a simulation of ``policy`` on these requests, ready to be played.

    An algorithm is instantiated or copied, so that it carries no state over from another run.
    """
    given: Any = policy
    if is_algorithm(policy):
        algorithm = given() if isinstance(given, type) else copy.deepcopy(given)
        return _AlgorithmRun(line, trips, algorithm)
    if not callable(policy):
        raise InputError(
            f"{reprlib.repr(policy)} is neither a function that ranks a packet, "
            "nor a class with a method decide(view)"
        )
    return _RankingRun(line, trips, given)


def is_algorithm(policy: object) -> bool:
    """Return whether ``policy`` is a class or an object with a method ``decide``."""
    return callable(getattr(policy, "decide", None))


class Line:
    """A ``Network`` in plain Python numbers, which a simulation reads faster than arrays.

    Attributes:
        offsets: The travel time from node 0 to each node. A step less this offset is a column.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.buffers: tuple[int, ...] = tuple(network.buffers.tolist())
        self.capacities: tuple[int, ...] = tuple(network.capacities.tolist())
        self.delays = network.delays or (1,) * (network.nodes - 1)
        self.offsets = [0, *accumulate(self.delays)]

    @cached_property
    def changes(self) -> list[tuple[int, int, int]]:
        """The changes of capacity, each as (step, link, new capacity), with the latest first."""
        phases = self.network.phases
        steps = self.network.step(phases.links, phases.starts)
        rows = np.column_stack((steps, phases.links, phases.capacities))
        return sorted(map(tuple, rows[phases.starts != BEFORE_ALL].tolist()), reverse=True)

    def opening(self, first: int, end: int, column: int) -> float:
        """Return the first column from this one on with the links ``first`` to ``end - 1`` open.

        The answer is infinite if there is none.
        """
        (bounds, starts, capacities), link = self._phases, first
        while link < end:
            following = bisect_right(starts, column, bounds[link], bounds[link + 1])
            if capacities[following - 1]:
                link += 1
            elif following == bounds[link + 1]:
                return math.inf
            else:
                link, column = first, starts[following]
        return column

    @cached_property
    def _phases(self) -> list[list[int]]:
        return [array.tolist() for array in self.network.phases]


class Run:
    """One simulation of a policy. It moves the packets, and a subclass chooses the ``moves``.

    Steps in which no packet can move are skipped.

    Attributes:
        positions: For each packet's ``index``, the position of its request in the input.
        trips: The requests, by ``index``.
        delivered: The positions in the input of the requests that are delivered so far.
        waits: Each wait so far, as the request's position, the hops made before, and its steps.
        seen: If this is set to a list, it collects each packet in each step in which it is held.
        most_held: As in ``PolicyRun``.
        capacities: The capacity of each link in the present step.
        last_columns: For each ``index``, the last column in which the packet is still on time.
        calendar: For each coming step, the packets that will then arrive at a node or be stored
            there already. New releases are not among them.
    """

    sees_the_whole_line = False

    def __init__(self, line: Line, trips: Sequence[Trip], positions: Sequence[int]) -> None:
        """Prepare a run in which the packet with ``index`` i is ``trips[positions[i]]``."""
        self.line, self.positions, self.trips = line, positions, [trips[i] for i in positions]
        self.delivered: list[int] = []
        self.waits: list[tuple[int, int, int]] = []
        self.seen: list[Packet] | None = None
        self.most_held = 0
        self.capacities = list(line.capacities)
        self.last_columns = [
            math.inf if deadline is None else deadline - line.offsets[destination]
            for _, destination, _, deadline, _ in self.trips
        ]
        self.calendar: dict[int, list[Packet]] = {}
        self._steps: list[int] = []  # The keys of the calendar, as a heap.
        # Stored packets that cannot leave are parked off the calendar, so that a long closure costs
        # nothing. The openings map a step to the nodes whose parked packets can then move.
        self._parked: _Held = {}
        self._openings: dict[int, set[int]] = {}

    def moves(self, step: int, held: _Held) -> Iterable[_Move]:
        """Return, for each node in ``held``, the packets to forward and those to store."""
        raise NotImplementedError

    def next_chance(self, node: int, column: int, stored: list[Packet]) -> float:
        """Return the first column from this one on in which one of ``stored`` could leave."""
        return column if self.capacities[node] else self.line.opening(node, node + 1, column)

    def play(self, stop_time: float = math.inf) -> bool:
        """Simulate until no packet can move again, and return False if ``stop_time`` came first."""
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
                self.set_capacity(*changes.pop()[1:])
            held: _Held = {}
            for packet in present:
                held.setdefault(packet.node, []).append(packet)
            if self._parked or self._openings:
                self._wake(step, held)
            if self.seen is not None:
                self.seen += chain.from_iterable(held.values())
            if held:
                self._apply(step, self.moves(step, held))
        return True

    def outcome(self, instance: Instance, *, complete: bool) -> PolicyRun:
        """Return what is delivered so far of the run's ``instance``. Any thread may call this."""
        # These are copied first, so that all their waits are among those that are copied next.
        delivered, forwards = self.delivered.copy(), np.zeros(len(self.trips), np.int64)
        forwards[delivered] = instance.distances[delivered]
        stays = np.array(self.waits.copy(), np.int64).reshape(-1, 3)
        return PolicyRun(schedule_of_stays(forwards, [stays], np.int64), complete, self.most_held)

    def set_capacity(self, link: int, capacity: int) -> None:
        self.capacities[link] = capacity

    def place(self, into: list[Packet], index: int, node: int, arrival: int, step: int) -> None:
        """Append a packet at ``node`` in ``step`` to a list, unless it must miss its deadline."""
        if step - self.line.offsets[node] <= self.last_columns[index]:
            source, destination, release, deadline, weight = self.trips[index]
            fields = index, source, destination, release, node, arrival, step
            into.append(packet := tuple.__new__(Packet, fields))  # Faster than Packet(*fields).
            if deadline is not None or weight != 1:
                packet.deadline, packet.weight = deadline, weight

    def _calendar_entry(self, step: int) -> list[Packet]:
        """Return the calendar's list of packets for ``step``, which will then be simulated."""
        if step not in self.calendar:
            self.calendar[step] = []
            heappush(self._steps, step)
        return self.calendar[step]

    def _apply(self, step: int, moves: Iterable[_Move]) -> None:
        """Carry out the moves of one step. A packet that they do not name is dropped."""
        following, place = self._calendar_entry(step + 1), self.place
        for node, forwarded, stored in moves:
            landing = step + self.line.delays[node]
            for index, source, destination, _, _, arrival, _ in forwarded:
                if arrival < step:
                    self.waits.append((self.positions[index], node - source, step - arrival))
                if destination == node + 1:
                    self.delivered.append(self.positions[index])
                else:
                    into = following if landing == step + 1 else self._calendar_entry(landing)
                    place(into, index, node + 1, landing, landing)
            if not stored:
                continue
            column = step - self.line.offsets[node]
            if (chance := self.next_chance(node, column, stored)) == column:
                for packet in stored:
                    place(following, packet.index, node, packet.arrival, step + 1)
            else:
                self._parked[node] = stored
                if chance < math.inf:
                    self._calendar_entry(opening := step + int(chance) - column)
                    self._openings.setdefault(opening, set()).add(node)

    def _wake(self, step: int, held: _Held) -> None:
        """Return parked packets to ``held``, at nodes where a packet has come or the link opens.

        A policy that sees the whole line gets all parked packets back whenever any is held.
        """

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


class _RankingRun(Run):
    """A run in which each node orders its own packets by a ranking, so every move is legal."""

    def __init__(self, line: Line, trips: Sequence[Trip], rank: Ranking) -> None:
        super().__init__(line, trips, range(len(trips)))
        self.rank = rank
        self._ways: dict[tuple[int, int], float] = {}  # The last opening found for each way.

    def next_chance(self, node: int, column: int, stored: list[Packet]) -> float:
        if not self.line.network.can_strand:
            return super().next_chance(node, column, stored)
        return self._way_opens(node, min(packet.destination for packet in stored), column)

    def _way_opens(self, node: int, destination: int, column: int) -> float:
        """Return the first column from this one on in which the whole of a way is open."""
        if self._ways.get((node, destination), -math.inf) < column:
            self._ways[node, destination] = self.line.opening(node, destination, column)
        return self._ways[node, destination]

    def moves(self, step: int, held: _Held) -> Iterator[_Move]:
        line, nonstop = self.line, self.line.network.is_nonstop
        for node, packets in held.items():
            keys = [*map(self._sort_key, packets)]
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
            column, ready = step - line.offsets[node], packets
            if line.network.can_strand:
                ready = [p for p in ready if self._way_opens(node, p.destination, column) == column]
            forwarded, others = ready[: self.capacities[node]], []
            if len(forwarded) < len(packets):
                gone = {packet.index for packet in forwarded}
                others = [
                    packet
                    for packet in packets
                    if packet.index not in gone
                    and column < self.last_columns[packet.index]
                    and (packet.source == node or not nonstop)
                ]
            yield node, forwarded, others[: line.buffers[node]]

    def _sort_key(self, packet: Packet) -> tuple[Any, int, Packet]:
        """Return a packet's rank, its index to break ties, and the packet itself.

        A rank with None or NaN in it is refused, as it would sort the packets by chance.
        """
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


class _AlgorithmRun(Run):
    """A run in which an ``Algorithm`` decides, and each of its moves is checked.

    The algorithm is shown only plain values, from which it cannot reach any later request.
    """

    sees_the_whole_line = True

    def __init__(self, line: Line, trips: Sequence[Trip], algorithm: Algorithm) -> None:
        super().__init__(line, trips, sorted(range(len(trips)), key=lambda i: trips[i][2]))
        self.algorithm = algorithm
        self.most_held = MAX_CAPACITY + 1  # It sees the sizes, so any size may change its moves.
        self._shown_capacities: tuple[int, ...] | None = line.capacities
        self._idle_steps = 0

    def set_capacity(self, link: int, capacity: int) -> None:
        super().set_capacity(link, capacity)
        self._shown_capacities = None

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
                    raise _illegal(step, f"{_describe(named)} {fault}")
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
        if self._shown_capacities is None:
            self._shown_capacities = tuple(self.capacities)
        return View(
            step,
            {node: tuple(sorted(held[node])) for node in sorted(held)},
            tuple(sorted(crossing)),
            line.buffers,
            self._shown_capacities,
            line.delays,
            line.network.waiting,
        )

    def _require_legal(
        self, step: int, node: int, forwarded: list[Packet], stored: list[Packet]
    ) -> None:
        """Raise ``IllegalMoveError`` if a node overfills its link or buffer, or may not store."""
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
        if self.line.network.is_nonstop and (passing := [p for p in stored if p.source != node]):
            raise _illegal(
                step,
                f"node {node} stores {_describe(passing[0])}, which may wait only at its source",
            )

    def _require_progress(self, step: int, moves: Iterable[_Move]) -> None:
        """Raise ``IllegalMoveError`` if the algorithm has only stored its packets for too long."""
        stores = 0
        for _, forwarded, stored in moves:
            if forwarded or any(packet.arrival == step for packet in stored):
                self._idle_steps = 0
                return
            stores += len(stored)
        self._idle_steps += 1
        if self._idle_steps >= LONGEST_STANDSTILL or (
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


def _describe(packet: Packet) -> str:
    return (
        f"packet {packet.index} (from node {packet.source} to node {packet.destination}, "
        f"released in step {packet.release})"
    )
