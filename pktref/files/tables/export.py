"""Write a table so that a spreadsheet keeps its text as text."""

import csv
import io
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Literal

from pktref.files.limits import MAX_CELL_LETTERS
from pktref.files.streams.atomic_write import PIECE_LETTERS
from pktref.files.streams.paths import FilePath
from pktref.model.errors import InputError
from pktref.text.notices import notice
from pktref.text.phrases import quoted

_ONLY_READ = (".parquet", ".xlsx", ".xls", ".ods", ".jsonl", ".zip", ".bz2", ".xz")
_FORMULA_MARKS = "=+-@\uff1d\uff0b\uff0d\uff20"
# A cell cannot safely hold a zero byte, a lone surrogate or a line break. Nor can it hold a formula
# after a separator, which a spreadsheet that splits the row there would run.
_FRAGILE = re.compile(
    r"[\0\ud800-\udfff\n\r\v\f\x1c-\x1e\x85\u2028\u2029]"
    rf'|[;,\t][\s"]*[{re.escape(_FORMULA_MARKS)}]'
)
# A spreadsheet would convert these texts to a truth value, an error, a number or a date.
_NUMERIC = re.compile(
    r"(?i)true|false|#[a-z/0]+[!?]?|(?=.*\d)(?:[\d\W]|(?<=\d)[et](?=[-+\d])|(?<=[\d ])[ap]m\b"
    r"|(?:jan|feb|mar|apr|ma[iy]|ju[nl]|aug|sep|o[ck]t|nov|de[cz])[a-z]{0,6})++"
)


def spreadsheet_safe(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run, or take for a value.

    Text that starts with an apostrophe gets one too, so that no two texts become the same.

    >>> spreadsheet_safe("=1+1"), spreadsheet_safe("007"), spreadsheet_safe("bus 7")
    ("'=1+1", "'007", 'bus 7')
    """
    risky = text.startswith(("'", "\t", "\r", "\n")) or text.lstrip().startswith((*_FORMULA_MARKS,))
    # A short whole number comes back from a spreadsheet as it went in.
    changes = not re.fullmatch("0|[1-9][0-9]{0,10}", text) and _NUMERIC.fullmatch(text)
    return "'" + text if risky or changes else text


def table_separator(path: FilePath) -> str | None:
    """Return the separator for an output named ``.csv`` or ``.tsv``, and None for JSON."""
    return {".csv": ",", ".tsv": "\t"}.get(os.fspath(path).lower().removesuffix(".gz")[-4:])


def notice_if_misnamed(path: FilePath) -> None:
    """Warn that ``path`` gets plain JSON, if its ending promises a format that is never written."""
    name = os.fspath(path)
    if name.lower().endswith(_ONLY_READ):
        notice(name, "written as plain JSON, despite its name. For a table, end the name in .csv.")


def text_cell(text: str | int | None) -> str:
    """Return the cell that holds an id or a name, safe from a spreadsheet's conversions.

    None gives an empty cell. A text that a cell cannot hold as it is, such as one with a line
    break, becomes an apostrophe and a JSON string.
    """
    if not isinstance(text, str):
        return "" if text is None else str(text)
    cell = spreadsheet_safe(text)
    if _is_fragile(text):
        cell = "'" + re.sub("[;,]", lambda mark: f"\\u{ord(mark[0]):04x}", json.dumps(text))
    if len(cell) > MAX_CELL_LETTERS:
        raise InputError(f"{quoted(text)} is too long for a table's cell. Write JSON instead.")
    return cell


def _is_fragile(text: str) -> bool:
    """Return whether ``text`` would be changed or unsafe in a cell, and so must be escaped."""
    return not text or text != text.strip() or bool(_FRAGILE.search(text))


def text_of(cell: str) -> str:
    """Return the text that ``text_cell`` turned into ``cell``."""
    if not cell.startswith("'"):
        return cell
    with suppress(ValueError):
        if cell.startswith("'\"") and _is_fragile(text := str(json.loads(cell[1:]))):
            return text
    return cell[1:] if spreadsheet_safe(cell[1:]) == cell else cell


def table_pieces(
    fields: Mapping[str, Iterable[object]], texts: Sequence[str], separator: str
) -> Iterator[str]:
    """Yield the text of a table: first its header, and then pieces that each hold whole rows.

    ``fields`` maps each header to its cells. ``texts`` are the cells that come from the user, which
    decide whether the file needs quotes or a byte-order mark.
    """
    # Without the mark, a spreadsheet reads letters outside ASCII in its own code page.
    mark = "" if all(map(str.isascii, texts)) else "\ufeff"
    yield mark + separator.join(fields) + "\n"
    # A spreadsheet may split at any of these, but the csv module would not quote them all.
    risky = not set(";,\t\r").isdisjoint("".join(texts))
    piece = io.StringIO()
    quoting: Literal[0, 2] = csv.QUOTE_NONNUMERIC if risky else csv.QUOTE_MINIMAL
    writer = csv.writer(piece, delimiter=separator, lineterminator="\n", quoting=quoting)
    for row in zip(*fields.values(), strict=True):
        writer.writerow(row)
        if piece.tell() > PIECE_LETTERS:
            yield piece.getvalue()
            piece.truncate(piece.seek(0))
    yield piece.getvalue()
