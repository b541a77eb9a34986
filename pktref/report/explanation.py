"""``explain``: the bottleneck links, buffers and periods that a certificate's prices show."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import partial

import numpy as np

from pktref.files.messages import counted
from pktref.model.arrays import Ints
from pktref.model.certificate import Certificate
from pktref.model.instance import Instance, legend_of, slacks, weights_if_any
from pktref.model.legend import Legend
from pktref.model.limits import MAX_RELEASE, whole_number
from pktref.model.outcomes import by_direction
from pktref.model.result import summary
from pktref.model.schedule import value_of
from pktref.report.movements import AnySchedule, Movements, checked_prices, load_profile
from pktref.report.wording import NUMBERS, PlaceKind, in_own_words, place, table

_CAVEAT = (
    "A price, in {}, is a guide to where room is short, not a proved gain.\n"
    "To learn what more room buys, run `pktref compare` with lists for -B and -c."
)

_PERIODS_IN_A_TRACE = 12
_SPREAD = (("median", 50), ("90%", 90), ("99%", 99), ("longest", 100))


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

    kind: PlaceKind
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
    kind: PlaceKind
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
        name = partial(place, self.legend)
        rows = [
            [name(p.kind, p.node), f"{p.price:,.2f}", f"{p.share:.1%}", f"{p.full_steps:,}"]
            for p in places
        ]
        return table([f"dearest {title}", "price", "share", "steps full"], rows, "<>>>")


def explain(
    instance: Instance,
    schedule: AnySchedule,
    *,
    certificate: Certificate | None = None,
    top: int = 5,
    period: int | None = None,
) -> Explanation:
    """Rank links, buffers and periods by their prices, and keep the ``top`` of each.

    The prices are those of ``certificate`` or else the schedule's own, so a ``Result`` of
    ``priced`` or ``exact`` needs no more. A period is at most ``period`` steps long: by default
    a twelfth of the steps that release a request. Raises CheckError unless the schedule and the
    prices pass the checker.

    >>> import pktref
    >>> instance = pktref.Instance(nodes=4, buffer=1, capacity=1, requests=[(1, 2, 0)] * 3)
    >>> explain(instance, pktref.solve(instance)).buffers[0].node
    1
    """
    top = whole_number("top", top, 1)
    period = None if period is None else whole_number("period", period, 1, MAX_RELEASE // 2)
    checked = checked_prices(instance, schedule, certificate)
    movements = Movements(instance, schedule)
    weights, waits = weights_if_any(instance), np.sort(movements.waits())
    quantiles = {name: int(waits[(len(waits) * n - 1) // 100]) for name, n in _SPREAD if len(waits)}
    plain = Explanation(
        requests=len(instance.requests),
        throughput=movements.schedule.throughput,
        bound=checked.bound,
        links=(),
        buffers=(),
        periods=(),
        value=None if weights is None else value_of(movements.schedule, weights),
        total=None if weights is None else int(weights.sum()),
        waits=quantiles,
        hopeless=int(np.count_nonzero(slacks(instance) < 0)),
        directions=tuple(by_direction(instance, movements.schedule).values()),
        legend=legend_of(instance),
    )
    if movements.accepted.all():
        return plain
    prices = _PricedEdges(instance, checked)
    return replace(
        plain,
        links=tuple(prices.dearest_places(movements, "link", top)),
        buffers=tuple(prices.dearest_places(movements, "buffer", top)),
        periods=tuple(prices.dearest_periods(movements, period, top)),
    )


class _PricedEdges:
    """The positive prices in order of step. A ``cost`` is a price times the limit it is put on."""

    def __init__(self, instance: Instance, certificate: Certificate) -> None:
        entries = np.concatenate([certificate.links, certificate.buffers])
        limits = np.r_[
            instance.capacities[certificate.links[:, 0]],
            instance.buffers[certificate.buffers[:, 0]],
        ]
        order = np.argsort(entries[:, 1], kind="stable")
        # No route stores where the buffer is 0, so a price there means nothing.
        order = order[(entries[order, 2] > 0) & (limits[order] > 0)]
        self.node, self.step, numerators = entries[order].T
        self.is_link = order < len(certificate.links)
        self.price = numerators / certificate.denominator
        self.cost = self.price * limits[order]
        self.total = float(self.cost.sum())

    def dearest_places(
        self, movements: Movements, kind: PlaceKind, top: int
    ) -> Iterator[Bottleneck]:
        is_link = kind == "link"
        limits = movements.instance.capacities if is_link else movements.instance.buffers
        mine = self.is_link == is_link
        sums = np.bincount(self.node[mine], self.price[mine])
        nodes = np.argsort(-sums, kind="stable")[: min(top, np.count_nonzero(sums))]
        at, loads, steps = load_profile(
            segments.where((segments.forward == is_link) & np.isin(segments.node, nodes))
            for segments in movements.segments()
        )
        for node in nodes.tolist():
            price, limit = float(sums[node]), int(limits[node])
            full = steps[(at == node) & (loads == limit)].sum()
            yield Bottleneck(kind, node, price, price * limit / self.total, int(full))

    def dearest_periods(
        self, movements: Movements, width: int | None, top: int
    ) -> Iterator[Period]:
        """Take the dearest window of ``width`` steps, then the dearest of what is left."""
        steps, step_of_entry = np.unique(self.step, return_inverse=True)
        width = width or -(-len(np.unique(movements.instance.releases)) // _PERIODS_IN_A_TRACE)
        before = np.r_[0.0, np.cumsum(np.bincount(step_of_entry, self.cost))]
        starts: Ints = np.arange(len(steps))
        stops = np.searchsorted(steps - width, steps)
        for _ in range(top):
            if not len(starts):
                return
            best = int(np.argmax(before[stops] - before[starts]))
            start, stop = starts[best], stops[best]
            yield self._period(movements, int(steps[start]), int(steps[stop - 1]))
            stops = np.where(starts < start, np.minimum(stops, start), stops)
            outside = (starts < start) | (starts >= stop)
            starts, stops = starts[outside], stops[outside]

    def _period(self, movements: Movements, first: int, last: int) -> Period:
        inside = (self.step >= first) & (self.step <= last)
        costs = np.bincount(2 * self.node[inside] + self.is_link[inside], self.cost[inside])
        node, is_link = divmod(int(costs.argmax()), 2)
        releases = movements.instance.releases
        released = (releases >= first) & (releases <= last)
        return Period(
            first,
            last,
            share=float(costs.sum()) / self.total,
            released=int(released.sum()),
            rejected=int((released & ~movements.accepted).sum()),
            kind="link" if is_link else "buffer",
            node=node,
        )
