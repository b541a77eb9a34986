"""Open an input file or a data frame, and hand it to the reader of its format.

The "log" is the main input, which holds the requests. The stops, changes and timetable are tables
"beside" it.
"""

import os
import re
from collections.abc import Sequence
from dataclasses import replace

from pktref.files.containers.frames import from_frame
from pktref.files.containers.records import from_records
from pktref.files.options import Frame, ReadOptions
from pktref.files.streams.encodings import Document, decode
from pktref.files.streams.paths import FilePath
from pktref.files.streams.unpack import PICK_BY_SAVING, PICK_WITH_OPTION, read_content
from pktref.files.strict_json import load_json, load_json_lines
from pktref.files.tables.fields import Table
from pktref.files.tables.header import Roles
from pktref.files.tables.split_rows import read_table
from pktref.model.errors import InputError
from pktref.text.notices import notice
from pktref.text.phrases import listed, printable, quoted

# JSON Lines start with a whole object on one line, in none of pktref's formats, and then another.
_JSON_LINES = re.compile(r'\s*\{(?![^\r\n]*"pktref-)[^\r\n]*\}[ \t]*[\r\n]\s*\{')


def open_input(
    path: FilePath | Frame, roles: Roles, options: ReadOptions, stop_names: Sequence[str] = ()
) -> tuple[Table | object, Document]:
    """Return a file's ``Table``, or its parsed JSON if that is no table, and the file's text.

    The text is empty for Parquet, workbooks, JSON records and data frames. ``stop_names`` help to
    guess an encoding. The options ``table`` and ``encoding`` are meant for the log. A file beside
    it is read in that encoding too, unless it is valid UTF-8.
    """
    if not isinstance(path, str | os.PathLike):
        return from_frame(path, roles), Document("", "")
    pick = (options.table, PICK_WITH_OPTION) if roles.is_log else (None, PICK_BY_SAVING)
    content = read_content(path, *pick)
    if content.kind != "text":
        # Imported here, which saves about 15 ms of start-up when the input is text.
        from pktref.files.containers import parquet, workbook

        read = parquet.from_parquet if content.kind == "Parquet" else workbook.from_workbook
        return read(content, roles), Document(content.name, "")
    is_utf8 = not roles.is_log and "\ufffd" not in content.data.decode(errors="replace")
    encoding = None if is_utf8 and 0 not in content.data else options.encoding
    headers = [header for name in roles.chosen.values() for header in name.split("+")]
    document = decode(content, encoding, [*headers, *stop_names[:200]])
    del content  # The bytes of a large log would double the memory that it takes.
    if roles.bare_list or not document.is_json:
        return read_table(document, roles), document
    if _JSON_LINES.match(document.text):
        records, lines = load_json_lines(document.name, document.text)
        return from_records(document.name, records, lines, roles), replace(document, text="")
    parsed = _unwrapped(load_json(document.name, document.text))
    if isinstance(parsed, list) and parsed and isinstance(parsed[0], dict):
        return from_records(document.name, parsed, None, roles), replace(document, text="")
    return parsed, document


def open_table(
    path: FilePath | Frame, roles: Roles, options: ReadOptions, stop_names: Sequence[str] = ()
) -> tuple[Table, Document]:
    """Return the table and the text of a file of stops, of changes or of a timetable.

    Raise ``InputError`` if the file is no table or has a malformed row, as none may be skipped, or
    if it states something that the model cannot hold.
    """
    table, document = open_input(path, roles, options, stop_names)
    if not isinstance(table, Table):
        raise InputError(f"{document.name} is not a table. {roles.advice}")
    table.require_short_cells()
    table.require_valid()
    for role, field in table.fields.items():
        if kind := roles.unheld_kind(role):
            for code, text in enumerate(field.texts):
                if text and not re.fullmatch(kind.harmless, text.lower()):
                    cell = f"{printable(role)} is {quoted(text)}"
                    raise InputError(f"{table.place_of(field, code)}: {cell}. {kind.advice}")
    if table.unused:
        notice(table.name, f"columns not used: {listed([*table.unused])}")
    return table, document


def _unwrapped(parsed: object) -> object:
    """Return the list of records that a JSON object holds, or else ``parsed`` unchanged.

    Web services wrap their records, as in ``{"data": [...]}``, and an object of plain values is a
    single record. An object that looks like an instance is never unwrapped.
    """
    if not isinstance(parsed, dict) or "format" in parsed or "nodes" in parsed:
        return parsed
    if parsed and not any(isinstance(x, list | dict) for x in parsed.values()):
        return [parsed]
    lists = [x for x in parsed.values() if isinstance(x, list) and x and isinstance(x[0], dict)]
    return lists[0] if len(lists) == 1 else parsed
