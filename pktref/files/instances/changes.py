"""Read ``--changes``: a table of the times at which links have another capacity."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np

from pktref.files.faults import InvalidCellError, in_range
from pktref.files.instances.stops import Stops
from pktref.files.tables.fields import Table, all_valid
from pktref.files.tables.header import Roles
from pktref.files.tables.numbers import Numerals
from pktref.model.arrays import Ints
from pktref.model.changes import first_overlap
from pktref.model.errors import InputError
from pktref.model.limits import MAX_CAPACITY, MAX_CHANGES, MAX_RELEASE
from pktref.model.naming import Legend
from pktref.text.notices import notice
from pktref.text.phrases import counted

ROLES = Roles(
    {role: [role] for role in ("stop", "from", "until", "capacity", "direction")},
    required=("stop", "from", "until", "capacity"),
    advice="A table of changes has the columns stop, from, until and capacity.",
    numeric=("from", "until", "capacity"),
    other_names={"stop": "stop(id|name)|station|node"},
)


def changes_of(
    table: Table,
    legend: Legend,
    stops: Stops | None,
    decimal: str | None,
    step_at: Callable[[str], Fraction] | None = None,
    own: Ints | None = None,
) -> Ints:
    """Return the changes of capacity that a table states, as rows (link, from, until, capacity).

    A change holds in the steps that begin within its time. One in which no step begins, or of a
    direction that is not in use, is left out with a notice.

    Args:
        table: The table of changes.
        legend: The stops and the direction of the line.
        stops: The stops that ``--stops`` gave, if any.
        decimal: The decimal mark, if the user gave it.
        step_at: A function that returns the exact step of a time. Without it, times are whole
            steps.
        own: The changes that the instance has already. They come first in the result, and the
            table's may not overlap them.
    """
    if len(table.lines) > MAX_CHANGES:
        raise InputError(f"{table.name}: it is over the limit of {MAX_CHANGES:,} changes")
    # A JSON instance's names may repeat, and then only numbers tell its nodes apart.
    are_distinct = len({*legend.stops}) == len(legend.stops)
    stops = stops or Stops(legend.stops if are_distinct else range(len(legend.stops)))
    numerals = Numerals(table.texts_of(ROLES.numeric), decimal)
    exact = step_at or numerals.whole

    def step(text: str) -> int:
        return in_range(max(math.ceil(exact(text)), 0), MAX_RELEASE)

    start, until = all_valid(table, "from", step), all_valid(table, "until", step)
    capacity = all_valid(table, "capacity", lambda x: in_range(numerals.whole(x), MAX_CAPACITY))
    places = all_valid(table, "stop", partial(stops.node_of, numerals=numerals))
    down = _going_down(table, legend)
    links = np.where(down, legend.nodes - 1 - places, places)
    for row in np.flatnonzero(places == np.where(down, 0, len(legend.stops) - 1)):
        stop = str(legend.stops[places[row]])
        raise table.error(row, f"the line ends at {stop!r}, so no link starts there")
    starts, ends = table.fields["from"].cells(), table.fields["until"].cells()
    for row in np.flatnonzero(until <= start):
        if exact(ends[row]) <= exact(starts[row]):
            advice = ". After midnight, write 24:10 or a date." if ":" in ends[row] else ""
            raise table.error(row, f"until {ends[row]} is not after from {starts[row]}{advice}")
    if brief := int((until <= start).sum()):
        notice(table.name, f"left out {counted(brief, 'change')} in whose time no step begins")
    in_use = np.isin(down, [way == "down" for way in legend.sides()])
    if opposite := int((~in_use).sum()):
        notice(table.name, f"left out {counted(opposite, 'row')} of the other direction")
    rows = np.flatnonzero(in_use & (start < until))
    changes = np.column_stack([links, start, until, capacity])[rows]
    if pair := first_overlap(changes):
        one, other = sorted(rows[[*pair]])
        link = legend.link(int(links[one]))
        raise table.error(other, f"this change of {link} overlaps that in {table.place(one)}")
    if own is not None and (pair := first_overlap(changes := np.vstack([own, changes]))):
        link, first, end, _ = own[min(pair)].tolist()
        cause = f"this change of {legend.link(link)} overlaps the instance's own"
        raise table.error(rows[max(pair) - len(own)], f"{cause}, from {first} until {end}")
    return changes


def _going_down(table: Table, legend: Legend) -> Ints:
    """Return 1 for each change that is for the way down the line, and 0 for each of the way up."""

    def is_down(text: str) -> bool:
        if text.lower() not in ("up", "down"):
            raise InvalidCellError("is neither up nor down")
        return text.lower() == "down"

    if "direction" in table.fields:
        return all_valid(table, "direction", is_down)
    if legend.direction == "both":
        raise InputError(
            f"{table.name}: with --direction both, two links start at a stop. "
            "Add a column direction, of up or down."
        )
    return np.full(len(table.lines), legend.direction == "down", np.int64)
