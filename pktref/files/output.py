"""Send text to a file in pieces, so that a large one is never whole in memory."""

import csv
import io
import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from pktref.files.atomic import FilePath, atomic_write
from pktref.files.text import spreadsheet_safe

PIECE_ROWS = 50_000


def table_separator(path: FilePath) -> str | None:
    """The separator of the table that the file's name asks for; None if it asks for JSON."""
    return {".csv": ",", ".tsv": "\t"}.get(os.fspath(path).lower().removesuffix(".gz")[-4:])


def write_pieces(path: FilePath, pieces: Iterable[str]) -> None:
    """Write UTF-8 atomically, packed if the name ends in ``.gz``."""
    encoded = (piece.encode(errors="backslashreplace") for piece in pieces)
    with atomic_write(path) as file:
        if os.fspath(path).lower().endswith(".gz"):
            import gzip

            with gzip.GzipFile("", "wb", compresslevel=1, fileobj=file, mtime=0) as packed:
                packed.writelines(encoded)
        else:
            file.writelines(encoded)


def joined(items: Iterable[str], separator: str) -> Iterator[str]:
    """``separator.join(items)``, in pieces."""
    rest, lead = iter(items), ""
    while batch := list(islice(rest, PIECE_ROWS)):
        yield lead + separator.join(batch)
        lead = separator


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
