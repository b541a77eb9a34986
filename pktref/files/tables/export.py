"""Write a table so that a spreadsheet keeps its text as text."""

import csv
import io
import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from pktref.files.streams.atomic_write import PIECE_ROWS
from pktref.files.streams.paths import FilePath

_FORMULA_MARKS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")


def spreadsheet_safe(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula.

    Text that starts with an apostrophe gets one too, so that no two texts become the same.

    >>> spreadsheet_safe("=1+1"), spreadsheet_safe("bus 7")
    ("'=1+1", 'bus 7')
    """
    risky = text.startswith(("'", "\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA_MARKS)
    return "'" + text if risky else text


def from_spreadsheet(cell: str) -> str:
    """The inverse of ``spreadsheet_safe``."""
    return cell[1:] if cell.startswith("'") and spreadsheet_safe(cell[1:]) == cell else cell


def table_separator(path: FilePath) -> str | None:
    """The separator of the table that the file's name asks for; None if it asks for JSON."""
    return {".csv": ",", ".tsv": "\t"}.get(os.fspath(path).lower().removesuffix(".gz")[-4:])


def id_cell(label: str | int | None) -> str:
    """An id as a table holds it."""
    return (
        spreadsheet_safe(label) if isinstance(label, str) else "" if label is None else str(label)
    )


def table_pieces(
    header: Sequence[str],
    ids: Sequence[str] | None,
    rows: Iterable[Sequence[object]],
    separator: str,
) -> Iterator[str]:
    """The lines of a table whose first column, if there are ``ids``, is theirs."""
    if ids is not None:
        header = ["id", *header]
        rows = ((label, *row) for label, row in zip(ids, rows, strict=True))
    # Without the mark, a spreadsheet reads letters outside ASCII in its own code page.
    mark = "" if all(map(str.isascii, ids or ())) else "\ufeff"
    yield mark + separator.join(header) + "\n"
    # A spreadsheet may split at these too, and the csv module would leave them bare.
    risky = not set(";,\t\r").isdisjoint("".join(ids or ()))
    rest = iter(rows)
    while batch := list(islice(rest, PIECE_ROWS)):
        piece = io.StringIO()
        csv.writer(
            piece,
            delimiter=separator,
            lineterminator="\n",
            quoting=csv.QUOTE_NONNUMERIC if risky else csv.QUOTE_MINIMAL,
        ).writerows(batch)
        yield piece.getvalue()
