"""Read instances and schedules from JSON strictly, with no repairs and no guesses."""

import json
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import NoReturn

from checkers.input.errors import BadInputError
from checkers.input.memory import require_room
from checkers.input.network import NEVER, Network
from checkers.input.problem import Problem
from checkers.input.values import integer, is_integer, shown

VERSIONS = {"pktref-instance": 3, "pktref-schedule": 2}
MAX_BYTES = 2**31
# The memory that parsing takes for each byte of a file, apart from its lists and objects.
_BYTES_PER_BYTE = 2
NETWORK = ("nodes", "buffer", "capacity")
CHANGE = ("link", "from", "until", "capacity")
REQUEST = ("source", "destination", "release")
# The keys that a request may add from version 2 on, each with its default.
OPTIONAL = {"deadline": NEVER, "weight": 1}


@dataclass(frozen=True)
class Claims:
    """The contents of a schedule file, none of which has been checked yet.

    Attributes:
        actions: For each request, what should be its route, or None if it is rejected.
        throughput: The claimed number of accepted requests, or None.
        value: The claimed weight of the accepted requests, or None.
        certificate: The JSON object with the claimed bound and its prices, or None.
    """

    actions: list[object]
    throughput: object
    value: object
    certificate: object


def read_instance(path: Path) -> Problem:
    """Read an instance file, or raise ``BadInputError`` with the place and the cause.

    An unknown key is refused, since it might be a constraint that this checker would miss.
    """
    try:
        document = _read_document(path, "pktref-instance")
        version = document["version"]
        optional = {} if version == 1 else OPTIONAL
        timing = _pop_timing(document) if version == 3 else (None, [], "anywhere")
        names = None if version == 1 else document.pop("names", None)
        _require_keys("the instance", document, ("format", "version", *NETWORK, "requests"))
        entries = enumerate(_list(document, "requests"))
        requests = [_request(index, entry, optional) for index, entry in entries]
        fields = ([entry[key] for entry in requests] for key in (*REQUEST, *optional))
        nodes, buffer, capacity = (document[key] for key in NETWORK)
        if version == 1:
            buffer, capacity = integer("buffer", buffer, 1), integer("capacity", capacity, 1)
        fit = isinstance(names, list) and len(names) == nodes and set(map(type, names)) == {str}
        if names is not None and not fit:
            raise BadInputError("names must be a list with a text for each node")
        network = Network(nodes, buffer, capacity, *timing)
        if version != 3 and not network.capacities.all():
            raise BadInputError('a capacity of 0 needs "version": 3')
        return Problem(network, *fields)
    except BadInputError as error:
        raise BadInputError(f"{path}: {error}") from None


def _pop_timing(document: dict[str, object]) -> tuple[object, list[list[object]], object]:
    """Remove and return what version 3 adds: the delays, the changes and the waiting rule."""
    entries = [] if document.get("changes") is None else _list(document, "changes")
    changes = []
    for index, entry in enumerate(entries):
        if not isinstance(entry, dict):
            raise BadInputError(f"change {index} must be an object, not {shown(entry)}")
        _require_keys(f"change {index}", entry, CHANGE)
        changes.append([entry[key] for key in CHANGE])
    delays, _, waiting = (document.pop(key, None) for key in ("delays", "changes", "waiting"))
    return delays, changes, "anywhere" if waiting is None else waiting


def read_schedule(path: Path) -> Claims:
    """Read a schedule file's actions, claimed counts and certificate, and ignore its other keys."""
    try:
        document = _read_document(path, "pktref-schedule")
        actions = _list(document, "actions")
        throughput, certificate = document.get("throughput"), document.get("certificate")
        value = document.get("value") if document["version"] == 2 else None
        for name, claim in ("throughput", throughput), ("value", value):
            if claim is not None:
                integer(name, claim)
        if not (certificate is None or isinstance(certificate, dict)):
            raise BadInputError(f"certificate must be an object, not {shown(certificate)}")
        _refuse_whole_floats(certificate or {})
        return Claims(actions, throughput, value, certificate)
    except BadInputError as error:
        raise BadInputError(f"{path}: {error}") from None


def _refuse_whole_floats(certificate: dict[str, object]) -> None:
    """Raise ``BadInputError`` if the certificate writes an integer as a float, such as 2.0.

    Other readers take 2.0 for 2. So the file is refused as malformed, where calling the certificate
    false could contradict their verdict.
    """
    numbers = [certificate.get("bound"), certificate.get("denominator")]
    lists = (e for key in ("links", "buffers") if type(e := certificate.get(key)) is list)
    entries = (entry for entry in chain.from_iterable(lists) if type(entry) is list)
    for number in chain(numbers, chain.from_iterable(entries)):
        if type(number) is float and number.is_integer():
            raise BadInputError(f"certificate: write {number} as an integer, with no decimal point")


def _read_document(path: Path, format_name: str) -> dict[str, object]:
    """Parse a JSON file, and require an object of the given format in a known version."""
    try:
        with path.open("rb") as file:
            data = bytearray()
            while len(data) <= MAX_BYTES and (chunk := file.read(2**20)):
                data += chunk
                require_room(_BYTES_PER_BYTE * len(data), f"reading {path}")
        if len(data) > MAX_BYTES:
            raise BadInputError(f"the file is over the limit of {MAX_BYTES:,} bytes")
        lists, objects, commas = (data.count(mark) for mark in b"[{,")
        needed = _BYTES_PER_BYTE * len(data) + 80 * lists + 190 * objects + 30 * commas
        require_room(needed, f"reading the {lists + objects:,} lists and objects of {path}")
        document = json.loads(data, object_pairs_hook=_without_repeats, parse_constant=_refuse)
    except OSError as error:
        raise BadInputError(f"cannot be read: {error.strerror}") from None
    except RecursionError:
        raise BadInputError("the JSON is nested too deeply") from None
    except BadInputError:
        raise
    except ValueError as error:
        raise BadInputError(f"not valid JSON: {error}") from None
    if not isinstance(document, dict) or document.get("format") != format_name:
        raise BadInputError(f'expected a JSON object with "format": "{format_name}"')
    version = integer("version", document.get("version"), 1)
    if version > (newest := VERSIONS[format_name]):
        raise BadInputError(
            f"version {shown(version)} is newer than {newest}, which this checker reads: "
            "upgrade pktref"
        )
    return document


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """Build a JSON object, but refuse a repeated key: readers differ on which value counts."""
    entries = dict(pairs)
    if len(entries) < len(pairs):
        repeated, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise BadInputError(f"the key {shown(repeated)} occurs twice in one object")
    return entries


def _refuse(constant: str) -> NoReturn:
    """Raise ``BadInputError`` for NaN or Infinity, which Python's parser would accept."""
    raise BadInputError(f"not valid JSON: {constant} is not a number")


def _list(document: dict[str, object], key: str) -> list[object]:
    """Return the document's entry for ``key``, which must be a list."""
    value = document.get(key)
    if not isinstance(value, list):
        raise BadInputError(f'"{key}" must be a list, not {shown(value)}')
    return value


def _request(index: int, entry: object, optional: Mapping[str, int]) -> dict[str, object]:
    """Check the keys of one request, drop its id, and fill in the defaults of ``optional``."""
    if not isinstance(entry, dict):
        raise BadInputError(f"request {index} must be an object, not {shown(entry)}")
    label = entry.pop("id", None)
    if not (label is None or isinstance(label, str) or is_integer(label)):
        raise BadInputError(f"request {index}: id must be text or an integer, not {shown(label)}")
    extras = {key: entry.pop(key, None) for key in optional}
    _require_keys(f"request {index}", entry, REQUEST)
    entry.update((key, optional[key] if x is None else x) for key, x in extras.items())
    return entry


def _require_keys(place: str, entries: dict[str, object], keys: Collection[str]) -> None:
    """Raise ``BadInputError`` unless ``entries`` has all of ``keys`` and no others."""
    for key in entries:
        if key not in keys:
            raise BadInputError(f"{place} has the unknown key {shown(key)}")
    for key in keys:
        if key not in entries:
            raise BadInputError(f"{place} lacks the key {key!r}")
