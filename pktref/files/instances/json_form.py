"""Read and write an instance as JSON."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import repeat
from typing import Any, cast

import numpy as np

from pktref.files.faults import SYSTEMATIC, Fault
from pktref.files.instances.select_rows import Trace
from pktref.files.instances.stated_line import StatedLine
from pktref.files.limits import require_requests
from pktref.files.options import ReadOptions, Sizes
from pktref.files.streams.atomic_write import joined
from pktref.files.strict_json import INSTANCE_FORMAT, json_members, json_text, require_format, shown
from pktref.files.tables.steps import Steps
from pktref.model.arrays import Bools, Ints
from pktref.model.changes import KEYS as CHANGE_KEYS
from pktref.model.errors import InputError
from pktref.model.instance import FEATURES, Instance, features
from pktref.model.limits import (
    MAX_NODES,
    MAX_RELEASE,
    MAX_WEIGHT,
    NO_DEADLINE,
    weight_advice,
    whole_number,
)
from pktref.model.network import Network
from pktref.text.phrases import quoted

_NETWORK = ("nodes", "buffer", "capacity")
_KEYS = ("format", "version", *_NETWORK, "requests")
# The version that brought each optional key, of the line or of a request.
_SINCE = {"deadline": 2, "weight": 2, "names": 2, "delays": 3, "changes": 3, "waiting": 3}
_FOR_TABLES = ("columns", "step", "stops", "spread", "time_unit", "timetable")
_ROLES = ("source", "destination", "release")
# The least value, the greatest and the default of each optional number of a request.
_TERMS = {"deadline": (-MAX_RELEASE, NO_DEADLINE, NO_DEADLINE), "weight": (1, MAX_WEIGHT, 1)}


def json_trace(name: str, parsed: object, options: ReadOptions) -> tuple[StatedLine, Trace]:
    """Return the file's line, with the options' sizes in place of its own, and its requests."""
    used: dict[str, Any] = vars(options) | {"columns": options.columns or None}
    if unfit := [f"--{key.replace('_', '-')}" for key in _FOR_TABLES if used[key] is not None]:
        raise InputError(f"{name} is JSON: {' and '.join(unfit)} can be for tables only")
    given = {key: used[key] for key in _NETWORK if used[key] is not None}
    top = require_format(name, parsed, INSTANCE_FORMAT)
    version = cast(int, top["version"])
    terms = _TERMS if version > 1 else {}
    optional = [key for key, since in _SINCE.items() if since <= version and key not in _TERMS]
    _require_keys(name, top, _KEYS, (*_KEYS, *optional), version)
    line = _line(name, top, given, version)
    requests = top["requests"]
    if not isinstance(requests, list):
        raise InputError(f'{name}: "requests" must be a list, not {shown(requests)}')
    require_requests(name, len(requests), "the list is too long")
    known = (*_ROLES, "id", *terms)
    required, allowed = set(_ROLES), set(known)
    for index, request in enumerate(requests):
        if type(request) is not dict or not required <= request.keys() <= allowed:
            _require_keys(f"{name}, request {index}", request, _ROLES, known, version)
    faults: list[Fault] = []
    fields = {}
    for role in _ROLES:
        fields[role] = _numbers(role, [r[role] for r in requests], 0, MAX_RELEASE, faults)
    for role, (low, high, usual) in terms.items():
        values = [usual if (value := request.get(role)) is None else value for request in requests]
        fields[role] = _numbers(role, values, low, high, faults)
    steps = Steps(fields["release"], fields.get("deadline"))
    return line, Trace(
        name=name,
        place="request {}".format,
        sources=fields["source"],
        destinations=fields["destination"],
        steps=lambda _: steps,
        ids=_ids(name, [request.get("id") for request in requests]),
        weights=fields.get("weight"),
        window=_window(fields["release"], options),
        faults=faults,
    )


def _window(releases: Ints, options: ReadOptions) -> Bools | None:
    """Return which releases are from ``--from`` to before ``--until``, if either is given.

    A JSON instance has no times but its steps, so the two options count steps. An invalid release
    counts as inside, so that its fault is reported.
    """
    if options.from_ is None and options.until is None:
        return None

    def step(option: str, given: object) -> int:
        number = int(given) if isinstance(given, str) and given.strip().isdecimal() else given
        return whole_number(f"for a JSON instance, {option}", number, 0, MAX_RELEASE)

    first = 0 if options.from_ is None else step("--from", options.from_)
    end = MAX_RELEASE + 1 if options.until is None else step("--until", options.until)
    return (releases < 0) | ((releases >= first) & (releases < end))


def instance_json(instance: Instance) -> Iterator[str]:
    """Yield the canonical JSON of an instance in pieces, in the lowest version that holds it."""
    version = max([2 if instance.names else 1, *map(FEATURES.__getitem__, features(instance))])
    line = instance.network
    network = json_members(nodes=line.nodes, buffer=line.buffer, capacity=line.capacity)
    yield f"{{{json_members(format=INSTANCE_FORMAT, version=version)}, {network},\n"
    if instance.names:
        yield f" {json_members(names=instance.names)},\n"
    if line.delays:
        yield f" {json_members(delays=line.delays)},\n"
    if line.is_nonstop:
        yield f" {json_members(waiting=line.waiting)},\n"
    if line.changes:
        yield ' "changes": ['
        change = "\n  {" + ", ".join(f'"{key}": %d' for key in CHANGE_KEYS) + "}"
        yield from joined((change % row for row in line.changes), ",")
        yield "\n ],\n"
    yield ' "requests": ['
    rows = (
        f'\n  {{"source": {r.source}, "destination": {r.destination}, "release": {r.release}'
        + ("" if r.deadline is None else f', "deadline": {r.deadline}')
        + ("" if r.weight == 1 else f', "weight": {r.weight}')
        + ("}" if label is None else f', "id": {json_text(label)}}}')
        for r, label in zip(instance.requests, instance.ids or repeat(None), strict=False)
    )
    yield from joined(rows, ",")
    yield "\n ]}\n"


def _line(name: str, top: dict[str, object], given: dict[str, Sizes], version: int) -> StatedLine:
    """Return the line that a file's object ``top`` states, overridden by the ``given`` options."""
    stated: dict[str, Sizes] = {}
    for key in _NETWORK:
        value, may_be_list = top[key], key != "nodes" and version > 1
        if not (type(value) is int or (may_be_list and type(value) is list)):
            needs_version_2 = key != "nodes" and type(value) is list
            advice = '. A list needs "version": 2.' if needs_version_2 else ""
            raise InputError(f'{name}: "{key}" must be a whole number, not {shown(value)}{advice}')
        stated[key] = value
    if version == 1 and "buffer" not in given:
        whole_number(f"{name}: buffer (B), in version 1,", stated["buffer"], 1)
    if version < 3 and "capacity" not in given:
        sizes = stated["capacity"]
        if sizes == 0 or (isinstance(sizes, list) and 0 in sizes):
            link = f" of link {sizes.index(0)}" if isinstance(sizes, list) else ""
            raise InputError(
                f'{name}: capacity (c){link} must be at least 1, not 0. For 0, write "version": 3.'
            )
    nodes, buffer, capacity = (stated | given).values()
    nodes, names = whole_number(f"{name}: nodes", nodes, 1, MAX_NODES), top.get("names")
    links = _links(name, top, nodes)
    stops = range(nodes) if names is None else _names(name, names, nodes)
    return StatedLine(stops, buffer, capacity, links.delays, links.changes.table, links.waiting)


def _names(name: str, names: object, nodes: int) -> tuple[str, ...]:
    """Return the value of the key "names", or raise ``InputError`` unless it names each node."""
    if not isinstance(names, list) or not all(isinstance(text, str) for text in names):
        raise InputError(f'{name}: "names" must be a list of texts, one for each node')
    if len(names) != nodes:
        raise InputError(
            f'{name}: "names" has {len(names):,} entries, but needs one for each node: {nodes:,}'
        )
    return tuple(names)


def _links(name: str, top: dict[str, object], nodes: int) -> Network:
    """Return a network that holds the file's delays, changes and waiting rule, all checked.

    Its buffer and capacity are placeholders.
    """
    delays, changes, waiting = top.get("delays"), top.get("changes"), top.get("waiting")
    for key, value in ("delays", delays), ("changes", changes):
        if not isinstance(value, list | None):
            raise InputError(f'{name}: "{key}" must be a list, not {shown(value)}')
    for index, change in enumerate(changes if isinstance(changes, list) else ()):
        if type(change) is not dict or change.keys() != set(CHANGE_KEYS):
            _require_keys(f"{name}, change {index}", change, CHANGE_KEYS, CHANGE_KEYS, 3)
    try:
        return Network(nodes, 0, 0, delays, changes, "anywhere" if waiting is None else waiting)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _require_keys(
    place: str, members: object, required: Collection[str], known: Collection[str], version: int
) -> None:
    """Raise ``InputError`` unless ``members`` is an object with the right keys.

    It must have all that are ``required``, and only those that are ``known``. If a later
    ``version`` of the format has an unknown key, the message says so.
    """
    if not isinstance(members, dict):
        keys = ", ".join(required)
        raise InputError(f"{place}: expected an object with {keys}, not {shown(members)}")
    if unknown := [key for key in members if key not in known]:
        needed = max(_SINCE.get(key, 0) for key in unknown)
        later = ", ".join(key for key, since in _SINCE.items() if since == needed)
        newer = f' For {later}, write "version": {needed}.' if needed > version else ""
        raise InputError(
            f"{place}: unknown key {', '.join(map(quoted, unknown[:10]))}. It may state a "
            f"constraint that this pktref would ignore. The keys are {', '.join(known)}.{newer}"
        )
    for key in required:
        if key not in members:
            raise InputError(f'{place}: the key "{key}" is missing')


def _numbers(role: str, values: list[object], least: int, most: int, faults: list[Fault]) -> Ints:
    """Return the requests' ``values`` for one role as an array, and add any fault to ``faults``.

    A value that is no whole number from ``least`` to ``most`` becomes ``least - 1``.
    """
    marked = [v if type(v) is int and least <= v <= most else least - 1 for v in values]
    numbers = np.array(marked, np.int64)
    wrong = numbers < least

    def example(row: int) -> str:
        value, rule = values[row], "a whole number"
        if type(value) is int:
            rule = f"at least {least}" if value < least else f"at most {most:,}"
        return f"{role} must be {rule}, not {shown(value)}"

    if wrong.any():
        fault = Fault(wrong, f"{role} is not a whole number in range", example, "Fix the request.")
        if role == "weight" and (advice := weight_advice(values[wrong.argmax()])):
            fault = replace(fault, advice=advice, skippable=SYSTEMATIC)
        faults.append(fault)
    return numbers


def _ids(name: str, labels: list[str | int | None]) -> list[str | int | None] | None:
    """Return the requests' ids, or None if none has one. Each must be text, an int or None."""
    kinds = set(map(type, labels)) - {type(None)}
    if kinds - {str, int}:
        index = next(i for i, label in enumerate(labels) if type(label) in kinds - {str, int})
        place = f"{name}, request {index}"
        raise InputError(f"{place}: id must be text or a whole number, not {shown(labels[index])}")
    return labels if kinds else None
