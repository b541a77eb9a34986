"""Simulated annealing over requests, which carry their own offline schedule along.

A lower bound needs only some valid schedule, so no solver is in the loop. A move changes a
request or two, and mends the schedule by first fit. A request that it leaves out is a *decoy*.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from pktref.backends.kernels import lean_kernel
from pktref.model.arrays import Ints
from pktref.online.priorities import BY_ARRIVAL, Priority

MOST_NODES, MOST_REQUESTS = 256, 1000
# A request's row. Entry ROUTE + v is the column in which the offline schedule crosses link v.
SOURCE, DESTINATION, COLUMN, SLACK, WEIGHT, STATUS, ROUTE = range(7)
EMPTY, DECOY, ROUTED = range(3)
NO_SLACK = 2**30  # Stands for no deadline.
# A set of columns is the bits of one integer. Requests start in the first few, and drain later.
_COLUMNS, _WINDOW = 62, 32
_ALL = 2**_COLUMNS - 1
_LINK, _BUFFER = range(2)
# Of 100 moves, so many add, redraw, reroute or remove a request. The others nudge one.
_ADD, _REDRAW, _REROUTE, _REMOVE = np.cumsum([34, 11, 6, 4])

# One record, so that a kernel is handed a single pointer. With arrays a move took twice as long.
Board: TypeAlias = Any
_ROWS = np.int32, (MOST_REQUESTS, ROUTE + MOST_NODES)
_BOARD = np.dtype(
    [
        *((name, np.int64) for name in ("nodes", "buffer", "capacity", "max_slack", "max_weight")),
        *((name, np.int64) for name in Priority._fields),  # The built-in policy to play against.
        ("slots", np.int64),  # The rows in use.
        ("dice", np.uint64),
        ("keeps_destinations", np.int64),
        # What is maximised: see ``settle``.
        *((name, np.float64) for name in ("heat", "aim", "price", "decoy_cost")),
        # The rows on trial differ from those kept only where they are touched.
        *((name, *_ROWS) for name in ("rows", "kept", "best")),
        *((name, np.int64) for name in ("offline", "kept_offline", "best_offline", "touches")),
        *((name, np.int64) for name in ("decoys", "kept_decoys", "kept_online", "best_online")),
        ("touched", np.int64, MOST_REQUESTS),
        # For each link and buffer, its load in each column, and the columns in which it is full.
        ("loads", np.int32, (2, MOST_NODES, _COLUMNS)),
        ("full", np.int64, (2, MOST_NODES)),
        # While a packet is routed, the columns in which it can reach each node.
        ("entries", np.int64, MOST_NODES),
        # While a policy is played, the best packet at each node and column, and the next best.
        ("first", np.int16, (MOST_NODES, _WINDOW + MOST_REQUESTS + 1)),
        ("following", np.int64, MOST_REQUESTS),
        ("ranks", np.int64, MOST_REQUESTS),
    ],
    align=True,
)


def new_board(rows: Ints, **numbers: float) -> Board:
    """``max_slack`` is -1 for no deadlines. The caller then gives ``keep`` the online value."""
    board = np.zeros(1, _BOARD)[0]
    for name, number in numbers.items():
        board[name] = number
    for name in "rows", "kept", "best":
        board[name][: len(rows), : rows.shape[1]] = rows
    board["first"], board["best_online"] = -1, 1
    board["full"][_BUFFER] = 0 if board["buffer"] else _ALL
    _lay_all(board)
    return board


@lean_kernel
def anneal(board: Board, trials: int) -> None:
    """Try so many moves against the board's built-in policy."""
    for _ in range(trials):
        propose(board)
        settle(board, policy_value(board))


@lean_kernel
def propose(board: Board) -> None:
    """Put other requests on trial, for ``settle`` to decide."""
    while True:
        if not _move(board):
            settle(board, board.kept_online)
        elif board.decoys > board.kept_decoys and _chance(board, 80):
            _undo(board)  # Few new decoys are of use, and asking the method is dear.
        else:
            return


@lean_kernel
def settle(board: Board, online: int) -> None:
    """Keep or undo the move, by Metropolis's rule.

    The ratio itself would reward heaps of loosely joined traffic, in which the search gets lost.
    So the online value costs 1 up to the ``aim``, and the ``price`` beyond, and decoys cost too.
    """
    gain = board.offline - board.kept_offline - (online - board.kept_online)
    excess = max(online, board.aim) - max(board.kept_online, board.aim)
    gain -= (board.price - 1) * excess + board.decoy_cost * (board.decoys - board.kept_decoys)
    if gain >= 0 or _roll(board, 2**30) < 2**30 * math.exp(gain / board.heat):
        keep(board, online)
    else:
        _undo(board)


@lean_kernel
def keep(board: Board, online: int) -> None:
    for place in range(board.touches):
        _copy(board.rows, board.kept, board.touched[place])
    board.touches, board.kept_online = 0, online
    board.kept_offline, board.kept_decoys = board.offline, board.decoys
    if board.offline * board.best_online > board.best_offline * online:
        board.best_offline, board.best_online = board.offline, online
        for slot in range(board.slots):
            _copy(board.rows, board.best, slot)


@lean_kernel
def _undo(board: Board) -> None:
    for place in range(board.touches):
        if board.rows[board.touched[place], STATUS] == ROUTED:
            _load(board, board.touched[place], -1)
    for place in range(board.touches):
        slot = board.touched[place]
        _copy(board.kept, board.rows, slot)
        if board.rows[slot, STATUS] == ROUTED:
            _load(board, slot, 1)
    board.touches, board.decoys = 0, board.kept_decoys


@lean_kernel
def _move(board: Board) -> bool:
    """Whether the requests have changed, and not only their schedule."""
    rows, kind = board.rows, _roll(board, 100)
    slot, other = _pick(board, kind < _ADD), _pick(board, False)
    changes = True
    _lift(board, slot)
    if kind < _REDRAW or rows[slot, STATUS] == EMPTY:
        _draw(board, slot, other)
    elif kind < _REROUTE:
        changes = False
    elif kind < _REMOVE:
        _set_status(board, slot, EMPTY)
    else:
        _nudge(board, slot)
        while _chance(board, 30):
            _nudge(board, slot)
        if rows[other, STATUS] != EMPTY and _chance(board, 15):
            _lift(board, other)
            _nudge(board, other)
    if rows[slot, STATUS] == DECOY and not _route(board, slot):
        _make_room(board, slot)
    first = _roll(board, board.slots)
    for place in range(first, first + board.slots if board.decoys else first):
        slot = place if place < board.slots else place - board.slots
        if rows[slot, STATUS] == DECOY:
            _route(board, slot)
    return changes


@lean_kernel
def _draw(board: Board, slot: int, other: int) -> None:
    """A new request, close to the ``other`` if that is one."""
    rows = board.rows
    if rows[other, STATUS] == EMPTY:
        source = _roll(board, board.nodes - 1)
        spare = 0 if board.keeps_destinations else _roll(board, board.nodes - 1 - source)
        rows[slot, SOURCE], rows[slot, DESTINATION] = source, board.nodes - 1 - spare
        rows[slot, COLUMN], rows[slot, WEIGHT] = _roll(board, _WINDOW * 2 // 3), 1
        rows[slot, SLACK] = NO_SLACK if board.max_slack < 0 else board.max_slack
    else:
        for field in range(STATUS):
            rows[slot, field] = rows[other, field]
        if _chance(board, 40):
            rows[slot, SOURCE] = _roll(board, rows[slot, DESTINATION])
            rows[slot, COLUMN] = min(max(0, rows[slot, COLUMN] + _roll(board, 3) - 1), _WINDOW - 1)
        while _chance(board, 50):
            _nudge(board, slot)
    _set_status(board, slot, DECOY)


@lean_kernel
def _nudge(board: Board, slot: int) -> None:
    """Change one thing about a request."""
    rows, nodes, is_free = board.rows, board.nodes, not board.keeps_destinations
    source, destination = rows[slot, SOURCE], rows[slot, DESTINATION]
    while True:
        kind, step = _roll(board, 8), 2 * _roll(board, 2) - 1
        if kind == 0 and 0 <= rows[slot, COLUMN] + step < _WINDOW:
            rows[slot, COLUMN] += step
        elif kind == 1 and 0 <= source + step < destination:
            rows[slot, SOURCE] += step
        elif kind == 2:
            rows[slot, SOURCE] = _roll(board, destination)
        elif kind == 3 and is_free and source < destination + step < nodes:
            rows[slot, DESTINATION] += step
        elif kind == 4 and is_free:
            rows[slot, DESTINATION] = source + 1 + _roll(board, nodes - 1 - source)
        elif kind == 5 and is_free and source + step >= 0 and destination + step < nodes:
            rows[slot, SOURCE], rows[slot, DESTINATION] = source + step, destination + step
        elif kind == 6 and board.max_slack > 0:
            rows[slot, SLACK] = _between(board, 0, board.max_slack, rows[slot, SLACK] + step)
        elif kind == 7 and board.max_weight > 1:
            rows[slot, WEIGHT] = _between(board, 1, board.max_weight, rows[slot, WEIGHT] + step)
        else:
            continue
        return


@lean_kernel
def _between(board: Board, least: int, most: int, near: int) -> int:
    """Traps are mostly made of extremes, and of numbers that just differ."""
    anywhere = least + _roll(board, most - least + 1)
    return (least, most, min(max(least, near), most), anywhere)[_roll(board, 4)]


@lean_kernel
def _make_room(board: Board, slot: int) -> None:
    """Lift a route that may be in a decoy's way, and lay both again. The loser tries once more."""
    rows = board.rows
    turns = 2
    for _ in range(12):
        rival = _pick(board, False)
        if (
            rows[rival, STATUS] == ROUTED
            and rows[rival, SOURCE] < rows[slot, DESTINATION]
            and rows[slot, SOURCE] < rows[rival, DESTINATION]
            and rows[rival, COLUMN] <= rows[slot, COLUMN] + 1
            and rows[slot, COLUMN] <= rows[rival, ROUTE + rows[rival, DESTINATION] - 1]
        ):
            _lift(board, rival)
            has_room, is_back = _route(board, slot), _route(board, rival)
            slot, turns = rival if has_room else slot, turns - 1
            if (has_room and is_back) or not turns:
                return


@lean_kernel
def _route(board: Board, slot: int) -> bool:
    """Give a decoy a free route, if it has one: most often one that is home soonest."""
    rows, full, entries = board.rows, board.full, board.entries
    source, destination, column = rows[slot, SOURCE], rows[slot, DESTINATION], rows[slot, COLUMN]
    reach, in_time = 1 << column, (2 << min(column + rows[slot, SLACK], _COLUMNS - 1)) - 1
    for node in range(source, destination):
        entries[node], room = reach, _ALL & ~full[_BUFFER, node]
        # The carry of the sum runs along each stretch of free buffer.
        reach = (reach | (((reach & room) + room) ^ room)) & ~full[_LINK, node] & in_time
        if not reach:
            return False
    _touch(board, slot)
    if reach & (reach - 1) and _chance(board, 15):
        reach &= reach - 1
    while not reach >> column & 1:
        column += 1
    haste = _roll(board, 3)  # It waits as early on its way as it can, here and there, or late.
    for node in range(destination - 1, source - 1, -1):
        rows[slot, ROUTE + node] = earlier = column
        is_found = entries[node] >> column & 1
        while entries[node] & ((1 << earlier) - 1) and not full[_BUFFER, node] >> (earlier - 1) & 1:
            if is_found and _roll(board, 2) >= haste:
                break
            earlier -= 1
            if entries[node] >> earlier & 1:
                column, is_found = earlier, 1
    _set_status(board, slot, ROUTED)
    _load(board, slot, 1)
    return True


@lean_kernel
def _lift(board: Board, slot: int) -> None:
    _touch(board, slot)
    if board.rows[slot, STATUS] == ROUTED:
        _load(board, slot, -1)
        _set_status(board, slot, DECOY)


@lean_kernel
def _load(board: Board, slot: int, packets: int) -> None:
    rows, loads, full = board.rows, board.loads, board.full
    column = rows[slot, COLUMN]
    for node in range(rows[slot, SOURCE], rows[slot, DESTINATION]):
        while column < rows[slot, ROUTE + node]:
            loads[_BUFFER, node, column] += packets
            is_full = loads[_BUFFER, node, column] == board.buffer
            full[_BUFFER, node] = full[_BUFFER, node] & ~(1 << column) | is_full << column
            column += 1
        loads[_LINK, node, column] += packets
        is_full = loads[_LINK, node, column] == board.capacity
        full[_LINK, node] = full[_LINK, node] & ~(1 << column) | is_full << column
    board.offline += packets * rows[slot, WEIGHT]


@lean_kernel
def _lay_all(board: Board) -> None:
    for slot in range(board.slots):
        board.decoys += board.rows[slot, STATUS] == DECOY
        if board.rows[slot, STATUS] == ROUTED:
            _load(board, slot, 1)


@lean_kernel
def _set_status(board: Board, slot: int, status: int) -> None:
    board.decoys += int(status == DECOY) - int(board.rows[slot, STATUS] == DECOY)
    board.rows[slot, STATUS] = status


@lean_kernel
def _touch(board: Board, slot: int) -> None:
    for place in range(board.touches):
        if board.touched[place] == slot:
            return
    board.touched[board.touches] = slot
    board.touches += 1


@lean_kernel
def _copy(origin: Ints, target: Ints, slot: int) -> None:
    for field in range(ROUTE + origin[slot, DESTINATION]):
        target[slot, field] = origin[slot, field]


@lean_kernel
def _pick(board: Board, empty: bool) -> int:
    """A row that is ``empty``, or not, unless those are rare."""
    for _ in range(24):
        slot = _roll(board, board.slots)
        if (board.rows[slot, STATUS] == EMPTY) == empty:
            break
    return slot


@lean_kernel
def _chance(board: Board, percent: int) -> bool:
    return _roll(board, 100) < percent


@lean_kernel
def _roll(board: Board, sides: int) -> int:
    """From 0 to below ``sides``, by the high bits of a linear congruential generator."""
    # Unsigned, as the compiler may assume that a signed product never overflows.
    board.dice = board.dice * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int(np.int64(board.dice >> np.uint64(32)) * sides >> 32)


@lean_kernel
def policy_value(board: Board) -> int:
    """What a built-in policy delivers, if the requests are listed by release and then by row."""
    rows, ranks = board.rows, board.ranks
    value, earliest, latest = 0, _WINDOW, 0
    for slot in range(board.slots):
        if rows[slot, STATUS] != EMPTY:
            source, column = rows[slot, SOURCE], rows[slot, COLUMN]
            last_column = min(column + rows[slot, SLACK], NO_SLACK)
            # A tuple that is indexed at run time must hold numbers of one type.
            destination, weight = np.int64(rows[slot, DESTINATION]), np.int64(rows[slot, WEIGHT])
            keys = destination, column + source, np.int64(column), last_column, weight
            rank = board.sign * keys[board.key]
            ranks[slot] = rank << 32 | (column + source) << 16 | slot
            _enqueue(board, source, column, slot)
            earliest, latest = min(earliest, column), max(latest, column)
    for node in range(board.nodes - 1):
        column = earliest
        while column <= latest:
            slot, board.first[node, column] = board.first[node, column], -1
            places, room = board.capacity, board.buffer
            while slot >= 0 and places + room:
                following = board.following[slot]
                if places and rows[slot, DESTINATION] == node + 1:
                    value, places = value + rows[slot, WEIGHT], places - 1
                elif places:
                    if board.key == BY_ARRIVAL:
                        ranks[slot] = column << 32 | ranks[slot] & 0xFFFFFFFF
                    _enqueue(board, node + 1, column, slot)
                    places -= 1
                elif column < rows[slot, COLUMN] + rows[slot, SLACK]:
                    _enqueue(board, node, column + 1, slot)
                    room, latest = room - 1, max(latest, column + 1)
                slot = following
            column += 1
    return value


@lean_kernel
def _enqueue(board: Board, node: int, column: int, slot: int) -> None:
    before, after = -1, board.first[node, column]
    while after >= 0 and board.ranks[after] < board.ranks[slot]:
        before, after = after, board.following[after]
    board.following[slot] = after
    if before < 0:
        board.first[node, column] = slot
    else:
        board.following[before] = slot
