"""Describe what a schedule does with each request, as the fields of a table."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from pktref.model.arrays import Bools, Ints
from pktref.model.errors import InputError, require_type
from pktref.model.instance import Instance, legend_of
from pktref.model.schedule import Schedule, runs_of


def request_labels(instance: Instance) -> Sequence[str | int]:
    """Return each request's id, or its position in the instance if it has none."""
    if instance.ids is None:
        return range(len(instance.requests))
    return [index if label is None else label for index, label in enumerate(instance.ids)]


def arrival_steps(instance: Instance, schedule: Schedule) -> Ints:
    """Return the step in which each request's actions end, or its release if it has none."""
    runs, network = runs_of(schedule), instance.network
    ends: Ints = np.minimum(instance.sources + runs.forwards, network.nodes - 1)
    stores = runs.lengths() - (ends - instance.sources)
    return network.step(ends, instance.first_columns + stores)


def vehicles_taken(instance: Instance, schedule: Schedule) -> Ints:
    """Return the number of each rider's vehicle in the timetable, or -1 for one who is rejected."""
    runs = runs_of(schedule)
    return np.where(runs.accepted, instance.first_columns + runs.lengths() - runs.forwards, -1)


def unreached(instance: Instance) -> Bools:
    """Return, for each rider, whether no vehicle could take them all the way in time, even empty.

    With no timetable, every entry is False.
    """
    if (timetable := legend_of(instance).timetable) is None:
        return np.zeros(len(instance.requests), dtype=bool)
    ends = instance.sources, instance.destinations
    return ~timetable.serves(*ends, instance.first_columns, instance.last_columns)


def outcome_fields(instance: Instance, schedule: Schedule) -> dict[str, Iterable[str | int | None]]:
    """Return the fields of the schedule's table by name, each with a cell for every request.

    The first are id, accepted, arrival, delay and actions. Stops, directions, vehicles and times
    follow if the instance's legend has them. A field may be an iterator, to be read once.
    """
    if len(schedule) != len(require_type("instance", instance, Instance).requests):
        raise InputError(
            f"{len(schedule):,} entries do not fit {len(instance.requests):,} requests"
        )
    runs, legend = runs_of(schedule), legend_of(instance)
    lengths = runs.lengths()
    delays = lengths - runs.forwards
    arrivals = arrival_steps(instance, schedule)

    def if_accepted(values: Iterable[str | int]) -> Iterable[str | int | None]:
        return (x if length else None for x, length in zip(values, lengths.tolist(), strict=True))

    fields: dict[str, Iterable[str | int | None]] = {
        "id": request_labels(instance),
        "accepted": runs.accepted.astype(int).tolist(),
        "arrival": if_accepted(arrivals.tolist()),
        "delay": if_accepted(delays.tolist()),
        "actions": schedule,
    }
    if legend.renames:
        fields["from"] = _as_text(instance.sources, legend.stop)
        fields["to"] = _as_text(instance.destinations, legend.stop)
    if legend.direction in ("down", "both"):
        fields["direction"] = _as_text(instance.sources, legend.way)
    if legend.clock is not None:
        fields["release time"] = _as_text(instance.releases, legend.clock.time)
        fields["arrival time"] = if_accepted(_as_text(arrivals, legend.clock.time))
    if (timetable := legend.timetable) is not None:
        taken, nodes = vehicles_taken(instance, schedule), instance.nodes
        names = dict(enumerate(timetable.vehicles))
        fields["vehicle"] = if_accepted(_as_text(taken, lambda k: names.get(k, "")))
        # One number stands for a vehicle and a node, so that each pair is formatted once.
        calls = taken.clip(-1, len(names)) * nodes
        boarding = _as_text(calls + instance.sources, lambda x: timetable.time(*divmod(x, nodes)))
        ends = _as_text(
            calls + instance.destinations, lambda x: timetable.arrival(*divmod(x, nodes))
        )
        fields["boarding time"], fields["arrival time"] = if_accepted(boarding), if_accepted(ends)
    return fields


def by_direction(instance: Instance, schedule: Schedule) -> dict[str, str]:
    """Return a line of text on what is delivered in each direction, if the instance has both."""
    sides, lines = legend_of(instance).sides(), {}
    if len(sides) == 1:
        return {}
    for way, nodes in sides.items():
        own = (instance.sources >= nodes.start) & (instance.sources < nodes.stop)
        home = own & runs_of(schedule).accepted
        lines[way] = f"{way}: delivered {home.sum():,} of {own.sum():,}"
        if instance.has_weights:
            weights = instance.weights
            lines[way] += f"; value {weights[home].sum():,} of {weights[own].sum():,}"
    return lines


def _as_text(numbers: Ints, text_of: Callable[[int], str]) -> Iterable[str]:
    """Apply ``text_of`` to each of ``numbers``, calling it only once for each distinct number."""
    distinct, codes = np.unique(numbers, return_inverse=True)
    return map([*map(text_of, distinct.tolist())].__getitem__, codes.tolist())
