"""``explain``: the bottleneck links, buffers and periods that a certificate's prices show."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import partial

import numpy as np

from pktref.analysis.movements import (
    AnySchedule,
    Loads,
    Movements,
    checked_prices,
    count_unreachable,
    limits_at,
    load_profile,
)
from pktref.analysis.vehicles import Rides, Vehicle
from pktref.analysis.wording import (
    NUMBERS,
    PlaceKind,
    in_own_words,
    place,
    size_in_words,
    unreachable_in_words,
)
from pktref.model.arrays import Ints
from pktref.model.certificate import Certificate
from pktref.model.instance import Instance, legend_of
from pktref.model.limits import MAX_RELEASE, whole_number
from pktref.model.naming import Legend
from pktref.model.outcomes import by_direction
from pktref.model.result import summary
from pktref.model.schedule import value_of
from pktref.text.phrases import counted
from pktref.text.tables import table

_CAVEAT = (
    "A price, in {}, is a guide to where room is short, not a proved gain.\n"
    "To learn what more room buys, run `pktref compare` with lists for -B and -c."
)

_PERIODS_IN_A_TRACE = 12
_RIDERS_SHOWN = 5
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
class Peak:
    """A link (from ``node``) or a buffer at its fullest: ``load`` of ``limit``, first in ``step``.

    ``full_steps`` counts the steps in which the schedule fills it.

    >>> import pktref, pktref.report
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=3, requests=[(0, 1, 7)] * 2)
    >>> pktref.report.explain(instance, pktref.solve(instance)).fullest
    (Peak(kind='link', node=0, step=7, load=2, limit=3, full_steps=0),)
    """

    kind: PlaceKind
    node: int
    step: int
    load: int
    limit: int
    full_steps: int


@dataclass(frozen=True)
class Explanation:
    """The dearest links, buffers and periods, dearest first. ``str()`` gives them as tables.

    With weights, ``value`` is delivered of a ``total``. ``waits`` is the spread of the delivered
    packets' waits, and ``hopeless`` counts the requests that would be late even with no wait.
    ``unreachable`` counts those, and the ones to which closed links leave no route in time.
    Where nothing has a price, ``fullest`` has the links and the buffers that come nearest to their
    limits. Against a timetable, ``vehicles`` has every vehicle, in order.

    >>> import pktref, pktref.report
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)])
    >>> print(pktref.report.explain(instance, pktref.solve(instance)))
    delivered 1 of 1; proved optimal; checked
    Every request is delivered, so there is no bottleneck.
    <BLANKLINE>
    fullest        load  first in step  steps full
    link 0 -> 1  1 of 1              0           1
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
    unreachable: int = field(default=0, repr=False)
    fullest: tuple[Peak, ...] = field(default=(), repr=False)
    vehicles: tuple[Vehicle, ...] = field(default=(), repr=False)
    top: int = field(default=5, repr=False, compare=False)

    def as_dict(self) -> dict[str, object]:
        """The same facts, ready for ``json.dumps``."""
        words = partial(in_own_words, self.legend)
        vehicles = [
            vars(v) | {"passed": list(v.passed)} | words("link", v.node) for v in self.vehicles
        ]
        return {
            "requests": self.requests,
            "throughput": self.throughput,
            "value": self.throughput if self.value is None else self.value,
            "bound": self.bound,
            "waits": dict(self.waits or {}),
            "hopeless": self.hopeless,
            "unreachable": self.unreachable,
            "links": [asdict(p) | words(p.kind, p.node) for p in self.links],
            "buffers": [asdict(p) | words(p.kind, p.node) for p in self.buffers],
            "periods": [
                asdict(p) | words(p.kind, p.node, first_time=p.first, last_time=p.last)
                for p in self.periods
            ],
            "fullest": [asdict(p) | words(p.kind, p.node, time=p.step) for p in self.fullest],
        } | ({"vehicles": vehicles} if vehicles else {})

    def __str__(self) -> str:
        worth = None if self.value is None or self.total is None else (self.value, self.total)
        lines = [summary(self.requests, self.throughput, self.bound, worth), *self.directions]
        if self.waits and self.waits["longest"]:
            spread = ", ".join(f"{name} {steps:,}" for name, steps in self.waits.items())
            lines.append(f"{self.legend.terms.waits}: {spread}")
        unreachable = max(self.unreachable, self.hopeless)
        lines += unreachable_in_words(self.legend, unreachable, self.hopeless)
        if self.throughput == self.requests:
            lines.append("Every request is delivered, so there is no bottleneck.")
        elif not self.periods:
            lines.append("Nothing has a price, so the prices point to no bottleneck.")
        parts = ["\n".join(lines), *(self._vehicles() if self.vehicles else [self._fullest()])]
        if self.periods:
            parts.append(self._places("links", self.links))
            if self.buffers or not self.vehicles:
                parts.append(self._places("buffers", self.buffers))
            if not self.vehicles:
                parts.append(self._periods())
            unit = self.legend.terms.packets if worth is None else "units of weight"
            parts.append(_CAVEAT.format(unit))
        return "\n\n".join(filter(None, parts))

    def _fullest(self) -> str:
        rows = [
            [
                place(self.legend, p.kind, p.node),
                f"{p.load} of {size_in_words(p.limit)}",
                self.legend.step(p.step),
                f"{p.full_steps:,}",
            ]
            for p in self.fullest
        ]
        return (
            table(["fullest", "load", "first in step", "steps full"], rows, "<>>>") if rows else ""
        )

    def _vehicles(self) -> list[str]:
        full = [v for v in self.vehicles if v.load == v.seats > 0]
        passed = len({rider for v in full for rider in v.passed})
        opening = (
            f"full at some point: {len(full):,} of {counted(len(self.vehicles), 'vehicle')}\n"
            f"passed by a full vehicle: {counted(passed, 'rider')}"
        )
        ranked = sorted(self.vehicles, key=lambda v: (-v.load / (v.seats or 1), -len(v.passed)))
        rows = [
            [
                v.name,
                v.leaves,
                f"{v.riders:,}",
                f"{v.load} of {v.seats}",
                self.legend.node(v.node),
                ", ".join(map(str, v.passed[:_RIDERS_SHOWN]))
                + f" and {len(v.passed) - _RIDERS_SHOWN:,} more" * (len(v.passed) > _RIDERS_SHOWN),
            ]
            for v in ranked[: self.top]
        ]
        header = ["fullest vehicles", "leaves", "riders", "most aboard", "from", "passes riders"]
        return [opening, table(header, rows, "<>>><<")]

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
        full = self.legend.terms.full_link if title == "links" else "steps full"
        return table([f"dearest {title}", "price", "share", full], rows, "<>>>")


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
    waits = np.sort(movements.waits())
    quantiles = {name: int(waits[(len(waits) * n - 1) // 100]) for name, n in _SPREAD if len(waits)}
    legend = legend_of(instance)
    plain = Explanation(
        requests=len(instance.requests),
        throughput=movements.schedule.throughput,
        bound=checked.bound,
        links=(),
        buffers=(),
        periods=(),
        value=value_of(movements.schedule, instance.weights) if instance.has_weights else None,
        total=int(instance.weights.sum()) if instance.has_weights else None,
        waits=quantiles,
        hopeless=int(np.count_nonzero(instance.slacks < 0)),
        directions=tuple(by_direction(instance, movements.schedule).values()),
        legend=legend,
        unreachable=0 if movements.accepted.all() else count_unreachable(instance),
        vehicles=tuple(Rides(movements, legend.timetable).vehicles()) if legend.timetable else (),
        top=top,
    )
    prices = _PricedEdges(instance, checked)
    if movements.accepted.all() or not prices.total:
        fullest = *_peaks(movements, "link", top), *_peaks(movements, "buffer", top)
        return replace(plain, fullest=fullest)
    return replace(
        plain,
        links=tuple(prices.dearest_places(movements, "link", top)),
        buffers=tuple(prices.dearest_places(movements, "buffer", top)),
        periods=tuple(prices.dearest_periods(movements, period, top)),
    )


def _loads(movements: Movements, kind: PlaceKind, nodes: Ints | None = None) -> tuple[Loads, Ints]:
    """The loads of these nodes' links or buffers, or of all, and the limit on each."""
    parts = (part.where(part.forward == (kind == "link")) for part in movements.segments())
    loads = load_profile(p if nodes is None else p.where(np.isin(p.node, nodes)) for p in parts)
    return loads, loads.limits(movements.instance.network, kind)


def _peaks(movements: Movements, kind: PlaceKind, top: int) -> Iterator[Peak]:
    """By the share of the limit that is reached, and then by how often it is full."""
    loads, limits = _loads(movements, kind)
    shares = loads.load / limits
    nodes, first = np.unique(loads.node, return_index=True)
    peaks = np.lexsort((-shares, loads.node))[first]
    full = np.add.reduceat(loads.length * (loads.load == limits), first)
    for rank in np.lexsort((-full, -shares[peaks]))[:top].tolist():
        at = peaks[rank]
        facts = nodes[rank], loads.step[at], loads.load[at], limits[at], full[rank]
        yield Peak(kind, *map(int, facts))


class _PricedEdges:
    """The positive prices in order of step. A ``cost`` is a price times the limit it is put on."""

    def __init__(self, instance: Instance, certificate: Certificate) -> None:
        entries = np.concatenate([certificate.links, certificate.buffers])
        limits = np.r_[
            limits_at(instance.network, "link", *certificate.links.T[:2]),
            instance.buffers[certificate.buffers[:, 0]],
        ]
        order = np.argsort(entries[:, 1], kind="stable")
        # No route uses a buffer of 0 or a closed link, so a price there means nothing.
        order = order[(entries[order, 2] > 0) & (limits[order] > 0)]
        self.node, self.step, numerators = entries[order].T
        self.is_link = order < len(certificate.links)
        self.price = numerators / certificate.denominator
        self.cost = self.price * limits[order]
        self.total = float(self.cost.sum())

    def dearest_places(
        self, movements: Movements, kind: PlaceKind, top: int
    ) -> Iterator[Bottleneck]:
        mine = self.is_link == (kind == "link")
        sums, costs = (np.bincount(self.node[mine], own[mine]) for own in (self.price, self.cost))
        nodes = np.argsort(-sums, kind="stable")[: min(top, np.count_nonzero(sums))]
        loads, limits = _loads(movements, kind, nodes)
        for node in nodes.tolist():
            full = int(loads.length[(loads.node == node) & (loads.load == limits)].sum())
            yield Bottleneck(kind, node, float(sums[node]), float(costs[node]) / self.total, full)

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
