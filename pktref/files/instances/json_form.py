"""An instance as JSON."""

import json
from collections.abc import Collection, Iterator
from operator import itemgetter

import numpy as np

from pktref.files.faults import Fault
from pktref.files.instances.select_rows import Trace
from pktref.files.limits import too_many_requests
from pktref.files.messages import quoted
from pktref.files.streams.atomic_write import joined
from pktref.files.streams.unpack_and_decode import Document
from pktref.files.strict_json import INSTANCE_FORMAT, VERSION, json_members, parse_json, shown
from pktref.model.arrays import Ints
from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.model.limits import MAX_RELEASE, MAX_REQUESTS

_NETWORK = ("nodes", "buffer", "capacity")
_KEYS = ("format", "version", *_NETWORK, "requests")
_ROLES = ("source", "destination", "release")
_REQUEST_KEYS = (*_ROLES, "id")


def read_json_trace(document: Document) -> tuple[dict[str, int], Trace]:
    """The network's three numbers, and the requests."""
    name = document.name
    if document.text.count('"destination":') > MAX_REQUESTS:
        raise too_many_requests(name, "the list is too long")
    top = parse_json(name, document.text, INSTANCE_FORMAT)
    _require_keys(name, top, _KEYS, _KEYS)
    network = {}
    for key in _NETWORK:
        value = top[key]
        if type(value) is not int:
            raise InputError(f'{name}: "{key}" must be a whole number, not {shown(value)}')
        network[key] = value
    requests = top["requests"]
    if not isinstance(requests, list):
        raise InputError(f'{name}: "requests" must be a list, not {shown(requests)}')
    plain, labelled = set(_ROLES), set(_REQUEST_KEYS)
    for index, request in enumerate(requests):
        if type(request) is not dict or not (request.keys() == plain or request.keys() == labelled):
            _require_keys(f"{name}, request {index}", request, _ROLES, _REQUEST_KEYS)
    faults: list[Fault] = []
    columns = [_column(role, list(map(itemgetter(role), requests)), faults) for role in _ROLES]
    ids = _ids(name, [request.get("id") for request in requests])
    return network, Trace(name, columns[0], columns[1], columns[2], ids, faults=faults)


def _require_keys(
    place: str, members: object, required: Collection[str], known: Collection[str]
) -> None:
    if not isinstance(members, dict):
        raise InputError(
            f"{place}: expected an object with {', '.join(required)}, not {shown(members)}"
        )
    unknown = [quoted(key) for key in members if key not in known]
    if unknown:
        raise InputError(
            f"{place}: unknown key {', '.join(unknown[:10])}. It may state a constraint that "
            f"this pktref would ignore. The keys are {', '.join(known)}."
        )
    for key in required:
        if key not in members:
            raise InputError(f'{place}: the key "{key}" is missing')


def _column(role: str, values: list[object], faults: list[Fault]) -> Ints:
    numbers = [v if type(v) is int and 0 <= v <= MAX_RELEASE else -1 for v in values]
    column = np.array(numbers, dtype=np.int64)
    wrong = column < 0
    if wrong.any():
        value = values[wrong.argmax()]
        rule = "a whole number"
        if type(value) is int:
            rule = "at least 0" if value < 0 else f"at most {MAX_RELEASE:,}"
        example = f"{role} must be {rule}, not {shown(value)}"
        advice = "Fix the request, or pass --skip-invalid."
        faults.append(Fault(wrong, f"{role} is not a whole number in range", example, advice))
    return column


def _ids(name: str, labels: list[str | int | None]) -> list[str | int | None] | None:
    kinds = set(map(type, labels)) - {type(None)}
    if kinds - {str, int}:
        index = next(i for i, label in enumerate(labels) if type(label) in kinds - {str, int})
        raise InputError(
            f"{name}, request {index}: id must be text or a whole number, "
            f"not {shown(labels[index])}"
        )
    return labels if kinds else None


def instance_json(instance: Instance) -> Iterator[str]:
    network = json_members(nodes=instance.nodes, buffer=instance.buffer, capacity=instance.capacity)
    yield f'{{{json_members(format=INSTANCE_FORMAT, version=VERSION)}, {network},\n "requests": ['
    encode = json.JSONEncoder(ensure_ascii=False).encode
    ids = instance.ids or (None,) * len(instance.requests)
    labels = ("" if label is None else f', "id": {encode(label)}' for label in ids)
    rows = (
        f'\n  {{"source": {source}, "destination": {destination}, "release": {release}{label}}}'
        for (source, destination, release), label in zip(instance.requests, labels, strict=True)
    )
    yield from joined(rows, ",")
    yield "\n ]}\n"
