"""Keep a user's text as text, wherever it is shown."""

_FORMULA_MARKS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")


def spreadsheet_safe(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula.

    Text that starts with an apostrophe gets one too, so that no two texts become the same.

    >>> spreadsheet_safe("=1+1"), spreadsheet_safe("bus 7")
    ("'=1+1", 'bus 7')
    """
    risky = text.startswith(("'", "\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA_MARKS)
    return "'" + text if risky else text


def from_spreadsheet(cell: str) -> str:
    """The inverse of ``spreadsheet_safe``."""
    return cell[1:] if cell.startswith("'") and spreadsheet_safe(cell[1:]) == cell else cell


def terminal_safe(text: str) -> str:
    r"""Spell out control characters, which could move a terminal's cursor or recolour it.

    >>> print(terminal_safe("Zürich\x1b[2J\n"))
    Zürich\x1b[2J\n
    """
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def quoted(text: str, longest: int = 40) -> str:
    """A user's text for a message: short, in quotes, and safe to print."""
    return repr(text if len(text) <= longest else text[: longest - 3] + "...")


def counted(count: int, noun: str) -> str:
    """A number with its noun, as in ``1 row`` and ``2,000 rows``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
