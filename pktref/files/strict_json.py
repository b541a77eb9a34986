"""What pktref's two JSON formats have in common: strict parsing, and the version."""

import json
import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from pktref.files.limits import MAX_NESTING
from pktref.files.messages import quoted
from pktref.model.errors import InputError

VERSION = 1
INSTANCE_FORMAT = "pktref-instance"
SCHEDULE_FORMAT = "pktref-schedule"

_STRING = re.compile(rb'"[^"]*"')
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_DEPTH_CHANGE = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")


def parse_json(
    name: str,
    text: str,
    expected_format: str,
    constant: Callable[[str], object] = float,
) -> dict[str, object]:
    """The file's top object, once its format and version are known to be ours."""
    if _depth(text) > MAX_NESTING:
        raise InputError(f"{name}: the JSON is nested over the limit of {MAX_NESTING} levels")
    try:
        top = json.loads(
            text, object_pairs_hook=_object, parse_float=_float, parse_constant=constant
        )
    except json.JSONDecodeError as error:
        place = f"{name}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: broken JSON: {_cause(error)}") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except (ValueError, ArithmeticError):
        raise InputError(f"{name}: a number has too many digits") from None
    if not isinstance(top, dict) or "format" not in top:
        raise InputError(f'{name}: expected a JSON object with "format": "{expected_format}"')
    if top["format"] != expected_format:
        swapped = top["format"] in (INSTANCE_FORMAT, SCHEDULE_FORMAT)
        advice = ". The instance comes first, then the schedule." if swapped else ""
        raise InputError(
            f'{name}: "format" is {shown(top["format"])}, not "{expected_format}"{advice}'
        )
    _require_version(name, top)
    return top


def shown(value: object) -> str:
    """A JSON value for a message."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    text = json.dumps(value, default=str)
    return text if len(text) <= 40 else text[:37] + "..."


def _require_version(name: str, top: dict[str, object]) -> None:
    if "version" not in top:
        raise InputError(f'{name}: the key "version" is missing. Add "version": {VERSION}.')
    version = top["version"]
    if type(version) is int and version > VERSION:
        raise InputError(
            f"{name}: format version {shown(version)} is newer than this pktref, "
            f"which reads version {VERSION}. Upgrade pktref."
        )
    if type(version) is not int or version != VERSION:
        raise InputError(f'{name}: "version" must be the number {VERSION}, not {shown(version)}')


def _object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    members = dict(pairs)
    if len(members) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        values = " and as ".join([shown(value) for k, value in pairs if k == key][:2])
        raise InputError(f"the key {quoted(key)} appears twice in one object, as {values}")
    return members


def _float(text: str) -> object:
    """``3.0`` is 3, with every digit kept. A fraction never rounds to a whole number."""
    from decimal import Decimal

    exact, rounded = Decimal(text), float(text)
    if abs(rounded) < 1e30 and exact == int(exact):
        return int(exact)
    return text if rounded.is_integer() else rounded


def _depth(text: str) -> int:
    data = text.encode(errors="replace").replace(b"\\\\", b"").replace(b'\\"', b"")
    brackets = _STRING.sub(b"", data.translate(None, _NOT_STRUCTURE).replace(b'""', b""))
    changes = np.frombuffer(brackets.translate(_DEPTH_CHANGE, b'"'), np.int8)
    return int(np.cumsum(changes, dtype=np.int32).max(initial=0))


def _cause(error: json.JSONDecodeError) -> str:
    rest = error.doc[error.pos : error.pos + 30]
    if not rest:
        return "the file ends too soon"
    if rest.startswith(("//", "/*", "#")):
        return "JSON allows no comments"
    if rest[0] in "]}" and error.doc[max(0, error.pos - 99) : error.pos].rstrip().endswith(","):
        return "JSON allows no comma before a closing bracket"
    return f"{error.msg.removesuffix(' at').lower()} at {quoted(rest.splitlines()[0] or rest)}"


def json_members(**members: object) -> str:
    return json.dumps(members, ensure_ascii=False, default=float)[1:-1]
