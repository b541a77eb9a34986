"""Draw a user's text in any script that an installed font has, and never as a formula."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

from pktref.model.naming import Legend
from pktref.text.phrases import printable, quoted, shortened


def drawable(text: str, longest: int = 24) -> str:
    """Return a user's text cut to ``longest`` letters, with an escape for any that no font has.

    Draw the result with its ``literal_style``.
    """
    text = shortened(printable(text), longest)
    return "".join(letter if font_family(letter) else ascii(letter)[1:-1] for letter in text)


def families(*texts: str) -> list[str]:
    """Return the default font family, and then any others that the letters of ``texts`` need."""
    return [*dict.fromkeys(filter(None, map(font_family, ["a", *sorted({*"".join(texts)})])))]


def literal_style(*texts: str) -> dict[str, Any]:
    """Return the text properties that make matplotlib draw ``texts`` exactly as they are."""
    return {"fontfamily": families(*texts), "parse_math": False, "usetex": False}


def stop_labels(legend: Legend, nodes: Sequence[int]) -> list[str]:
    """Return a label for each of ``nodes``: the name of its stop, if a font can draw that.

    Any other stop is labelled by its place in the list of stops, as in ``#3``, and a warning is
    logged.
    """
    names = [printable(legend.stop(node)) for node in nodes]
    lacking = [name for name in names if not all(map(font_family, name))]
    if lacking:
        logging.getLogger("pktref").warning(
            "no installed font has the letters of %s, so such stops show as #1, #2, ... in the "
            "order of the list. Install a font for that script, such as one of the Noto family.",
            quoted(lacking[0]),
        )
    numbered = Legend(range(1, len(legend.stops) + 1), legend.direction)
    return [
        f"#{numbered.stop(node)}" if name in lacking else drawable(name, 28)
        for node, name in zip(nodes, names, strict=True)
    ]


@cache
def font_family(letter: str) -> str | None:
    """Return the name of an installed font that has ``letter``, or None if there is none.

    The default font is preferred, and then fonts of normal weight.
    """
    usual = get_font(findfont(FontProperties()))
    if letter == "\n" or usual.get_char_index(ord(letter)):
        return usual.family_name
    # The Last Resort font is left out, since it has only a placeholder box for each letter.
    upright = [f for f in fontManager.ttflist if f.style == "normal" and "Resort" not in f.name]
    for font in sorted(upright, key=lambda font: (font.weight not in (400, "normal"), font.name)):
        with suppress(OSError, RuntimeError, ValueError):
            if get_font(font.fname).get_char_index(ord(letter)):
                return font.name
    return None
