"""Admit every rejected request that has a free route, whatever the router's windows and limits."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pktref.model.arrays import Bools, Ints
from pktref.model.instance import Instance, first_columns, slacks
from pktref.model.memory import require_memory
from pktref.model.routes import Routes
from pktref.presolve.busy_periods import periods_of
from pktref.runtime.kernels import lean_kernel

_SOURCE, _DESTINATION, _FIRST, _LAST, _WALL, _FIRST_HOP = range(6)
_LINK, _BUFFER, _OUT_OF_REACH, _SEEN = range(4)


def admit_free_routes(instance: Instance, routes: Routes) -> None:
    """The heaviest come first, and each takes its earliest route."""
    columns, slack = first_columns(instance), slacks(instance)
    order, waiting, spare = np.argsort(columns, kind="stable"), ~routes.accepted & (slack >= 0), 2
    while waiting.any():
        # Idle columns are left out but for some spare ones. Whoever needs more waits for that.
        order = order[(routes.accepted | waiting)[order]]
        own = columns[order]
        firsts, ends = periods_of(own, own + routes.total_delays()[order] + spare)
        counts, walls = np.diff(firsts, append=len(own)), np.cumsum(ends + 1 - own[firsts])
        own = own - np.repeat(ends + 1 - walls, counts)
        trips = np.column_stack(
            (
                instance.sources[order],
                instance.destinations[order],
                own,
                own + slack[order],
                np.repeat(walls, counts),
                routes.first_hop[order],
            )
        )
        # Short periods share a grid, about as wide as it is high.
        cuts = firsts[np.diff(own[firsts] // instance.nodes // spare, prepend=-1) > 0]
        for first, end in pairwise([*cuts.tolist(), len(own)]):
            if waiting[requests := order[first:end]].any():
                _admit_on_a_grid(instance, routes, requests, trips[first:end], waiting)
        spare *= 4


def _admit_on_a_grid(
    instance: Instance, routes: Routes, requests: Ints, trips: Ints, waiting: Bools
) -> None:
    low, high = int(trips[:, _SOURCE].min()), int(trips[:, _DESTINATION].max())
    trips[:, :_FIRST] -= low
    trips[:, _FIRST:_FIRST_HOP] -= trips[0, _FIRST]
    shape = int(trips[-1, _WALL]), high - low, 4
    require_memory(4 * np.prod(shape, dtype=float), "looking for free routes", "Use --method ntg.")
    sizes = np.column_stack((instance.capacities[low:high], instance.buffers[low:high]))
    accepted, unsure = routes.accepted[requests], waiting[requests]
    turns = np.flatnonzero(unsure)
    turns = turns[np.argsort(-instance.weights[requests[turns]], kind="stable")]
    _admit(np.zeros(shape, np.int32), sizes, trips, turns, accepted, unsure, routes.delays)
    routes.accepted[requests], waiting[requests] = accepted, unsure


@lean_kernel
def _admit(
    grid: NDArray[np.int32],
    sizes: Ints,
    trips: Ints,
    turns: Ints,
    accepted: Bools,
    unsure: Bools,
    delays: NDArray[np.int32],
) -> None:
    """Search depth first, forwards before waiting. A request stays ``unsure`` if it meets its wall.

    Loads only grow, so a row that is out of a vertex's reach stays so.
    """
    for request in range(len(trips)):
        if accepted[request]:
            _load(grid, trips[request], delays)
    for request in turns:
        source, home, first, last, wall, first_hop = trips[request]
        row, column, cut_short, unsure[request] = source, first, False, False
        route = delays[first_hop : first_hop + home - source]
        while source <= row < home:
            vertex = grid[column, row]
            vertex[_SEEN] = request + 1
            route[row - source] = column - first
            if vertex[_LINK] < sizes[row, _LINK] and (
                row + 1 == home or _is_new(grid[column, row + 1], request, home)
            ):
                row += 1
                continue
            if vertex[_BUFFER] < sizes[row, _BUFFER]:
                if column == last or column + 1 == wall:
                    cut_short, unsure[request] = True, unsure[request] or column < last
                elif _is_new(grid[column + 1, row], request, home):
                    column += 1
                    continue
            if not cut_short:
                vertex[_OUT_OF_REACH] = home
            if column - first > (route[row - source - 1] if row > source else 0):
                column -= 1
            else:
                row -= 1
        if row == home:
            accepted[request], unsure[request] = True, False
            _load(grid, trips[request], delays)


@lean_kernel
def _is_new(vertex: NDArray[np.int32], request: int, home: int) -> bool:
    return bool(vertex[_SEEN] != request + 1 and not 0 < vertex[_OUT_OF_REACH] <= home)


@lean_kernel
def _load(grid: NDArray[np.int32], trip: Ints, delays: NDArray[np.int32]) -> None:
    column = trip[_FIRST]
    for row in range(trip[_SOURCE], trip[_DESTINATION]):
        while column < trip[_FIRST] + delays[trip[_FIRST_HOP] + row - trip[_SOURCE]]:
            grid[column, row, _BUFFER] += 1
            column += 1
        grid[column, row, _LINK] += 1
