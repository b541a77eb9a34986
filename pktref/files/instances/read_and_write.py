"""Read and write instances, in whichever form a file holds them."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Literal

from pktref.files.instances.calls import ROLES as TIMETABLE_ROLES
from pktref.files.instances.changes import ROLES as CHANGE_ROLES
from pktref.files.instances.changes import changes_of
from pktref.files.instances.json_form import instance_json, json_trace
from pktref.files.instances.select_rows import Trace, instance_of
from pktref.files.instances.service_day import TIME_ROLES
from pktref.files.instances.stated_line import StatedLine, delays_in_steps, line_of_table
from pktref.files.instances.stops import Stops, read_stops
from pktref.files.instances.table_form import instance_roles, instance_table, table_trace
from pktref.files.instances.timetable import read_against
from pktref.files.opening import open_input, open_table
from pktref.files.options import Frame, ReadOptions
from pktref.files.streams.atomic_write import write_pieces
from pktref.files.streams.paths import FilePath
from pktref.files.tables.export import notice_if_misnamed, table_separator
from pktref.files.tables.fields import Table
from pktref.files.tables.header import Roles
from pktref.model.arrays import Ints
from pktref.model.changes import valid_changes
from pktref.model.errors import InputError, require_type
from pktref.model.instance import Instance, legend_of
from pktref.model.limits import MAX_NODES, whole_number
from pktref.model.naming import Legend
from pktref.text.notices import notice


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

    A table is CSV or the like, Parquet, a workbook or JSON records, packed or not. Whatever is
    left out of it is counted in a warning of pktref's logger.

    Args:
        path: The file, or a pandas or polars data frame.
        buffer: The packets that a node can store: a number, one for each node, or
            ``"unlimited"``. A table needs it, unless ``stops`` has it. It overrides a JSON file's.
        capacity: The packets that a link carries in a step: a number, or one for each link.
            A table needs it, unless ``stops`` or ``timetable`` has it. It overrides a JSON file's.
        nodes: The number of nodes. For a table, the default is its largest node plus one.
        columns: The table's own header, or position from 1, for any of the roles source,
            destination, release, id, count, deadline and weight. A time may be in two
            fields, as in ``{"release": "Date+Hour"}``.
        step: The length of a step, as in ``"5min"``, into which dates and times are cut.
        direction: Keep only the rows that run ``"up"`` the list of stops, or ``"down"``. With
            ``"both"``, the nodes of the way down follow those of the way up.
        skip_invalid: Leave out the invalid rows, instead of refusing the file.
        encoding: The text's encoding, as in ``"cp1252"``, if it is not UTF-8 and has no mark.
        decimal: The decimal mark, where a number such as 1,234 could have either.
        date_order: The order of day and month, where a date such as 01/02/2024 could have either.
        stops: The line's stops in order: a file, their names, or a range of numbers. A file can
            give each stop its own buffer, capacity and delay.
        max_wait: Set each deadline so that no packet is stored for more than so many steps in
            all, or for longer than a length such as ``"15min"``.
        time_unit: What a time that is a plain number counts, as in ``"ms"``. With ``step``, the
            default is seconds.
        from_: Keep only the rows that are released at this time or later.
        until: Keep only the rows that are released before this time.
        spread: Release the requests of one row evenly over this length of time, as in ``"1h"``.
        table: The name of the sheet of a workbook, or of the member of a zip archive, to read.
        wait_at: With ``"source"``, a packet may be stored only before its first hop.
        changes: A table of stop, from, until and capacity: the times at which the link that
            starts at a stop has another capacity.
        timetable: A table of vehicle, stop, time and, if wanted, seats. The log's requests are
            then riders, and each vehicle becomes one column of the grid.

    Returns:
        The instance. Its ``legend`` keeps the file's own names for stops and times.

    Raises:
        InputError: A file or an option is wrong or ambiguous. The message names the place.
        NoAnswerError: The file would not fit in memory.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "trips.csv")
    ...     _ = path.write_text("From;To;Time\\n0;2;06:24:30\\n")
    ...     read_instance(path, buffer=2, capacity=1, step="1min")
    Instance(nodes=3, buffer=2, capacity=1, requests=[(0, 2, 384)])
    """
    options = dict(locals())
    return read_with(options.pop("path"), ReadOptions(**options))


def read_with(path: FilePath | Frame, options: ReadOptions) -> Instance:
    """Return the instance in a file, as ``read_instance`` does, given its options as one record."""
    stops = None if options.stops is None else read_stops(options)
    changes = _open_beside(options.changes, CHANGE_ROLES, stops, options)
    calls = _open_beside(options.timetable, TIMETABLE_ROLES, stops, options)
    if calls is not None:
        if changes is not None or options.wait_at == "anywhere":
            raise InputError(
                "--timetable says when links are open, and its riders wait at their own stop: "
                "it takes neither --changes nor --wait-at anywhere"
            )
        if options.step is not None or (stops and stops.delays):
            notice(calls.name, "its own times count, so neither --step nor a stop's delay is used")
    beside = calls or changes
    other_times = [*beside.texts_of(TIME_ROLES)] if beside else []
    trace, line = _read_log(path, stops, options, other_times)
    if calls is not None:
        return read_against(calls, trace, stops, options)
    line = line or line_of_table(trace.name, options, stops)
    if stops and stops.delays:
        line = replace(line, delays=delays_in_steps(stops.delays, trace.steps_in, options.step))
    line = replace(line, waiting=options.wait_at or line.waiting)
    max_wait = trace.wait_in_steps(options.max_wait)
    instance, legend, steps = instance_of(trace, line, options, max_wait)
    if legend.clock and line.delays is None:
        advice = "For true travel times, give --stops a column delay, or pass --timetable."
        notice(trace.name, f"each link takes one step to cross. {advice}")
    if changes is None:
        return instance
    both = changes_of(changes, legend, stops, options.decimal, steps, instance)
    return replace(instance, changes=valid_changes(both, instance.nodes - 1))


def _read_log(
    path: FilePath | Frame, stops: Stops | None, options: ReadOptions, other_times: Sequence[str]
) -> tuple[Trace, StatedLine | None]:
    """Return the log's rows and, if it is a JSON instance, the line that it states."""
    roles, line = instance_roles(options, stops), None
    names = stops.spelled_names if stops else ()
    found, document = open_input(path, roles, options, names)
    if isinstance(found, Table):
        trace = table_trace(found, roles, stops, options, other_times)
        if stops is not None and document.guess:
            stops.require_certain(document, found)
    else:
        line, trace = json_trace(document.name, found, options)
        document.require_certain(line.stops or (), "names")
    document.require_certain(trace.ids or ())
    return trace, line


def _open_beside(
    path: FilePath | Frame | None, roles: Roles, stops: Stops | None, options: ReadOptions
) -> Table | None:
    """Return the table of changes or the timetable at ``path``, or None if there is no path."""
    if path is None:
        return None
    table, document = open_table(path, roles, options, stops.spelled_names if stops else ())
    if not (stops and stops.require_certain(document, table)):
        document.require_certain(table.texts_of(table.fields), "names")
    return table


def read_changes(path: FilePath, nodes: int) -> Ints:
    """Return the changes in a table that gives stops as node numbers, and times as steps."""
    legend = Legend(range(whole_number("nodes", nodes, 2, MAX_NODES)))
    table, _ = open_table(path, CHANGE_ROLES, ReadOptions())
    return changes_of(table, legend, None, None)


def write_instance(instance: Instance, path: FilePath) -> None:
    """Write an instance as canonical JSON, or write its requests as a table.

    The file is written whole or not at all. JSON keeps everything but the ``legend``, in the lowest
    version of the format that can. A table holds only the requests, and a warning of pktref's
    logger names any features that it loses.

    Args:
        instance: The instance to write.
        path: The file, or ``-`` for standard output. A name that ends in ``.csv`` or ``.tsv`` gets
            a table, and any other gets JSON. A further ``.gz`` packs the file.

    Raises:
        InputError: The file cannot be written, or an id is too long for a table's cell.

    >>> write_instance(Instance(nodes=3, buffer=1, capacity=1, requests=[(0, 2, 5)]), "-")
    {"format": "pktref-instance", "version": 1, "nodes": 3, "buffer": 1, "capacity": 1,
     "requests": [
      {"source": 0, "destination": 2, "release": 5}
     ]}
    """
    separator = table_separator(path)
    if legend_of(require_type("instance", instance, Instance)).timetable is not None:
        notice(os.fspath(path), "vehicle k is column k there: their names and times are not kept")
    if separator is None:
        notice_if_misnamed(path)
        write_pieces(path, instance_json(instance))
    else:
        write_pieces(path, instance_table(instance, separator, os.fspath(path)))
