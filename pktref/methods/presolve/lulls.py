"""Find the lulls of a line whose links change.

A *lull* is a run of columns with no release and no deadline, so long that the stored packets have
time for whatever they might do. Let k be the most packets that can be stored. There are two kinds.

- In a *still* lull no link changes. With r the least capacity of an open link, k / r columns serve
  any moves along open links: r packets at a time, the foremost first.
- In a *draining* lull, a convoy of k packets gets from the line's start to its end, in order and
  within all limits. Then the j-th foremost packet can stay until the convoy's j-th leaves its node,
  and go with that one. A node that a later one has reached holds no more than the convoy's. Where
  packets wait only at their source, it is also enough that each has a column of its own in which
  its whole way is open.

Links that no packet of the busy period crosses are no obstacle in either kind.

Any lull may be passed over, at the price of a longer instance. So the convoys that fail get a fixed
amount of work for each hop of a request, and no convoy is tried while that is overspent.
"""

from typing import NamedTuple

import numpy as np

from pktref.backends.kernels import kernel, lean_kernel, run_until
from pktref.methods.open_links import blank_notes, first_open_column, phase_at, phase_end
from pktref.model.arrays import Bools, Ints
from pktref.model.network import BEFORE_ALL, NEVER, Network, Phases

# The fields of a trip: its source, its destination, its first column and its last.
SOURCE, HOME, COLUMN, LAST = range(4)
# Failed tries to drain the line may look at so many links in all, which takes about 0.1 s, and at
# so many more for each link that the scan must look at in any case.
_FREE_WORK, _WORK_PER_LINK = 2**24, 32


class Lulls(NamedTuple):
    """All lulls, in time order. The first reaches back for ever, and the last never ends.

    Attributes:
        starts: Each lull's first column.
        stops: The column after each lull's last.
        rates: How many packets can move in each column of a still lull, or 0 for a draining lull.
        stored: The most packets that can be stored when each lull begins.
        firsts: The index of the first trip of the busy period that each lull lies in.
        ends: The index after that of the last trip which is released before each lull.
        lows: The lowest source of those trips.
        highs: The highest destination of those trips.
        departures: For each trip, its own column in a lull that drains the packets one by one, or
            NEVER if it has none.
    """

    starts: Ints
    stops: Ints
    rates: Ints
    stored: Ints
    firsts: Ints
    ends: Ints
    lows: Ints
    highs: Ints
    departures: Ints


class _Line(NamedTuple):
    """The line in a form that kernels take, with scratch space to simulate a convoy on it.

    Attributes:
        phases: Each link's capacity over time.
        buffers: Each node's buffer.
        nonstop: Whether packets wait only at their source.
        notes: What the searches for open ways have learnt about the line.
        work: One number, which counts the links that tries to drain the line have looked at.
        phase: The phase in which each link was last seen.
        used: Whether some trip of the present busy period crosses each link.
        capacity: Each link's capacity in the present column.
        held: How many of the convoy's packets are at each node.
        passed: How many of them have crossed each link.
        intake: How many of them each node can take in, in the present column.
    """

    phases: Phases
    buffers: Ints
    nonstop: bool
    notes: Ints
    work: Ints
    phase: Ints
    used: Bools
    capacity: Ints
    held: Ints
    passed: Ints
    intake: Ints


def _line_of(network: Network) -> _Line:
    used, scratch = np.zeros(network.nodes, np.bool_), np.zeros((4, network.nodes), np.int64)
    line = network.phases, np.array(network.buffers), network.is_nonstop, blank_notes(network.nodes)
    return _Line(*line, np.zeros(1, np.int64), network.phases.first.copy(), used, *scratch)


def find_lulls(network: Network, trips: Ints, stop_time: float) -> Lulls:
    """Return the lulls between ``trips``, which are sorted by their first column.

    Each row of ``trips`` is a request's source, destination, first column and last column.
    ``TimeoutError`` is raised if the ``stop_time`` comes first.
    """
    by_last, departures = np.argsort(trips[:, LAST], kind="stable"), np.full(len(trips), NEVER)
    found = run_until(stop_time, _scan, _line_of(network), trips, by_last, departures)
    return Lulls._make([*found.T.copy(), departures])


def drain(
    network: Network, trips: Ints, lulls: Lulls, moves: Ints, columns: Ints, stop_time: float
) -> None:
    """Write into ``columns`` the column of each hop that a packet makes in a draining lull.

    Each row of ``moves`` has a lull, a packet's node, its destination, and the index in ``columns``
    of its next hop. The rows are sorted by lull, and within each the foremost packet comes first.
    ``TimeoutError`` is raised if the ``stop_time`` passes meanwhile.
    """
    run_until(stop_time, _drain, _line_of(network), trips, lulls, moves, columns)


@kernel
def _scan(halt: Bools, line: _Line, trips: Ints, by_last: Ints, departures: Ints) -> Ints:
    """Return a row for each lull, with all fields of ``Lulls`` but the last, ``departures``.

    That one is filled in place. ``by_last`` lists the trips in the order of their last columns.
    """
    lulls, nobody = [(BEFORE_ALL, trips[0, COLUMN], 0, 0, 0, 0, 0, 0)], np.empty((0, 4), np.int64)
    first = due = alive = room = high = 0
    low, credit = len(line.buffers), _FREE_WORK
    for trip in range(len(trips)):
        if halt[0]:
            break
        low, high = min(low, trips[trip, SOURCE]), max(high, trips[trip, HOME])
        for link in range(trips[trip, SOURCE], trips[trip, HOME]):
            room += 0 if line.used[link] else line.buffers[link]
            line.used[link] = True
        column, alive = trips[trip, COLUMN] + 1, alive + 1
        release = trips[trip + 1, COLUMN] if trip + 1 < len(trips) else NEVER
        credit += _WORK_PER_LINK * (trips[trip, HOME] - trips[trip, SOURCE])
        while column < release and not halt[0]:
            while due < len(trips) and (by_last[due] < first or trips[by_last[due], LAST] < column):
                alive, due = alive - int(by_last[due] >= first), due + 1
            stored = min(alive, room)
            stop = min(release - 1, trips[by_last[due], LAST]) + 1 if stored else release
            period, own = (stored, first, trip + 1, low, high), slice(first, trip + 1)
            line.work[0] = 0
            if (credit > 0 or not stored or stop == NEVER) and (
                _convoy(halt, line, low, high, stored, column, stop, nobody, departures)
                or (
                    line.nonstop
                    and _one_by_one(halt, line, trips[own], column, stop, departures[own])
                )
            ):
                lulls.append((column, release, 0, *period))
                line.used[low:high] = False
                first, alive, room, low, high = trip + 1, 0, 0, len(line.buffers), 0
                break
            credit -= line.work[0]
            while column < stop and not halt[0]:
                credit += _WORK_PER_LINK * (high - low)
                end, rate = min(stop, _read_capacities(line, low, high, column, stored)), stored
                for link in range(low, high):
                    rate = min(rate, line.capacity[link] or rate)
                if end > column - (-stored // rate):
                    lulls.append((column, end, rate, *period))
                column = end
    return np.array(lulls)


@lean_kernel
def _drain(halt: Bools, line: _Line, trips: Ints, lulls: Lulls, moves: Ints, columns: Ints) -> None:
    """Do the work of ``drain``: simulate each lull's convoy again, and let the packets join it."""
    begin = 0
    while begin < len(moves) and not halt[0]:
        lull, end = moves[begin, 0], begin
        while end < len(moves) and moves[end, 0] == lull:
            end += 1
        low, high = lulls.lows[lull], lulls.highs[lull]
        line.used[low:high] = False
        for trip in range(lulls.firsts[lull], lulls.ends[lull]):
            line.used[trips[trip, SOURCE] : trips[trip, HOME]] = True
        count, start, stop = lulls.stored[lull], lulls.starts[lull], lulls.stops[lull]
        _convoy(halt, line, low, high, count, start, stop, moves[begin:end], columns)
        begin = end


@lean_kernel
def _one_by_one(
    halt: Bools, line: _Line, trips: Ints, start: int, stop: int, departures: Ints
) -> bool:
    """Return whether each trip that is not yet late gets a column with its whole way open.

    The columns differ, and lie from ``start`` to below ``stop``. They are written to
    ``departures``, which is left at NEVER if the answer is no.
    """
    if start + len(trips) > stop:
        return False
    column = start - 1
    for trip in range(len(trips)):
        source, home, _, last = trips[trip]
        line.work[0] += home - source
        if last >= start:
            column = first_open_column(line.phases, line.notes, source, home, column + 1, stop)
            departures[trip] = column
        if column == NEVER or halt[0]:
            departures[:trip] = NEVER
            return False
    return True


@lean_kernel
def _read_capacities(line: _Line, low: int, high: int, column: int, plenty: int) -> int:
    """Set ``line.capacity`` for this column, and return the next column in which it may change.

    Only the links from ``low`` to below ``high`` are read. No capacity is set above ``plenty``,
    which is also that of a link that no trip uses.
    """
    change = NEVER
    for link in range(low, high):
        line.capacity[link] = plenty
        if line.used[link]:
            phase = line.phase[link]
            if not line.phases.starts[phase] <= column < phase_end(line.phases, link, phase):
                line.phase[link] = phase = phase_at(line.phases, link, column)
            line.capacity[link] = min(plenty, line.phases.capacities[phase])
            change = min(change, phase_end(line.phases, link, phase))
    return change


@lean_kernel
def _convoy(
    halt: Bools,
    line: _Line,
    low: int,
    high: int,
    count: int,
    column: int,
    stop: int,
    moves: Ints,
    columns: Ints,
) -> bool:
    """Return whether ``count`` packets can get from node ``low`` to node ``high`` in time.

    They set out in ``column``, and must arrive before column ``stop``. The packet in row j of
    ``moves`` goes with the convoy's j-th, and the columns of its hops are written to ``columns``.
    """
    held, passed, intake, change = line.held, line.passed, line.intake, column
    for node in range(low, high):
        held[node], passed[node] = count if node == low else 0, 0
    while column < stop and passed[high - 1] < count and not halt[0]:
        line.work[0] += high - low
        if column >= change:
            change = _read_capacities(line, low, high, column, count)
        intake[high] = count
        for node in range(high - 1, low, -1):
            intake[node] = _space(line, node, count) + min(line.capacity[node], intake[node + 1])
        sent, is_stuck = 0, True
        for node in range(low, high):
            held[node] += sent
            sent = min(held[node], line.capacity[node], intake[node + 1])
            for packet in range(passed[node], min(passed[node] + sent, len(moves))):
                _, at, home, hop = moves[packet]
                if at <= node < home:
                    columns[hop + node - at] = column
            held[node], passed[node] = held[node] - sent, passed[node] + sent
            is_stuck = is_stuck and not sent
        column = _first_move(line, low, high, count) if is_stuck else column + 1
    return bool(passed[high - 1] == count)


@lean_kernel
def _first_move(line: _Line, low: int, high: int, count: int) -> int:
    """Return a column before which no packet moves, in a convoy of ``count`` that is stuck.

    A packet must wait for its own link to open. If the next node has no space, it must also wait
    until a packet can leave that node. No other link's changes matter, however many they are.
    """
    first, blocked_until = NEVER, BEFORE_ALL
    for node in range(high - 1, low - 1, -1):
        if not line.capacity[node]:
            blocked_until = max(blocked_until, phase_end(line.phases, node, line.phase[node]))
        if line.held[node]:
            first = min(first, blocked_until)
        if _space(line, node, count):
            blocked_until = BEFORE_ALL
    return first


@lean_kernel
def _space(line: _Line, node: int, count: int) -> int:
    """Return how many more of a convoy's ``count`` packets a node on its way can store."""
    buffer = 0 if line.nonstop else line.buffers[node]
    return int((buffer if line.used[node] else count) - line.held[node])
