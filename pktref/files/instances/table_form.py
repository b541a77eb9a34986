"""An instance's requests as a table, and what a spreadsheet leaves in one that is no request."""

import re
from collections.abc import Mapping
from datetime import timedelta
from itertools import chain

import numpy as np

from pktref.files.faults import Fault
from pktref.files.instances.select_rows import Trace
from pktref.files.messages import quoted
from pktref.files.streams.unpack_and_decode import Document
from pktref.files.tables.columns import Table, convert
from pktref.files.tables.dates_and_times import read_releases, step_length
from pktref.files.tables.export import from_spreadsheet
from pktref.files.tables.header import Roles
from pktref.files.tables.numbers import Numerals, readings
from pktref.files.tables.split_rows import read_table
from pktref.model.arrays import Ints
from pktref.model.errors import InputError
from pktref.model.limits import MAX_NODES, MAX_REQUESTS

_NAMES = {
    "source": "source src from origin a sourcenode srcnode fromnode",
    "destination": "destination dst dest to target b destinationnode dstnode destnode tonode",
    "release": "release time t timestamp releasetime releasestep",
    "id": "id requestid packetid",
    "count": "count",
}
_REQUIRED = ("source", "destination", "release")
_ADVICE = "Name the columns with --columns source=NAME,destination=NAME,release=NAME."

_TOTAL = re.compile(r"\b(tota+l[es]?|sum|summe|somme|gesamt)\b", re.IGNORECASE)
# With fewer rows above it, a true request could equal their sums by chance.
_ROWS_FOR_UNLABELLED_TOTAL = 5
# The years 1982 to 2064, in days from the end of 1899.
_DAY_NUMBER = re.compile(r"[345][0-9]{4}([.,][0-9]+)?")


def read_table_trace(
    document: Document,
    columns: Mapping[str, str],
    step: str | float | timedelta | None,
    decimal: str | None,
    date_order: str | None,
) -> Trace:
    """The table's rows as numbers."""
    length = None if step is None else step_length(step)
    usual = {role: names.split() for role, names in _NAMES.items()}
    table = read_table(document, Roles(usual, _REQUIRED, _ADVICE, columns))
    refuse_day_numbers(table)
    numeric = [column.texts for role, column in table.columns.items() if role != "id"]
    numerals = Numerals(chain(*numeric), decimal)
    sources, source_faults = convert(table, "source", numerals.whole, MAX_NODES - 1)
    destinations, destination_faults = convert(table, "destination", numerals.whole, MAX_NODES - 1)
    releases, release_faults = read_releases(table, numerals, length, date_order)
    faults = table.faults + source_faults + destination_faults + release_faults
    faults += row_of_totals(document.text, (sources, destinations, releases))
    counts = None
    if "count" in table.columns:
        counts, count_faults = convert(table, "count", numerals.whole, MAX_REQUESTS)
        faults += count_faults
    ids: list[str | int | None] | None = None
    if "id" in table.columns:
        ids = [from_spreadsheet(cell) or None for cell in table.columns["id"].cells()]
    return Trace(table.name, sources, destinations, releases, ids, counts, table.lines, faults)


def row_of_totals(text: str, columns: tuple[Ints, Ints, Ints]) -> list[Fault]:
    """The last row, if it holds the sums of the sources, destinations and releases above it."""
    count = len(columns[0])
    if count < 3:
        return []
    summed = [column[-1] == column[:-1].sum() for column in columns]
    last_line = text[-1000:].strip(' \t\r\n,;|"').splitlines()[-1:]
    labelled = any(map(_TOTAL.search, last_line)) and summed[0] and summed[1]
    telling = count > _ROWS_FOR_UNLABELLED_TOTAL and all(column[-1] for column in columns)
    if not (labelled or (telling and all(summed))):
        return []
    cause = "the row holds the totals of those above"
    advice = "Remove it, or pass --skip-invalid. If it is a request, move it up."
    return [Fault(np.arange(count) == count - 1, cause, cause, advice)]


def refuse_day_numbers(table: Table) -> None:
    """A date-time that lost its format is a count of days, which would pass for seconds."""
    column = table.columns["release"]
    sample = [text for text in column.texts[:100] if text]
    if not all(map(_DAY_NUMBER.fullmatch, sample)):
        return
    # Whole seconds, as parts of a day, have endless decimals.
    endless = [text for text in sample if len(text) >= len("45000.12345678")]
    seconds = [number * 86_400 for text in endless for number in readings(text).values()]
    if seconds and all(abs(value - round(value)) < 0.0005 for value in seconds):
        place = table.place_of(column, column.texts.index(endless[0]))
        raise InputError(
            f"{place}: release {quoted(endless[0])} looks like a spreadsheet's count of days, "
            "not seconds. Format the column as a date and time, and save it again."
        )
