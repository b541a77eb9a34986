"""The rows of a file on their way to an instance: direction, range, and the invalid ones."""

import logging
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from pktref.files.faults import Fault
from pktref.files.limits import too_many_requests
from pktref.files.messages import counted
from pktref.model.arrays import Bools, Ints
from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.model.limits import MAX_NODES, MAX_REQUESTS

Direction: TypeAlias = Literal["up", "down"]

_log = logging.getLogger("pktref")


@dataclass(frozen=True)
class Trace:
    """A file's rows, and the faults found in reading them. A faulty row's numbers mean nothing."""

    name: str
    sources: Ints
    destinations: Ints
    releases: Ints
    ids: list[str | int | None] | None = None
    counts: Ints | None = None
    lines: Ints | None = None
    faults: list[Fault] = field(default_factory=list)

    def place(self, row: int) -> str:
        return f"request {row}" if self.lines is None else f"line {self.lines[row]}"


def instance_of(
    trace: Trace,
    *,
    nodes: int | None,
    buffer: int,
    capacity: int,
    direction: Direction | None,
    skip_invalid: bool,
) -> Instance:
    """Keep the valid rows that run in ``direction``, and say what was left out."""
    kept = np.ones(len(trace.sources), dtype=bool)
    for fault in trace.faults:
        kept &= ~fault.rows
    faults = trace.faults + _route_faults(trace, kept, nodes, direction)
    if faults and not skip_invalid:
        first = min(faults, key=lambda fault: int(fault.rows.argmax()))
        place = trace.place(int(first.rows.argmax()))
        raise InputError(f"{trace.name}, {place}: {first.example}. {first.advice}")
    kept = _skip(trace, faults)
    sources, destinations = trace.sources, trace.destinations
    if nodes is None:
        nodes = int(np.maximum(sources, destinations)[kept].max(initial=1)) + 1
    if direction == "down":
        sources, destinations = nodes - 1 - sources, nodes - 1 - destinations
        _log.warning("%s: going down, its node v is node %d - v here", trace.name, nodes - 1)
    opposite = kept & (destinations < sources)
    if opposite.any():
        rows_left_out = counted(int(opposite.sum()), "row")
        _log.warning("%s: left out %s of the other direction", trace.name, rows_left_out)
    rows = _repeated(trace, np.flatnonzero(kept & ~opposite))
    ids = None if trace.ids is None else map(trace.ids.__getitem__, rows.tolist())
    table = np.column_stack([sources[rows], destinations[rows], trace.releases[rows]])
    return Instance(nodes, buffer, capacity, table, ids)


def _route_faults(
    trace: Trace, readable: Bools, nodes: int | None, direction: Direction | None
) -> list[Fault]:
    sources, destinations = trace.sources, trace.destinations
    count = MAX_NODES if nodes is None else nodes
    faults = []
    for role, column in (("source", sources), ("destination", destinations)):
        outside = readable & (column >= count)
        readable = readable & ~outside
        if outside.any():
            example = f"{role} {column[outside][0]} is out of range: the nodes are 0 to {count - 1}"
            advice = "Fix the row, raise --nodes, or pass --skip-invalid."
            faults.append(Fault(outside, "a node is out of range", example, advice))
    stays, backwards = destinations == sources, (destinations < sources) & (direction is None)
    for rows, reason, option in (
        (readable & stays, "source and destination are the same", ""),
        (readable & backwards, "the request runs backwards", " choose a --direction (up or down),"),
    ):
        if rows.any():
            example = f"destination {destinations[rows][0]} is not after source {sources[rows][0]}"
            advice = f"Fix the row,{option} or pass --skip-invalid."
            faults.append(Fault(rows, reason, example, advice))
    return faults


def _skip(trace: Trace, faults: list[Fault]) -> Bools:
    """Report the faults, each row under its first, and return the rows that have none."""
    valid = np.ones(len(trace.sources), dtype=bool)
    notes = []
    for fault in faults:
        rows = fault.rows & valid
        valid &= ~rows
        if rows.any():
            first = int(rows.argmax())
            example = f": {fault.example}" if first == fault.rows.argmax() else ""
            notes.append(
                f"  {counted(int(rows.sum()), 'row')}: {fault.reason} "
                f"(first at {trace.place(first)}{example})"
            )
    if notes:
        skipped = f"skipped {counted(int((~valid).sum()), 'invalid row')} of {len(valid):,}"
        if not valid.any():
            raise InputError("\n".join([f"{trace.name}: no row is valid", *notes]))
        _log.warning("%s: %s\n%s", trace.name, skipped, "\n".join(notes))
    return valid


def _repeated(trace: Trace, rows: Ints) -> Ints:
    if trace.counts is None:
        return rows
    total = int(trace.counts[rows].sum())
    if total > MAX_REQUESTS:
        raise too_many_requests(trace.name, f"the counts add up to {total:,} requests")
    return np.repeat(rows, trace.counts[rows])
