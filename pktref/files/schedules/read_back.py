"""Check that the text of a schedule, as it is written, has the actions and prices of the answer.

The checker may have been given each wait as a number, and not as letters. So here the checker's own
reader counts the letters that go into the file.
"""

import json
import re
from collections.abc import Iterable, Iterator

import numpy as np

from checkers.schedule.journeys import journeys_of
from pktref.model.certificate import Certificate
from pktref.model.errors import CheckError
from pktref.model.schedule import Schedule, runs_of

# This captures the actions, a row's fifth cell. The id may be in quotes, but has no line break.
_ACTIONS = r'(?m)^(?:"(?:[^"]|"")*+"|[^{0}]*+)(?:{0}[^{0}]*+){{3}}{0}"?([^{0}"\n]*+)'


def read_back(
    pieces: Iterable[str], schedule: Schedule, proof: Certificate | None, separator: str | None
) -> Iterator[str]:
    """Yield each piece of a schedule's text, once it is found to match ``schedule`` and ``proof``.

    Raise ``CheckError`` at the first difference. The text is a table with this ``separator``, or
    JSON if that is None. No piece may split a row of a table, or an entry of a list.
    """
    # ``due`` is what the pieces have yet to show. In JSON, ``inside`` is the key of the long list
    # that is open, and ``rest`` is all the text outside those lists.
    due, inside, rest = runs_of(schedule)._asdict(), "", ""
    if proof is not None and separator is None:
        due |= {"links": proof.links.ravel(), "buffers": proof.buffers.ravel()}
    for number, piece in enumerate(pieces):
        found, routes = {}, []
        if separator is not None:
            routes = re.findall(_ACTIONS.format(separator), piece) if number else []
        elif piece.startswith("]") or not inside:
            inside = piece.split('"')[-2] if piece.endswith(": [") else ""
            rest += piece
        elif inside == "actions":
            routes = [route or "" for route in json.loads(f"[{piece.removeprefix(',')}]")]
        else:
            numbers = piece.encode().translate(None, b"[]").lstrip(b",")
            found[inside] = np.fromstring(numbers, dtype=np.int64, sep=",")
        _require(not "".join(routes).encode().translate(None, b"SF"), "letters")
        for name, values in (found | vars(journeys_of(routes))).items():
            _require(np.array_equal(values, due[name][: len(values)]), name)
            due[name] = due[name][len(values) :]
        yield piece
    _require(not any(map(len, due.values())), "length")
    if separator is None:
        claims = json.loads(rest)
        _require(claims["throughput"] == schedule.throughput, "throughput")
        stated = [claims.get("certificate", {}).get(key) for key in ("bound", "denominator")]
        _require(proof is None or stated == [proof.bound, proof.denominator], "bound")


def _require(holds: bool, what: str) -> None:
    """Raise ``CheckError``, saying that the file differs in ``what``, unless ``holds`` is true."""
    if not holds:
        raise CheckError(f"a bug in pktref: the file would differ from the answer in its {what}")
