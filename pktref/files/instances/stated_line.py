"""The line as the options and the files state it, and the network that it gives in a direction."""

import math
from collections.abc import Callable, Sequence, Sized
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from pktref.files.instances.stops import Stops
from pktref.files.options import ReadOptions, Sizes
from pktref.files.tables.lengths import Length, length_of
from pktref.model.arrays import Ints
from pktref.model.errors import InputError
from pktref.model.limits import whole_number
from pktref.model.naming import Legend
from pktref.model.network import Network, Waiting, stated_sizes
from pktref.text.notices import notice


@dataclass(frozen=True)
class StatedLine:
    """A line as the user states it: in the file's order of stops, before ``--direction`` applies.

    Attributes:
        stops: The names or numbers of the stops, or None if the requests must show how many there
            are.
        buffer: The buffer of all stops, or of each.
        capacity: The capacity of all links, or of each.
        delays: The steps that each link takes to cross, if any were stated.
        changes: The changes of capacity, as rows (link, from, until, capacity).
        waiting: Where a packet may be stored.
        fewest_stops: The least number of stops, if ``stops`` is None.
    """

    stops: Sequence[str] | range | None
    buffer: Sizes
    capacity: Sizes
    delays: Sequence[int] | None = None
    changes: Ints = field(default_factory=lambda: np.empty((0, 4), np.int64))
    waiting: Waiting = "anywhere"
    fewest_stops: int = 2


def line_of_table(name: str, options: ReadOptions, stops: Stops | None) -> StatedLine:
    """Return the line that the options and the stops state, for a log ``name`` that is a table."""
    buffer, capacity, nodes = options.buffer, options.capacity, options.nodes
    if capacity is None and not (stops and stops.capacities and None not in stops.capacities):
        capacity = options.fallback_capacity
    unset = {"the buffer size with -B": buffer, "the link capacity with -c": capacity}
    missing = " and ".join(advice for advice, size in unset.items() if size is None)
    if stops is not None:
        buffer = _filled(stops, stops.buffers, buffer, "buffer: fill it in, or pass -B")
        capacity = _filled(stops, stops.capacities, capacity, "capacity: fill it in, or pass -c")
    if buffer is None or capacity is None:
        raise InputError(f"{name} is a table, which does not state the network. Pass {missing}.")
    if stops is not None:
        if nodes not in (None, len(stops.names)):
            raise InputError(f"--nodes is {nodes:,}, but --stops lists {len(stops.names):,}")
        return StatedLine(stops.names, buffer, capacity)
    if nodes is None and isinstance(buffer, Sized):
        nodes = len(buffer)
    elif nodes is None and isinstance(capacity, Sized):
        nodes = len(capacity) + 1
    return StatedLine(None if nodes is None else range(nodes), buffer, capacity)


def _filled(
    stops: Stops, own: list[int | None] | None, given: Sizes | None, lack: str
) -> Sizes | None:
    """Return the buffers or capacities to use, from the stops' ``own`` and the option ``given``.

    The option fills the empty cells if there are any, and otherwise replaces all. ``lack`` ends the
    error message for an empty cell that nothing fills.
    """
    if own and None in own:
        if not isinstance(given, int):
            raise InputError(f"the stop {stops.names[own.index(None)]!r} has no {lack}")
        return [given if size is None else size for size in own]
    return [size or 0 for size in own] if own and given is None else given


def delays_in_steps(
    lengths: list[tuple[str, str]], steps_in: Callable[[str, Length], Fraction], step: Length | None
) -> list[int]:
    """Return each link's delay, rounded up to whole steps.

    ``lengths`` has each delay's place in the file of stops, and its text. ``steps_in`` converts
    such a pair to steps, and ``step`` is the option ``--step``.
    """
    if missing := [place for place, length in lengths if not length]:
        raise InputError(f"{missing[0]} is missing. Only the last stop needs none.")
    exact = [steps_in(place, length) for place, length in lengths]
    delays = [whole_number(p, math.ceil(x), 1) for (p, _), x in zip(lengths, exact, strict=True)]
    seconds = 1 if step is None else 1 / steps_in("--step", "1s")
    if seconds != 1:
        for place, x in [(p, x) for p, x in lengths if length_of(p, x)[1] is None][:1]:
            meaning = f"{x} stands for {float(steps_in(place, x) * seconds):,.12g} s"
            notice(
                place, f"with no unit, it counts steps of {step}: {meaning}. A time needs its unit."
            )
    if added := sum(delays) - sum(exact):
        total = f"{float(added * seconds):,.12g} s to the {float(sum(exact) * seconds):,.12g} s"
        notice("--stops", f"rounding the delays up to whole steps adds {total} of the whole line")
    return delays


def network_along(name: str, line: StatedLine, legend: Legend) -> Network:
    """Return the network that ``line`` gives when it is run in the direction of ``legend``.

    Going down reverses the line. With both directions, the way down follows the way up, joined to
    it by a link that nothing crosses, the "fold". A link is the same both ways.
    """
    count, direction = len(legend.stops), legend.direction

    def along(each: int | Sequence[int], fold: Sequence[int] = ()) -> int | list[int]:
        if isinstance(each, int):
            return each
        up, down = [*each], [*reversed(each)]
        return [*up, *fold, *down] if direction == "both" else down if direction == "down" else up

    buffer = stated_sizes(f"{name}: buffer (B)", line.buffer, "node", count, least=0)
    capacity = stated_sizes(f"{name}: capacity (c)", line.capacity, "link", count - 1, least=0)
    up, down = line.changes, line.changes.copy()
    down[:, 0] = legend.nodes - 2 - up[:, 0]
    changes = np.vstack([down if way == "down" else up for way in legend.sides()])
    # Nothing crosses the link at the fold, so it must not look slow, narrow or closed.
    fold = () if isinstance(capacity, int) else [capacity[-1] or max(capacity)]
    delays = None if line.delays is None else along(line.delays, [1])
    buffers, capacities = along(buffer), along(capacity, fold)
    return Network(legend.nodes, buffers, capacities, delays, changes, line.waiting)
