"""A schedule as a table, a row per request."""

import re
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from pktref.files.streams.encodings import Document
from pktref.files.tables.export import table_pieces, text_cell, text_of
from pktref.files.tables.fields import Field, Table
from pktref.files.tables.header import Roles
from pktref.files.tables.numbers import readings
from pktref.files.tables.split_rows import RowKind, read_table
from pktref.model.arrays import Bools
from pktref.model.errors import InputError
from pktref.model.instance import Instance, legend_of
from pktref.model.outcomes import outcome_fields, request_labels
from pktref.model.result import StoredSchedule
from pktref.model.schedule import Schedule
from pktref.text.phrases import quoted

_DERIVED = ("accepted", "arrival", "delay")
_ROLES = Roles(
    {role: [role] for role in ("id", *_DERIVED, "actions", "vehicle")},
    required=("actions",),
    advice="A schedule needs a column of that name. On the command line, it follows the instance.",
)
_MISSING = {"", "NA", "NaN", "nan", "None", "null", "NULL"}
_LONG_WORD, _SET_ASIDE = re.compile("(?<![SF])[SF]{1000,}"), re.compile("F\0([0-9]+)\0")
_TRUTH = {"true": "1", "yes": "1", "false": "0", "no": "0"}


def schedule_table(instance: Instance, schedule: Schedule, separator: str) -> Iterator[str]:
    """The table's text, in pieces."""
    columns = outcome_fields(instance, schedule)
    texts = columns["id"] = [text_cell(label) for label in columns["id"]]
    if "from" in columns:
        # A stop's number, even below 0, is no formula.
        cells = {
            str(s): str(s) if re.fullmatch(r"-[1-9]\d{0,10}", str(s)) else text_cell(s)
            for s in legend_of(instance).stops
        }
        columns |= {end: map(cells.__getitem__, map(str, columns[end])) for end in ("from", "to")}
        texts = [*texts, *cells.values()]
    if (timetable := legend_of(instance).timetable) is not None:
        names = {name: text_cell(name) for name in timetable.vehicles}
        columns["vehicle"] = (names.get(str(name)) if name else None for name in columns["vehicle"])
        texts = [*texts, *names.values()]
    return table_pieces(columns, texts, separator)


def read_table_schedule(
    document: Document, instance: Instance | None
) -> tuple[StoredSchedule, dict[int, str]]:
    """The actions in the order of the requests, and the rows that contradict their actions."""
    table = _read(document)
    table.require_valid()
    kept = _rows_of_data(table, instance)
    columns = {
        role: Field(column.texts, column.codes[kept]) for role, column in table.fields.items()
    }
    table = Table(table.name, columns, table.lines[kept])
    words = [None if cell in _MISSING else cell for cell in table.fields["actions"].cells()]
    # A wrong number of rows is for the checker to report.
    if instance is None or len(words) != len(instance.requests):
        return StoredSchedule(words), {}
    rows = _rows_by_request(table, instance)
    words = [words[row] for row in rows]
    return StoredSchedule(words), _misstatements(table, rows, words, instance)


def _read(document: Document) -> Table:
    """A route can be longer than any cell, so long words stand aside while the rows are split."""
    aside: list[str] = []

    def set_aside(match: re.Match[str]) -> str:
        aside.append(match[0])
        return f"F\0{len(aside) - 1}\0"  # The file itself has no zero bytes.

    text = _LONG_WORD.sub(set_aside, document.text).replace("\r\r\n", "\r\n")
    table = read_table(replace(document, text=text), _ROLES, keep_all=True)
    for column in table.fields.values() if aside else ():
        column.texts[:] = [_SET_ASIDE.sub(lambda m: aside[int(m[1])], t) for t in column.texts]
    return table


def _rows_of_data(table: Table, instance: Instance | None) -> Bools:
    """A rejected request can look like an empty row, and an id like a comment.

    The instance settles which are requests: by their ids, or else by their number.
    """
    assert table.kinds is not None
    kinds, columns = table.kinds, table.fields

    def cells_that(role: str, test: Callable[[str], object]) -> Bools:
        if role not in columns:
            return np.zeros(len(kinds), dtype=bool)
        passed = np.array([bool(test(text)) for text in columns[role].texts], np.bool_)
        return passed.take(columns[role].codes)

    def rows_of(kind: RowKind) -> Bools:
        return np.equal(kinds, kind).astype(np.bool_)

    sure, remarks = rows_of(RowKind.DATA), rows_of(RowKind.REMARK)
    if sure.all():
        return sure
    sure |= remarks & cells_that("actions", re.compile("[SF]+").fullmatch)
    sure |= remarks & cells_that(
        "accepted", lambda text: _TRUTH.get(text.lower(), text) in ("0", "1")
    )
    remarks &= cells_that("actions", _MISSING.__contains__) & ~sure
    if "id" in columns and instance is not None:
        labels = {str(label).strip() for label in request_labels(instance)}
        return sure | (remarks & cells_that("id", lambda text: text_of(text).strip() in labels))
    if "accepted" in columns:
        return sure
    if "id" in columns:
        return sure | (remarks & cells_that("id", lambda text: " " not in text))
    empty, blank = rows_of(RowKind.EMPTY_CELLS), rows_of(RowKind.BLANK_LINE)
    inner = blank & np.logical_or.accumulate(~blank[::-1])[::-1]
    likeliest: Bools = sure | empty | (inner & (len(columns) + len(table.unused) == 1))
    if instance is None:
        return likeliest
    # Blank lines at the end count only as far as they are needed.
    padded = (sure | empty | blank) & (np.cumsum(sure | empty | blank) <= len(instance.requests))
    choices = (sure, sure | empty, sure | empty | remarks, likeliest, padded | sure)
    return next((rows for rows in choices if rows.sum() == len(instance.requests)), likeliest)


def _derived(word: str | None, arrival: int) -> tuple[int, int | str, int | str]:
    return (1, arrival, word.count("S")) if word else (0, "", "")


def _rows_by_request(table: Table, instance: Instance) -> Sequence[int]:
    """Rows that share an id go to its requests in order."""
    if "id" not in table.fields:
        return range(len(table.lines))
    found = [text_of(cell).strip() for cell in table.fields["id"].cells()]
    wanted = [str(label).strip() for label in request_labels(instance)]
    if not all(map(str.isascii, wanted)):
        # Release 1.0 spelled out half of a surrogate pair, which has no UTF-8 form.
        found, wanted = (
            [x.encode(errors="backslashreplace").decode() for x in xs] for xs in (found, wanted)
        )
    if set(found) != set(wanted):
        # Earlier releases read an id such as '007 with its apostrophe.
        found, wanted = ([label.lstrip("'") for label in own] for own in (found, wanted))
    if found == wanted:
        return range(len(found))
    waiting = defaultdict[str, deque[int]](deque)
    for request, label in enumerate(wanted):
        waiting[label].append(request)
    rows = [0] * len(found)
    for row, label in enumerate(found):
        if not waiting.get(label):
            cause = (
                "is in more rows than requests" if label in waiting else "is not in the instance"
            )
            raise InputError(
                f"{table.name}, line {table.lines[row]}: id {quoted(label)} {cause}. Read the "
                "instance with the options that it was solved with, or remove the id column."
            )
        rows[waiting[label].popleft()] = row
    return rows


def _misstatements(
    table: Table, rows: Sequence[int], words: Sequence[str | None], instance: Instance
) -> dict[int, str]:
    present = [(i, role) for i, role in enumerate(_DERIVED) if role in table.fields]
    stated = [(i, role, table.fields[role].cells()) for i, role in present]
    found: dict[int, str] = {}
    actions = np.array([len(word or "") for word in words], np.int64)
    arrivals = instance.earliest_arrivals + actions - instance.distances
    for request, (row, arrival) in enumerate(zip(rows, arrivals.tolist(), strict=True)):
        truth = _derived(words[request], arrival)
        for i, role, cells in stated:
            if cells[row] != str(truth[i]) and not _means(cells[row], truth[i]):
                actual = "none" if truth[i] == "" else truth[i]
                found[request] = (
                    f"line {table.lines[row]} states {role} {quoted(cells[row])}, "
                    f"but the actions of request {request} give {actual}"
                )
                break
    if (timetable := legend_of(instance).timetable) is not None and "vehicle" in table.fields:
        names, cells = dict(enumerate(timetable.vehicles)), table.fields["vehicle"].cells()
        for request, vehicle in enumerate((arrivals - instance.destinations).tolist()):
            name, cell = names.get(vehicle, "") if words[request] else "", cells[rows[request]]
            if text_of(cell) != name and (name or cell not in _MISSING):
                found.setdefault(
                    request,
                    f"line {table.lines[rows[request]]} states vehicle {quoted(cell)}, but the "
                    f"actions of request {request} give {quoted(name) if name else 'none'}",
                )
    return found


def _means(cell: str, value: int | str) -> bool:
    """Whether a cell that has been through a spreadsheet or a data frame still says ``value``."""
    numbers = readings(_TRUTH.get(cell.lower(), cell)).values()
    return cell.lower() in ("na", "nan", "null") if value == "" else value in numbers
