"""Keep a user's text as text, in a message or on a terminal."""

import logging
from collections.abc import Sequence

from checkers.input.values import printable


def quoted(text: str, longest: int = 40) -> str:
    """A user's text for a message: short, in quotes, and safe to print."""
    short = text if len(text) <= longest else text[: longest - 3] + "..."
    mark = '"' if "'" in short and '"' not in short else "'"
    return mark + printable(short) + mark


def counted(count: int, noun: str) -> str:
    """A number with its noun, as in ``1 row`` and ``2,000 rows``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def notice(name: str, text: str) -> None:
    """Tell the user something about a file that is no error."""
    logging.getLogger("pktref").warning("%s: %s", name, text)


def listed(texts: Sequence[str], most: int = 12) -> str:
    """Some of a user's texts, quoted."""
    return ", ".join(map(quoted, texts[:most])) + ", ..." * (len(texts) > most)
