"""Read and write instances, in whichever form a file holds them."""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence, Sized
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from typing import Literal

from pktref.compat import as_stated
from pktref.files.instances.changes import ROLES as CHANGE_ROLES
from pktref.files.instances.changes import changes_of
from pktref.files.instances.json_form import instance_json, json_trace
from pktref.files.instances.opening import Frame, open_beside, open_log, require_stops_certain
from pktref.files.instances.select_rows import StatedLine, Trace, instance_of
from pktref.files.instances.stops import Stops, read_stops
from pktref.files.instances.table_form import (
    instance_roles,
    instance_table,
    numbered_node,
    table_trace,
)
from pktref.files.instances.timetable import ROLES as TIMETABLE_ROLES
from pktref.files.instances.timetable import on_timetable, seats_of, vehicles_of
from pktref.files.streams.atomic_write import write_pieces
from pktref.files.streams.paths import FilePath
from pktref.files.tables.columns import Table, all_valid
from pktref.files.tables.export import notice_if_misnamed, table_separator
from pktref.files.tables.numbers import Numerals
from pktref.files.tables.steps import Length, Steps, TimeOptions, length_of, unit_in
from pktref.model.arrays import Ints
from pktref.model.changes import valid_changes
from pktref.model.errors import InputError
from pktref.model.instance import Instance, legend_of
from pktref.model.limits import MAX_CAPACITY, MAX_NODES, MAX_RELEASE, whole_number
from pktref.model.naming import Legend
from pktref.model.network import WAITING
from pktref.text.phrases import notice, quoted


class StandIn(int):
    """A capacity that will be varied. It counts only where the files state none."""


def read_instance(
    path: FilePath | Frame,
    *,
    buffer: int | Sequence[int] | Literal["unlimited"] | None = None,
    capacity: int | Sequence[int] | None = None,
    nodes: int | None = None,
    columns: Mapping[str, str] | None = None,
    step: str | float | timedelta | None = None,
    direction: Literal["up", "down", "both"] | None = None,
    skip_invalid: bool = False,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    stops: FilePath | Iterable[str | int] | None = None,
    max_wait: int | str | timedelta | None = None,
    time_unit: str | None = None,
    from_: str | float | date | None = None,
    until: str | float | date | None = None,
    spread: str | float | timedelta | None = None,
    table: str | None = None,
    wait_at: Literal["anywhere", "source"] | None = None,
    changes: FilePath | Frame | None = None,
    timetable: FilePath | Frame | None = None,
) -> Instance:
    """Read a JSON instance, a table of requests or a data frame. ``-`` is standard input.

    A table is CSV or the like, Parquet, a workbook or JSON records, packed or not. ``table`` picks
    a sheet, or a member of a zip archive. It needs ``buffer`` and ``capacity``, unless ``stops``
    has them. On a JSON instance, they and ``nodes`` override the file.

    - ``columns`` maps source, destination, release, id, count, deadline and weight to the table's
      own names. A time may be two columns, as in ``"Date+Hour"``.
    - ``stops`` lists the line: a file, the names, or a range of numbers. ``direction`` keeps the
      rows that run one way, or lays the way down after the way up.
    - ``step``, as in ``"5min"``, cuts times into steps, and ``time_unit`` is what a plain number
      counts. ``from_`` and ``until`` pick rows by time. ``spread`` releases a row over a length.
    - ``max_wait`` sets each deadline so that no packet is stored for more steps, or for longer
      than a length such as ``"15min"``. ``wait_at="source"`` allows no store on the way.
    - ``changes`` is a table of stop, from, until and capacity. ``timetable`` is one of vehicle,
      stop and time, against which the log is read: each vehicle is then a column of the grid.
    - ``encoding``, ``decimal`` and ``date_order`` settle what a file leaves ambiguous.

    Whatever is left out, also by ``skip_invalid``, is counted in a warning of pktref's logger.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "trips.csv")
    ...     _ = path.write_text("From;To;Time\\n0;2;06:24:30\\n")
    ...     read_instance(path, buffer=2, capacity=1, step="1min")
    Instance(nodes=3, buffer=2, capacity=1, requests=[(0, 2, 384)])
    """
    _require_choice("direction", direction, ("up", "down", "both"))
    _require_choice("decimal", decimal, (".", ","))
    _require_choice("date order", date_order, ("dmy", "mdy"))
    _require_choice("wait at", wait_at, WAITING)
    if isinstance(max_wait, str | timedelta):
        length_of("--max-wait", max_wait, zero=True)
    elif max_wait is not None:
        max_wait = whole_number("max wait", max_wait, 0, MAX_RELEASE // 2)
    given = _given(nodes, buffer, capacity)
    listed = None if stops is None else read_stops(stops, encoding, decimal)
    times = TimeOptions(step, time_unit, from_, until, spread, date_order)
    roles = instance_roles(columns or {}, listed)
    altered = None if changes is None else open_beside(changes, CHANGE_ROLES, listed, encoding)
    calls = None if timetable is None else open_beside(timetable, TIMETABLE_ROLES, listed, encoding)
    if calls is not None:
        if changes is not None or wait_at == "anywhere":
            raise InputError(
                "--timetable says when links are open, and its riders wait at their own stop: "
                "it takes neither --changes nor --wait-at anywhere"
            )
        if step is not None or (listed and listed.delays):
            notice(calls.name, "its own times count, so neither --step nor a stop's delay is used")
        fine, unit = "1ms" if spread else "1ns", unit_in(roles.chosen.get("release", ""))
        times = replace(times, step=fine, timetable=True, named_unit=unit)
    other_times = [
        text
        for other, role in ((altered, "from"), (altered, "until"), (calls, "time"))
        for text in (other.columns[role].texts if other else ())
    ]

    found, document = open_log(path, roles, listed, encoding, table)
    if isinstance(found, Table):
        trace = table_trace(found, roles, listed, times, decimal, other_times)
        if listed is not None and document.guess:
            require_stops_certain(document, found, listed)
        if calls is not None:
            document.require_certain(trace.ids or ())
            select = partial(instance_of, trace, direction=direction, skip_invalid=skip_invalid)
            wait = _wait(trace, max_wait)
            return _read_against(calls, found.name, select, given, listed, decimal, wait)
        line = _line_of_table(found.name, given, listed)
        if listed and listed.delays:
            line = replace(line, delays=_delays(trace, listed.delays, step))
    else:
        only = {"--columns": columns or None, "--step": step, "--stops": stops, "--spread": spread}
        only |= {"--time-unit": time_unit, "--timetable": calls.name if calls else None}
        if unfit := [option for option, value in only.items() if value is not None]:
            raise InputError(
                f"{document.name} is JSON: {' and '.join(unfit)} can be for tables only"
            )
        given = {key: size for key, size in given.items() if not isinstance(size, StandIn)}
        line, trace = json_trace(document.name, found, given)
        trace = _within(trace, from_, until)
        document.require_certain(line.stops or (), "names")
    document.require_certain(trace.ids or ())
    line = replace(line, waiting=wait_at or line.waiting)
    instance, legend, steps = instance_of(
        trace, line, direction=direction, skip_invalid=skip_invalid, max_wait=_wait(trace, max_wait)
    )
    if legend.clock and line.delays is None:
        notice(
            trace.name,
            "each link takes one step to cross. For true travel times, "
            "give --stops a column delay, or pass --timetable.",
        )
    if altered is None:
        return instance
    # A JSON instance's names may repeat, and then only numbers tell its nodes apart.
    names = legend.stops if len({*legend.stops}) == len(legend.stops) else range(len(legend.stops))
    own = instance.network.changes.table
    both = changes_of(altered, legend, listed or Stops(names), decimal, steps.step_at, own)
    return replace(instance, changes=valid_changes(both, instance.nodes - 1))


def read_changes(path: FilePath, nodes: int) -> Ints:
    """The changes of a line whose nodes and steps go by their numbers."""
    stops = range(whole_number("nodes", nodes, 2, MAX_NODES))
    return changes_of(
        open_beside(path, CHANGE_ROLES, None, None), Legend(stops), Stops(stops), None
    )


def write_instance(instance: Instance, path: FilePath) -> None:
    """Write ``instance`` as canonical JSON, or its requests as a table if ``path`` is a ``.csv``.

    The file is written whole or not at all. ``.gz`` packs it, and ``-`` is standard output.

    >>> write_instance(Instance(nodes=3, buffer=1, capacity=1, requests=[(0, 2, 5)]), "-")
    {"format": "pktref-instance", "version": 1, "nodes": 3, "buffer": 1, "capacity": 1,
     "requests": [
      {"source": 0, "destination": 2, "release": 5}
     ]}
    """
    separator = table_separator(path)
    if legend_of(instance).timetable is not None:
        notice(os.fspath(path), "vehicle k is column k there: their names and times are not kept")
    if separator is None:
        notice_if_misnamed(path)
        write_pieces(path, instance_json(instance))
    else:
        write_pieces(path, instance_table(instance, separator, os.fspath(path)))


def _wait(trace: Trace, max_wait: Length | None) -> int | None:
    steps = None if max_wait is None else math.floor(trace.steps_in("--max-wait", max_wait))
    return None if steps is None else whole_number("max wait", steps, 0, MAX_RELEASE // 2)


def _delays(trace: Trace, lengths: list[tuple[str, str]], step: Length | None) -> list[int]:
    """Each link's delay in whole steps, from its place in the stops' file and its length."""
    for place in (place for place, length in lengths if not length):
        raise InputError(f"{place} is missing. Only the last stop needs none.")
    delays = [whole_number(place, math.ceil(trace.steps_in(place, x)), 1) for place, x in lengths]
    bare = [place for place, length in lengths if length_of(place, length)[1] is None]
    number, unit = length_of("--step", 1 if step is None else step)
    if bare and unit is not None and number != 1:
        notice(bare[0], f"with no unit, it counts steps of {step}. A time needs its unit.")
    return delays


def _read_against(
    calls: Table,
    name: str,
    select: Callable[..., tuple[Instance, Legend, Steps]],
    given: dict[str, int | Sequence[int]],
    stops: Stops | None,
    decimal: str | None,
    wait: int | None,
) -> Instance:
    """Read the log's times as finely as they are, and then find each rider's vehicles."""
    numerals = Numerals([text for own in calls.columns.values() for text in own.texts], decimal)
    if not (stops and stops.buffers and None not in stops.buffers):
        given = {"buffer": MAX_CAPACITY} | given
    if ((seats := seats_of(calls, numerals)) >= 0).all():
        if "capacity" in given and not isinstance(given["capacity"], StandIn):
            notice(calls.name, "every vehicle has seats of its own, so -c changes nothing")
        given = given | {"capacity": 0}
    elif "capacity" not in given and not (stops and stops.capacities):
        vehicle = quoted(str(calls.columns["vehicle"].texts[int(seats.argmin())]))
        raise InputError(
            f"{calls.name}: vehicle {vehicle} has no seats. Fill a column seats, or pass -c."
        )
    line = _line_of_table(name, given, stops)
    stops = stops or (Stops(line.stops) if line.stops else None)
    node_of = partial(stops.node_of if stops else numbered_node, numerals=numerals)
    places = all_valid(calls, "stop", node_of)
    line = replace(line, fewest_stops=int(places.max(initial=1)) + 1)
    log, legend, steps = select(line, max_wait=None)
    return on_timetable(
        name, log, legend, vehicles_of(calls, places, numerals, legend, steps), wait
    )


def _given(
    nodes: int | None,
    buffer: int | Sequence[int] | Literal["unlimited"] | None,
    capacity: int | Sequence[int] | None,
) -> dict[str, int | Sequence[int]]:
    """The parts of the network that the caller sets. A list is checked once the line is known."""
    given: dict[str, int | Sequence[int]] = {}
    if isinstance(buffer, str):
        if buffer != "unlimited":
            raise InputError(f'buffer (B) must be a whole number or "unlimited", not {buffer!r}')
        buffer = MAX_CAPACITY  # More than there can be requests.
    for key, label, value, least, most in (
        ("nodes", "nodes", nodes, 1, MAX_NODES),
        ("buffer", "buffer (B)", buffer, 0, MAX_CAPACITY),
        ("capacity", "capacity (c)", capacity, 0, MAX_CAPACITY),
    ):
        if value is not None:
            as_it_is = key != "nodes" and hasattr(as_stated(value), "__len__")
            given[key] = as_stated(value) if as_it_is else whole_number(label, value, least, most)
    return given | ({"capacity": capacity} if isinstance(capacity, StandIn) else {})


def _line_of_table(
    name: str, given: dict[str, int | Sequence[int]], stops: Stops | None
) -> StatedLine:
    buffer = _sizes(name, "buffer", "-B", given, stops, stops.buffers if stops else None)
    capacity = _sizes(name, "capacity", "-c", given, stops, stops.capacities if stops else None)
    nodes = given.get("nodes")
    if stops is not None:
        if nodes not in (None, len(stops.names)):
            raise InputError(f"--nodes is {nodes:,}, but --stops lists {len(stops.names):,}")
        return StatedLine(stops.names, buffer, capacity)
    if nodes is None and isinstance(buffer, Sized):
        nodes = len(buffer)
    elif nodes is None and isinstance(capacity, Sized):
        nodes = len(capacity) + 1
    return StatedLine(range(nodes) if isinstance(nodes, int) else None, buffer, capacity)


def _sizes(
    name: str,
    key: str,
    flag: str,
    given: dict[str, int | Sequence[int]],
    stops: Stops | None,
    own: list[int | None] | None,
) -> int | Sequence[int]:
    """The option fills the gaps in the stops' own sizes, and if there are none, overrides them."""
    usual = given.get(key)
    if stops and own and None in own:
        if not isinstance(usual, int):
            stop = stops.names[own.index(None)]
            raise InputError(f"the stop {stop!r} has no {key}: fill it in, or pass {flag}")
        return [usual if size is None else size for size in own]
    if usual is None and not own:
        options = {"buffer": "the buffer size with -B", "capacity": "the link capacity with -c"}
        missing = " and ".join(how for size, how in options.items() if given.get(size) is None)
        raise InputError(f"{name} is a table, which does not state the network. Pass {missing}.")
    if usual is None or (own and isinstance(usual, StandIn)):
        return [size or 0 for size in own or ()]
    return usual


def _within(trace: Trace, start: object, until: object) -> Trace:
    """A JSON instance has no times but its steps."""
    if start is None and until is None:
        return trace

    def step(option: str, given: object) -> int:
        number = int(given) if isinstance(given, str) and given.strip().isdecimal() else given
        return whole_number(f"for a JSON instance, {option}", number, 0, MAX_RELEASE)

    first = 0 if start is None else step("--from", start)
    end = MAX_RELEASE + 1 if until is None else step("--until", until)
    releases = trace.steps(trace.sources >= 0).releases
    return replace(trace, window=(releases < 0) | ((releases >= first) & (releases < end)))


def _require_choice(name: str, value: str | None, choices: tuple[str, ...]) -> None:
    if value is not None and value not in choices:
        *others, last = map(repr, choices)
        raise InputError(f"{name} must be {', '.join(others)} or {last}, not {value!r}")
