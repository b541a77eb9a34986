"""Read a log against a ``--timetable``, in which each vehicle becomes a column of the grid."""

import math
from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import Literal

import numpy as np

from pktref.files.instances.calls import groups, seats_of, vehicles_of
from pktref.files.instances.select_rows import Trace, instance_of
from pktref.files.instances.service_day import service_day, span_of
from pktref.files.instances.stated_line import line_of_table
from pktref.files.instances.stops import Stops
from pktref.files.instances.table_form import node_parser
from pktref.files.options import ReadOptions
from pktref.files.tables.fields import Table, all_valid
from pktref.files.tables.numbers import Numerals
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


def read_against(calls: Table, trace: Trace, stops: Stops | None, options: ReadOptions) -> Instance:
    """Return the instance in which the riders of ``trace`` can take the vehicles of a timetable.

    ``calls`` is the timetable, with a row for each time that a vehicle is at a stop. The log is
    first read with steps as fine as its times, and then each rider's vehicles are looked up.
    """
    wait = trace.wait_in_steps(options.max_wait)
    numerals = Numerals(calls.texts_of(("stop", "seats", "stop_sequence")), options.decimal)
    if options.buffer is None and not (stops and stops.buffers and None not in stops.buffers):
        options = replace(options, buffer=MAX_CAPACITY)
    has_capacity = options.capacity is not None or options.fallback_capacity is not None
    if ((seats := seats_of(calls, numerals)) >= 0).all():
        if options.capacity is not None:
            notice(calls.name, "every vehicle has seats of its own, so -c changes nothing")
        options = replace(options, capacity=0)
    elif not (has_capacity or (stops and stops.capacities)):
        vehicle = quoted(str(calls.fields["vehicle"].texts[int(seats.argmin())]))
        advice = "Fill a column seats, or pass -c."
        raise InputError(f"{calls.name}: vehicle {vehicle} has no seats. {advice}")
    line = line_of_table(trace.name, options, stops)
    stops = stops or (Stops(line.stops) if line.stops else None)
    places = all_valid(calls, "stop", partial(node_parser(calls, "stop", stops), numerals=numerals))
    line = replace(line, fewest_stops=int(places.max(initial=1)) + 1)
    log, legend, steps = instance_of(trace, line, options, max_wait=None)
    timetable = vehicles_of(calls, places, numerals, log, legend, steps)
    leaving = span_of(timetable.times[timetable.leaves], steps) if log.requests else None
    later = service_day(calls, steps, span_of(log.releases, steps), leaving)
    if later and (clock := steps.clock) and clock.day:
        clock = replace(clock, day=clock.day + timedelta(later), zone=None, periods=())
        timetable = replace(timetable, clock=clock)
    start = int(later * DAY // SECOND / steps.seconds)
    return _on_timetable(trace.name, log, legend, timetable, wait, start)


def _on_timetable(
    name: str, log: Instance, legend: Legend, timetable: Timetable, wait: int | None, start: int
) -> Instance:
    """Return ``log`` with its times replaced by the columns of the vehicles that riders can take.

    A rider's release is in the column of their first vehicle, and their deadline in that of the
    last. The times of ``log`` and the longest ``wait`` are in the timetable's own unit. The
    timetable's times count from the time ``start`` of the log.
    """
    sources, destinations = log.sources, log.destinations
    leaves, arrives = timetable.leaves, timetable.arrivals >= 0
    times, latest = (
        timetable.times + start,
        log.releases + (MAX_RELEASE - 1 if wait is None else wait),
    )
    first = _nearest(times, leaves, sources, log.releases, "left")
    last = _nearest(times, leaves, sources, latest, "right")
    on_time = _nearest(timetable.arrivals + start, arrives, destinations, log.deadlines, "right")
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
        legend=replace(
            legend, clock=None, timetable=_coarsest(replace(timetable, came=log.releases))
        ),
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


def _nearest(
    times: Ints, calls: Bools, nodes: Ints, moments: Ints, side: Literal["left", "right"]
) -> Ints:
    """Return for each pair of a node and a moment the vehicle that calls there nearest in time.

    With "left", that is the first vehicle at or after the moment, or the number of vehicles if
    there is none. With "right", it is the last at or before the moment, or -1. Only a vehicle ``k``
    with ``calls[k, node]`` counts.
    """
    found = np.empty_like(nodes)
    for rows in groups(np.argsort(nodes, kind="stable"), nodes):
        vehicles = np.flatnonzero(calls[:, nodes[rows[0]]])
        index = np.searchsorted(times[vehicles, nodes[rows[0]]], moments[rows], side)
        found[rows] = np.r_[-1, vehicles, len(times)][index + 1 if side == "left" else index]
    return found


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
    both = np.stack([timetable.times, timetable.arrivals])
    grain = math.gcd(int(np.gcd.reduce(both.clip(0), None)), 60 * SECOND // clock.step)
    periods = tuple((first // grain, last // grain, at) for first, last, at in clock.periods)
    clock = replace(clock, step=clock.step * grain, periods=periods)
    return replace(timetable, times=both[0] // grain, arrivals=both[1] // grain, clock=clock)
