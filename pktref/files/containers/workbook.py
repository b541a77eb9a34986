"""Read a workbook as a table: pick the sheet, find its header, and resolve merges and times."""

import csv
import io
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

from pktref.files.containers.libraries import failure_explained
from pktref.files.containers.sheets import Days, Sheet, Unsettled, sheets_of
from pktref.files.limits import MAX_TITLE_LINES, require_rows
from pktref.files.streams.unpack import Content
from pktref.files.tables.dates_and_times import grain_of_days
from pktref.files.tables.fields import Field, Table, Typed
from pktref.files.tables.header import Layout, Roles, find_layout, simplified
from pktref.files.tables.split_rows import Rows
from pktref.files.tables.typed_cells import duration_cell, instant_cell
from pktref.model.errors import InputError
from pktref.text.notices import notice
from pktref.text.phrases import counted, listed, quoted

_LONGEST_NAME = 200


def from_workbook(content: Content, roles: Roles) -> Table:
    """Return the table on the sheet that the user names, or else on the only one with a header.

    If ``roles`` allows a bare list, a sheet with one cell in each row needs no header.
    """
    with failure_explained(content.name, "workbook"):
        sheet, top = _chosen(content, roles)
        name = f"{content.name}, sheet {quoted(sheet.title)}"
        # As CSV, the top rows can go through the same search for a header as a text file.
        csv.writer(text := io.StringIO(), quoting=csv.QUOTE_ALL).writerows(top)
        if roles.bare_list and not _has_header(top, roles) and all(len(row) < 2 for row in top):
            layout = Layout(",", 0, [*roles.required], {roles.required[0]: 0}, roles)
        else:
            layout = find_layout(name, text.getvalue(), roles)
        rows = Rows(name, layout)
        for number, cells in _body(name, sheet, layout):
            rows.offer(cells, number)
    table = rows.table()
    return replace(table, fields={r: _with_times(f) for r, f in table.fields.items()}, unit="row")


def _chosen(content: Content, roles: Roles) -> tuple[Sheet, list[list[str]]]:
    """Return the sheet to read and its top rows, or raise ``InputError`` if none or several fit."""
    name, wanted, every = content.name, content.table, sheets_of(content)
    sheets = [sheet for sheet in every if wanted in (None, sheet.title)]
    sheets = sheets or [s for s in every if simplified(s.title) == simplified(wanted or "")]
    if not sheets:
        titles = listed([sheet.title for sheet in every])
        which = f" {quoted(wanted or '')}, only {titles}" if every else ""
        raise InputError(f"{name} has no sheet{which}")
    tops = [(sheet, _top(sheet)) for sheet in sheets]
    usual_only = replace(roles, other_names={})
    fitting = [(sheet, top) for sheet, top in tops if _has_header(top, usual_only)]
    fitting = fitting or [(sheet, top) for sheet, top in tops if _has_header(top, roles)]
    # If none has a header, the error of the sheet with the most rows is the likeliest to help.
    fitting = fitting or [max(tops, key=lambda pair: len(pair[1]))]
    if len(fitting) > 1:
        titles = listed([sheet.title for sheet, _ in fitting], 30)
        raise InputError(f"{name} has several tables. {content.how_to_pick}: {titles}.")
    sheet, top = fitting[0]
    others = listed([other.title for other in sheets if other is not sheet])
    if others or sheet.hidden:
        read = f"read the {'hidden sheet' if sheet.hidden else 'sheet'} {quoted(sheet.title)}"
        notice(name, f"{read}, and not {others}" if others else read)
    return sheet, top


def _top(sheet: Sheet) -> list[list[str]]:
    """Return a sheet's first rows, among which the header must be, as short texts of one line."""
    rows: list[list[str]] = []
    preview = sheet.read(replace(sheet, is_preview=True))
    for row in takewhile(lambda row: row.number <= MAX_TITLE_LINES, preview):
        starts = {i: _start_of(cell) for i, cell in row.cells.items()}
        texts = {i: " ".join(start.splitlines()) for i, start in starts.items() if start}
        line = [texts.get(i, "") for i in range(max(texts, default=-1) + 1)]
        rows += [[]] * (row.number - 1 - len(rows)) + [line] * min(row.repeats, MAX_TITLE_LINES)
    return rows


def _start_of(cell: str) -> str:
    """Return as much of a cell as a header could need, or nothing if its value is unknown."""
    return "" if isinstance(cell, Unsettled) else cell[:_LONGEST_NAME]


def _has_header(top: list[list[str]], roles: Roles) -> bool:
    """Return whether any of the rows ``top`` names every role that is needed."""
    return any(row and not roles.missing(roles.candidates(row)) for row in top)


def _body(name: str, sheet: Sheet, layout: Layout) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the cells of each row below the header that is not empty.

    A merged cell counts in each of its rows. Raise ``InputError`` if a cell in use is
    ``Unsettled``.
    """
    used, hidden = {index: role for role, index in layout.positions.items()}, 0
    merged: dict[int, tuple[int, str]] = {}
    for number, written, is_hidden, repeats in sheet.read(sheet):
        if number <= layout.lines_above:
            continue
        cells = {i: cell if i in used else _start_of(cell) for i, cell in written.items()}
        for left, bottom, right in sheet.merges.get(number, ()):
            merged |= dict.fromkeys(used.keys() & range(left, right + 1), (bottom, "(merged)"))
            # Whether a merged count is for each row, or for them all, the sheet does not say.
            if left in used and (used[left] != "count" or bottom == number):
                merged[left] = bottom, cells.get(left, "")
        cells |= {i: cell for i, (bottom, cell) in merged.items() if number <= bottom}
        for index in used:
            if isinstance(cell := cells.get(index), Unsettled):
                advice = "Open the file in a spreadsheet, recalculate, and save it as xlsx or CSV."
                raise InputError(f"{name}, row {number}: {used[index]} is {cell}. {advice}")
        if width := max((i + 1 for i, cell in cells.items() if cell), default=0):
            hidden += repeats if is_hidden else 0
            if repeats > 1:
                require_rows(name, number + repeats, len(used))
            for line in range(number, number + repeats):
                yield line, [cells.get(i, "") for i in range(width)]
    if hidden:
        notice(name, f"read {counted(hidden, 'hidden row')} too. To leave rows out, delete them.")


def _with_times(field: Field) -> Field:
    """Return ``field`` with its inexact ``Days`` rounded to exact times, all to the same grain."""
    values = {i: cell.value for i, cell in enumerate(field.texts) if isinstance(cell, Typed)}
    times = {i: value for i, value in values.items() if isinstance(value, Days)}
    is_cut, texts = all(days.is_cut for days in times.values()), [*field.texts]
    grain = grain_of_days([days.time for days in times.values()], 10**3, is_cut=is_cut)
    for i, (time, dated, _) in times.items():
        rounded = round(time / grain) * grain
        texts[i] = instant_cell(rounded) if dated else duration_cell(rounded)
    return Field(texts, field.codes)
