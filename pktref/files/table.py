"""Split a table's text into rows of cells."""

import csv
import io
import re
from itertools import islice

from pktref.files.decoding import Document
from pktref.files.layout import SPACES, Layout, find_layout, spaced, without_padding
from pktref.files.limits import MAX_LINE_LETTERS, MAX_TITLE_LINES
from pktref.files.roles import Roles
from pktref.files.rows import Rows, Table
from pktref.files.trace import too_many_requests
from pktref.model.errors import InputError
from pktref.model.limits import MAX_REQUESTS

_BATCH_ROWS = 500
_LINE_END = re.compile(r"[\r\n]")


class _QuoteError(InputError):
    pass


def read_table(document: Document, roles: Roles) -> Table:
    """Read the columns that play ``roles``."""
    name, text = document.name, document.text
    _require_within_limits(name, text)
    layout = find_layout(name, text, roles)
    try:
        return _split(name, text, layout)
    except _QuoteError:
        return _split(name, without_padding(text, layout.separator), layout)


def _require_within_limits(name: str, text: str) -> None:
    lines = max(text.count("\n"), text.count("\r"))
    if lines > MAX_REQUESTS + MAX_TITLE_LINES:
        raise too_many_requests(name, f"{lines:,} lines")
    for end in range(MAX_LINE_LETTERS + 1, len(text), MAX_LINE_LETTERS):
        if not _LINE_END.search(text, end - MAX_LINE_LETTERS - 1, end):
            line = text.count("\n", 0, end) + 1
            raise InputError(
                f"{name}, line {line}: the line is over the limit of {MAX_LINE_LETTERS:,} letters. "
                "A table has a line for each row."
            )


def _split(name: str, text: str, layout: Layout) -> Table:
    # Not StringIO, which takes four bytes a letter.
    stream = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline="")
    body = spaced(islice(stream, layout.lines_above, None), layout.separator)
    reader = csv.reader(body, delimiter=layout.separator, skipinitialspace=True, strict=True)
    rows = Rows(name, layout)
    width, read, separated = len(layout.header), 0, layout.separator != SPACES
    probe = layout.positions.get("source", layout.positions.get("accepted", 0))
    try:
        for cells in reader:
            line, read = read + 1, reader.line_num
            # Between spaces, a blank at the end of the line makes an empty cell.
            full = len(cells) == width and (separated or cells[-1])
            usual = full and line == read and cells[probe].isdigit()
            if usual or rows.admit(cells, line + layout.lines_above):
                rows.batch.append(cells)
                rows.lines.append(line)
                if len(rows.batch) == _BATCH_ROWS:
                    rows.flush()
    except csv.Error as error:
        cause = "a quote is not closed, or text follows it. Inside quotes, write a quote twice."
        if "field limit" in str(error):
            cause = f"a quote is not closed, or a cell is over {csv.field_size_limit():,} letters."
        raise _QuoteError(f"{name}, line {read + 1 + layout.lines_above}: {cause}") from None
    return rows.table()
