"""Read ``--changes``: a table of the times at which links have another capacity."""

import math
from fractions import Fraction
from functools import partial

import numpy as np

from pktref.files.faults import InvalidCellError, in_range
from pktref.files.instances.service_day import DAY_NAMES, service_day, span_of
from pktref.files.instances.stops import Stops
from pktref.files.instances.table_form import node_parser
from pktref.files.tables.fields import Table, all_valid
from pktref.files.tables.header import Roles, Unheld
from pktref.files.tables.numbers import Numerals
from pktref.files.tables.steps import Steps
from pktref.model.arrays import Float64s, Ints
from pktref.model.changes import first_overlap
from pktref.model.clock import DAY, SECOND
from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.model.limits import MAX_CAPACITY, MAX_CHANGES, MAX_RELEASE
from pktref.model.naming import Legend
from pktref.text.notices import notice
from pktref.text.phrases import counted, quoted

ROLES = Roles(
    {role: [role] for role in ("stop", "from", "until", "capacity", "direction", "destination")}
    | {role: [] for role in DAY_NAMES},
    required=("stop", "from", "until", "capacity"),
    advice="A table of changes has the columns stop, from, until and capacity.",
    numeric=("from", "until", "capacity"),
    other_names={
        "stop": "stopid stopname|station|node",
        "destination": "(to|dest|destination|dst|target|receiver|neighbou?r)(stop|node)?(id|name)?",
        "direction": "dir",
        **DAY_NAMES,
    },
    unheld=[
        Unheld(
            "(link)?(delay|owlt|lighttime|range|latency|rtt).*",
            "A link's delay cannot change. Give --stops a column delay, and remove this one.",
        ),
        Unheld(
            "((data|bit)?rate|bandwidth|bps|volume|buffer).*",
            "A change has only its capacity, in packets a step. Remove the column.",
        ),
        Unheld(
            "period|repeat.*|every|bidirectional|duplex|symmetric",
            "Write a row for each time and each direction, and remove the column.",
        ),
        Unheld(
            "confidence|prob(ability)?|reliability|enabled|active",
            "Every change is taken as certain. Keep those that are, and remove the column.",
            harmless=r"1([.,]0*)?|100 ?%|true|yes",
        ),
    ],
)


def changes_of(
    table: Table,
    legend: Legend,
    stops: Stops | None,
    decimal: str | None,
    steps: Steps | None = None,
    instance: Instance | None = None,
) -> Ints:
    """Return the changes of capacity that a table states, as rows (link, from, until, capacity).

    A change holds in the steps that begin within its time, and a notice says what that rounding
    adds and takes. One in which no step begins, or of a direction that is not in use, is left out
    with a notice.

    Args:
        table: The table of changes.
        legend: The stops and the direction of the line.
        stops: The stops that ``--stops`` gave, if any.
        decimal: The decimal mark, if the user gave it.
        steps: The times of the log. Without them, the table's times are whole steps.
        instance: The log's instance. Its own changes come first in the result, and the table's may
            not overlap them.
    """
    if len(table.lines) > MAX_CHANGES:
        raise InputError(f"{table.name}: it is over the limit of {MAX_CHANGES:,} changes")
    # A JSON instance's names may repeat, and then only numbers tell its nodes apart.
    are_distinct = len({*legend.stops}) == len(legend.stops)
    stops = stops or Stops(legend.stops if are_distinct else range(len(legend.stops)))
    numerals = Numerals(table.texts_of(ROLES.numeric), decimal)
    steps = steps or Steps(np.zeros(0, np.int64))
    days = service_day(
        table, steps, span_of(instance.releases if instance else steps.releases, steps)
    )
    later = days and days * DAY // SECOND / steps.seconds

    def exact(text: str) -> Fraction | int:
        return (steps.step_at or numerals.whole)(text) + later

    def step(text: str) -> int:
        return in_range(max(math.ceil(exact(text)), 0), MAX_RELEASE)

    start, until = all_valid(table, "from", step), all_valid(table, "until", step)
    capacity = all_valid(table, "capacity", lambda x: in_range(numerals.whole(x), MAX_CAPACITY))
    places, *far_ends = (
        all_valid(table, role, partial(node_parser(table, role, stops), numerals=numerals))
        for role in ("stop", "destination")
        if role in table.fields
    )
    down = _going_down(table, legend, far_ends[0] - places if far_ends else None)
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
    if steps.seconds:
        slack = (
            np.array([float(-exact(text) % 1) for text in field.texts])[field.codes][in_use]
            for field in (table.fields["from"], table.fields["until"])
        )
        _tell_rounding(table.name, (until - start)[in_use], *slack, seconds=float(steps.seconds))
    rows = np.flatnonzero(in_use & (start < until))
    changes = np.column_stack([links, start, until, capacity])[rows]
    if pair := first_overlap(changes):
        one, other = sorted(rows[[*pair]])
        link = legend.link(int(links[one]))
        raise table.error(other, f"this change of {link} overlaps that in {table.place(one)}")
    own = instance.network.changes.table if instance else changes[:0]
    if pair := first_overlap(changes := np.vstack([own, changes])):
        link, first, end, _ = own[min(pair)].tolist()
        cause = f"this change of {legend.link(link)} overlaps the instance's own"
        raise table.error(rows[max(pair) - len(own)], f"{cause}, from {first} until {end}")
    return changes


def _tell_rounding(
    name: str, lengths: Ints, late: Float64s, long: Float64s, *, seconds: float
) -> None:
    """Say how much time the changes gain and lose, when they become whole steps of ``seconds``.

    Each lasts for its entry of ``lengths``. It begins ``late`` and goes on too ``long``, by those
    parts of a step.
    """
    added, taken = long[lengths > 0].sum(), late.sum() - long[lengths == 0].sum()
    if added or taken:
        told = "rounding to steps adds {:,.9g} s and takes {:,.9g} s, of {:,.9g} s of changes"
        notice(name, told.format(*np.r_[added, taken, lengths.sum() - added + taken] * seconds))


def _going_down(table: Table, legend: Legend, reach: Ints | None) -> Ints:
    """Return 1 for each change that is for the way down the line, and 0 for each of the way up.

    If the table names each link's other end, ``reach`` says how many stops further up that lies.
    """

    def is_down(text: str) -> bool:
        if text.lower() not in ("up", "down"):
            raise InvalidCellError("is neither up nor down")
        return text.lower() == "down"

    stated = all_valid(table, "direction", is_down) if "direction" in table.fields else None
    if reach is not None:
        for row in np.flatnonzero(abs(reach) != 1):
            ends = [table.fields[role].cells()[row] for role in ("stop", "destination")]
            cause = "the contact from {} to {} is not between neighbours".format(*map(quoted, ends))
            raise table.error(row, f"{cause}. A line has no link that skips a stop.")
        for row in () if stated is None else np.flatnonzero(stated != (reach < 0)):
            raise table.error(row, "the direction is not that of the link's two ends")
        return (reach < 0).astype(np.int64)
    if stated is not None:
        return stated
    if legend.direction == "both":
        raise InputError(
            f"{table.name}: with --direction both, two links start at a stop. "
            "Add a column direction, of up or down."
        )
    return np.full(len(table.lines), legend.direction == "down", np.int64)
