"""The bottlenecks of an instance, as values and in words."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import partial

from pktref.files.messages import counted
from pktref.model.legend import Legend
from pktref.model.result import summary
from pktref.report.wording import NUMBERS, Kind, in_own_words, place, table

_CAVEAT = (
    "A price, in {}, is a guide to where room is short, not a proved gain.\n"
    "To learn what more room buys, run `pktref compare` with lists for -B and -c."
)


@dataclass(frozen=True)
class Bottleneck:
    """A link (from ``node``) or a buffer, with its prices summed over all steps, in weight.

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

    With weights, ``value`` is delivered of a ``total``. ``waits`` is the spread of the delivered
    packets' waits, and ``hopeless`` counts the requests whose deadline no route could meet.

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
    value: int | None = field(default=None, repr=False)
    total: int | None = field(default=None, repr=False)
    waits: Mapping[str, int] | None = field(default=None, repr=False, compare=False)
    hopeless: int = field(default=0, repr=False)
    directions: tuple[str, ...] = field(default=(), repr=False)
    legend: Legend = field(default=NUMBERS, repr=False, compare=False)

    def as_dict(self) -> dict[str, object]:
        """The same facts, ready for ``json.dumps``."""
        words = partial(in_own_words, self.legend)
        return {
            "requests": self.requests,
            "throughput": self.throughput,
            "value": self.throughput if self.value is None else self.value,
            "bound": self.bound,
            "waits": dict(self.waits or {}),
            "hopeless": self.hopeless,
            "links": [asdict(p) | words(p.kind, p.node) for p in self.links],
            "buffers": [asdict(p) | words(p.kind, p.node) for p in self.buffers],
            "periods": [
                asdict(p) | words(p.kind, p.node, first_time=p.first, last_time=p.last)
                for p in self.periods
            ],
        }

    def __str__(self) -> str:
        worth = None if self.value is None or self.total is None else (self.value, self.total)
        lines = [summary(self.requests, self.throughput, self.bound, worth), *self.directions]
        if self.waits and self.waits["longest"]:
            spread = ", ".join(f"{name} {steps:,}" for name, steps in self.waits.items())
            lines.append(f"steps waited by a delivered packet: {spread}")
        if self.hopeless:
            lines.append(f"{counted(self.hopeless, 'request')} would be late even with no wait")
        opening = "\n".join(lines)
        if self.throughput == self.requests:
            return f"{opening}\nEvery request is delivered, so there is no bottleneck."
        if not self.periods:
            return f"{opening}\nNothing has a price, so the prices point to no bottleneck."
        tables = [self._places("links", self.links), self._places("buffers", self.buffers)]
        caveat = _CAVEAT.format("packets" if worth is None else "units of weight")
        return "\n\n".join([opening, *tables, self._periods(), caveat])

    def _periods(self) -> str:
        step = self.legend.step
        rows = [
            [
                f"step {step(p.first)}"
                if p.first == p.last
                else f"steps {step(p.first)} to {step(p.last)}",
                f"{p.share:.1%}",
                f"{p.rejected:,} of {p.released:,}",
                place(self.legend, p.kind, p.node),
            ]
            for p in self.periods
        ]
        return table(["dearest periods", "share", "rejected", "dearest place"], rows, "<>><")

    def _places(self, title: str, places: tuple[Bottleneck, ...]) -> str:
        if not places:
            return f"None of the {title} has a price."
        rows = [
            [
                place(self.legend, p.kind, p.node),
                f"{p.price:,.2f}",
                f"{p.share:.1%}",
                f"{p.full_steps:,}",
            ]
            for p in places
        ]
        return table([f"dearest {title}", "price", "share", "steps full"], rows, "<>>>")
