"""Open the log, or a table beside it, in whichever container it comes."""

import os
import re
from dataclasses import replace
from typing import Protocol

from pktref.files.instances.stops import Stops, encoding_beside, typed_table, without_table_option
from pktref.files.streams.encodings import Document, decode
from pktref.files.streams.paths import FilePath
from pktref.files.streams.unpack import read_content
from pktref.files.strict_json import load_json, parsing
from pktref.files.tables.columns import Table
from pktref.files.tables.header import Roles
from pktref.files.tables.split_rows import read_table
from pktref.model.errors import InputError
from pktref.text.phrases import listed, notice


class Frame(Protocol):
    """A pandas or polars data frame."""

    @property
    def shape(self) -> tuple[int, int]: ...


def open_log(
    path: FilePath | Frame,
    roles: Roles,
    stops: Stops | None,
    encoding: str | None,
    table: str | None,
    *,
    is_log: bool = True,
) -> tuple[object, Document]:
    """A ``Table`` or else parsed JSON, and the text behind it, if there is one."""
    if not isinstance(path, str | os.PathLike):
        from pktref.files.containers.frames import from_frame

        return from_frame(path, roles), Document("", "")
    content = read_content(path, table)
    if content.kind != "text":
        return typed_table(content, roles), Document(content.name, "")
    names = stops.names if stops and not isinstance(stops.names, range) else ()
    words = [word for name in roles.chosen.values() for word in name.split("+")]
    encoding = encoding if is_log else encoding_beside(content, encoding)
    document = decode(content, encoding, [*words, *names[:200]])
    del content
    if not document.is_json:
        return read_table(document, roles), document
    parsed, lines = _parse(document)
    if lines is None and isinstance(parsed, dict) and parsed.keys().isdisjoint(("format", "nodes")):
        # Services wrap their records, as in {"data": [...]}.
        lists = [x for x in parsed.values() if isinstance(x, list) and x and isinstance(x[0], dict)]
        flat = parsed and not any(isinstance(x, list | dict) for x in parsed.values())
        parsed = lists[0] if len(lists) == 1 else [parsed] if flat else parsed
    if isinstance(parsed, list) and (lines or (parsed and isinstance(parsed[0], dict))):
        from pktref.files.containers.records import from_records

        return from_records(document.name, parsed, lines, roles), replace(document, text="")
    return parsed, document


@without_table_option()
def open_beside(
    path: FilePath | Frame, roles: Roles, stops: Stops | None, encoding: str | None
) -> Table:
    """A table that is read beside the log. None of its rows is ever skipped."""
    found, document = open_log(path, roles, stops, encoding, None, is_log=False)
    if not isinstance(found, Table):
        raise InputError(f"{document.name} is not a table. {roles.advice}")
    found.require_short_cells()
    found.require_valid()
    if not (stops and require_stops_certain(document, found, stops)):
        document.require_certain((x for own in found.columns.values() for x in own.texts), "names")
    if found.unused:
        notice(found.name, f"columns not used: {listed([*found.unused])}")
    return found


def require_stops_certain(document: Document, table: Table, stops: Stops) -> bool:
    """A guessed code page is borne out if it gives names that are on the list."""
    roles = table.columns.keys() & {"source", "destination", "stop"}
    texts = {text for role in roles for text in table.columns[role].texts}
    foreign = sorted(text for text in texts if not text.isascii())
    if not any(map(stops.lists, foreign)):
        document.require_certain(foreign, "stops")
    return bool(foreign)


def _parse(document: Document) -> tuple[object, list[int] | None]:
    """The JSON value. For JSON Lines, a list of them, and the line of each."""
    name, text = document.name, document.text
    with parsing(name, text):
        if not re.match(r'\s*\{(?![^\r\n]*"pktref-)[^\r\n]*\}[ \t]*[\r\n]\s*\{', text):
            return load_json(name, text), None
        lines = {n: line for n, line in enumerate(re.split(r"\r\n|\r|\n", text)) if line.strip()}
        return [load_json(name, line, line=n) for n, line in lines.items()], [n + 1 for n in lines]
