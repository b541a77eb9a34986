"""Read and write instances, in whichever form a file holds them."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Literal

from pktref.files.instances.json_form import instance_json
from pktref.files.instances.select_rows import instance_of
from pktref.files.streams.atomic_write import write_pieces
from pktref.files.streams.paths import FilePath
from pktref.files.streams.unpack_and_decode import read_document
from pktref.files.tables.export import id_cell, table_pieces, table_separator
from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.model.limits import MAX_CAPACITY, MAX_NODES, whole_number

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
        from pktref.files.instances.json_form import read_json_trace

        if columns or step is not None:
            raise InputError(f"{document.name} is JSON: --columns and --step are for tables only")
        stated, trace = read_json_trace(document)
        network = _network(f"{document.name}: ", stated | given)
    else:
        from pktref.files.instances.table_form import read_table_trace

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


def _require_choice(name: str, value: str | None, choices: tuple[str, str]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"{name} must be {choices[0]!r} or {choices[1]!r}, not {value!r}")


def _network(place: str, values: Mapping[str, int | None]) -> dict[str, int]:
    return {
        key: whole_number(place + label, values[key], 1, most)
        for key, (label, most) in _NETWORK.items()
        if values[key] is not None
    }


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
        write_pieces(path, instance_json(instance))
        return
    ids = None if instance.ids is None else [id_cell(label) for label in instance.ids]
    header = ("source", "destination", "release")
    write_pieces(path, table_pieces(header, ids, instance.requests, separator))
