"""Simulated annealing over a set of requests together with an offline schedule for them.

A lower bound on the ratio needs only some valid schedule, so no solver is in the loop. A move
changes a request or two, and mends the schedule by first fit. A request that the offline schedule
rejects is a *decoy*: it is there only to mislead the online policy.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from pktref.backends.kernels import lean_kernel
from pktref.model.arrays import Ints
from pktref.online.priorities import BY_ARRIVAL, Priority

MOST_NODES, MOST_REQUESTS = 256, 1000
# The fields of a request's row. COLUMN is the column of its release, and field ROUTE + v is the
# column in which the offline schedule crosses link v. The number of a row is its *slot*.
SOURCE, DESTINATION, COLUMN, SLACK, WEIGHT, STATUS, ROUTE = range(7)
# The STATUS of a row: it holds no request, or one that the offline schedule rejects or delivers.
EMPTY, DECOY, ROUTED = range(3)
NO_SLACK = 2**30  # Stands for no deadline.
# A set of columns is a mask of _COLUMNS bits. Requests are released in the first _WINDOW columns,
# which leaves the others for waiting.
_COLUMNS, _WINDOW = 62, 32
_ALL_COLUMNS = 2**_COLUMNS - 1
_LINK, _BUFFER = range(2)
# The percentages of moves that add, redraw, reroute or remove a request. The others nudge one.
_ADD, _REDRAW, _REROUTE, _REMOVE = np.cumsum([34, 11, 6, 4])
# The constants of a linear congruential generator. They are unsigned, as the compiler may assume
# that a signed product never overflows.
_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)

# The whole state of the annealer. It is one numpy record, so that a kernel is handed a single
# pointer: separate arrays make a move twice as slow.
Board: TypeAlias = Any
_ROWS = np.int32, (MOST_REQUESTS, ROUTE + MOST_NODES)
_BOARD = np.dtype(
    [
        *((name, np.int64) for name in ("nodes", "buffer", "capacity", "max_slack", "max_weight")),
        *((name, np.int64) for name in Priority._fields),  # The built-in policy to play against.
        ("slots", np.int64),  # The most requests that this attempt may use.
        ("random_state", np.uint64),
        ("fixed_destinations", np.int64),  # If set, new requests get no new destinations.
        # The temperature and the objective, which ``settle`` explains.
        *((name, np.float64) for name in ("temperature", "target", "excess_cost", "decoy_cost")),
        # Three solutions, with their values and their numbers of decoys: the one on trial, the last
        # one accepted, and that of the best ratio. The first two differ only in the touched slots.
        *((name, *_ROWS) for name in ("rows", "kept", "best")),
        *((name, np.int64) for name in ("offline", "kept_offline", "best_offline", "touches")),
        *((name, np.int64) for name in ("decoys", "kept_decoys", "kept_online", "best_online")),
        ("touched", np.int64, MOST_REQUESTS),
        # For each link and buffer, its offline load by column, and a mask of its full columns.
        ("loads", np.int32, (2, MOST_NODES, _COLUMNS)),
        ("full", np.int64, (2, MOST_NODES)),
        # While a packet is routed, a mask of the columns in which it can reach each node.
        ("entries", np.int64, MOST_NODES),
        # While a policy is played, the packets at each node and column are a list in order of rank.
        # These hold the first slot of each list, and each slot's successor. -1 ends a list.
        ("first", np.int16, (MOST_NODES, _WINDOW + MOST_REQUESTS + 1)),
        ("following", np.int64, MOST_REQUESTS),
        ("ranks", np.int64, MOST_REQUESTS),
    ],
    align=True,
)


def new_board(rows: Ints, **fields: float) -> Board:
    """Return an annealer's state that starts from ``rows``, with the named ``fields`` set.

    A ``max_slack`` of -1 means no deadlines. Before any move, the caller must pass the online
    value of these rows to ``keep``.
    """
    board = np.zeros(1, _BOARD)[0]
    for name, number in fields.items():
        board[name] = number
    for name in "rows", "kept", "best":
        board[name][: len(rows), : rows.shape[1]] = rows
    board["first"], board["best_online"] = -1, 1
    board["full"][_BUFFER] = 0 if board["buffer"] else _ALL_COLUMNS
    _load_all_routes(board)
    return board


@lean_kernel
def anneal(board: Board, trials: int) -> None:
    """Propose and settle ``trials`` moves, against the built-in policy that the board names."""
    for _ in range(trials):
        propose(board)
        settle(board, policy_value(board))


@lean_kernel
def propose(board: Board) -> None:
    """Make random moves until one changes the requests, and leave that one for ``settle``."""
    while True:
        if not _move(board):
            settle(board, board.kept_online)  # The requests, and so this value, are as before.
        elif board.decoys > board.kept_decoys and _chance(board, 80):
            _undo(board)  # Few new decoys are of use, and running the policy is slow.
        else:
            return


@lean_kernel
def settle(board: Board, online: int) -> None:
    """Keep or undo the move on trial, by Metropolis's rule. ``online`` is the policy's new value.

    The objective is the offline value less two costs. Each unit of online value costs 1 up to the
    board's ``target``, and ``excess_cost`` beyond it. Each decoy costs ``decoy_cost``. The ratio
    itself would reward heaps of loosely joined traffic, in which the search gets lost.
    """
    gain = board.offline - board.kept_offline - (online - board.kept_online)
    excess = max(online, board.target) - max(board.kept_online, board.target)
    gain -= (board.excess_cost - 1) * excess + board.decoy_cost * (board.decoys - board.kept_decoys)
    if gain >= 0 or _random(board, 2**30) < 2**30 * math.exp(gain / board.temperature):
        keep(board, online)
    else:
        _undo(board)


@lean_kernel
def keep(board: Board, online: int) -> None:
    """Accept the rows on trial, whose online value is ``online``, and record a new best ratio."""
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
    """Take back the move on trial: restore the last accepted requests, routes and loads."""
    for place in range(board.touches):
        if board.rows[board.touched[place], STATUS] == ROUTED:
            _add_load(board, board.touched[place], -1)
    for place in range(board.touches):
        slot = board.touched[place]
        _copy(board.kept, board.rows, slot)
        if board.rows[slot, STATUS] == ROUTED:
            _add_load(board, slot, 1)
    board.touches, board.decoys = 0, board.kept_decoys


@lean_kernel
def _move(board: Board) -> bool:
    """Make one random move, and return whether it changed a request and not only its route."""
    rows, kind = board.rows, _random(board, 100)
    slot, other = _pick(board, kind < _ADD), _pick(board, False)
    changes = True
    _unroute(board, slot)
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
            _unroute(board, other)
            _nudge(board, other)
    if rows[slot, STATUS] == DECOY and not _route(board, slot):
        _make_room(board, slot)
    # The move may have freed a route for some decoy. All are tried, from a random one on.
    first = _random(board, board.slots)
    for place in range(first, first + board.slots if board.decoys else first):
        slot = place if place < board.slots else place - board.slots
        if rows[slot, STATUS] == DECOY:
            _route(board, slot)
    return changes


@lean_kernel
def _draw(board: Board, slot: int, other: int) -> None:
    """Put a new decoy into ``slot``: a variant of any request in ``other``, or a random one."""
    rows = board.rows
    if rows[other, STATUS] == EMPTY:
        source = _random(board, board.nodes - 1)
        spare = 0 if board.fixed_destinations else _random(board, board.nodes - 1 - source)
        rows[slot, SOURCE], rows[slot, DESTINATION] = source, board.nodes - 1 - spare
        rows[slot, COLUMN], rows[slot, WEIGHT] = _random(board, _WINDOW * 2 // 3), 1
        rows[slot, SLACK] = NO_SLACK if board.max_slack < 0 else board.max_slack
    else:
        for field in range(STATUS):
            rows[slot, field] = rows[other, field]
        if _chance(board, 40):
            rows[slot, SOURCE] = _random(board, rows[slot, DESTINATION])
            column = rows[slot, COLUMN] + _random(board, 3) - 1
            rows[slot, COLUMN] = min(max(0, column), _WINDOW - 1)
        while _chance(board, 50):
            _nudge(board, slot)
    _set_status(board, slot, DECOY)


@lean_kernel
def _nudge(board: Board, slot: int) -> None:
    """Change one thing about a request at random: its column, its ends, its slack or its weight."""
    rows, nodes, is_free = board.rows, board.nodes, not board.fixed_destinations
    source, destination = rows[slot, SOURCE], rows[slot, DESTINATION]
    while True:
        kind, step = _random(board, 8), 2 * _random(board, 2) - 1
        if kind == 0 and 0 <= rows[slot, COLUMN] + step < _WINDOW:
            rows[slot, COLUMN] += step
        elif kind == 1 and 0 <= source + step < destination:
            rows[slot, SOURCE] += step
        elif kind == 2:
            rows[slot, SOURCE] = _random(board, destination)
        elif kind == 3 and is_free and source < destination + step < nodes:
            rows[slot, DESTINATION] += step
        elif kind == 4 and is_free:
            rows[slot, DESTINATION] = source + 1 + _random(board, nodes - 1 - source)
        elif kind == 5 and is_free and source + step >= 0 and destination + step < nodes:
            rows[slot, SOURCE], rows[slot, DESTINATION] = source + step, destination + step
        elif kind == 6 and board.max_slack > 0:
            rows[slot, SLACK] = _draw_number(board, 0, board.max_slack, rows[slot, SLACK] + step)
        elif kind == 7 and board.max_weight > 1:
            rows[slot, WEIGHT] = _draw_number(board, 1, board.max_weight, rows[slot, WEIGHT] + step)
        else:
            continue
        return


@lean_kernel
def _draw_number(board: Board, least: int, most: int, near: int) -> int:
    """Return ``least``, ``most``, ``near`` or any number in the range, each with equal chance.

    Worst cases are mostly made of extremes, and of numbers that only just differ.
    """
    anywhere = least + _random(board, most - least + 1)
    return (least, most, min(max(least, near), most), anywhere)[_random(board, 4)]


@lean_kernel
def _make_room(board: Board, slot: int) -> None:
    """Try to route a decoy by taking up a route that may be in its way, and laying that one second.

    If one of the two is left without a route, it gets one more such try.
    """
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
            _unroute(board, rival)
            has_room, is_back = _route(board, slot), _route(board, rival)
            slot, turns = rival if has_room else slot, turns - 1
            if (has_room and is_back) or not turns:
                return


@lean_kernel
def _route(board: Board, slot: int) -> bool:
    """Give a decoy a free route, most often one that arrives soonest. Return whether it has any."""
    rows, full, entries = board.rows, board.full, board.entries
    source, destination, column = rows[slot, SOURCE], rows[slot, DESTINATION], rows[slot, COLUMN]
    reach, in_time = 1 << column, (2 << min(column + rows[slot, SLACK], _COLUMNS - 1)) - 1
    for node in range(source, destination):
        entries[node], room = reach, _ALL_COLUMNS & ~full[_BUFFER, node]
        # Adding makes a carry run along each stretch of free buffer, which marks the columns
        # that the packet can reach by waiting.
        reach = (reach | (((reach & room) + room) ^ room)) & ~full[_LINK, node] & in_time
        if not reach:
            return False
    _touch(board, slot)
    if reach & (reach - 1) and _chance(board, 15):
        reach &= reach - 1  # Take the second earliest arrival.
    while not reach >> column & 1:
        column += 1
    # The route is traced backwards. With 0 its waits come as near to the source as they can, with 2
    # as near to the destination, and with 1 chance decides at each node.
    lateness = _random(board, 3)
    for node in range(destination - 1, source - 1, -1):
        rows[slot, ROUTE + node] = earlier = column
        is_found = entries[node] >> column & 1
        while entries[node] & ((1 << earlier) - 1) and not full[_BUFFER, node] >> (earlier - 1) & 1:
            if is_found and _random(board, 2) >= lateness:
                break
            earlier -= 1
            if entries[node] >> earlier & 1:
                column, is_found = earlier, 1
    _set_status(board, slot, ROUTED)
    _add_load(board, slot, 1)
    return True


@lean_kernel
def _unroute(board: Board, slot: int) -> None:
    """Mark a slot as changed, and if its request has a route, free that and make it a decoy."""
    _touch(board, slot)
    if board.rows[slot, STATUS] == ROUTED:
        _add_load(board, slot, -1)
        _set_status(board, slot, DECOY)


@lean_kernel
def _add_load(board: Board, slot: int, packets: int) -> None:
    """Add a slot's route to the loads and the offline value, or remove it if ``packets`` is -1."""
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
def _load_all_routes(board: Board) -> None:
    """Compute the loads, the offline value and the number of decoys of a new board."""
    for slot in range(board.slots):
        board.decoys += board.rows[slot, STATUS] == DECOY
        if board.rows[slot, STATUS] == ROUTED:
            _add_load(board, slot, 1)


@lean_kernel
def _set_status(board: Board, slot: int, status: int) -> None:
    """Set the status of a slot, and keep the count of decoys right."""
    board.decoys += int(status == DECOY) - int(board.rows[slot, STATUS] == DECOY)
    board.rows[slot, STATUS] = status


@lean_kernel
def _touch(board: Board, slot: int) -> None:
    """Note that the move on trial changes this slot, so that it can be kept or undone."""
    for place in range(board.touches):
        if board.touched[place] == slot:
            return
    board.touched[board.touches] = slot
    board.touches += 1


@lean_kernel
def _copy(origin: Ints, copy: Ints, slot: int) -> None:
    """Copy one slot's request and route from one table of rows to another."""
    for field in range(ROUTE + origin[slot, DESTINATION]):
        copy[slot, field] = origin[slot, field]


@lean_kernel
def _pick(board: Board, empty: bool) -> int:
    """Return a random slot that is ``empty``, or else in use. After 24 misses, any slot will do."""
    for _ in range(24):
        slot = _random(board, board.slots)
        if (board.rows[slot, STATUS] == EMPTY) == empty:
            break
    return slot


@lean_kernel
def _chance(board: Board, percent: int) -> bool:
    """Return True with a probability of ``percent`` in 100."""
    return _random(board, 100) < percent


@lean_kernel
def _random(board: Board, bound: int) -> int:
    """Return a random whole number from 0 to below ``bound``, and advance the board's generator."""
    board.random_state = board.random_state * _MULTIPLIER + _INCREMENT
    return int(np.int64(board.random_state >> np.uint64(32)) * bound >> 32)


@lean_kernel
def policy_value(board: Board) -> int:
    """Return the value that the board's built-in policy delivers of the requests on trial.

    Ties between packets go to the earlier release, and then to the lower slot.
    """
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
    """Insert a packet into the list of those at ``node`` in ``column``, in order of rank."""
    before, after = -1, board.first[node, column]
    while after >= 0 and board.ranks[after] < board.ranks[slot]:
        before, after = after, board.following[after]
    board.following[slot] = after
    if before < 0:
        board.first[node, column] = slot
    else:
        board.following[before] = slot
