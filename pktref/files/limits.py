"""The largest files that pktref reads."""

MAX_FILE_BYTES = 2 * 2**30
MAX_NESTING = 64
MAX_LINE_LETTERS = 2**18
MAX_TITLE_LINES = 100
