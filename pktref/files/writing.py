"""Write instances and schedules."""

import json
from collections.abc import Iterator, Sequence

from pktref.files.atomic import FilePath
from pktref.files.json_document import INSTANCE_FORMAT, SCHEDULE_FORMAT, VERSION
from pktref.files.output import (
    PIECE_ROWS,
    id_cell,
    joined,
    table_pieces,
    table_separator,
    write_pieces,
)
from pktref.model.arrays import Ints
from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.model.result import Result
from pktref.model.schedule import Schedule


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
        write_pieces(path, _instance_json(instance))
        return
    ids = None if instance.ids is None else [id_cell(label) for label in instance.ids]
    header = ("source", "destination", "release")
    write_pieces(path, table_pieces(header, ids, instance.requests, separator))


def write_schedule(
    schedule: Result | Sequence[str | None], path: FilePath, *, instance: Instance | None = None
) -> None:
    """Write a schedule, or a result with its certificate, as JSON.

    If ``path`` is a ``.csv``, write a row per request of ``instance`` and no certificate.
    The file is written whole or not at all. ``.gz`` packs it, and ``-`` is standard output.

    >>> write_schedule(["F", "SF", None], "-")
    {"format": "pktref-schedule", "version": 1, "throughput": 2,
     "actions": ["F", "SF", null]}
    """
    result = schedule if isinstance(schedule, Result) else None
    given = schedule.schedule if isinstance(schedule, Result) else schedule
    actions = given if isinstance(given, Schedule) else Schedule(given)
    if instance is not None and len(actions) != len(instance.requests):
        raise InputError(f"{len(actions):,} entries do not fit {len(instance.requests):,} requests")
    separator = table_separator(path)
    if separator is None:
        write_pieces(path, _schedule_json(actions, result, instance.ids if instance else None))
    elif instance is None:
        raise InputError("a schedule's table holds ids and arrival steps: pass instance= too")
    else:
        from pktref.files.schedule_table import schedule_table

        write_pieces(path, schedule_table(instance, actions, separator))


def _members(**members: object) -> str:
    return json.dumps(members, ensure_ascii=False, default=float)[1:-1]


def _instance_json(instance: Instance) -> Iterator[str]:
    network = _members(nodes=instance.nodes, buffer=instance.buffer, capacity=instance.capacity)
    yield f'{{{_members(format=INSTANCE_FORMAT, version=VERSION)}, {network},\n "requests": ['
    encode = json.JSONEncoder(ensure_ascii=False).encode
    ids = instance.ids or (None,) * len(instance.requests)
    labels = ("" if label is None else f', "id": {encode(label)}' for label in ids)
    rows = (
        f'\n  {{"source": {source}, "destination": {destination}, "release": {release}{label}}}'
        for (source, destination, release), label in zip(instance.requests, labels, strict=True)
    )
    yield from joined(rows, ",")
    yield "\n ]}\n"


def _schedule_json(
    actions: Schedule, result: Result | None, ids: Sequence[str | int | None] | None
) -> Iterator[str]:
    yield "{" + _members(format=SCHEDULE_FORMAT, version=VERSION, throughput=actions.throughput)
    if result is not None:
        yield ",\n " + _members(
            method=result.method, seed=result.seed, stop_reason=result.stop_reason
        )
    yield ',\n "actions": ['
    yield from joined((f'"{word}"' if word else "null" for word in actions), ", ")
    yield "]"
    if ids is not None:
        yield ",\n " + _members(ids=ids)
    if result is not None and result.trace:
        trace = [
            {"category": part.category, "parameters": {**part.parameters}, "left": {**part.left}}
            for part in result.trace
        ]
        yield ",\n " + _members(trace=trace)
    if result is not None and (certificate := result.certificate) is not None:
        claim = _members(bound=certificate.bound, denominator=certificate.denominator)
        yield f',\n "certificate": {{{claim},\n  "links": ['
        yield from _prices(certificate.links)
        yield '],\n  "buffers": ['
        yield from _prices(certificate.buffers)
        yield "]}"
    yield "}\n"


def _prices(entries: Ints) -> Iterator[str]:
    for start in range(0, len(entries), PIECE_ROWS):
        piece = entries[start : start + PIECE_ROWS]
        text = ",[%d,%d,%d]" * len(piece) % tuple(piece.ravel().tolist())
        yield text if start else text[1:]
