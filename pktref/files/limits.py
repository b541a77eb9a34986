"""The largest files that pktref reads."""

from pktref.model.errors import InputError
from pktref.model.limits import MAX_REQUESTS

MAX_FILE_BYTES = 2 * 2**30
MAX_NESTING = 64
MAX_LINE_LETTERS = 2**18
MAX_TITLE_LINES = 100


def too_many_requests(name: str, found: str) -> InputError:
    """The refusal of a trace that is over the limit."""
    return InputError(
        f"{name}: {found}, over the limit of {MAX_REQUESTS:,} requests. Split the trace by time."
    )
