"""Read the requests of an instance from a table."""

from collections.abc import Mapping
from datetime import timedelta
from itertools import chain

from pktref.files.cells import convert
from pktref.files.decoding import Document
from pktref.files.numerals import Numerals
from pktref.files.releases import read_releases, step_length
from pktref.files.roles import Roles
from pktref.files.spreadsheets import refuse_day_numbers, row_of_totals
from pktref.files.table import read_table
from pktref.files.text import from_spreadsheet
from pktref.files.trace import Trace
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
