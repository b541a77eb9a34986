"""A strict reader of the two JSON formats. It repairs nothing and guesses nothing."""

import json
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from checkers.errors import BadInputError
from checkers.problem import Problem
from checkers.values import integer, is_integer, shown

VERSION = 1
MAX_BYTES = 2**31
NETWORK = ("nodes", "buffer", "capacity")
REQUEST = ("source", "destination", "release")


@dataclass(frozen=True)
class Claims:
    """What a schedule file says. It is for the checker to find it true or false."""

    actions: list[object]
    throughput: object
    certificate: object


def read_instance(path: Path) -> Problem:
    """An unknown key is refused, since it might be a constraint that this checker would miss."""
    try:
        document = _document(path, "pktref-instance")
        _exact_keys("the instance", document, ("format", "version", *NETWORK, "requests"))
        requests = [_request(i, entry) for i, entry in enumerate(_list(document, "requests"))]
        sources, destinations, releases = ([entry[key] for entry in requests] for key in REQUEST)
        nodes, buffer, capacity = (document[key] for key in NETWORK)
        return Problem(nodes, buffer, capacity, sources, destinations, releases)
    except BadInputError as error:
        raise BadInputError(f"{path}: {error}") from None


def read_schedule(path: Path) -> Claims:
    """Keys other than the actions, the throughput and the certificate are ignored."""
    try:
        document = _document(path, "pktref-schedule")
        actions = _list(document, "actions")
        throughput, certificate = document.get("throughput"), document.get("certificate")
        if throughput is not None:
            integer("throughput", throughput)
        if not (certificate is None or isinstance(certificate, dict)):
            raise BadInputError(f"certificate must be an object, not {shown(certificate)}")
        return Claims(actions, throughput, certificate)
    except BadInputError as error:
        raise BadInputError(f"{path}: {error}") from None


def _document(path: Path, format_name: str) -> dict[str, object]:
    try:
        with path.open("rb") as file:
            data = bytearray()
            while len(data) <= MAX_BYTES and (chunk := file.read(2**20)):
                data += chunk
        if len(data) > MAX_BYTES:
            raise BadInputError(f"the file is over the limit of {MAX_BYTES:,} bytes")
        document = json.loads(data, object_pairs_hook=_object, parse_constant=_constant)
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
    if version > VERSION:
        raise BadInputError(
            f"version {shown(version)} is newer than {VERSION}, which this checker reads: "
            "upgrade pktref"
        )
    return document


def _object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """Two readers could take different values of a repeated key, so there may be none."""
    entries = dict(pairs)
    if len(entries) < len(pairs):
        repeated, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise BadInputError(f"the key {shown(repeated)} occurs twice in one object")
    return entries


def _constant(name: str) -> NoReturn:
    raise BadInputError(f"not valid JSON: {name} is not a number")


def _list(document: dict[str, object], key: str) -> list[object]:
    value = document.get(key)
    if not isinstance(value, list):
        raise BadInputError(f'"{key}" must be a list, not {shown(value)}')
    return value


def _request(index: int, entry: object) -> dict[str, object]:
    if not isinstance(entry, dict):
        raise BadInputError(f"request {index} must be an object, not {shown(entry)}")
    label = entry.pop("id", None)
    if not (label is None or isinstance(label, str) or is_integer(label)):
        raise BadInputError(f"request {index}: id must be text or an integer, not {shown(label)}")
    _exact_keys(f"request {index}", entry, REQUEST)
    return entry


def _exact_keys(place: str, entries: dict[str, object], keys: Collection[str]) -> None:
    for key in entries:
        if key not in keys:
            raise BadInputError(f"{place} has the unknown key {shown(key)}")
    for key in keys:
        if key not in entries:
            raise BadInputError(f"{place} lacks the key {key!r}")
