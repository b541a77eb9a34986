"""The largest files that pktref reads."""

from pktref.model.errors import InputError
from pktref.model.limits import MAX_REQUESTS
from pktref.model.machine import require_memory

MAX_FILE_BYTES = 2 * 2**30
MAX_NESTING = 64
MAX_LINE_LETTERS = 2**18
MAX_CELL_LETTERS = 2**17  # The csv module reads no longer one.
MAX_TITLE_LINES = 100
# A cell unlike the others in its column: as text, as a key, and as the time or id that it gives.
_BYTES_PER_DISTINCT_CELL = 330


def require_requests(name: str, count: int, found: str) -> None:
    if count > MAX_REQUESTS:
        limit = f"the limit of {MAX_REQUESTS:,} requests"
        raise InputError(f"{name}: {found}, over {limit}. Split the trace by time.")


def too_long_a_cell(place: str) -> InputError:
    return InputError(f"{place} is over the limit of {MAX_CELL_LETTERS:,} letters in a cell")


def require_room(name: str, needed: float, what: str) -> None:
    """Refuse to read ``what`` of a file, if that needs more memory than is free."""
    advice = "Drop the columns that are not needed, or split the file by time."
    require_memory(needed, f"{name}: reading {what}", advice)


def require_size(name: str, size: int, *, in_memory: bool = True) -> None:
    """Refuse a file that is ``size`` bytes or more, unpacked, if that is too large."""
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{name} is over the size limit of {MAX_FILE_BYTES:,} bytes, unpacked. "
            "Drop the columns that are not needed, or split the trace by time."
        )
    # The bytes, their text, and a working copy of each.
    require_room(name, 4 * size if in_memory else 0, f"{size:,} bytes or more")


def require_rows(name: str, rows: int, fields: int, distinct: int = 0) -> None:
    """Refuse a table that has too many rows, or too many cells in use for the memory."""
    require_requests(name, rows - MAX_TITLE_LINES, f"{rows:,} lines")
    needed = rows * (60 + 30 * fields) + distinct * _BYTES_PER_DISTINCT_CELL
    require_room(name, needed, f"{rows:,} rows")
