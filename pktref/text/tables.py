"""Lay out rows of text as a table, for a terminal."""

from collections.abc import Sequence
from unicodedata import category, east_asian_width

from pktref.text.phrases import printable


def table(header: Sequence[str], rows: Sequence[Sequence[str]], align: str) -> str:
    """Plain columns. ``align`` has a ``<`` or a ``>`` for each."""
    lines = [[printable(cell) for cell in line] for line in (header, *rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(_padded, line, align, widths)).rstrip() for line in lines)


def _padded(cell: str, side: str, width: int) -> str:
    return f"{cell:{side}{len(cell) + width - _width(cell)}}"


def _width(text: str) -> int:
    """On a terminal, where a Chinese letter takes two places and an accent none."""
    return sum((category(x) != "Mn") + (east_asian_width(x) in "WF") for x in text)
