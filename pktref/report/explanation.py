"""The bottlenecks of an instance, as values and in words."""

from __future__ import annotations

from dataclasses import asdict, dataclass

from pktref.model.result import summary
from pktref.report.wording import Kind, place, table

_CAVEAT = (
    "A price, in packets, is a guide to where room is short, not a proved gain.\n"
    "To learn what more room buys, run `pktref compare` with lists for -B and -c."
)


@dataclass(frozen=True)
class Bottleneck:
    """A link (from ``node``) or a buffer, with its prices summed over all steps, in packets.

    ``share`` is its part of what all links and buffers cost when each is filled to its limit.
    ``full_steps`` counts the steps in which the schedule fills it.

    >>> import pktref, pktref.report
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 3)
    >>> pktref.report.explain(instance, pktref.solve(instance)).links[0].full_steps
    2
    """

    kind: Kind
    node: int
    price: float
    share: float
    full_steps: int


@dataclass(frozen=True)
class Period:
    """Steps ``first`` to ``last`` of high prices, and how the requests released in them fared.

    ``share`` is as for a ``Bottleneck``, and the link or buffer ``kind``, ``node`` has most of it.

    >>> import pktref, pktref.report
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 7)] * 3)
    >>> period = pktref.report.explain(instance, pktref.solve(instance)).periods[0]
    >>> period.first, period.released, period.rejected
    (7, 3, 1)
    """

    first: int
    last: int
    share: float
    released: int
    rejected: int
    kind: Kind
    node: int


@dataclass(frozen=True)
class Explanation:
    """The dearest links, buffers and periods, dearest first. ``str()`` gives them as tables.

    >>> import pktref, pktref.report
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)])
    >>> print(pktref.report.explain(instance, pktref.solve(instance)))
    delivered 1 of 1; proved optimal; checked
    Every request is delivered, so there is no bottleneck.
    """

    requests: int
    throughput: int
    bound: int
    links: tuple[Bottleneck, ...]
    buffers: tuple[Bottleneck, ...]
    periods: tuple[Period, ...]

    def as_dict(self) -> dict[str, object]:
        """The same facts, ready for ``json.dumps``."""
        return {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(self).items()}

    def __str__(self) -> str:
        opening = summary(self.requests, self.throughput, self.bound)
        if self.throughput == self.requests:
            return f"{opening}\nEvery request is delivered, so there is no bottleneck."
        if not self.periods:
            return f"{opening}\nNothing has a price, so the prices point to no bottleneck."
        tables = [_places("links", self.links), _places("buffers", self.buffers), self._periods()]
        return "\n\n".join([opening, *tables, _CAVEAT])

    def _periods(self) -> str:
        rows = [
            [
                f"step {p.first}" if p.first == p.last else f"steps {p.first} to {p.last}",
                f"{p.share:.1%}",
                f"{p.rejected:,} of {p.released:,}",
                place(p.kind, p.node),
            ]
            for p in self.periods
        ]
        return table(["dearest periods", "share", "rejected", "dearest place"], rows, "<>><")


def _places(title: str, places: tuple[Bottleneck, ...]) -> str:
    if not places:
        return f"None of the {title} has a price."
    rows = [
        [place(p.kind, p.node), f"{p.price:,.2f}", f"{p.share:.1%}", f"{p.full_steps:,}"]
        for p in places
    ]
    return table([f"dearest {title}", "price", "share", "steps full"], rows, "<>>>")
