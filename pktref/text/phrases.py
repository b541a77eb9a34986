"""Small phrases for messages, which keep a user's own text safe to print."""

from collections.abc import Sequence
from unicodedata import category

_JOINERS = "\u200c\u200d"


def printable(text: str) -> str:
    """Return ``text`` with an escape for each character that could steer a terminal.

    Line breaks are escaped too. The spaces and joiners that other scripts need stay as they are.
    """
    if text.isprintable():
        return text
    return "".join(
        x if x.isprintable() or category(x) == "Zs" or x in _JOINERS else ascii(x)[1:-1]
        for x in text
    )


def printable_lines(text: str) -> str:
    """Return ``text`` as ``printable`` does, but keep its line breaks."""
    return "\n".join(map(printable, text.split("\n")))


def shortened(text: str, longest: int) -> str:
    """Return ``text``, cut to ``longest`` characters that end in three dots if it is longer."""
    return text if len(text) <= longest else text[: longest - 3] + "..."


def quoted(text: str, longest: int = 40) -> str:
    """Return a user's text for a message: shortened, in quotation marks, and safe to print."""
    short = shortened(text, longest)
    mark = '"' if "'" in short and '"' not in short else "'"
    return mark + printable(short) + mark


def counted(count: int, noun: str) -> str:
    """Return a number with its noun, as in ``1 row`` and ``2,000 rows``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(texts: Sequence[str], most: int = 12) -> str:
    """Return the first ``most`` of a user's texts, each quoted, with commas between them."""
    return ", ".join(map(quoted, texts[:most])) + (", ..." if len(texts) > most else "")
