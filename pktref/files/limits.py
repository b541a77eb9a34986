"""Limits on the size of an input, and checks that reading it will fit in memory."""

from pktref.model.errors import InputError
from pktref.model.limits import MAX_REQUESTS
from pktref.model.machine import require_memory

MAX_FILE_BYTES = 2 * 2**30
MAX_NESTING = 64
MAX_LINE_LETTERS = 2**18
MAX_CELL_LETTERS = 2**17  # This is the csv module's own limit.
MAX_TITLE_LINES = 100
# Each distinct cell of a field is held as text, as a key, and as the time or id that it gives.
_BYTES_PER_DISTINCT_CELL = 330


def require_requests(name: str, count: int, found: str) -> None:
    """Raise ``InputError`` if ``count`` is too many requests, citing ``found`` as the evidence."""
    if count > MAX_REQUESTS:
        limit = f"the limit of {MAX_REQUESTS:,} requests"
        raise InputError(f"{name}: {found}, over {limit}. Split the trace by time.")


def too_long_a_cell(place: str) -> InputError:
    """Return the error for a cell that is over the length limit, at the given place in a file."""
    return InputError(f"{place} is over the limit of {MAX_CELL_LETTERS:,} letters in a cell")


def require_room(name: str, needed: float, what: str) -> None:
    """Raise ``NoAnswerError`` unless ``needed`` bytes of memory are free.

    The message says that they are for reading ``what``, such as "900 rows", of the file ``name``.
    """
    advice = "Drop the columns that are not needed, or split the file by time."
    require_memory(needed, f"{name}: reading {what}", advice)


def require_size(name: str, size: int, *, in_memory: bool = True) -> None:
    """Raise an error if a file that unpacks to at least ``size`` bytes is too large to read.

    The size must be within the limit. If the file is to be held ``in_memory``, and not streamed, it
    must also fit in the memory that is free.
    """
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{name} is over the size limit of {MAX_FILE_BYTES:,} bytes, unpacked. "
            "Drop the columns that are not needed, or split the trace by time."
        )
    # Reading holds the bytes, their text, and a working copy of each.
    require_room(name, 4 * size if in_memory else 0, f"{size:,} bytes or more")


def require_rows(name: str, rows: int, fields: int, distinct: int = 0) -> None:
    """Raise an error if a table has too many rows, or would not fit in memory.

    ``fields`` is the number of fields that are read, and ``distinct`` the number of distinct cells
    in them.
    """
    require_requests(name, rows - MAX_TITLE_LINES, f"{rows:,} lines")
    needed = rows * (60 + 30 * fields) + distinct * _BYTES_PER_DISTINCT_CELL
    require_room(name, needed, f"{rows:,} rows")
