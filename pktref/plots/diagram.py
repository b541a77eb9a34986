"""Draw a schedule as a space-time diagram, with a line for each packet."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from itertools import count

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from pktref.analysis.movements import AnySchedule, Movements, Segments, limits_at
from pktref.analysis.wording import PLACE_KINDS
from pktref.check import Report, check_schedule
from pktref.model.arrays import Float64s, Ints
from pktref.model.errors import InputError
from pktref.model.instance import Instance, legend_of
from pktref.model.outcomes import by_direction
from pktref.plots import canvas, verdict
from pktref.plots.lettering import drawable
from pktref.plots.time_axis import TimeAxis, busy_spans, vehicles_in, zoom
from pktref.plots.vehicle_chart import plot_vehicles

_MOST_MOVES = 300_000
_MOST_LEGIBLE_MOVES = 6_000
_MOST_LEGIBLE_STEPS = 200
_MOST_LABELS = 25


def lanes(paths: Mapping[int, Iterable[Hashable]]) -> dict[int, float]:
    """Return a small sideways offset for each path, so that paths on one edge are drawn apart.

    ``paths`` gives the edges of each path, by its number. Offsets are under a third of a cell.
    """
    taken: defaultdict[Hashable, set[int]] = defaultdict(set)
    lane_of = {}
    for index, edges in paths.items():
        users = [taken[edge] for edge in edges]
        # Past a few lanes the eye cannot tell them apart, and the search would only cost time.
        lane = next(n for n in count() if n == 8 or not any(n in used for used in users))
        for used in users:
            used.add(lane)
        lane_of[index] = lane
    most = max(lane_of.values(), default=0)
    spacing = min(0.1, 0.3 / (most // 2 + 1))
    return {i: spacing * ((lane + 1) // 2) * (-1) ** (lane + 1) for i, lane in lane_of.items()}


class Strokes:
    """The straight pieces of a diagram's lines: one for each hop and each stay within ``steps``.

    If there are too many to draw, only the first are kept, and ``size`` shows it.

    Attributes:
        timeline: The time axis.
        segments: The hops and the stays. Here a hop lasts as long as its link's delay.
        x: The positions on the time axis at which each stroke begins and ends.
        y: The heights, in nodes, at which each stroke begins and ends.
        first: The moment at which each stroke begins. The moments are the distinct values of ``x``,
            numbered in order.
        moves: The number of moves that each stroke counts as: 1 for a hop, and for a stay 1 for
            each gap between moments that it covers.
        size: The number of moves in all.
        extent: The number of intervals that a reader must tell apart along the time axis.
    """

    def __init__(self, movements: Movements, steps: range | None) -> None:
        self.timeline = timeline = TimeAxis(*busy_spans(movements, steps), steps)
        network, shown = movements.instance.network, timeline.steps
        longest, parts, gathered = max(network.delays or [1]), [], 0
        for part in movements.segments(range(shown.start - longest + 1, shown.stop)):
            delays = network.travel_time(part.node, part.node + part.forward)
            lasting = replace(part, length=np.where(part.forward, delays, part.length))
            parts.append(lasting.where(lasting.step + lasting.length > shown.start))
            gathered += len(parts[-1].step)
            if gathered > _MOST_MOVES:
                break
        self.segments = own = Segments.joined(parts)
        times = np.column_stack([own.step, own.step + own.length]).clip(shown.start, shown.stop)
        self.x = timeline.position(times)
        risen = (times - own.step[:, None]) / own.length[:, None]
        self.y = own.node[:, None] + own.forward[:, None] * risen
        moments, ranks = np.unique(self.x, return_inverse=True)
        self.first, ends = ranks.reshape(-1, 2).T
        self.moves = np.where(own.forward, 1, np.maximum(ends - self.first, 1))
        self.size = int(self.moves.sum())
        self.extent = max(len(moments) - 1, timeline.length // longest)

    def polylines(self) -> dict[int, Float64s]:
        """Return the points (position in time, node) of each packet's line, by request."""
        requests, starts = np.unique(self.segments.request, return_index=True)
        groups = np.split(np.arange(len(self.x)), starts[1:])
        rows = dict(zip(requests.tolist(), groups, strict=False))
        arrays = self.first, self.moves, self.segments.node, self.segments.forward
        edges = [
            [(moment, node, forward) for moment in range(first, first + moves)]
            for first, moves, node, forward in zip(*(a.tolist() for a in arrays), strict=True)
        ]
        offsets = lanes({i: [e for row in own for e in edges[row]] for i, own in rows.items()})
        tails, heads = np.stack([self.x.T, self.y.T], axis=2)
        return {
            index: np.vstack([tails[own], heads[own[-1]]]) + offsets[index] * np.array([-0.5, 1])
            for index, own in rows.items()
        }


def plot_schedule(
    instance: Instance, schedule: AnySchedule, *, steps: range | None = None
) -> Figure:
    """Draw a schedule as a space-time diagram, and mark whatever the checker rejects.

    Each packet has a line, which rises where it is forwarded and runs level where it is stored. A
    cross marks a rejection. Against a timetable the lines are the vehicles, over clock time, and
    are coloured by their load.

    Args:
        instance: The line and its requests.
        schedule: A ``Result``, a ``StoredSchedule``, or each request's actions. An invalid schedule
            is drawn too, with NOT VALID in the title.
        steps: The steps to show or, against a timetable, the numbers of the vehicles. The default
            is all.

    Returns:
        A matplotlib figure that pyplot does not know of.

    Raises:
        InputError: ``steps`` is not a range in which anything happens, or there are over 300,000
            moves to draw.

    >>> instance = Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 2)
    >>> "NOT VALID" in plot_schedule(instance, ["F", "F"]).get_suptitle()
    True
    """
    steps = zoom(steps)
    report = check_schedule(instance, schedule)
    title = verdict.title(instance, schedule, report)
    movements = Movements(instance, schedule)
    legend, directions = legend_of(instance), by_direction(instance, movements.schedule)
    if legend.timetable is not None:
        return plot_vehicles(movements, legend.timetable, title, steps)
    strokes = Strokes(movements, steps)
    timeline = strokes.timeline
    if strokes.size > _MOST_MOVES:
        raise InputError(
            f"over {_MOST_MOVES:,} moves are too many for a diagram. "
            "Zoom to fewer steps, or plot the load."
        )
    sides = legend.sides()
    height = 1.5 + len(sides) * max(4.5 / len(sides) ** 0.5, canvas.names_height(legend))
    figure = canvas.new_figure(title, width=11, height=height)
    panels = figure.subplots(len(sides), sharex=True, squeeze=False)[:, 0]
    # Lines and marks shrink as the picture fills.
    scale = float(np.clip(30 / max(strokes.extent, instance.nodes), 0.3, 1))
    margin = max(0.4, timeline.length / 100)
    keys: dict[str, Artist] = {}
    for axes, (way, nodes) in zip(panels, sides.items(), strict=True):
        drawn = _draw_packets(axes, movements, strokes, scale)
        drawn += _draw_violations(axes, movements, timeline, report, scale)
        drawn += _draw_closures(axes, instance, timeline)
        keys |= {label: key for key, label in drawn}
        canvas.node_axis(axes, legend, nodes, most=16)
        axes.set(xlim=(-margin, timeline.length + margin), ylim=(nodes[0] - 0.6, nodes[-1] + 0.6))
        axes.set(ylabel="stop" if legend.renames else "node", axisbelow=True)
        axes.set_title(directions.get(way, ""), fontsize=10)
        axes.grid(color=canvas.PALE)
    canvas.add_legend(figure, [(key, label) for label, key in keys.items()])
    canvas.time_axis([*panels], timeline, clock=legend.clock)
    return figure


def is_legible(instance: Instance, schedule: AnySchedule, steps: range | None) -> bool:
    """Return whether single packets, or vehicles, could be told apart in ``plot_schedule``."""
    if (timetable := legend_of(instance).timetable) is not None:
        return len(vehicles_in(timetable, zoom(steps))) <= _MOST_LEGIBLE_STEPS
    movements = Movements(instance, schedule)
    strokes = Strokes(movements, zoom(steps))
    rejected = np.count_nonzero(~movements.accepted[_released(movements, strokes.timeline)])
    marks = strokes.size + int(rejected)
    return strokes.extent <= _MOST_LEGIBLE_STEPS and marks <= _MOST_LEGIBLE_MOVES


def _released(movements: Movements, timeline: TimeAxis) -> Ints:
    """Return the positions of the requests that are released within the span of the time axis."""
    releases = movements.instance.releases
    return np.flatnonzero((releases >= timeline.steps.start) & (releases < timeline.steps.stop))


def _draw_packets(axes: Axes, movements: Movements, strokes: Strokes, scale: float) -> canvas.Keys:
    """Draw each packet's line and a cross for each rejection. Return the legend's entries."""
    instance, timeline, lines = movements.instance, strokes.timeline, strokes.polylines()
    colors = np.array([canvas.color_of(index) for index in lines])
    axes.add_collection(LineCollection([*lines.values()], colors=colors.tolist(), lw=2 * scale))
    indices = np.array(list(lines), dtype=np.int64)
    starts, ends = (np.reshape([line[k] for line in lines.values()], (-1, 2)) for k in (0, -1))
    begun = instance.releases[indices] >= timeline.steps.start
    at_home = np.rint(ends[:, 1]) == instance.destinations[indices]
    at_home &= movements.ends[indices] <= timeline.steps.stop
    canvas.marks(axes, starts[begun], "o", 36 * scale**1.5, colors[begun].tolist())
    canvas.marks(axes, ends[at_home], "^", 50 * scale**1.5, colors[at_home].tolist())
    is_named = len(lines) <= _MOST_LABELS
    if is_named:
        names = defaultdict(list)
        for index, (x, y) in zip(lines, np.rint(ends).tolist(), strict=True):
            label = instance.ids[index] if instance.ids else None
            names[x, y].append(drawable(str(index if label is None else label)))
        for end, together in names.items():
            canvas.label(axes, ", ".join(together), end, (-6, 9))

    released = _released(movements, timeline)
    rejected = released[~movements.accepted[released]]
    spots = np.column_stack([timeline.position(instance.releases), instance.sources])[rejected]
    spots, counts = np.unique(spots, axis=0, return_counts=True)
    spots = spots - np.array([0, 0.25])  # Keep clear of the packets that do start there.
    canvas.marks(axes, spots, "x", 70 * scale**1.5, "black")
    is_counted = scale > 0.6 and bool((counts > 1).any())
    if is_counted:
        canvas.label_counts(axes, spots, counts, "black")
    return [
        (canvas.key(canvas.BLUE, marker="o"), "released"),
        (canvas.key(canvas.BLUE, width=2), "rising: forwarded; level: stored"),
        (canvas.key(canvas.BLUE, marker="^"), "arrived, named" if is_named else "arrived"),
        (canvas.key("black", marker="x"), "rejected (how many)" if is_counted else "rejected"),
    ]


def _draw_closures(axes: Axes, instance: Instance, timeline: TimeAxis) -> canvas.Keys:
    """Shade the times at which links are closed. Return the legend's entry, if any are."""
    network = instance.network
    links, starts, ends = canvas.closures(network, timeline.steps)
    if not len(links):
        return []
    # A packet sets out at the very start of its step, so each step's shade is centred there.
    left, right = timeline.position(starts) - 0.5, timeline.position(ends) - 0.5
    delays = network.travel_time(links, links + 1)
    x = np.column_stack([left, right, right + delays, left + delays])
    corners = np.stack([x, links[:, None] + [0, 0, 1, 1]], axis=2)
    axes.add_collection(PolyCollection([*corners], color=canvas.SAND, linewidths=0, zorder=0))
    return [(canvas.key(canvas.SAND, width=10), "link closed")]


def _draw_violations(
    axes: Axes, movements: Movements, timeline: TimeAxis, report: Report, scale: float
) -> canvas.Keys:
    """Mark overloads in red, and ring packets with wrong actions. Return the legend's entries."""
    instance, network, keys = movements.instance, movements.instance.network, []
    overloads = {k: verdict.overloads(report.violations, k, timeline.steps) for k in PLACE_KINDS}
    overloaded = sum(map(len, overloads.values()))
    for kind, found in overloads.items():
        nodes, steps, loads = found.T
        limits, rise = limits_at(network, kind, nodes, steps), int(kind == "link")
        ends = steps + np.maximum(network.travel_time(nodes, nodes + rise), 1)
        tails = np.column_stack([timeline.position(steps), nodes])
        heads = np.column_stack([timeline.position(ends), nodes + rise])
        bars = LineCollection([*np.stack([tails, heads], axis=1)], colors=canvas.RED, lw=12 * scale)
        bars.set(alpha=0.5, zorder=1)
        axes.add_collection(bars)
        if overloaded <= _MOST_LABELS:
            for middle, load, limit in zip((tails + heads) / 2, loads, limits, strict=True):
                offset = (8, -10) if rise else (-10, -17)
                canvas.label(axes, f"{load} > {limit}", middle, offset, canvas.RED)
    if overloaded:
        keys.append((canvas.key(canvas.RED, width=6), "overload (load > limit)"))
    wrong = np.intersect1d(verdict.misrouted(report.violations), _released(movements, timeline))
    if len(wrong):
        spots = timeline.position(instance.releases[wrong]), instance.sources[wrong]
        axes.scatter(*spots, s=260 * scale, c="none", edgecolors=canvas.RED, lw=2, zorder=4)
        ring = canvas.key(canvas.RED, marker="o")
        others = verdict.misrouted([v for v in report.violations if v.kind != "late"])
        ring.set(markerfacecolor="none", markersize=11)
        keys.append((ring, "wrong actions" if np.isin(wrong, others).any() else "late"))
    return keys
