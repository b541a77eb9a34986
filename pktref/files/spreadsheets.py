"""Catch what a spreadsheet leaves in a table that reads as valid data and is not."""

import re

import numpy as np

from pktref.files.numerals import readings
from pktref.files.rows import Table
from pktref.files.text import quoted
from pktref.files.trace import Fault
from pktref.model.arrays import Ints
from pktref.model.errors import InputError

_TOTAL = re.compile(r"\b(tota+l[es]?|sum|summe|somme|gesamt)\b", re.IGNORECASE)
# With fewer rows above it, a true request could equal their sums by chance.
_ROWS_FOR_UNLABELLED_TOTAL = 5
# The years 1982 to 2064, in days from the end of 1899.
_DAY_NUMBER = re.compile(r"[345][0-9]{4}([.,][0-9]+)?")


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
