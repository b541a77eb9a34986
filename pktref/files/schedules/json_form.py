"""Read and write a schedule as JSON. A certificate's prices go straight to and from arrays."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from pktref.files.limits import require_requests, require_room
from pktref.files.streams.atomic_write import joined
from pktref.files.streams.encodings import Document
from pktref.files.strict_json import SCHEDULE_FORMAT, json_members, load_json, require_format, shown
from pktref.model.arrays import Ints
from pktref.model.certificate import Certificate
from pktref.model.errors import InputError
from pktref.model.result import CategoryTrace, Result, StopReason, StoredSchedule
from pktref.model.schedule import Schedule
from pktref.text.notices import notice

_PRICES_PER_PIECE = 50_000
_SPACE = r"[ \t\r\n]*+"
_NUMBER = rf"{_SPACE}(?:[1-9][0-9]{{0,17}}+|0){_SPACE}"
_ENTRY = rf"{_SPACE}\[{_NUMBER},{_NUMBER},{_NUMBER}\]{_SPACE}"
# The quote after the name cannot lie inside a string, so what follows it is a value.
_PRICES = re.compile(rf'"(?:links|buffers)"{_SPACE}:{_SPACE}(\[{_ENTRY}(?:,{_ENTRY})*+\])')
# This token replaces each list of prices, as the parser hands it to a hook that can put the array
# in its place. It is no longer than the shortest such list.
_STAND_IN = "-Infinity"


def read_json_schedule(
    document: Document, ids: Sequence[str | int | None] | None
) -> StoredSchedule:
    """Return the actions and the unchecked claims of a JSON schedule.

    ``ids`` are the instance's, and serve to warn if the file lists them in another order.
    """
    name = document.name
    require_room(name, 8 * document.text.count(",") + 2 * len(document.text), "its lists")
    text, arrays = _lift_prices(document.text)

    def constant(token: str) -> object:
        return arrays.pop(0) if arrays and token == _STAND_IN else float(token)

    top = require_format(name, load_json(name, text, constant), SCHEDULE_FORMAT)
    if "actions" not in top:
        raise InputError(f'{name}: the key "actions" is missing')
    actions, certificate = top["actions"], top.get("certificate")
    if not isinstance(actions, list):
        raise InputError(f'{name}: "actions" must be a list, not {shown(actions)}')
    require_requests(name, len(actions), f"{len(actions):,} actions")
    if top["version"] == 1 and "value" in top:
        notice(name, '"value" is not checked in version 1')
    if "bound" in top:
        notice(name, '"bound" is not checked outside a "certificate"')
    if ids is not None and isinstance(listed := top.get("ids"), list):
        found, wanted = list(map(str, listed)), list(map(str, ids))
        if found != wanted and sorted(found) == sorted(wanted):
            notice(
                name, 'its "ids" are in another order than the requests. Actions go by position.'
            )
    throughput = _claim(name, top, "throughput")
    # In version 1 that key is free for any use.
    value = _claim(name, top, "value") if top["version"] == 2 else None
    if not (certificate is None or isinstance(certificate, dict)):
        raise InputError(f'{name}: "certificate" must be an object, not {shown(certificate)}')
    method, seed = top.get("method"), top.get("seed")
    return StoredSchedule(
        actions,
        throughput,
        None if certificate is None else _certificate(certificate),
        value,
        # Other programs may use these keys in their own way, which is no fault.
        method=method if isinstance(method, str) else None,
        seed=seed if type(seed) is int else None,
        trace=_trace(top.get("trace")),
        stop_reason=next((r for r in StopReason if r == top.get("stop_reason")), None),
    )


def _trace(listed: object) -> tuple[CategoryTrace, ...]:
    """Return the paper's trace from the value of the key "trace", or nothing if it is malformed."""
    trace = []
    for part in listed if isinstance(listed, list) else ():
        match part:
            case {"category": str(name), "parameters": dict(given), "left": dict(left)} if all(
                type(x) in (int, float) and abs(x) < 2**63 for x in (given | left).values()
            ):
                trace.append(CategoryTrace(name, given, left))
            case _:
                return ()
    return tuple(trace)


def _claim(name: str, top: dict[str, object], key: str) -> int | None:
    """Return the whole number that the file states under ``key``, or None if it states none."""
    if (claim := top.get(key)) is None or type(claim) is int:
        return claim
    raise InputError(f'{name}: "{key}" must be a whole number, not {shown(claim)}')


def _lift_prices(text: str) -> tuple[str, list[Ints]]:
    """Return JSON text with a stand-in for each well-formed list of prices, and those as arrays.

    Parsed as Python lists, the prices of a large certificate would fill gigabytes.
    """
    if _STAND_IN in text:
        return text, []
    kept, arrays, position = [], [], 0
    for match in _PRICES.finditer(text):
        start, end = match.span(1)
        numbers = match[1].encode().translate(None, b"[] \t\r\n")
        arrays.append(np.fromstring(numbers, dtype=np.int64, sep=",").reshape(-1, 3))
        # Blanks keep the reported position of a later syntax error true.
        lines = text.count("\n", start, end)
        width = end - (text.rfind("\n", start, end) + 1 if lines else start + len(_STAND_IN))
        kept += [text[position:start], _STAND_IN, "\n" * lines, " " * width]
        position = end
    return "".join([*kept, text[position:]]), arrays


def _certificate(members: dict[str, object]) -> Certificate | Mapping[str, object]:
    """Return the ``Certificate`` that a JSON object holds, if it is well formed.

    Otherwise return the object as plain JSON values, so that the checker can say what is wrong.
    """
    # ``_lift_prices`` has made an array of each well-formed list, except an empty one.
    empty = np.empty((0, 3), dtype=np.int64)
    match {key: empty if isinstance(x, list) and not x else x for key, x in members.items()}:
        case {"links": np.ndarray() as links, "buffers": np.ndarray() as buffers}:
            bound, denominator = members.get("bound"), members.get("denominator")
            if len(members) == 4 and type(bound) is int and type(denominator) is int:
                with suppress(InputError):
                    return Certificate(bound, denominator, links, buffers)
    return {key: x.tolist() if isinstance(x, np.ndarray) else x for key, x in members.items()}


def schedule_json(
    actions: Schedule,
    result: Result | None,
    ids: Sequence[str | int | None] | None,
    value: int | None,
) -> Iterator[str]:
    """Yield the JSON text of a schedule in pieces, with the certificate of any ``result``.

    ``value`` is None unless the requests have weights. Only then does the file need version 2.
    """
    version = 1 if value is None else 2
    yield "{" + json_members(format=SCHEDULE_FORMAT, version=version, throughput=actions.throughput)
    if value is not None:
        yield ", " + json_members(value=value)
    if result is not None:
        run = json_members(method=result.method, seed=result.seed, stop_reason=result.stop_reason)
        yield f",\n {run}"
    yield ',\n "actions": ['
    yield from joined((f'"{route}"' if route else "null" for route in actions), ", ")
    yield "]"
    if ids is not None:
        yield ",\n " + json_members(ids=ids)
    if result is not None and result.trace:
        trace = [
            {"category": part.category, "parameters": {**part.parameters}, "left": {**part.left}}
            for part in result.trace
        ]
        yield ",\n " + json_members(trace=trace)
    if result is not None and (certificate := result.certificate) is not None:
        claim = json_members(bound=certificate.bound, denominator=certificate.denominator)
        yield f',\n "certificate": {{{claim},\n  "links": ['
        yield from _prices(certificate.links)
        yield '],\n  "buffers": ['
        yield from _prices(certificate.buffers)
        yield "]}"
    yield "}\n"


def _prices(entries: Ints) -> Iterator[str]:
    """Yield the entries (node, step, price) as the inside of a JSON list, in pieces."""
    for start in range(0, len(entries), _PRICES_PER_PIECE):
        piece = entries[start : start + _PRICES_PER_PIECE]
        text = ",[%d,%d,%d]" * len(piece) % tuple(piece.ravel().tolist())
        yield text if start else text[1:]
