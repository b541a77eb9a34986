"""Read the rows of a ``--timetable`` into vehicles, and refuse what a line's model cannot hold.

A row is a *call*: one vehicle's halt at one stop. GTFS's ``stop_times.txt`` is such a table.
"""

import math
import re
from functools import partial
from graphlib import CycleError, TopologicalSorter
from heapq import heappop, heappush
from itertools import count, groupby, pairwise, permutations

import numpy as np

from pktref.files.faults import in_range
from pktref.files.instances.service_day import DAY_NAMES, has_dates
from pktref.files.instances.stops import size_of
from pktref.files.limits import require_room
from pktref.files.tables.fields import Table, all_valid
from pktref.files.tables.header import Roles, Unheld, simplified
from pktref.files.tables.numbers import Numerals
from pktref.files.tables.steps import Steps
from pktref.model.arrays import Ints
from pktref.model.clock import DAY, SECOND
from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.model.limits import MAX_RELEASE
from pktref.model.naming import Legend
from pktref.model.timetable import Timetable
from pktref.text.notices import notice
from pktref.text.phrases import counted, listed, quoted

ROLES = Roles(
    {
        "vehicle": ["vehicle"],
        "stop": ["stop"],
        "time": ["time", "departure", "departuretime"],
        "arrival": ["arrival", "arrivaltime"],
        "seats": ["seats"],
        "stop_sequence": ["stopsequence"],
        "distance": ["shapedisttraveled"],
        "pickup_type": ["pickuptype"],
        "drop_off_type": ["dropofftype"],
    }
    | {role: [] for role in DAY_NAMES},
    required=("vehicle", "stop", "time"),
    advice="A timetable has the columns vehicle, stop and time, and if wanted seats.",
    numeric=("time",),
    other_names={
        "vehicle": "trip(id)?|bus|train",
        "stop": "stopid stopname|station",
        "seats": "(vehicle|seat|seating)?capacity",
        **DAY_NAMES,
    },
    unheld=[
        Unheld(
            "location(group)?id|(start|end)pickupdropoffwindow|(pickup|dropoff)bookingruleid",
            "That is a service on demand, and only fixed stops and times can be read.",
        ),
        Unheld(
            "headway.*|dayoffset",
            "Write each call of each run with its time, and remove the column.",
        ),
        Unheld(
            "(is)?cancell?ed|schedulerelationship|status",
            "Keep the calls that were made, and remove the column.",
            harmless="(?!cancel|skip|delete|(1|true|yes|y)$).*",
        ),
        Unheld(
            "(mon|tues|wednes|thurs|fri|satur|sun)day",
            "Keep the rows of one day, and remove the columns of the days.",
            harmless="1",
        ),
    ],
)

_LONGEST_HOP = 3 * DAY // 4
_DISTANCE = re.compile(r"[0-9]{1,15}(\.[0-9]*)?")


def seats_of(table: Table, numerals: Numerals) -> Ints:
    """Return each vehicle's seats, by its code in the table, or -1 if no row states them."""
    codes = table.fields["vehicle"].codes
    for row in np.flatnonzero(np.array([not name for name in table.texts_of(["vehicle"])])[codes]):
        raise table.error(row, "vehicle is missing")
    seats = np.full(len(table.fields["vehicle"].texts), -1)
    if "seats" in table.fields:
        stated = all_valid(table, "seats", partial(size_of, numerals=numerals))
        np.maximum.at(seats, codes, stated)
        for row in np.flatnonzero((stated >= 0) & (stated != seats[codes])):
            both = f"{stated[row]:,} seats here, and {seats[codes[row]]:,} in another row"
            raise _refusal(table, row, f"has {both}")
    return seats


def vehicles_of(
    table: Table, places: Ints, numerals: Numerals, log: Instance, legend: Legend, steps: Steps
) -> Timetable:
    """Return the timetable of the vehicles that run in the direction in use, in running order.

    ``places`` has the index of each row's stop. The times are measured in the ``log``'s ``steps``.
    """
    names, codes = [*map(str, table.fields["vehicle"].texts)], table.fields["vehicle"].codes
    orders, runs, opposite, lone = None, [], 0, []
    if "stop_sequence" in table.fields:
        orders = all_valid(
            table, "stop_sequence", lambda x: in_range(numerals.whole(x), MAX_RELEASE)
        )
    moments = _moments(table, orders, steps)
    for rows in groups(np.lexsort((places, codes)), codes):
        if len(rows) == 1:
            lone.append(names[codes[rows[0]]])
            continue
        down = _runs_down(table, rows, places, moments, orders, legend)
        if orders is None and steps.clock is not None:
            # With two stops, a run past midnight looks like one that takes all day the other way.
            first, last = (int(t) * steps.clock.step for t in np.sort(moments[rows, 1])[[0, -1]])
            if len(rows) == 2 and first + _LONGEST_HOP < last < DAY:
                advice = "After midnight, write 24:10 or a date. Or else give a stop_sequence."
                raise _refusal(table, rows[0], f"takes over 18 hours to its next stop. {advice}")
        if down == (legend.direction == "down") or legend.direction == "both":
            name, in_turn = names[codes[rows[0]]], rows[::-1] if down else rows
            runs.append((down, moments[rows, 1].min(), name, in_turn))
        else:
            opposite += 1
    if lone:
        left_out = f"left out {counted(len(lone), 'vehicle')} with only one call"
        notice(table.name, f"{left_out}: {listed(lone)}")
    if not runs:
        which = " of that direction" if opposite else ""
        raise InputError(f"{table.name}: it has no vehicle{which}")
    if opposite:
        notice(table.name, f"left out {counted(opposite, 'vehicle')} of the other direction")
    runs.sort(key=lambda run: run[:3])
    require_room(table.name, 80 * len(runs) * legend.nodes + 500 * len(codes), "the vehicles")
    call_rows = np.full((len(runs), legend.nodes), -1)
    times = np.full((len(runs), legend.nodes, 2), -1)
    for vehicle, (down, _, _, rows) in enumerate(runs):
        nodes = legend.nodes - 1 - places[rows] if down else places[rows]
        call_rows[vehicle, nodes], times[vehicle, nodes] = rows, moments[rows]
        # Nobody arrives at a vehicle's first stop, and nobody leaves its last.
        times[vehicle, nodes[0], 0] = times[vehicle, nodes[-1], 1] = -1
    _require_service(table, call_rows, times, log, numerals)
    names = [run[2] for run in runs]
    _require_one_day(table, names, times)
    order = _in_order(table.name, names, times, legend)
    seats = seats_of(table, numerals)[[codes[run[3][0]] for run in runs]]
    vehicles, times = tuple(names[k] for k in order), times[order]
    facts = seats[order], steps.clock, steps.per_number, times[:, :, 0]
    return Timetable(vehicles, times.max(axis=2), *facts)


def _moments(table: Table, orders: Ints | None, steps: Steps) -> Ints:
    """Return the arrival and the departure of each row. Either stands in for the other.

    GTFS may leave both empty between two timepoints. They are then interpolated, by the distance
    along the route if all rows have that, and otherwise evenly. ``orders`` is the stop_sequence.
    """

    def moment(text: str) -> int:
        assert steps.step_at is not None
        return -1 if text in ("", "NA") else in_range(math.floor(steps.step_at(text)), MAX_RELEASE)

    roles = "arrival" if "arrival" in table.fields else "time", "time"
    moments = np.column_stack([all_valid(table, role, moment) for role in roles])
    moments = np.where(moments < 0, moments[:, ::-1], moments)
    codes, is_empty = table.fields["vehicle"].codes, moments[:, 0] < 0
    if not is_empty.any():
        return moments
    if orders is None:
        raise table.error(is_empty.argmax(), "time is missing")
    rows, grain = np.lexsort((orders, codes)), SECOND // steps.clock.step if steps.clock else 1
    along = rows.argsort().astype(float)
    if "distance" in table.fields and all(map(_DISTANCE.fullmatch, table.texts_of(["distance"]))):
        along = np.array(table.fields["distance"].cells(), float)
    for run in groups(rows, codes):
        for row in filter(is_empty.__getitem__, run[[0, -1]] if len(run) > 1 else ()):
            raise _refusal(table, row, "has no time at its first or its last stop")
        for i, j in pairwise(np.flatnonzero(~is_empty[run])):
            start, between, end = moments[run[i], 1], run[i + 1 : j], moments[run[j], 0]
            offsets = np.interp(along[between], along[run[[i, j]]], [0, end - start])
            moments[between] = start + offsets.round().astype(np.int64)[:, None] // grain * grain
    notice(table.name, f"interpolated {counted(int(is_empty.sum()), 'time')} between timepoints")
    return moments


def _require_service(
    table: Table, call_rows: Ints, times: Ints, log: Instance, numerals: Numerals
) -> None:
    """Raise ``InputError`` if, on its way, a vehicle lets nobody on or off where a rider wants to.

    ``call_rows`` has the table's row for each vehicle and node, and ``times`` its two times there.
    """
    for role, side, wanted, what in (
        ("pickup_type", 1, log.sources, "lets nobody board"),
        ("drop_off_type", 0, log.destinations, "lets nobody alight"),
    ):
        if role in table.fields:
            is_barred = all_valid(table, role, partial(size_of, numerals=numerals)) == 1
            matters = (times[:, :, side] >= 0) & np.isin(np.arange(log.nodes), wanted)
            for row in call_rows[matters & is_barred[call_rows]]:
                advice = "A vehicle must serve every stop on its way: remove it, or those riders."
                raise _refusal(table, row, f"{what} here ({role} 1), as some riders need. {advice}")


def _require_one_day(table: Table, vehicles: list[str], times: Ints) -> None:
    """Raise ``InputError`` if two vehicles have the same times, and no field gives their day.

    That is how a GTFS table looks when it has the trips of several service days.
    """
    if table.fields.keys() & DAY_NAMES or has_dates(table):
        return
    first_with: dict[bytes, str] = {}
    for vehicle, own in zip(vehicles, times, strict=True):
        if (twin := first_with.setdefault(own.tobytes(), vehicle)) != vehicle:
            raise InputError(
                f"{table.name}: the vehicles {listed([twin, vehicle])} have the same times, as the "
                "trips of several service days would. Keep those of one day. If they do run side "
                "by side, add a column service_id with the same value in every row."
            )
    if simplified(table.headers["vehicle"]) == "tripid":
        notice(table.name, "it names no service day, so each trip is taken to run once, on one day")


def _refusal(table: Table, row: int | np.integer, what: str) -> InputError:
    """Return an error that names a row of the timetable and its vehicle, followed by ``what``."""
    vehicles = table.fields["vehicle"]
    return table.error(row, f"vehicle {quoted(vehicles.texts[vehicles.codes[row]])} {what}")


def _runs_down(
    table: Table, rows: Ints, places: Ints, times: Ints, orders: Ints | None, legend: Legend
) -> bool:
    """Return whether a vehicle runs down the line, given its ``rows`` in the order of the stops.

    Raise ``InputError`` unless they make one run, which calls once at each stop on its way and
    never goes back in time. ``places``, ``times`` and ``orders`` have the stop, the two times and
    the stop_sequence of every row of the table.
    """

    def stop(row: int, after: int = 0) -> str:
        return quoted(str(legend.stops[places[row] + after]))

    for row in rows[1:][np.diff(places[rows]) == 0]:
        advice = "Give each run, in one direction, a name of its own."
        raise _refusal(table, row, f"calls at {stop(row)} twice. {advice}")
    for row in rows[:-1][np.diff(places[rows]) > 1]:
        advice = "It must call at every stop from its first to its last, as --stops lists them."
        raise _refusal(table, row, f"passes {stop(row, 1)} without halting. {advice}")
    # Most links show the way, so that a single wrong time is named as such.
    trend = np.sign(np.diff((times[:, 1] if orders is None else orders)[rows])).sum()
    down = bool(trend < 0 or (trend == 0 and legend.direction == "down"))
    rows = rows[::-1] if down else rows
    for i in () if orders is None else np.flatnonzero(np.diff(orders[rows]) <= 0):
        cause = f"has {stop(rows[i + 1])} out of the line's order in its stop_sequence"
        raise _refusal(table, rows[i + 1], cause)
    for place in np.flatnonzero(np.diff(times[rows].ravel()[1:-1]) < 0):
        i, is_halt = divmod(place, 2)
        cause = f"is at {stop(rows[i + 1])} before it leaves {stop(rows[i])}"
        cause = f"leaves {stop(rows[i + 1])} before it arrives there" if is_halt else cause
        raise _refusal(table, rows[i + 1], f"{cause}. After midnight, write 24:10 or a date.")
    if down and legend.direction is None:
        advice = "For a timetable of two directions, pass --direction both, up or down."
        raise _refusal(table, rows[0], f"runs backwards. {advice}")
    return down


def _in_order(name: str, vehicles: list[str], times: Ints, legend: Legend) -> list[int]:
    """Return the vehicles' indices in an order that agrees with their ``times`` at every node.

    Those are each vehicle's arrival and departure there, or -1. Where no node decides, the given
    order stays. Raise ``InputError`` if a vehicle overtakes.
    """
    # Where no vehicle dwells, one that ends its run takes its place among those that leave.
    arrivals, departures = np.moveaxis(times, 2, 0)
    has_dwell = ((arrivals >= 0) & (arrivals < departures)).any(axis=0)
    departures = np.where(has_dwell, departures, times.max(axis=2))
    times = np.dstack([arrivals, departures]).reshape(len(times), -1)
    # A negative vertex stands between two groups of vehicles that follow one another at a node,
    # which saves an edge for each pair of them.
    graph, gaps = TopologicalSorter({k: list[int]() for k in range(len(times))}), count(-1, -1)
    for at_node in times.T:
        calls = sorted(np.flatnonzero(at_node >= 0).tolist(), key=at_node.__getitem__)
        ties = [[*alike] for _, alike in groupby(calls, at_node.__getitem__)]
        for earlier, later in pairwise(ties):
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
                    f"{'at' if ahead[0] % 2 else 'before'} {legend.node(int(ahead[0]) // 2)}. "
                    "Vehicles must keep their order, and be those of one service day."
                ) from None
        raise
    order, ready = [], list[int]()
    while graph.is_active():
        for vertex in graph.get_ready():
            heappush(ready, vertex)
        order.append(heappop(ready))
        graph.done(order[-1])
    return [vertex for vertex in order if vertex >= 0]


def groups(rows: Ints, keys: Ints) -> list[Ints]:
    """Split ``rows``, which are sorted by ``keys[rows]``, into one array for each key."""
    return np.split(rows, np.flatnonzero(np.diff(keys[rows])) + 1) if len(rows) else []
