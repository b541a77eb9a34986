"""Strict JSON parsing, the check of format and version, and JSON output, for both file formats."""

import gc
import json
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import lru_cache

import numpy as np

from pktref.files.limits import MAX_NESTING, require_room
from pktref.model.errors import InputError
from pktref.text.phrases import quoted, shortened

INSTANCE_FORMAT = "pktref-instance"
SCHEDULE_FORMAT = "pktref-schedule"
VERSIONS = {INSTANCE_FORMAT: 3, SCHEDULE_FORMAT: 2}

# This many lists and objects are allowed in a text of any length.
_HARMLESS_CONTAINERS = 10**6
# These control characters and marks of writing direction could change what a terminal shows.
_STEERING = re.compile("[\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_encode = json.JSONEncoder(ensure_ascii=False, default=float).encode
_STRING = re.compile(rb'"[^"]*"')
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))
_DEPTH_CHANGE = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")


def load_json(name: str, text: str, constant: Callable[[str], object] = float) -> object:
    """Return the value of a JSON text, or raise ``InputError`` naming the file ``name``.

    A key that appears twice in an object is refused, and a fraction keeps all its digits.
    ``constant`` gives the value of each ``NaN``, ``Infinity`` and ``-Infinity``.
    """
    with _guarded(name, text):
        return _parse(name, text, constant, 0)


def load_json_lines(name: str, text: str) -> tuple[list[object], list[int]]:
    """Return the value of each line of JSON Lines that is not blank, and those lines' numbers."""
    with _guarded(name, text):
        lines = {n: line for n, line in enumerate(re.split(r"\r\n|\r|\n", text)) if line.strip()}
        return [_parse(name, line, float, n) for n, line in lines.items()], [n + 1 for n in lines]


def _parse(name: str, text: str, constant: Callable[[str], object], lines_above: int) -> object:
    """Return the value of a JSON text that starts after ``lines_above`` lines of its file."""
    try:
        return json.loads(
            text, object_pairs_hook=_object, parse_float=_float, parse_constant=constant
        )
    except json.JSONDecodeError as error:
        place = f"{name}, line {lines_above + error.lineno}, column {error.colno}"
        raise InputError(f"{place}: broken JSON: {_cause(error)}") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except (ValueError, ArithmeticError):
        raise InputError(f"{name}: a number has too many digits") from None


@contextmanager
def _guarded(name: str, text: str) -> Iterator[None]:
    """Raise an error if JSON is too deep or too large, before the block parses it.

    The garbage collector is off within the block, as it would scan the new objects again and again.
    """
    data = text.encode(errors="replace").replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = data.translate(None, _NOT_STRUCTURE)
    del data
    strings, marks = marks.count(b'"') // 2, _STRING.sub(b"", marks.replace(b'""', b""))
    lists, objects, commas = map(marks.count, b"[{,")
    # No list or object in pktref's formats is shorter than an entry of a certificate.
    if (count := lists + objects) > max(_HARMLESS_CONTAINERS, len(text) // len("[0,0,1],")):
        raise InputError(f"{name}: {count:,} tiny lists or objects are no part of any format")
    needed = len(text) + 100 * lists + 200 * objects + 24 * commas + 16 * strings
    require_room(name, needed, f"{commas + 1:,} JSON values")
    changes = np.frombuffer(marks.translate(_DEPTH_CHANGE, b'",'), np.int8)
    if np.cumsum(changes, dtype=np.int32).max(initial=0) > MAX_NESTING:
        raise InputError(f"{name}: the JSON is nested over the limit of {MAX_NESTING} levels")
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def require_format(name: str, top: object, expected: str) -> dict[str, object]:
    """Return the parsed file ``top``, once it is known to be an object of the ``expected`` format.

    Raise ``InputError`` if it is not, or if this release cannot read its version.
    """
    if not isinstance(top, dict) or "format" not in top:
        raise InputError(f'{name}: expected a JSON object with "format": "{expected}"')
    if top["format"] != expected:
        swapped = top["format"] in (INSTANCE_FORMAT, SCHEDULE_FORMAT)
        advice = ". The instance comes first, then the schedule." if swapped else ""
        raise InputError(f'{name}: "format" is {shown(top["format"])}, not "{expected}"{advice}')
    if "version" not in top:
        raise InputError(f'{name}: the key "version" is missing. Add "version": 1.')
    version, newest = top["version"], VERSIONS[expected]
    if type(version) is not int or version < 1:
        raise InputError(
            f'{name}: "version" must be a number from 1 to {newest}, not {shown(version)}'
        )
    if version > newest:
        raise InputError(
            f"{name}: format version {shown(version)} is newer than this pktref, "
            f"which reads up to version {newest}. Upgrade pktref."
        )
    return top


def shown(value: object) -> str:
    """Return a short rendering of a JSON value, for an error message."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    return shortened(json.dumps(value, default=str), 40)


def _object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """Return a JSON object's members as a dict, or raise ``InputError`` if a key appears twice."""
    members = dict(pairs)
    if len(members) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        values = " and as ".join([shown(value) for k, value in pairs if k == key][:2])
        raise InputError(f"the key {quoted(key)} appears twice in one object, as {values}")
    return members


@lru_cache(maxsize=2**16)
def _float(text: str) -> object:
    """Return the value of a JSON number that has a point or an exponent, losing no digits.

    A whole number such as ``3.0`` becomes an int, unless it is vast. Another becomes a float, or a
    ``Decimal`` if a float would round it.
    """

    exact, rounded = Decimal(text), float(text)
    if abs(rounded) < 1e30 and exact == int(exact):
        return int(exact)
    return rounded if Decimal(repr(rounded)) == exact or not math.isfinite(rounded) else exact


def _cause(error: json.JSONDecodeError) -> str:
    """Return the cause of a JSON syntax error in plain words."""
    rest = error.doc[error.pos : error.pos + 30]
    if not rest:
        return "the file ends too soon"
    if rest.startswith(("//", "/*", "#")):
        return "JSON allows no comments"
    if rest[0] in "]}" and error.doc[max(0, error.pos - 99) : error.pos].rstrip().endswith(","):
        return "JSON allows no comma before a closing bracket"
    return f"{error.msg.removesuffix(' at').lower()} at {quoted(rest.splitlines()[0] or rest)}"


def json_members(**members: object) -> str:
    """Return the keyword arguments as the text of a JSON object, without its braces."""
    return json_text(members)[1:-1]


def json_text(value: object) -> str:
    """Return ``value`` as JSON that keeps non-ASCII letters, but escapes terminal controls."""
    text = _encode(value)
    return text if text.isprintable() else _STEERING.sub(lambda m: f"\\u{ord(m[0]):04x}", text)
