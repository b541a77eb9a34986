"""Read and write a schedule as a table, with a row for each request."""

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

# These fields follow from the actions, and are checked against them.
_DERIVED = ("accepted", "arrival", "delay")
_ROLES = Roles(
    {role: [role] for role in ("id", *_DERIVED, "actions", "vehicle")},
    required=("actions",),
    advice="A schedule needs a column of that name. On the command line, it follows the instance.",
)
_MISSING = {"", "NA", "NaN", "nan", "None", "null", "NULL"}
_LONG_ROUTE, _SET_ASIDE = re.compile("(?<![SF])[SF]{1000,}"), re.compile("F\0([0-9]+)\0")
_TRUTH = {"true": "1", "yes": "1", "false": "0", "no": "0"}


def schedule_table(instance: Instance, schedule: Schedule, separator: str) -> Iterator[str]:
    """Return the text of a schedule's table in pieces, with its texts safe for a spreadsheet."""
    fields = outcome_fields(instance, schedule)
    texts = fields["id"] = [text_cell(label) for label in fields["id"]]
    if "from" in fields:
        # A stop's number, even below 0, is no formula.
        cells = {
            str(s): str(s) if re.fullmatch(r"-[1-9]\d{0,10}", str(s)) else text_cell(s)
            for s in legend_of(instance).stops
        }
        fields |= {end: map(cells.__getitem__, map(str, fields[end])) for end in ("from", "to")}
        texts = [*texts, *cells.values()]
    if (timetable := legend_of(instance).timetable) is not None:
        names = {name: text_cell(name) for name in timetable.vehicles}
        fields["vehicle"] = (names.get(str(name)) if name else None for name in fields["vehicle"])
        texts = [*texts, *names.values()]
    return table_pieces(fields, texts, separator)


def read_table_schedule(
    document: Document, instance: Instance | None
) -> tuple[StoredSchedule, dict[int, str]]:
    """Return a table's actions in the order of the requests, and the rows that contradict them.

    The second result has a message for each request whose row does. It is empty without an instance
    that has as many requests as the table has rows.
    """
    table = _read(document)
    table.require_valid()
    kept = _rows_of_data(table, instance)
    fields = {role: Field(field.texts, field.codes[kept]) for role, field in table.fields.items()}
    table = Table(table.name, fields, table.lines[kept], table.unused)
    routes = [None if cell in _MISSING else cell for cell in table.fields["actions"].cells()]
    # A wrong number of rows is for the checker to report.
    if instance is None or len(routes) != len(instance.requests):
        return StoredSchedule(routes), {}
    rows = _rows_by_request(table, instance)
    routes = [routes[row] for row in rows]
    return StoredSchedule(routes), _misstatements(table, rows, routes, instance)


def _read(document: Document) -> Table:
    """Return all rows of a schedule's table, even those that look empty or like comments.

    A route can be longer than the limit on a cell, so a short marker replaces each long one while
    the rows are split.
    """
    aside: list[str] = []

    def set_aside(match: re.Match[str]) -> str:
        aside.append(match[0])
        return f"F\0{len(aside) - 1}\0"  # The file itself has no zero bytes.

    text = _LONG_ROUTE.sub(set_aside, document.text).replace("\r\r\n", "\r\n")
    table = read_table(replace(document, text=text), _ROLES, keep_all=True)
    for field in table.fields.values() if aside else ():
        field.texts[:] = [_SET_ASIDE.sub(lambda m: aside[int(m[1])], t) for t in field.texts]
    return table


def _rows_of_data(table: Table, instance: Instance | None) -> Bools:
    """Return which rows of a schedule's table stand for requests.

    A rejected request can look like an empty row, and an id like a comment. The instance settles
    such rows by its ids, or else by its number of requests.
    """
    assert table.kinds is not None
    kinds, fields = table.kinds, table.fields

    def cells_that(role: str, test: Callable[[str], object]) -> Bools:
        if role not in fields:
            return np.zeros(len(kinds), dtype=bool)
        passed = np.array([bool(test(text)) for text in fields[role].texts], np.bool_)
        return passed.take(fields[role].codes)

    sure: Bools = kinds == RowKind.DATA
    if sure.all():
        return sure
    remarks: Bools = kinds == RowKind.REMARK
    sure |= remarks & cells_that("actions", re.compile("[SF]+").fullmatch)
    sure |= remarks & cells_that("accepted", lambda x: _TRUTH.get(x.lower(), x) in ("0", "1"))
    remarks &= cells_that("actions", _MISSING.__contains__) & ~sure
    if "id" in fields and instance is not None:
        labels = {str(label).strip() for label in request_labels(instance)}
        return sure | (remarks & cells_that("id", lambda text: text_of(text).strip() in labels))
    if "accepted" in fields:
        return sure
    if "id" in fields:
        return sure | (remarks & cells_that("id", lambda text: " " not in text))
    empty, blank = kinds == RowKind.EMPTY_CELLS, kinds == RowKind.BLANK_LINE
    # In a table of one field, a blank line with rows after it is a rejected request.
    inner = blank & np.logical_or.accumulate(~blank[::-1])[::-1]
    likeliest: Bools = sure | empty | (inner & (len(fields) + len(table.unused) == 1))
    if instance is None:
        return likeliest
    # Blank lines at the end count only as far as they are needed.
    padded = (sure | empty | blank) & (np.cumsum(sure | empty | blank) <= len(instance.requests))
    choices = (sure, sure | empty, sure | empty | remarks, likeliest, padded | sure)
    return next((rows for rows in choices if rows.sum() == len(instance.requests)), likeliest)


def _rows_by_request(table: Table, instance: Instance) -> Sequence[int]:
    """Return the index of each request's row, matched by id if the table has ids.

    Rows that share an id go to the requests with that id in order.
    """
    if "id" not in table.fields:
        return range(len(table.lines))
    found = [text_of(cell).strip() for cell in table.fields["id"].cells()]
    wanted = [str(label).strip() for label in request_labels(instance)]
    if not all(map(str.isascii, wanted)):
        # Release 1.0 spelled out half of a surrogate pair, which has no UTF-8 form.
        found = [label.encode(errors="backslashreplace").decode() for label in found]
        wanted = [label.encode(errors="backslashreplace").decode() for label in wanted]
    if set(found) != set(wanted):
        # Earlier releases read an id such as '007 with its apostrophe.
        found, wanted = [x.lstrip("'") for x in found], [x.lstrip("'") for x in wanted]
    if found == wanted:
        return range(len(found))
    waiting = defaultdict[str, deque[int]](deque)
    for request, label in enumerate(wanted):
        waiting[label].append(request)
    rows = [0] * len(found)
    for row, label in enumerate(found):
        if not waiting.get(label):
            cause = "in more rows than requests" if label in waiting else "not in the instance"
            raise InputError(
                f"{table.name}, {table.place(row)}: id {quoted(label)} is {cause}. Read the "
                "instance with the options that it was solved with, or remove the id column."
            )
        rows[waiting[label].popleft()] = row
    return rows


def _misstatements(
    table: Table, rows: Sequence[int], routes: Sequence[str | None], instance: Instance
) -> dict[int, str]:
    """Return a message for each request whose row states something that its route does not give.

    ``rows`` and ``routes`` have each request's row in the table, and its actions.
    """
    found: dict[int, str] = {}

    def report(request: int, role: str, cell: str, actual: object) -> None:
        claim = f"{table.place(rows[request])} states {role} {quoted(cell)}"
        found.setdefault(request, f"{claim}, but the actions of request {request} give {actual}")

    stated = [(i, r, table.fields[r].cells()) for i, r in enumerate(_DERIVED) if r in table.fields]
    lengths = np.array([len(route or "") for route in routes], np.int64)
    arrivals = instance.earliest_arrivals + lengths - instance.distances
    for request, (row, arrival) in enumerate(zip(rows, arrivals.tolist(), strict=True)):
        truth = (1, arrival, route.count("S")) if (route := routes[request]) else (0, "", "")
        for i, role, cells in stated:
            if cells[row] != str(truth[i]) and not _means(cells[row], truth[i]):
                report(request, role, cells[row], "none" if truth[i] == "" else truth[i])
                break
    if (timetable := legend_of(instance).timetable) is not None and "vehicle" in table.fields:
        names, cells = dict(enumerate(timetable.vehicles)), table.fields["vehicle"].cells()
        for request, vehicle in enumerate((arrivals - instance.destinations).tolist()):
            name, cell = names.get(vehicle, "") if routes[request] else "", cells[rows[request]]
            if text_of(cell) != name and (name or cell not in _MISSING):
                report(request, "vehicle", cell, quoted(name) if name else "none")
    return found


def _means(cell: str, value: int | str) -> bool:
    """Return whether a cell says ``value``, however a spreadsheet or a data frame respelled it."""
    numbers = readings(_TRUTH.get(cell.lower(), cell)).values()
    return cell.lower() in ("na", "nan", "null") if value == "" else value in numbers
