"""What a schedule does with each request, as the columns of a table."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from pktref.model.arrays import Bools, Ints
from pktref.model.errors import InputError
from pktref.model.instance import Instance, legend_of
from pktref.model.schedule import Schedule, runs_of


def request_labels(instance: Instance) -> Sequence[str | int]:
    """A request with no id of its own goes by its index."""
    if instance.ids is None:
        return range(len(instance.requests))
    return [index if label is None else label for index, label in enumerate(instance.ids)]


def arrival_steps(instance: Instance, schedule: Schedule) -> Ints:
    """The step in which each request's actions end."""
    runs, network = runs_of(schedule), instance.network
    ends: Ints = np.minimum(instance.sources + runs.forwards, network.nodes - 1)
    stores = runs.lengths() - (ends - instance.sources)
    return network.step(ends, instance.first_columns + stores)


def vehicles_taken(instance: Instance, schedule: Schedule) -> Ints:
    """Against a timetable, the number of each rider's vehicle, or -1 for one who is rejected."""
    runs = runs_of(schedule)
    return np.where(runs.accepted, instance.first_columns + runs.lengths() - runs.forwards, -1)


def unreached(instance: Instance) -> Bools:
    """The riders whom no vehicle takes all the way in time, even empty. With no timetable, none."""
    if (timetable := legend_of(instance).timetable) is None:
        return np.zeros(len(instance.requests), dtype=bool)
    ends = instance.sources, instance.destinations
    return ~timetable.serves(*ends, instance.first_columns, instance.last_columns)


def outcome_fields(instance: Instance, schedule: Schedule) -> dict[str, Iterable[str | int | None]]:
    """The columns by name. Stops, directions, vehicles and times come last, if there are any."""
    if len(schedule) != len(instance.requests):
        raise InputError(
            f"{len(schedule):,} entries do not fit {len(instance.requests):,} requests"
        )
    runs, legend = runs_of(schedule), legend_of(instance)
    lengths = runs.lengths()
    delays = lengths - runs.forwards
    arrivals = arrival_steps(instance, schedule)

    def if_accepted(values: Iterable[str | int]) -> Iterable[str | int | None]:
        return (x if length else None for x, length in zip(values, lengths.tolist(), strict=True))

    columns: dict[str, Iterable[str | int | None]] = {
        "id": request_labels(instance),
        "accepted": runs.accepted.astype(int).tolist(),
        "arrival": if_accepted(arrivals.tolist()),
        "delay": if_accepted(delays.tolist()),
        "actions": schedule,
    }
    if legend.renames:
        columns["from"] = _worded(instance.sources, legend.stop)
        columns["to"] = _worded(instance.destinations, legend.stop)
    if legend.direction in ("down", "both"):
        columns["direction"] = _worded(instance.sources, legend.way)
    if legend.clock is not None:
        columns["release time"] = _worded(instance.releases, legend.clock.time)
        columns["arrival time"] = if_accepted(_worded(arrivals, legend.clock.time))
    if (timetable := legend.timetable) is not None:
        taken, nodes = vehicles_taken(instance, schedule), instance.nodes
        names = dict(enumerate(timetable.vehicles))
        columns["vehicle"] = if_accepted(_worded(taken, lambda k: names.get(k, "")))
        for name, ends in ("boarding", instance.sources), ("arrival", instance.destinations):
            calls = taken.clip(-1, len(names)) * nodes + ends
            times = _worded(calls, lambda call: timetable.time(*divmod(call, nodes)))
            columns[f"{name} time"] = if_accepted(times)
    return columns


def by_direction(instance: Instance, schedule: Schedule) -> dict[str, str]:
    """A line on each direction, if the instance has both."""
    sides, lines = legend_of(instance).sides(), {}
    for way, nodes in sides.items() if len(sides) > 1 else ():
        own = (instance.sources >= nodes.start) & (instance.sources < nodes.stop)
        home = own & runs_of(schedule).accepted
        lines[way] = f"{way}: delivered {home.sum():,} of {own.sum():,}"
        if instance.has_weights:
            weights = instance.weights
            lines[way] += f"; value {weights[home].sum():,} of {weights[own].sum():,}"
    return lines


def _worded(numbers: Ints, word: Callable[[int], str]) -> Iterable[str]:
    distinct, codes = np.unique(numbers, return_inverse=True)
    return map([*map(word, distinct.tolist())].__getitem__, codes.tolist())
