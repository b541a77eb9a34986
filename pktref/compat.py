"""All that exists only for the programs and pickles of earlier releases.

Our own code has no use for these faces: it asks a ``Network`` for sizes, and ``Requests`` for
deadlines and weights.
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
MOVED.update(
    {f"pktref.paper.{module}": "pktref.paper" for module in _PAPER_MODULES.split()}
    | {f"pktref.files.{module}": "pktref.files" for module in ("reading", "writing")}
    | {f"pktref.report.{module}": "pktref.report" for module in _REPORT_MODULES.split()}
    | {"pktref.model.stored": "pktref.model.result", "pktref.online.custom": "pktref.online"}
    | {
        "pktref.model.legend": "pktref.model.naming",
        "pktref.report.plots.figure": "pktref.plots.canvas",
    }
    | {"pktref.report.sizing": "pktref.analysis.sizing"}
    | {"pktref.report.adversary.worst_case": "pktref.adversary.worst_case"}
)


class Uneven(int):
    """``Instance.buffer`` must be an int. Where sizes differ it is the largest, of ``each``."""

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
    return sizes if isinstance(sizes, int) else Uneven(sizes)


def as_stated(size: Any) -> Any:
    """The inverse of ``one_number``, with a list for JSON. Any other value stays as it is."""
    return list(size.each) if isinstance(size, Uneven) else size


class BesideTheTuple(tuple[int, ...]):
    """A ``Request`` must unpack as a triple, so a deadline and a weight are attributes."""

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a request cannot be changed")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BesideTheTuple) and self._asdict() == other._asdict()

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash((*self, *vars(self).values()))

    def __repr__(self) -> str:
        return f"Request({', '.join(f'{key}={value}' for key, value in self._asdict().items())})"

    def _asdict(self) -> dict[str, int]:
        return dict(zip(("source", "destination", "release"), self, strict=True)) | vars(self)


def actions_in(state: dict[str, Any]) -> Iterator[str | None]:
    """Of a ``Schedule`` that release 1.0 pickled, with all its letters in one string."""
    return (state["_letters"][a:b] or None for a, b in pairwise(state["_offsets"].tolist()))
