"""Read instances and schedules, in whichever form a file holds them."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Literal

from pktref.files.atomic import FilePath
from pktref.files.decoding import read_document
from pktref.files.trace import instance_of
from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.model.limits import MAX_CAPACITY, MAX_NODES, whole_number
from pktref.model.stored import StoredSchedule

_NETWORK = {
    "nodes": ("nodes", MAX_NODES),
    "buffer": ("buffer (B)", MAX_CAPACITY),
    "capacity": ("capacity (c)", MAX_CAPACITY),
}


def read_instance(
    path: FilePath,
    *,
    buffer: int | None = None,
    capacity: int | None = None,
    nodes: int | None = None,
    columns: Mapping[str, str] | None = None,
    step: str | float | timedelta | None = None,
    direction: Literal["up", "down"] | None = None,
    skip_invalid: bool = False,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
) -> Instance:
    """Read a JSON instance or a table of requests. It may be gzipped; ``-`` is standard input.

    A table needs ``buffer`` and ``capacity``. On JSON, they and ``nodes`` override the file.
    ``columns`` maps source, destination, release, id and count to a table's own names.
    ``step``, in seconds or as in ``"5min"``, turns date-times and seconds into steps.
    ``direction`` keeps the rows that run one way; ``"down"`` numbers the nodes from the far end.
    Rows that it or ``skip_invalid`` leaves out are reported to the ``pktref`` logger.
    ``encoding``, ``decimal`` and ``date_order`` settle what a file leaves ambiguous.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "trips.csv")
    ...     _ = path.write_text("From;To;Time\\n0;2;06:24:30\\n")
    ...     read_instance(path, buffer=2, capacity=1, step="1min")
    Instance(nodes=3, buffer=2, capacity=1, requests=[(0, 2, 384)])
    """
    _require_choice("direction", direction, ("up", "down"))
    _require_choice("decimal", decimal, (".", ","))
    _require_choice("date order", date_order, ("dmy", "mdy"))
    given = _network("", {"nodes": nodes, "buffer": buffer, "capacity": capacity})
    document = read_document(path, encoding, (columns or {}).values())
    if document.is_json:
        from pktref.files.instance_json import read_json_trace

        if columns or step is not None:
            raise InputError(f"{document.name} is JSON: --columns and --step are for tables only")
        stated, trace = read_json_trace(document)
        network = _network(f"{document.name}: ", stated | given)
    else:
        from pktref.files.instance_table import read_table_trace

        trace = read_table_trace(document, columns or {}, step, decimal, date_order)
        if buffer is None or capacity is None:
            raise InputError(
                f"{document.name} is a table, which does not state the network. "
                "Pass the buffer size with -B and the link capacity with -c."
            )
        network = given
    document.require_certain(trace.ids or ())
    return instance_of(
        trace,
        nodes=network.get("nodes"),
        buffer=network["buffer"],
        capacity=network["capacity"],
        direction=direction,
        skip_invalid=skip_invalid,
    )


def read_schedule(path: FilePath, *, instance: Instance | None = None) -> StoredSchedule:
    """Read a schedule from JSON or a table, for ``pktref.check`` to judge.

    With ``instance``, a table's rows are matched to the requests by id, so it may have been
    sorted. Without it they are taken in the order of the file.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "schedule.json")
    ...     _ = path.write_text('{"format": "pktref-schedule", "version": 1, "actions": ["SF"]}')
    ...     read_schedule(path).actions
    ['SF']
    """
    return read_schedule_with_misstatements(path, instance)[0]


def read_schedule_with_misstatements(
    path: FilePath, instance: Instance | None
) -> tuple[StoredSchedule, dict[int, str]]:
    """Also say, by request, where a table's other columns contradict its actions."""
    document = read_document(path)
    if document.is_json:
        from pktref.files.schedule_json import read_json_schedule

        return read_json_schedule(document), {}
    from pktref.files.schedule_table import read_table_schedule

    return read_table_schedule(document, instance)


def _require_choice(name: str, value: str | None, choices: tuple[str, str]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"{name} must be {choices[0]!r} or {choices[1]!r}, not {value!r}")


def _network(place: str, values: Mapping[str, int | None]) -> dict[str, int]:
    return {
        key: whole_number(place + label, values[key], 1, most)
        for key, (label, most) in _NETWORK.items()
        if values[key] is not None
    }
