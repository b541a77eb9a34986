"""A user's text in a picture: in any script that an installed font has, and never as a formula."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from functools import cache

from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

from pktref.model.naming import Legend
from pktref.text.phrases import printable, quoted, shortened


def drawable(text: str, longest: int = 24) -> str:
    """A user's text, short, with an escape for any letter that no font has.

    Draw it in the ``families`` of its letters and with ``parse_math=False``.
    """
    text = shortened(printable(text), longest)
    return "".join(letter if _family(letter) else ascii(letter)[1:-1] for letter in text)


def families(*texts: str) -> list[str]:
    """The usual font, and after it those that the texts need."""
    return [*dict.fromkeys(filter(None, map(_family, ["a", *sorted({*"".join(texts)})])))]


def stop_labels(legend: Legend, nodes: Sequence[int]) -> list[str]:
    """The stops' names. One that cannot be drawn goes by its place in the list, with a notice."""
    names = [printable(legend.stop(node)) for node in nodes]
    lacking = [name for name in names if not all(map(_family, name))]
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
def _family(letter: str) -> str | None:

    usual = get_font(findfont(FontProperties()))
    if letter == "\n" or usual.get_char_index(ord(letter)):
        return usual.family_name
    # The Last Resort font has a box for every letter.
    upright = [f for f in fontManager.ttflist if f.style == "normal" and "Resort" not in f.name]
    for font in sorted(upright, key=lambda font: (font.weight not in (400, "normal"), font.name)):
        with suppress(OSError, RuntimeError, ValueError):
            if get_font(font.fname).get_char_index(ord(letter)):
                return font.name
    return None
