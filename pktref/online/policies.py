"""Run a built-in policy in compiled code, in a time that grows with the hops and not the waits."""

import math
import time

import numpy as np

from pktref.backends.kernels import lean_kernel
from pktref.methods.contract import Offer, Settings, Submit
from pktref.model.arrays import Bools, Ints
from pktref.model.instance import Instance, legend_of
from pktref.model.machine import require_memory
from pktref.model.network import BEFORE_ALL, NEVER, Phases
from pktref.model.schedule import Waits, schedule_of_stays
from pktref.online.boarding_queue import BoardingQueue, boarding_queue, set_key, take_best
from pktref.online.engine import PolicyRun
from pktref.online.priorities import BY_ARRIVAL, BY_RELEASE, POLICIES

# The fields of a packet's row. _ARRIVAL is the column in which it came to its present node, and
# _HELD_AT is that node, or -1 if no node holds it.
_SOURCE, _DESTINATION, _FIRST_COLUMN, _LAST_COLUMN, _ARRIVAL, _HELD_AT = range(6)
# The kernel's state between calls: the last node served, and the numbers of packets released so
# far, of packets that go on to the next node, of waits in the log, and of the most packets held.
_NODE, _ENTERED, _ARRIVING, _LOGGED, _MOST_HELD = range(5)
# Added to the rank of a packet at its source, where all passing packets must go first.
_BEHIND = 2**62
# The kernel returns after about this many moves, so that the clock and Ctrl-C are heard.
_MOVES_PER_CALL = 2_000_000
# The arrays of a run take at least this much memory for each packet that could be on time.
_BYTES_PER_PACKET = 190
# Half a schedule is of little use, so a run may go on this long after its stop time.
_GRACE_SECONDS = 0.5


def search(instance: Instance, settings: Settings, submit: Submit) -> bool:
    """Submit the schedule of the policy ``settings.method``, and return whether it is complete."""
    outcome = play(settings.method, instance, settings.stop_time)
    submit(Offer(outcome.schedule))
    return outcome.complete


def play(method: str, instance: Instance, stop_time: float = math.inf) -> PolicyRun:
    """Run a built-in policy, until ``time.monotonic`` passes ``stop_time``.

    If it runs out of time, it delivers only on the nodes that it has got to.
    """
    sources, destinations, releases = instance.sources, instance.destinations, instance.releases
    columns, lasts, network = instance.first_columns, instance.last_columns, instance.network
    key, sign = POLICIES[method]
    is_timely = columns <= lasts
    need = _BYTES_PER_PACKET * int(is_timely.sum())
    require_memory(need, f"scheduling {len(sources):,} requests", "Split the trace by time.")
    # The kernel orders by arrival itself, as that changes from node to node.
    keys = destinations, releases, np.zeros_like(releases), lasts, instance.weights
    ranked = _ranked(instance, sign * keys[key], by_time=key in (BY_RELEASE, BY_ARRIVAL))
    ranked = ranked[is_timely[ranked]]
    count = len(ranked)
    packets = np.full((count, 6), -1)
    for field, values in enumerate((sources, destinations, columns, lasts)):
        packets[:, field] = values[ranked]
    entering = np.lexsort((packets[:, _FIRST_COLUMN], packets[:, _SOURCE]))
    queued = ranked if network.can_strand else ranked[:0]
    queue = boarding_queue(sources[queued], destinations[queued])
    line = np.array(network.buffers), network.phases, network.is_nonstop, queue
    # A wait needs 64 bits only if a link stays closed until very late.
    has_long_waits = count and network.phases.starts.max(initial=0) > int(columns.min()) + 2**30
    wait_type = np.int64 if has_long_waits else np.int32
    state, scratch = np.zeros(5, np.int64), np.empty((8, count + 1), np.int64)
    delivered, logs = np.zeros(count, np.bool_), list[Waits]()
    log = np.empty((count + min(_MOVES_PER_CALL, 8 * count), 3), wait_type)
    while unfinished := state[_ENTERED] < count or state[_ARRIVING] > 0:
        if logs and time.monotonic() > stop_time + _GRACE_SECONDS:
            break
        _serve_nodes(packets, entering, *line, key == BY_ARRIVAL, state, scratch, delivered, log)
        logs.append(stays := log[: state[_LOGGED]].copy())
        stays[:, 0] = ranked[stays[:, 0]]

    forwards = np.zeros_like(sources)
    forwards[ranked[delivered]] = instance.distances[ranked[delivered]]
    # The check and the solver that follow need several arrays with an entry for each move.
    require_memory(64 * int(forwards.sum()), "a schedule of so many moves", "Split the trace.")
    schedule = schedule_of_stays(forwards, logs, wait_type)
    return PolicyRun(schedule, not unfinished, int(state[_MOST_HELD]))


def _ranked(instance: Instance, ranks: Ints, *, by_time: bool) -> Ints:
    """Return the requests in the order of their ``ranks``, and otherwise in that of the input.

    Riders who wait for the same vehicle share a release. A policy that goes ``by_time`` takes them
    in the order in which they came.
    """
    timetable = legend_of(instance).timetable
    came = timetable.came if timetable and by_time else None
    if came is None or len(came) != len(ranks):
        return np.argsort(ranks, kind="stable")
    return np.lexsort((came, ranks))


@lean_kernel
def _serve_nodes(
    packets: Ints,
    entering: Ints,
    buffers: Ints,
    phases: Phases,
    nonstop: bool,
    queue: BoardingQueue,
    arrival_first: bool,
    state: Ints,
    scratch: Ints,
    delivered: Bools,
    log: Waits,
) -> None:
    """Simulate each node in turn through all time, since a node depends only on the one before.

    The call returns after a whole node, once it has made many moves or ``log`` could overflow.
    The next call goes on from ``state``.

    Args:
        packets: A row for each packet, in order of rank. A packet is known by its row's number.
        entering: The packets, in order of source and then of first column.
        buffers: The size of each node's buffer.
        phases: The capacity of each link over time.
        nonstop: Whether packets may wait only at their source.
        queue: Where packets wait for their whole way to be open. It has no leaves on a line that
            can strand no packet.
        arrival_first: Whether a packet that came to the node earlier goes first, whatever its row.
        state: The counters that are kept between calls.
        scratch: Room for the packets that come to a node and that leave it, and for three heaps.
            These give the best packet held, the worst and the most urgent. An entry whose packet
            has gone stays in a heap until it comes to the top.
        delivered: Set to True for each packet that reaches its destination.
        log: Filled from its start with a row for each wait: packet, hops made before, and steps.
    """
    count = len(packets)
    incoming, best, worst, urgent = scratch[0], scratch[1:3], scratch[3:5], scratch[5:7]
    leaving, has_queue = scratch[7], len(queue.leaves) > 0
    node, entered, arriving = state[_NODE], state[_ENTERED], state[_ARRIVING]
    logged, moves = 0, 0
    while (entered < count or arriving) and moves < _MOVES_PER_CALL and logged + count <= len(log):
        node = node + 1 if arriving else packets[entering[entered], _SOURCE]
        arrived, left, held, column, seniority = 0, 0, 0, 0, 0
        bests, worsts, urgents = 0, 0, 0  # The sizes of the three heaps.
        phase, last_phase = phases.first[node], phases.first[node + 1] - 1
        capacity = phases.capacities[phase]
        may_close = phase < last_phase or not capacity or has_queue
        opening = BEFORE_ALL  # No packet in the queue can leave before this column.
        while True:
            if not held or not capacity or column < opening:
                # Nothing moves until a packet comes, or the way opens for one that is held.
                if held and column < opening:
                    column = opening
                else:
                    column = phases.starts[phase + 1] if held and phase < last_phase else NEVER
                if arrived < arriving:
                    column = min(column, packets[incoming[arrived], _ARRIVAL])
                if entered < count and packets[entering[entered], _SOURCE] == node:
                    column = min(column, packets[entering[entered], _FIRST_COLUMN])
                if column == NEVER:
                    break
                if not held:
                    bests, worsts, urgents = 0, 0, 0
                held, urgents = _drop_due(packets, node, column - 1, urgent, urgents, held)
            while phase < last_phase and phases.starts[phase + 1] <= column:
                phase += 1
                capacity = phases.capacities[phase]
            while True:
                if arrived < arriving and packets[incoming[arrived], _ARRIVAL] == column:
                    packet, arrived = incoming[arrived], arrived + 1
                elif entered < count:
                    packet = entering[entered]
                    if packets[packet, _SOURCE] != node or packets[packet, _FIRST_COLUMN] != column:
                        break
                    entered += 1
                else:
                    break
                packets[packet, _ARRIVAL], packets[packet, _HELD_AT] = column, node
                key, last = seniority + packet, packets[packet, _LAST_COLUMN]
                is_own = packets[packet, _SOURCE] == node
                if has_queue and is_own:
                    set_key(queue, packet, key)
                    opening = BEFORE_ALL
                if nonstop:
                    key, last = (key + _BEHIND, last) if is_own else (key, column)
                if not (has_queue and is_own):
                    bests = _push(best, bests, key, packet)
                worsts = _push(worst, worsts, -key, packet)
                # At an open link no wait lasts ``count`` steps, so a later deadline cannot bind.
                if last < (NEVER if may_close else column + count):
                    urgents = _push(urgent, urgents, last, packet)
                held += 1
            seniority += count if arrival_first else 0  # Later arrivals rank behind these.
            state[_MOST_HELD] = held if held > state[_MOST_HELD] else state[_MOST_HELD]

            staying = held - capacity
            while held > staying and held and (bests or opening <= column):
                if bests:
                    packet, bests = best[1, 0], _pop(best, bests)
                else:
                    packet, opening = take_best(queue, packets[:, _HELD_AT], phases, node, column)
                if packet >= 0 and packets[packet, _HELD_AT] == node:
                    wait = column - packets[packet, _ARRIVAL]
                    if wait:
                        log[logged, 0], log[logged, 2] = packet, wait
                        log[logged, 1] = node - packets[packet, _SOURCE]
                        logged += 1
                    packets[packet, _ARRIVAL], packets[packet, _HELD_AT] = column, -1
                    if packets[packet, _DESTINATION] == node + 1:
                        delivered[packet] = True
                    else:
                        leaving[left], left = packet, left + 1
                    held, moves = held - 1, moves + 1
            # A packet that one more wait would make late takes no room in the buffer.
            held, urgents = _drop_due(packets, node, column, urgent, urgents, held)
            while held > buffers[node]:
                packet, worsts = worst[1, 0], _pop(worst, worsts)
                held -= packets[packet, _HELD_AT] == node
                packets[packet, _HELD_AT] = -1
            column += 1
        for place in range(left):
            incoming[place] = leaving[place]
        arriving = left
    state[_NODE], state[_ENTERED] = node, entered
    state[_ARRIVING], state[_LOGGED] = arriving, logged


@lean_kernel
def _drop_due(
    packets: Ints, node: int, column: int, urgent: Ints, urgents: int, held: int
) -> tuple[int, int]:
    """Drop the packets that may not stay past ``column``, and return ``held`` and ``urgents``.

    ``held`` counts the packets at ``node``, and ``urgents`` the entries of the heap ``urgent``.
    """
    while held and urgents and urgent[0, 0] <= column:
        packet, urgents = urgent[1, 0], _pop(urgent, urgents)
        held -= packets[packet, _HELD_AT] == node
        packets[packet, _HELD_AT] = -1
    return held, urgents


@lean_kernel
def _push(heap: Ints, size: int, key: int, packet: int) -> int:
    """Add a packet to a min-heap, whose two rows hold keys and packets, and return the new size."""
    place = size
    while place and heap[0, (place - 1) // 2] > key:
        parent = (place - 1) // 2
        heap[0, place], heap[1, place], place = heap[0, parent], heap[1, parent], parent
    heap[0, place], heap[1, place] = key, packet
    return size + 1


@lean_kernel
def _pop(heap: Ints, size: int) -> int:
    """Remove the entry with the least key from a min-heap, and return the new size."""
    size, place = size - 1, 0
    key, packet = heap[0, size], heap[1, size]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and heap[0, child + 1] < heap[0, child]
        if key <= heap[0, child]:
            break
        heap[0, place], heap[1, place], place = heap[0, child], heap[1, child], child
    heap[0, place], heap[1, place] = key, packet
    return size
