"""Read and write instances, in whichever form a file holds them."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import replace
from datetime import date, timedelta
from typing import Literal, Protocol

from pktref.compat import as_stated
from pktref.files.instances.json_form import instance_json, json_trace
from pktref.files.instances.select_rows import StatedLine, Trace, instance_of
from pktref.files.instances.stops import Stops, read_stops, typed_table
from pktref.files.instances.table_form import instance_roles, instance_table, table_trace
from pktref.files.streams.atomic_write import write_pieces
from pktref.files.streams.encodings import Document, decode
from pktref.files.streams.paths import FilePath
from pktref.files.streams.unpack import read_content
from pktref.files.strict_json import load_json, parsing
from pktref.files.tables.columns import Table
from pktref.files.tables.export import notice_if_misnamed, table_separator
from pktref.files.tables.header import Roles
from pktref.files.tables.split_rows import read_table
from pktref.files.tables.steps import TimeOptions
from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.model.limits import MAX_CAPACITY, MAX_NODES, MAX_RELEASE, whole_number


class _Frame(Protocol):
    """A pandas or polars data frame."""

    @property
    def shape(self) -> tuple[int, int]: ...


def read_instance(
    path: FilePath | _Frame,
    *,
    buffer: int | Sequence[int] | None = None,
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
    max_wait: int | None = None,
    time_unit: str | None = None,
    from_: str | float | date | None = None,
    until: str | float | date | None = None,
    spread: str | float | timedelta | None = None,
    table: str | None = None,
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
    - ``max_wait`` sets each deadline so that no packet is stored for more steps.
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
    max_wait = None if max_wait is None else whole_number("max wait", max_wait, 0, MAX_RELEASE // 2)
    given = _given(nodes, buffer, capacity)
    listed = None if stops is None else read_stops(stops, encoding, decimal)
    times = TimeOptions(step, time_unit, from_, until, spread, date_order)
    roles = instance_roles(columns or {}, listed)

    found, document = _open(path, roles, listed, encoding, table)
    if isinstance(found, Table):
        trace = table_trace(found, roles, listed, times, decimal)
        if listed is not None and document.guess:
            _require_stops_certain(document, found, listed)
        line = _line_of_table(found.name, given, listed)
    else:
        only = {"--columns": columns or None, "--step": step, "--stops": stops, "--spread": spread}
        only["--time-unit"] = time_unit
        if unfit := [option for option, value in only.items() if value is not None]:
            raise InputError(
                f"{document.name} is JSON: {' and '.join(unfit)} can be for tables only"
            )
        line, trace = json_trace(document.name, found, given)
        trace = _within(trace, from_, until)
        document.require_certain(line.stops or (), "names")
    document.require_certain(trace.ids or ())
    return instance_of(
        trace, line, direction=direction, skip_invalid=skip_invalid, max_wait=max_wait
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
    if separator is None:
        notice_if_misnamed(path)
        write_pieces(path, instance_json(instance))
    else:
        write_pieces(path, instance_table(instance, separator, os.fspath(path)))


def _open(
    path: FilePath | _Frame,
    roles: Roles,
    stops: Stops | None,
    encoding: str | None,
    table: str | None,
) -> tuple[object, Document]:
    """A ``Table`` or else parsed JSON, and the text behind it, if there is one."""
    if not isinstance(path, str | os.PathLike):
        from pktref.files.containers.frames import from_frame

        return from_frame(path, roles), Document("", "")
    content = read_content(path, table)
    if content.kind != "text":
        return typed_table(content, roles), Document(content.name, "")
    names = stops.names if stops and not isinstance(stops.names, range) else ()
    words = [word for name in roles.chosen.values() for word in name.split("+")]
    document = decode(content, encoding, [*words, *names[:200]])
    del content
    if not document.is_json:
        return read_table(document, roles), document
    parsed, lines = _parse(document)
    if lines is None and isinstance(parsed, dict) and parsed.keys().isdisjoint(("format", "nodes")):
        # Services wrap their records, as in {"data": [...]}.
        lists = [x for x in parsed.values() if isinstance(x, list) and x and isinstance(x[0], dict)]
        flat = parsed and not any(isinstance(x, list | dict) for x in parsed.values())
        parsed = lists[0] if len(lists) == 1 else [parsed] if flat else parsed
    if isinstance(parsed, list) and (lines or (parsed and isinstance(parsed[0], dict))):
        from pktref.files.containers.records import from_records

        return from_records(document.name, parsed, lines, roles), replace(document, text="")
    return parsed, document


def _parse(document: Document) -> tuple[object, list[int] | None]:
    """The JSON value. For JSON Lines, a list of them, and the line of each."""
    name, text = document.name, document.text
    with parsing(name, text):
        if not re.match(r'\s*\{(?![^\r\n]*"pktref-)[^\r\n]*\}[ \t]*[\r\n]\s*\{', text):
            return load_json(name, text), None
        lines = {n: line for n, line in enumerate(re.split(r"\r\n|\r|\n", text)) if line.strip()}
        return [load_json(name, line, line=n) for n, line in lines.items()], [n + 1 for n in lines]


def _given(
    nodes: int | None, buffer: int | Sequence[int] | None, capacity: int | Sequence[int] | None
) -> dict[str, int | Sequence[int]]:
    """The parts of the network that the caller sets. A list is checked once the line is known."""
    given: dict[str, int | Sequence[int]] = {}
    for key, label, value, least, most in (
        ("nodes", "nodes", nodes, 1, MAX_NODES),
        ("buffer", "buffer (B)", buffer, 0, MAX_CAPACITY),
        ("capacity", "capacity (c)", capacity, 0, MAX_CAPACITY),
    ):
        if value is not None:
            as_it_is = key != "nodes" and hasattr(as_stated(value), "__len__")
            given[key] = as_stated(value) if as_it_is else whole_number(label, value, least, most)
    return given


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
    return [size or 0 for size in own or ()] if usual is None else usual


def _require_stops_certain(document: Document, table: Table, stops: Stops) -> None:
    """A guessed code page is borne out if it gives names that are on the list."""
    texts = {text for role in ("source", "destination") for text in table.columns[role].texts}
    foreign = sorted(text for text in texts if not text.isascii())
    if not any(map(stops.lists, foreign)):
        document.require_certain(foreign, "stops")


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
