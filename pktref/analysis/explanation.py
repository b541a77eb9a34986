"""Find the links, buffers and periods that a certificate's prices show to be bottlenecks."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from functools import partial

import numpy as np

from pktref.analysis.movements import (
    AnySchedule,
    Movements,
    checked_prices,
    count_unreachable,
    limits_at,
    load_profile,
)
from pktref.analysis.vehicles import Rides, Vehicle
from pktref.analysis.wording import (
    PLACE_KINDS,
    PLAIN_LEGEND,
    PlaceKind,
    log_names,
    place_name,
    request_names,
    size_in_words,
    unreachable_in_words,
)
from pktref.model.arrays import Ints
from pktref.model.certificate import Certificate
from pktref.model.instance import Instance, legend_of
from pktref.model.limits import MAX_RELEASE, whole_number
from pktref.model.naming import Legend
from pktref.model.outcomes import by_direction
from pktref.model.result import StopReason, cut_short, stop_reason_of, summary
from pktref.model.schedule import value_of
from pktref.text.phrases import counted
from pktref.text.tables import table

_CAVEAT = (
    "A price, in {}, is a guide to where room is short, not a proved gain.\n"
    "To learn what more room buys, run `pktref compare` with lists for -B and -c."
)

_PERIODS_IN_A_TRACE = 12
_RIDERS_SHOWN = 5
_QUANTILES = (("median", 50), ("90%", 90), ("99%", 99), ("longest", 100))


@dataclass(frozen=True)
class Bottleneck:
    """A link or a buffer on which the certificate puts a price.

    Attributes:
        kind: ``"link"`` or ``"buffer"``.
        node: The node that has the buffer, or that the link leaves.
        price: The sum of its prices over all steps, in packets, or with weights in units of weight.
        share: Its part, from 0 to 1, of the sum of price times limit over all links and buffers.
            The limit is a link's capacity in the priced step, or a buffer's size.
        full_steps: The number of steps in which the schedule fills it.
    """

    kind: PlaceKind
    node: int
    price: float
    share: float
    full_steps: int


@dataclass(frozen=True)
class Period:
    """A span of steps with high prices, and how the requests that are released in it fare.

    Attributes:
        first: The first step of the period.
        last: The last step of the period.
        share: The period's part, from 0 to 1, of the sum of price times limit over all steps.
        released: The number of requests that are released in it.
        rejected: The number of those that the schedule rejects.
        kind: Whether a ``"link"`` or a ``"buffer"`` contributes most to that share.
        node: The node that has that buffer, or that the link leaves.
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
    """A link or a buffer at the time when its load comes nearest to its limit.

    Attributes:
        kind: ``"link"`` or ``"buffer"``.
        node: The node that has the buffer, or that the link leaves.
        step: The first step in which it is that full.
        load: The number of packets that it holds then.
        limit: The number of packets that it could hold then.
        full_steps: The number of steps in which the schedule fills it.
    """

    kind: PlaceKind
    node: int
    step: int
    load: int
    limit: int
    full_steps: int


@dataclass(frozen=True)
class Explanation:
    """A summary of a schedule and its bottlenecks. ``str()`` gives it as tables.

    If every request is delivered, or nothing has a price, then ``links``, ``buffers`` and
    ``periods`` are empty, and ``fullest`` takes their place.

    Attributes:
        requests: The number of requests in the instance.
        throughput: The number of them that the schedule delivers.
        bound: The checked bound on the value of every schedule.
        links: The links with the highest prices, highest first.
        buffers: The buffers with the highest prices, highest first.
        periods: The periods with the largest shares, largest first. They do not overlap.
        value: The weight that is delivered, or None if the requests have no weights.
        total: The weight of all requests, or None if they have no weights.
        waits: The ``median``, ``90%``, ``99%`` and ``longest`` of the delivered packets' total
            waits, in steps. Against a timetable, they count the vehicles that a rider lets go.
        hopeless: The number of requests that would be late even with no wait.
        directions: If the log runs both ways, a line of text on what each direction delivers.
        legend: How to name nodes and steps.
        unreachable: The number of requests that cannot arrive in time even on an empty line. It
            includes the ``hopeless`` ones, and those that closed links stop.
        fullest: The links, and then the buffers, that come nearest to their limits.
        vehicles: Against a timetable, every vehicle, in the timetable's order.
        top: The most vehicles that ``str()`` lists.
        stop_reason: Why the run that made the schedule stopped, if that is known.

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
    legend: Legend = field(default=PLAIN_LEGEND, repr=False, compare=False)
    unreachable: int = field(default=0, repr=False)
    fullest: tuple[Peak, ...] = field(default=(), repr=False)
    vehicles: tuple[Vehicle, ...] = field(default=(), repr=False)
    top: int = field(default=5, repr=False, compare=False)
    stop_reason: StopReason | None = field(default=None, repr=False, compare=False)

    def as_dict(self) -> dict[str, object]:
        """Return the same facts as plain data.

        Returns:
            A dictionary for ``json.dumps``, as ``pktref explain --json`` prints it.
        """
        names = partial(log_names, self.legend)
        vehicles = [
            vars(v) | {"passed": list(v.passed)} | names("link", v.node) for v in self.vehicles
        ]
        return {
            "requests": self.requests,
            "throughput": self.throughput,
            "value": self.throughput if self.value is None else self.value,
            "bound": self.bound,
            "stop_reason": self.stop_reason,
            "waits": dict(self.waits or {}),
            "hopeless": self.hopeless,
            "unreachable": self.unreachable,
            "links": [asdict(p) | names(p.kind, p.node) for p in self.links],
            "buffers": [asdict(p) | names(p.kind, p.node) for p in self.buffers],
            "periods": [
                asdict(p) | names(p.kind, p.node, first_time=p.first, last_time=p.last)
                for p in self.periods
            ],
            "fullest": [asdict(p) | names(p.kind, p.node, time=p.step) for p in self.fullest],
        } | ({"vehicles": vehicles} if vehicles else {})

    def __str__(self) -> str:
        worth = None if self.value is None or self.total is None else (self.value, self.total)
        lines = [summary(self.requests, self.throughput, self.bound, worth), *self.directions]
        lines += cut_short(self.stop_reason)
        if self.waits and self.waits["longest"]:
            spread = ", ".join(f"{name} {steps:,}" for name, steps in self.waits.items())
            lines.append(f"{self.legend.terms.waits}: {spread}")
        unreachable = max(self.unreachable, self.hopeless)
        lines += unreachable_in_words(self.legend, unreachable, self.hopeless)
        if self.throughput == self.requests:
            lines.append("Every request is delivered, so there is no bottleneck.")
        elif not self.periods:
            lines.append("Nothing has a price, so the prices point to no bottleneck.")
        parts = ["\n".join(lines)]
        if self.vehicles:
            parts += self._vehicle_paragraphs()
        elif self.fullest:
            parts.append(self._peak_table())
        if self.periods:
            parts.append(self._price_table("links", self.links))
            if self.buffers or not self.vehicles:
                parts.append(self._price_table("buffers", self.buffers))
            if not self.vehicles:
                parts.append(self._period_table())
            unit = self.legend.terms.packets if worth is None else "units of weight"
            parts.append(_CAVEAT.format(unit))
        return "\n\n".join(parts)

    def _peak_table(self) -> str:
        rows = [
            [
                place_name(self.legend, p.kind, p.node),
                f"{p.load} of {size_in_words(p.limit)}",
                self.legend.step(p.step),
                f"{p.full_steps:,}",
            ]
            for p in self.fullest
        ]
        return table(["fullest", "load", "first in step", "steps full"], rows, "<>>>")

    def _vehicle_paragraphs(self) -> list[str]:
        """Return the counts of full vehicles and passed riders, and a table of the fullest."""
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
                request_names(v.passed, None, _RIDERS_SHOWN),
            ]
            for v in ranked[: self.top]
        ]
        header = ["fullest vehicles", "leaves", "riders", "most aboard", "from", "passes riders"]
        return [opening, table(header, rows, "<>>><<")]

    def _period_table(self) -> str:
        rows = []
        for p in self.periods:
            first, last = self.legend.step(p.first), self.legend.step(p.last)
            when = f"step {first}" if p.first == p.last else f"steps {first} to {last}"
            place = place_name(self.legend, p.kind, p.node)
            rows.append([when, f"{p.share:.1%}", f"{p.rejected:,} of {p.released:,}", place])
        return table(["dearest periods", "share", "rejected", "dearest place"], rows, "<>><")

    def _price_table(self, title: str, places: tuple[Bottleneck, ...]) -> str:
        if not places:
            return f"None of the {title} has a price."
        name = partial(place_name, self.legend)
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
    """Rank the links, buffers and periods of a line by their prices, to show its bottlenecks.

    A price is a guide to where room is short, and not a proved gain: ``compare`` measures gains.
    Nothing is solved here, so the prices must come with the schedule or in ``certificate``.

    Args:
        instance: The line and its requests.
        schedule: A ``Result``, a ``StoredSchedule``, or each request's actions.
        certificate: The prices to use. The default is the schedule's own, which every result of
            ``priced`` or ``exact`` has.
        top: The most entries to keep in each ranking.
        period: The most steps in a period. The default is a twelfth of the number of steps in which
            a request is released.

    Returns:
        The rankings, with the checked bound and a summary of the schedule.

    Raises:
        InputError: There are no prices, or ``top`` or ``period`` is out of range.
        CheckError: The schedule or the prices fail their check.

    >>> import pktref
    >>> instance = pktref.Instance(nodes=4, buffer=1, capacity=1, requests=[(1, 2, 0)] * 3)
    >>> explain(instance, pktref.solve(instance)).buffers[0].node
    1
    """
    top = whole_number("top", top, 1)
    period = None if period is None else whole_number("period", period, 1, MAX_RELEASE // 2)
    checked = checked_prices(instance, schedule, certificate)
    movements = Movements(instance, schedule)
    legend, prices = legend_of(instance), _PricedEdges(movements, checked)
    rides = Rides(movements, legend.timetable) if legend.timetable else None
    waits = np.sort(movements.total_waits() if rides is None else rides.let_go())
    spread = {name: int(waits[(len(waits) * n - 1) // 100]) for name, n in _QUANTILES if len(waits)}
    has_bottleneck = prices.total > 0 and not movements.accepted.all()
    return Explanation(
        requests=len(instance.requests),
        throughput=movements.schedule.throughput,
        bound=checked.bound,
        links=tuple(prices.dearest_places("link", top)) if has_bottleneck else (),
        buffers=tuple(prices.dearest_places("buffer", top)) if has_bottleneck else (),
        periods=tuple(prices.dearest_periods(period, top)) if has_bottleneck else (),
        value=value_of(movements.schedule, instance.weights) if instance.has_weights else None,
        total=int(instance.weights.sum()) if instance.has_weights else None,
        waits=spread,
        hopeless=int(np.count_nonzero(instance.slacks < 0)),
        directions=tuple(by_direction(instance, movements.schedule).values()),
        legend=legend,
        unreachable=0 if movements.accepted.all() else count_unreachable(instance),
        fullest=() if has_bottleneck else tuple(_peaks(movements, top)),
        vehicles=tuple(rides.vehicles()) if rides else (),
        top=top,
        stop_reason=stop_reason_of(schedule),
    )


def _peaks(movements: Movements, top: int) -> Iterator[Peak]:
    """Yield the ``top`` fullest links, and then the ``top`` fullest buffers.

    They are ranked by the highest share of the limit that they reach, and then by the number of
    steps in which they are full.
    """
    for kind in PLACE_KINDS:
        loads = load_profile(movements.instance.network, kind, movements.segments())
        shares = loads.load / loads.limit
        nodes, first = np.unique(loads.node, return_index=True)
        peaks = np.lexsort((-shares, loads.node))[first]
        full = np.add.reduceat(loads.length * (loads.load == loads.limit), first)
        for rank in np.lexsort((-full, -shares[peaks]))[:top].tolist():
            at = peaks[rank]
            facts = nodes[rank], loads.step[at], loads.load[at], loads.limit[at], full[rank]
            yield Peak(kind, *map(int, facts))


class _PricedEdges:
    """A certificate's positive prices, as parallel arrays that are sorted by step.

    Attributes:
        node: The node that has the priced buffer, or that the priced link leaves.
        step: The step in which the price applies.
        is_link: True for a price on a link, and False for one on a buffer.
        price: The price, in units of weight.
        cost: The price times the link's capacity or the buffer's size.
        total: The sum of all costs.
    """

    def __init__(self, movements: Movements, certificate: Certificate) -> None:
        self.movements, network = movements, movements.instance.network
        links, buffers = certificate.links, certificate.buffers
        entries = np.concatenate([links, buffers])
        limits = np.r_[limits_at(network, "link", *links.T[:2]), network.buffers[buffers[:, 0]]]
        order = np.argsort(entries[:, 1], kind="stable")
        # No route uses a buffer of 0 or a closed link, so a price there means nothing.
        order = order[(entries[order, 2] > 0) & (limits[order] > 0)]
        self.node, self.step, numerators = entries[order].T
        self.is_link = order < len(links)
        self.price = numerators / certificate.denominator
        self.cost = self.price * limits[order]
        self.total = float(self.cost.sum())

    def dearest_places(self, kind: PlaceKind, top: int) -> Iterator[Bottleneck]:
        """Yield up to ``top`` links, or buffers, whose prices have the highest sums over time."""
        mine = self.is_link == (kind == "link")
        sums, costs = (np.bincount(self.node[mine], own[mine]) for own in (self.price, self.cost))
        nodes = np.argsort(-sums, kind="stable")[: min(top, np.count_nonzero(sums))]
        parts = (part.where(np.isin(part.node, nodes)) for part in self.movements.segments())
        loads = load_profile(self.movements.instance.network, kind, parts)
        for node in nodes.tolist():
            full = int(loads.length[(loads.node == node) & (loads.load == loads.limit)].sum())
            yield Bottleneck(kind, node, float(sums[node]), float(costs[node]) / self.total, full)

    def dearest_periods(self, width: int | None, top: int) -> Iterator[Period]:
        """Yield up to ``top`` disjoint periods of at most ``width`` steps, greedily by cost."""
        steps, step_of_entry = np.unique(self.step, return_inverse=True)
        width = width or -(-len(np.unique(self.movements.instance.releases)) // _PERIODS_IN_A_TRACE)
        before = np.r_[0.0, np.cumsum(np.bincount(step_of_entry, self.cost))]
        starts: Ints = np.arange(len(steps))
        stops = np.searchsorted(steps - width, steps)
        for _ in range(top):
            if not len(starts):
                return
            best = int(np.argmax(before[stops] - before[starts]))
            start, stop = starts[best], stops[best]
            yield self._period(int(steps[start]), int(steps[stop - 1]))
            # Periods must not overlap, so earlier windows now end where this one starts.
            stops = np.where(starts < start, np.minimum(stops, start), stops)
            outside = (starts < start) | (starts >= stop)
            starts, stops = starts[outside], stops[outside]

    def _period(self, first: int, last: int) -> Period:
        """Return the summary of the steps from ``first`` to ``last``, both included."""
        inside = (self.step >= first) & (self.step <= last)
        costs = np.bincount(2 * self.node[inside] + self.is_link[inside], self.cost[inside])
        node, is_link = divmod(int(costs.argmax()), 2)
        releases = self.movements.instance.releases
        released = (releases >= first) & (releases <= last)
        return Period(
            first,
            last,
            share=float(costs.sum()) / self.total,
            released=int(released.sum()),
            rejected=int((released & ~self.movements.accepted).sum()),
            kind="link" if is_link else "buffer",
            node=node,
        )
