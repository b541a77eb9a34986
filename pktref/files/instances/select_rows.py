"""Build an instance from a file's rows: pick those to keep, and give them nodes and steps."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from pktref.files.faults import SYSTEMATIC, Fault
from pktref.files.instances.stated_line import StatedLine, network_along
from pktref.files.limits import require_requests, require_room
from pktref.files.options import ReadOptions
from pktref.files.tables.lengths import Length, whole_steps
from pktref.files.tables.steps import Steps
from pktref.model.arrays import Bools, Ints
from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.model.limits import MAX_NODES, MAX_RELEASE, NO_DEADLINE, whole_number
from pktref.model.naming import Direction, Legend
from pktref.text.notices import notice
from pktref.text.phrases import counted

_BYTES_PER_REQUEST = 130
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True, kw_only=True)
class Trace:
    """The rows of a log as numbers, before any row is left out.

    The numbers of a row that has a fault mean nothing.

    Attributes:
        name: What messages call the file.
        place: A function that says where a row is in the file, as in "line 12".
        sources: Each row's source, as an index into the stops.
        destinations: Each row's destination, likewise.
        steps: A function that returns the times of all rows, given which rows are kept. It needs
            those since the earliest of them may decide when step 0 is.
        steps_in: A function that converts a length of time to steps, given the option's name.
        ids: Each row's id, if the file has ids.
        counts: The number of requests that each row stands for, if the file has counts.
        weights: Each row's weight, if the file has weights.
        window: Whether each row is within ``--from`` and ``--until``, if either is given.
        faults: The faults that were found in reading the rows.
    """

    name: str
    place: Callable[[int], str]
    sources: Ints
    destinations: Ints
    steps: Callable[[Bools], Steps]
    steps_in: Callable[[str, Length], Fraction] = whole_steps
    ids: list[str | int | None] | None = None
    counts: Ints | None = None
    weights: Ints | None = None
    window: Bools | None = None
    faults: list[Fault] = field(default_factory=list)

    def wait_in_steps(self, max_wait: Length | None) -> int | None:
        """Return the whole steps that fit in the length of ``--max-wait``, if that is given."""
        if max_wait is None:
            return None
        steps = math.floor(self.steps_in("--max-wait", max_wait))
        return whole_number("max wait", steps, 0, MAX_RELEASE // 2)


def instance_of(
    trace: Trace, line: StatedLine, options: ReadOptions, max_wait: int | None
) -> tuple[Instance, Legend, Steps]:
    """Return the instance that the rows give on ``line``, with its legend and the rows' steps.

    It has the valid rows of the time and the direction that were asked for, and notices count the
    others. ``max_wait``, in steps, tightens the deadlines.
    """
    name, sources, destinations = trace.name, trace.sources, trace.destinations
    direction = options.direction
    window = np.ones(len(sources), dtype=bool) if trace.window is None else trace.window
    # A row of count 0 is no request, so nothing about it can be wrong.
    asked = window if trace.counts is None else window & (trace.counts != 0)
    if not window.all():
        if not window.any():
            raise InputError(f"{name}: none of its {len(window):,} rows is in the time asked for")
        notice(name, f"left out {counted(int((~window).sum()), 'row')} outside the time asked for")
    faults = trace.faults + _route_faults(trace, line.stops, direction)
    kept = window & _valid_rows(trace, faults, asked, skip=options.skip_invalid)

    last = np.maximum(sources, destinations)[kept].max(initial=line.fewest_stops - 1)
    stops = line.stops or range(int(last) + 1)
    count, downward = len(stops), destinations < sources
    if direction == "both" and 2 * count > MAX_NODES:
        raise InputError(f"{name}: both directions of {count:,} stops are over {MAX_NODES:,} nodes")
    if direction != "both":
        opposite = kept & (downward != (direction == "down"))
        kept &= ~opposite
        if direction == "down":
            notice(name, f"going down, the stop at place v is node {count - 1} - v in the instance")
        if left_out := int((opposite & asked).sum()):
            notice(name, f"left out {counted(left_out, 'row')} of the other direction")

    steps, rows = trace.steps(kept & asked), _repeated(trace, np.flatnonzero(kept))
    legend = Legend(stops, direction, steps.clock)
    ends = [np.where(downward, legend.nodes - 1 - x, x)[rows] for x in (sources, destinations)]
    releases = _spread(steps, rows, downward[rows])
    network = network_along(name, line, legend)
    soonest = releases + network.travel_time(*ends)
    deadlines = None if steps.deadlines is None else steps.deadlines[rows]
    if deadlines is not None and (late := int((deadlines < soonest).sum())):
        notice(
            name,
            f"{counted(late, 'request')} would be late even with no wait. A deadline is a time, "
            "not a duration; to limit waiting, pass --max-wait.",
        )
    if max_wait is not None:
        deadlines = np.minimum(soonest + max_wait, NO_DEADLINE if deadlines is None else deadlines)
    instance = Instance(
        network.nodes,
        network.buffer,
        network.capacity,
        np.column_stack([*ends, releases]),
        None if trace.ids is None else map(trace.ids.__getitem__, rows.tolist()),
        deadlines=deadlines,
        weights=None if trace.weights is None else trace.weights[rows],
        names=legend.names(),
        delays=network.delays,
        changes=network.changes,
        waiting=network.waiting,
        legend=legend if legend.renames or legend.clock else None,
    )
    return instance, legend, steps


def _valid_rows(trace: Trace, faults: Sequence[Fault], asked: Bools, *, skip: bool) -> Bools:
    """Return which rows have none of the ``faults``.

    If any of the rows that were ``asked`` for is invalid, raise ``InputError`` for the first. With
    ``skip``, count them by cause in a notice instead, unless no such row is valid.
    """
    valid, found = np.ones_like(asked), []
    for fault in faults:
        rows = fault.rows & valid & asked
        valid &= ~fault.rows
        if rows.any():
            found.append((int(rows.argmax()), int(rows.sum()), fault))
    if not found:
        return valid
    lost, total = int((asked & ~valid).sum()), int(asked.sum())
    if not skip:
        first, _, fault = min(found, key=lambda entry: entry[0])
        share = lost / total
        if trace.counts is not None and (requests := trace.counts[asked].sum()):
            share = max(share, trace.counts[asked & ~valid].sum() / requests)
        cause = f"{fault.example(first)}. {fault.advice or 'Fix the row.'}"
        if share <= min(other.skippable for _, _, other in found):
            cause += f" Or pass --skip-invalid, which drops {lost:,} of {counted(total, 'row')}."
        elif lost > 1:
            cause += f" In all, {lost:,} of {total:,} rows are invalid."
        raise InputError(f"{trace.name}, {trace.place(first)}: {cause}")
    causes = "".join(
        f"\n  {counted(count, 'row')}: {fault.reason} "
        f"(first at {trace.place(first)}: {fault.example(first)})"
        for first, count, fault in found
    )
    if lost == total:
        raise InputError(f"{trace.name}: no row is valid{causes}")
    notice(trace.name, f"skipped {counted(lost, 'invalid row')} of {total:,}{causes}")
    return valid


def _route_faults(
    trace: Trace, stops: Sequence[str] | range | None, direction: Direction | None
) -> list[Fault]:
    """Return the faults of rows whose ends are off the line, equal, or in the wrong order."""
    sources, destinations = trace.sources, trace.destinations
    count = MAX_NODES if stops is None else len(stops)

    def out_of_range(row: int) -> str:
        ends = ("source", sources[row]), ("destination", destinations[row])
        role, node = next(end for end in ends if end[1] >= count)
        return f"{role} {node} is out of range: the nodes are 0 to {count - 1}"

    def not_after(row: int) -> str:
        ends = (int(destinations[row]), int(sources[row]))
        names = ends if stops is None else map(stops.__getitem__, ends)
        return "destination {!r} is not after source {!r}".format(*names)

    outside = np.maximum(sources, destinations) >= count
    backwards = (destinations < sources) & (direction is None)
    choose = "Fix the row, or for a log of two directions pass --direction both, up or down."
    widen = "Fix the row, or raise --nodes."
    return [
        Fault(outside, "a node is out of range", out_of_range, widen, SYSTEMATIC),
        Fault(destinations == sources, "source and destination are the same", not_after),
        Fault(backwards, "the request runs backwards", not_after, choose, SYSTEMATIC),
    ]


def _repeated(trace: Trace, rows: Ints) -> Ints:
    """Return the row of each request: the indices ``rows``, each repeated as its count says."""
    total = len(rows) if trace.counts is None else int(trace.counts[rows].sum())
    require_requests(trace.name, total, f"the counts add up to {total:,} requests")
    require_room(trace.name, _BYTES_PER_REQUEST * total, f"{total:,} requests")
    return rows if trace.counts is None else np.repeat(rows, trace.counts[rows])


def _spread(steps: Steps, rows: Ints, downward: Bools) -> Ints:
    """Return each request's release step, given its row and whether it runs down the line.

    Under ``--spread``, the requests of one time and direction take the slots of the spread in turn,
    so that no slot gets two more than another. The turns advance by a golden-ratio stride, which
    scatters even the few requests of one row over the whole length.
    """
    slots, spread = steps.releases[rows], steps.spread
    if spread > 1:
        strides = range(round(_GOLDEN * spread), 2 * spread)
        stride = next(n for n in strides if math.gcd(n, spread) == 1)
        turns = np.r_[: np.count_nonzero(~downward), : np.count_nonzero(downward)]
        slots[np.lexsort((slots, downward))] += turns * stride % spread
    return slots // steps.slots
