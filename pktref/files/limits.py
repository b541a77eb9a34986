"""The largest files that pktref reads."""

from pktref.model.errors import InputError
from pktref.model.limits import MAX_REQUESTS
from pktref.model.memory import require_memory

MAX_FILE_BYTES = 2 * 2**30
MAX_NESTING = 64
MAX_LINE_LETTERS = 2**18
MAX_TITLE_LINES = 100


def too_many_requests(name: str, found: str) -> InputError:
    """The refusal of a trace that is over the limit."""
    return InputError(
        f"{name}: {found}, over the limit of {MAX_REQUESTS:,} requests. Split the trace by time."
    )


def require_room(name: str, needed: float, what: str) -> None:
    """Refuse to read ``what`` of a file, if that needs more memory than is free."""
    advice = "Drop the columns that are not needed, or split the file by time."
    require_memory(needed, f"{name}: reading {what}", advice)


def require_size(name: str, size: int) -> None:
    """Refuse a file that is ``size`` bytes or more, unpacked, if that is too large."""
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{name} is over the size limit of {MAX_FILE_BYTES:,} bytes, unpacked. "
            "Drop the columns that are not needed, or split the trace by time."
        )
    # The bytes, their text, and a working copy of each.
    require_room(name, 4 * size, f"{size:,} bytes or more")


def require_rows(name: str, rows: int, columns: int) -> None:
    """Refuse a table that has too many rows, or too many cells in use for the memory."""
    if rows > MAX_REQUESTS + MAX_TITLE_LINES:
        raise too_many_requests(name, f"{rows:,} lines")
    require_room(name, rows * (60 + 30 * columns), f"{rows:,} rows")
