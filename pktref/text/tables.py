"""Lay out rows of text as a table, for a terminal."""

from collections.abc import Sequence
from unicodedata import category, east_asian_width

from pktref.text.phrases import printable


def table(header: Sequence[str], rows: Sequence[Sequence[str]], align: str) -> str:
    """Return the header and the rows as lines of text, with the fields aligned and safe to print.

    ``align`` has a character for each field: ``<`` to align it left, or ``>`` to align it right.
    """
    lines = [[printable(cell) for cell in line] for line in (header, *rows)]
    widths = [max(map(_width, cells)) for cells in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(_padded, line, align, widths)).rstrip() for line in lines)


def _padded(cell: str, side: str, width: int) -> str:
    """Pad ``cell`` with spaces to ``width`` terminal cells, aligned to ``side``, ``<`` or ``>``."""
    return f"{cell:{side}{len(cell) + width - _width(cell)}}"


def _width(text: str) -> int:
    """Return the width of ``text`` on a terminal: 2 for a Chinese letter, and 0 for an accent."""
    return sum((category(x) != "Mn") + (east_asian_width(x) in "WF") for x in text)
