"""Keep the programs and pickles of earlier releases working.

Here are the old names of modules that have moved, and the forms in which those releases gave sizes
and stored schedules. New code should ask a ``Network`` for sizes.
"""

from __future__ import annotations

import reprlib
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, Self

from checkers.compat import MOVED
from checkers.compat import Valued as Valued

_PAPER_MODULES = """algorithm bounded_length capacity_scaling categories chernoff crossbar detailed
    filtering grid heaviest_class multicommodity packing parameters quadrant randomized ratio
    rectangles reduction rounding sketch survival tile_program tile_search tiling time_compression
    very_short"""
_REPORT_MODULES = """adversary bottlenecks comparison cut drops explanation fate obstacles plots
    plots.canvas plots.curves plots.diagram plots.funnel plots.heat plots.tiles plots.trap sweep
    vehicles"""
MOVED.update({f"pktref.paper.{module}": "pktref.paper" for module in _PAPER_MODULES.split()})
MOVED.update({f"pktref.report.{module}": "pktref.report" for module in _REPORT_MODULES.split()})
MOVED["pktref.files.reading"] = MOVED["pktref.files.writing"] = "pktref.files"
MOVED["pktref.model.legend"] = "pktref.model.naming"
MOVED["pktref.model.stored"] = "pktref.model.result"
MOVED["pktref.online.custom"] = "pktref.online"
MOVED["pktref.report.adversary.worst_case"] = "pktref.adversary.worst_case"
MOVED["pktref.report.plots.figure"] = "pktref.plots.canvas"
MOVED["pktref.report.sizing"] = "pktref.analysis.sizing"


class Uneven(int):
    """Sizes that differ along the line, as an int whose value is the largest of them.

    ``Instance.buffer`` and ``Instance.capacity`` were released as ints, and must stay so. ``each``
    has the size of every node or link, and two values are equal only if those are.
    """

    each: tuple[int, ...]

    def __new__(cls, each: tuple[int, ...]) -> Self:
        sizes = super().__new__(cls, max(each))
        sizes.each = each
        return sizes

    def __reduce__(self) -> tuple[type[Uneven], tuple[tuple[int, ...]]]:
        return Uneven, (self.each,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Uneven) and self.each == other.each

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.each)

    def __repr__(self) -> str:
        return reprlib.repr(list(self.each))

    def __str__(self) -> str:
        return f"{min(self.each)} to {int(self)}"


def one_number(sizes: int | tuple[int, ...]) -> int:
    """Return sizes as an ``Instance`` shows them: an int as it is, and a tuple as ``Uneven``."""
    return sizes if isinstance(sizes, int) else Uneven(sizes)


def as_stated(size: Any) -> Any:
    """Return the list of sizes behind an ``Uneven``, and any other value as it is."""
    return list(size.each) if isinstance(size, Uneven) else size


def actions_in(state: dict[str, Any]) -> Iterator[str | None]:
    """Yield each request's actions from the state of a ``Schedule`` that release 1.0 pickled.

    That release kept all the letters in one string, with the offset of each request's.
    """
    return (state["_letters"][a:b] or None for a, b in pairwise(state["_offsets"].tolist()))
