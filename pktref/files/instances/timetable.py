"""Read a log against a ``--timetable``, in which each vehicle becomes a column of the grid."""

import math
from dataclasses import replace
from functools import partial
from graphlib import CycleError, TopologicalSorter
from heapq import heappop, heappush
from itertools import count, groupby, pairwise, permutations
from typing import Literal

import numpy as np

from pktref.files.faults import in_range
from pktref.files.instances.select_rows import Trace, instance_of
from pktref.files.instances.stated_line import line_of_table
from pktref.files.instances.stops import Stops, size_of
from pktref.files.instances.table_form import numbered_node
from pktref.files.limits import require_room
from pktref.files.options import ReadOptions
from pktref.files.tables.fields import Table, all_valid
from pktref.files.tables.header import Roles
from pktref.files.tables.numbers import Numerals
from pktref.files.tables.steps import Steps
from pktref.model.arrays import Bools, Ints
from pktref.model.clock import DAY, SECOND
from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.model.limits import MAX_CAPACITY, MAX_RELEASE, NO_DEADLINE
from pktref.model.naming import Legend
from pktref.model.outcomes import unreached
from pktref.model.timetable import Timetable
from pktref.text.notices import notice
from pktref.text.phrases import counted, quoted

ROLES = Roles(
    {
        "vehicle": ["vehicle"],
        "stop": ["stop"],
        "time": ["time"],
        "seats": ["seats"],
        "order": ["stopsequence"],
    },
    required=("vehicle", "stop", "time"),
    advice="A timetable has the columns vehicle, stop and time, and if wanted seats.",
    numeric=("time",),
    other_names={
        "vehicle": "trip(id)?|bus|train",
        "stop": "stop(id|name)|station",
        "time": "departure(time)?",
    },
)

_LONGEST_HOP = 3 * DAY // 4


def read_against(calls: Table, trace: Trace, stops: Stops | None, options: ReadOptions) -> Instance:
    """Return the instance in which the riders of ``trace`` can take the vehicles of a timetable.

    ``calls`` is the timetable, with a row for each time that a vehicle is at a stop. The log is
    first read with steps as fine as its times, and then each rider's vehicles are looked up.
    """
    wait = trace.wait_in_steps(options.max_wait)
    numerals = Numerals(calls.texts_of(calls.fields), options.decimal)
    if options.buffer is None and not (stops and stops.buffers and None not in stops.buffers):
        options = replace(options, buffer=MAX_CAPACITY)
    has_capacity = options.capacity is not None or options.fallback_capacity is not None
    if ((seats := _seats(calls, numerals)) >= 0).all():
        if options.capacity is not None:
            notice(calls.name, "every vehicle has seats of its own, so -c changes nothing")
        options = replace(options, capacity=0)
    elif not (has_capacity or (stops and stops.capacities)):
        vehicle = quoted(str(calls.fields["vehicle"].texts[int(seats.argmin())]))
        advice = "Fill a column seats, or pass -c."
        raise InputError(f"{calls.name}: vehicle {vehicle} has no seats. {advice}")
    line = line_of_table(trace.name, options, stops)
    stops = stops or (Stops(line.stops) if line.stops else None)
    node_of = partial(stops.node_of if stops else numbered_node, numerals=numerals)
    places = all_valid(calls, "stop", node_of)
    line = replace(line, fewest_stops=int(places.max(initial=1)) + 1)
    log, legend, steps = instance_of(trace, line, options, max_wait=None)
    timetable = _vehicles(calls, places, numerals, legend, steps)
    return _on_timetable(trace.name, log, legend, timetable, wait)


def _seats(table: Table, numerals: Numerals) -> Ints:
    """Return each vehicle's seats, by its code in the table, or -1 if no row states them."""
    codes = table.fields["vehicle"].codes
    seats = np.full(len(table.fields["vehicle"].texts), -1)
    if "seats" in table.fields:
        stated = all_valid(table, "seats", partial(size_of, numerals=numerals))
        np.maximum.at(seats, codes, stated)
        for row in np.flatnonzero((stated >= 0) & (stated != seats[codes])):
            both = f"{stated[row]:,} seats here, and {seats[codes[row]]:,} in another row"
            raise _refusal(table, row, f"has {both}")
    return seats


def _vehicles(
    table: Table, places: Ints, numerals: Numerals, legend: Legend, steps: Steps
) -> Timetable:
    """Return the timetable of the vehicles that run in the direction in use, in running order.

    ``places`` has the index of each row's stop. The times are measured in the log's ``steps``.
    """
    assert steps.step_at is not None
    step_at, names = steps.step_at, [*map(str, table.fields["vehicle"].texts)]
    codes, runs, opposite = table.fields["vehicle"].codes, [], 0
    for row in np.flatnonzero(np.array([not name for name in names])[codes]):
        raise table.error(row, "vehicle is missing")
    moments = all_valid(table, "time", lambda x: in_range(math.floor(step_at(x)), MAX_RELEASE))
    orders = None
    if "order" in table.fields:
        orders = all_valid(table, "order", lambda x: in_range(numerals.whole(x), MAX_RELEASE))
    for rows in _groups(np.lexsort((places, codes)), codes):
        down = _runs_down(table, rows, places, moments, orders, legend)
        if orders is None and steps.clock is not None:
            # With two stops, a run past midnight looks like one that takes all day the other way.
            first, last = (int(t) * steps.clock.step for t in np.sort(moments[rows])[[0, -1]])
            if len(rows) == 2 and first + _LONGEST_HOP < last < DAY:
                advice = "After midnight, write 24:10 or a date. Or else give a stop_sequence."
                raise _refusal(table, rows[0], f"takes over 18 hours to its next stop. {advice}")
        if down == (legend.direction == "down") or legend.direction == "both":
            runs.append((down, moments[rows].min(), names[codes[rows[0]]], rows))
        else:
            opposite += 1
    if not runs:
        which = " of that direction" if opposite else ""
        raise InputError(f"{table.name}: it has no vehicle{which}")
    if opposite:
        notice(table.name, f"left out {counted(opposite, 'vehicle')} of the other direction")
    runs.sort(key=lambda run: run[:3])
    require_room(table.name, 40 * len(runs) * legend.nodes + 500 * len(codes), "the vehicles")
    times = np.full((len(runs), legend.nodes), -1)
    for vehicle, (down, _, _, rows) in enumerate(runs):
        times[vehicle, legend.nodes - 1 - places[rows] if down else places[rows]] = moments[rows]
    names = [run[2] for run in runs]
    order = _in_order(table.name, names, times, legend)
    seats = _seats(table, numerals)[[codes[run[3][0]] for run in runs]]
    vehicles = tuple(names[k] for k in order)
    return Timetable(vehicles, times[order], seats[order], steps.clock, steps.per_number)


def _on_timetable(
    name: str, log: Instance, legend: Legend, timetable: Timetable, wait: int | None
) -> Instance:
    """Return ``log`` with its times replaced by the columns of the vehicles that riders can take.

    A rider's release is in the column of their first vehicle, and their deadline in that of the
    last. The times of ``log`` and the longest ``wait`` are in the timetable's own unit.
    """
    sources, destinations, nodes = log.sources, log.destinations, np.arange(log.nodes)
    start, end = timetable.spans.T[:, :, None]
    leaves, arrives = (start <= nodes) & (nodes < end), (start < nodes) & (nodes <= end)
    times, latest = timetable.times, log.releases + (MAX_RELEASE - 1 if wait is None else wait)
    first = _nearest(times, leaves, sources, log.releases, "left")
    last = _nearest(times, leaves, sources, latest, "right")
    on_time = _nearest(times, arrives, destinations, log.deadlines, "right")
    np.minimum(last, on_time, out=last, where=log.deadlines != NO_DEADLINE)
    instance = Instance(
        log.nodes,
        log.network.buffer,
        log.network.capacity,
        np.column_stack([sources, destinations, first + sources]),
        log.ids,
        deadlines=np.maximum(last, first - 1) + destinations,
        weights=log.weights,
        names=log.names,
        legend=replace(legend, clock=None, timetable=_coarsest(timetable)),
        changes=_changes(np.where(leaves, timetable.seats[:, None], 0)[:, :-1]),
        waiting="source",
    )
    if stranded := int(unreached(instance).sum()):
        notice(
            name,
            f"no vehicle reaches {counted(stranded, 'rider')} of {len(sources):,} in time and "
            "takes them all the way. They still count, as rejected requests.",
        )
    return instance


def _refusal(table: Table, row: int | np.integer, what: str) -> InputError:
    """Return an error that names a row of the timetable and its vehicle, followed by ``what``."""
    vehicles = table.fields["vehicle"]
    return table.error(row, f"vehicle {quoted(vehicles.texts[vehicles.codes[row]])} {what}")


def _runs_down(
    table: Table, rows: Ints, places: Ints, times: Ints, orders: Ints | None, legend: Legend
) -> bool:
    """Return whether a vehicle runs down the line, given its ``rows`` in the order of the stops.

    Raise ``InputError`` unless they make one run, which calls once at each stop on its way and
    never goes back in time. ``places``, ``times`` and ``orders`` have the stop, the time and the
    stop_sequence of every row of the table.
    """

    def stop(row: int, after: int = 0) -> str:
        return quoted(str(legend.stops[places[row] + after]))

    if len(rows) == 1:
        raise _refusal(table, rows[0], "calls at one stop only")
    for row in rows[1:][np.diff(places[rows]) == 0]:
        advice = "Give each run, in one direction, a name of its own."
        raise _refusal(table, row, f"calls at {stop(row)} twice. {advice}")
    for row in rows[:-1][np.diff(places[rows]) > 1]:
        advice = "It must call at every stop from its first to its last, as --stops lists them."
        raise _refusal(table, row, f"passes {stop(row, 1)} without halting. {advice}")
    # Most links show the way, so that a single wrong time is named as such.
    trend = np.sign(np.diff((times if orders is None else orders)[rows])).sum()
    down = bool(trend < 0 or (trend == 0 and legend.direction == "down"))
    rows = rows[::-1] if down else rows
    for i in () if orders is None else np.flatnonzero(np.diff(orders[rows]) <= 0):
        cause = f"has {stop(rows[i + 1])} out of the line's order in its stop_sequence"
        raise _refusal(table, rows[i + 1], cause)
    for i in np.flatnonzero(np.diff(times[rows]) < 0):
        cause = f"is at {stop(rows[i + 1])} before it leaves {stop(rows[i])}"
        raise _refusal(table, rows[i + 1], f"{cause}. After midnight, write 24:10 or a date.")
    if down and legend.direction is None:
        advice = "For a timetable of two directions, pass --direction both, up or down."
        raise _refusal(table, rows[0], f"runs backwards. {advice}")
    return down


def _in_order(name: str, vehicles: list[str], times: Ints, legend: Legend) -> list[int]:
    """Return the vehicles' indices in an order that agrees with their ``times`` at every node.

    Where no node decides, the given order stays. Raise ``InputError`` if a vehicle overtakes.
    """
    # A negative vertex stands between two groups of vehicles that follow one another at a node,
    # which saves an edge for each pair of them.
    graph, gaps = TopologicalSorter({k: list[int]() for k in range(len(times))}), count(-1, -1)
    for at_node in times.T:
        calls = sorted(np.flatnonzero(at_node >= 0).tolist(), key=at_node.__getitem__)
        groups = [[*alike] for _, alike in groupby(calls, at_node.__getitem__)]
        for earlier, later in pairwise(groups):
            graph.add(gap := next(gaps), *earlier)
            for vehicle in later:
                graph.add(vehicle, gap)
    try:
        graph.prepare()
    except CycleError as error:
        # Runs are intervals of the line, so any cycle has two vehicles that swap places.
        for one, other in permutations((k for k in error.args[1] if k >= 0), 2):
            shared = np.flatnonzero((times[[one, other]] >= 0).all(axis=0))
            lead = times[other, shared] - times[one, shared]
            behind, ahead = shared[lead < 0], shared[lead > 0]
            if len(behind) and len(ahead) and behind[0] < ahead[0]:
                raise InputError(
                    f"{name}: vehicle {quoted(vehicles[one])} overtakes {quoted(vehicles[other])} "
                    f"before {legend.node(int(ahead[0]))}. Vehicles must keep their order."
                ) from None
        raise
    order, ready = [], list[int]()
    while graph.is_active():
        for vertex in graph.get_ready():
            heappush(ready, vertex)
        order.append(heappop(ready))
        graph.done(order[-1])
    return [vertex for vertex in order if vertex >= 0]


def _nearest(
    times: Ints, calls: Bools, nodes: Ints, moments: Ints, side: Literal["left", "right"]
) -> Ints:
    """Return for each pair of a node and a moment the vehicle that calls there nearest in time.

    With "left", that is the first vehicle at or after the moment, or the number of vehicles if
    there is none. With "right", it is the last at or before the moment, or -1. Only a vehicle ``k``
    with ``calls[k, node]`` counts.
    """
    found = np.empty_like(nodes)
    for rows in _groups(np.argsort(nodes, kind="stable"), nodes):
        vehicles = np.flatnonzero(calls[:, nodes[rows[0]]])
        index = np.searchsorted(times[vehicles, nodes[rows[0]]], moments[rows], side)
        found[rows] = np.r_[-1, vehicles, len(times)][index + 1 if side == "left" else index]
    return found


def _groups(rows: Ints, keys: Ints) -> list[Ints]:
    """Split ``rows``, which are sorted by ``keys[rows]``, into one array for each key."""
    return np.split(rows, np.flatnonzero(np.diff(keys[rows])) + 1) if len(rows) else []


def _changes(seats: Ints) -> Ints:
    """Return the changes of capacity that give vehicle ``k`` its ``seats[k, v]`` on link ``v``.

    Successive vehicles with equal seats share a change. An entry of -1 stands for the line's usual
    capacity, and needs none.
    """
    links, columns = np.nonzero(np.diff(seats, axis=0, prepend=-2).T)
    ends = np.where(np.diff(links, append=-1) == 0, np.roll(columns, -1), len(seats))
    changes = np.column_stack([links, columns + links, ends + links, seats[columns, links]])
    return changes[changes[:, 3] >= 0]


def _coarsest(timetable: Timetable) -> Timetable:
    """Return the timetable on a coarser clock, so that its times print with no needless digits."""
    if (clock := timetable.clock) is None:
        return timetable
    grain = math.gcd(int(np.gcd.reduce(timetable.times.clip(0), None)), 60 * SECOND // clock.step)
    periods = tuple((first // grain, last // grain, at) for first, last, at in clock.periods)
    clock = replace(clock, step=clock.step * grain, periods=periods)
    return replace(timetable, times=timetable.times // grain, clock=clock)
