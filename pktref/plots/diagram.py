"""The space-time diagram: a line for each packet."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from itertools import count

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from numpy.typing import NDArray

from pktref.analysis.movements import AnySchedule, Movements, Segments, limits_at
from pktref.check import Report, check_schedule
from pktref.model.arrays import Ints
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
    """An offset within a third of a cell for each path, distinct for paths that share an edge."""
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


class _Strokes:
    """The hops and stays on the time axis, or a part of them if they are too many to draw.

    ``size`` counts the moves. A wait is one move for as long as nothing else begins or ends.
    """

    def __init__(self, movements: Movements, steps: range | None) -> None:
        self.timeline = timeline = TimeAxis(*busy_spans(movements, steps), steps)
        network, shown = movements.instance.network, timeline.steps
        longest, parts, self.size = max(network.delays or [1]), [], 0
        for part in movements.segments(range(shown.start - longest + 1, shown.stop)):
            delays = network.travel_time(part.node, part.node + part.forward)
            lasting = replace(part, length=np.where(part.forward, delays, part.length))
            parts.append(lasting.where(lasting.step + lasting.length > shown.start))
            self.size += len(parts[-1].step)
            if self.size > _MOST_MOVES:
                break
        self.own = own = Segments.joined(parts)
        times = np.column_stack([own.step, own.step + own.length]).clip(shown.start, shown.stop)
        self.x = timeline.position(times)
        risen = (times - own.step[:, None]) / own.length[:, None]
        self.y = own.node[:, None] + own.forward[:, None] * risen
        moments, ranks = np.unique(self.x, return_inverse=True)
        self.first, ends = ranks.reshape(-1, 2).T
        self.moves = np.where(own.forward, 1, np.maximum(ends - self.first, 1))
        self.size = int(self.moves.sum())
        # How finely the eye must divide the time axis.
        self.extent = max(len(moments) - 1, timeline.length // longest)

    def strands(self) -> dict[int, NDArray[np.float64]]:
        """The points (position in time, node) of each packet."""
        requests, starts = np.unique(self.own.request, return_index=True)
        rows = dict(
            zip(requests.tolist(), np.split(np.arange(len(self.x)), starts[1:]), strict=False)
        )
        columns = self.first, self.moves, self.own.node, self.own.forward
        edges = [
            [(moment, node, forward) for moment in range(first, first + moves)]
            for first, moves, node, forward in zip(*(c.tolist() for c in columns), strict=True)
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
    """Draw each packet's way through nodes and ``steps``, and mark whatever the checker rejects.

    A line rises where the packet is forwarded and runs level where it is stored. Against a
    timetable the lines are the vehicles, over clock time, and ``steps`` are their numbers.

    >>> instance = Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 2)
    >>> "NOT VALID" in plot_schedule(instance, ["F", "F"]).get_suptitle()
    True
    """
    steps = zoom(steps)
    report = check_schedule(instance, schedule)
    movements = Movements(instance, schedule)
    words, directions = legend_of(instance), by_direction(instance, movements.schedule)
    if words.timetable is not None:
        return plot_vehicles(movements, words.timetable, report, steps)
    strokes = _Strokes(movements, steps)
    timeline = strokes.timeline
    if strokes.size > _MOST_MOVES:
        raise InputError(
            f"over {_MOST_MOVES:,} moves are too many for a diagram. "
            "Zoom to fewer steps, or plot the load."
        )
    sides = words.sides()
    height = 1.5 + len(sides) * max(4.5 / len(sides) ** 0.5, canvas.names_height(words))
    figure = canvas.new_figure(verdict.title(instance, report), width=11, height=height)
    panels = figure.subplots(len(sides), sharex=True, squeeze=False)[:, 0]
    # Lines and marks shrink as the picture fills.
    scale = float(np.clip(30 / max(strokes.extent, instance.nodes), 0.3, 1))
    margin = max(0.4, timeline.length / 100)
    keys: dict[str, Artist] = {}
    for axes, (way, nodes) in zip(panels, sides.items(), strict=True):
        drawn = _packets(axes, movements, strokes, scale)
        drawn += _violations(axes, movements, timeline, report, scale)
        drawn += _closures(axes, instance, timeline)
        keys |= {label: key for key, label in drawn}
        canvas.node_axis(axes, words, nodes, most=16)
        axes.set(xlim=(-margin, timeline.length + margin), ylim=(nodes[0] - 0.6, nodes[-1] + 0.6))
        axes.set(ylabel="stop" if words.renames else "node", axisbelow=True)
        axes.set_title(directions.get(way, ""), fontsize=10)
        axes.grid(color=canvas.PALE)
    canvas.add_legend(figure, [(key, label) for label, key in keys.items()])
    canvas.time_axis([*panels], timeline, clock=words.clock)
    return figure


def is_legible(instance: Instance, schedule: AnySchedule, steps: range | None) -> bool:
    """Whether single packets can be told apart in the diagram."""
    if (timetable := legend_of(instance).timetable) is not None:
        return len(vehicles_in(timetable, zoom(steps))) <= _MOST_LEGIBLE_STEPS
    movements = Movements(instance, schedule)
    strokes = _Strokes(movements, zoom(steps))
    rejected = np.count_nonzero(~movements.accepted[_released(movements, strokes.timeline)])
    return (
        strokes.extent <= _MOST_LEGIBLE_STEPS
        and strokes.size + int(rejected) <= _MOST_LEGIBLE_MOVES
    )


def _released(movements: Movements, timeline: TimeAxis) -> Ints:
    releases = movements.instance.releases
    return np.flatnonzero((releases >= timeline.steps.start) & (releases < timeline.steps.stop))


def _packets(
    axes: Axes, movements: Movements, strokes: _Strokes, scale: float
) -> list[tuple[Artist, str]]:

    instance, timeline, lines = movements.instance, strokes.timeline, strokes.strands()
    colors = np.array([canvas.color_of(index) for index in lines])
    axes.add_collection(
        LineCollection(list(lines.values()), colors=colors.tolist(), linewidths=2 * scale)
    )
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
    spots = spots - np.array([0, 0.25])  # Clear of the packets that do start there.
    canvas.marks(axes, spots, "x", 70 * scale**1.5, "black")
    is_counted = scale > 0.6 and bool((counts > 1).any())
    if is_counted:
        for spot, packets in zip(spots[counts > 1].tolist(), counts[counts > 1], strict=True):
            canvas.label(axes, f"({packets})", spot, (6, -6))
    return [
        (canvas.key(canvas.BLUE, marker="o"), "released"),
        (canvas.key(canvas.BLUE, width=2), "rising: forwarded; level: stored"),
        (canvas.key(canvas.BLUE, marker="^"), "arrived" + ", named" * is_named),
        (canvas.key("black", marker="x"), "rejected" + " (how many)" * is_counted),
    ]


def _closures(axes: Axes, instance: Instance, timeline: TimeAxis) -> list[tuple[Artist, str]]:
    """Shade what a packet would cross if it set out on a closed link."""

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


def _violations(
    axes: Axes, movements: Movements, timeline: TimeAxis, report: Report, scale: float
) -> list[tuple[Artist, str]]:

    instance, keys = movements.instance, []
    links = verdict.overloads(report.violations, verdict.LINK_OVERLOAD, timeline.steps)
    buffers = verdict.overloads(report.violations, verdict.BUFFER_OVERLOAD, timeline.steps)
    network = instance.network
    for found, rise in (links, 1), (buffers, 0):
        nodes, steps, loads = found.T
        limits = limits_at(network, "link" if rise else "buffer", nodes, steps)
        ends = steps + np.maximum(network.travel_time(nodes, nodes + rise), 1)
        tails = np.column_stack([timeline.position(steps), nodes])
        heads = np.column_stack([timeline.position(ends), nodes + rise])
        segments = list(np.stack([tails, heads], axis=1))
        axes.add_collection(
            LineCollection(segments, colors=canvas.RED, linewidths=12 * scale, alpha=0.5, zorder=1)
        )
        if len(links) + len(buffers) <= _MOST_LABELS:
            for middle, load, limit in zip(
                ((tails + heads) / 2).tolist(), loads, limits, strict=True
            ):
                offset = (8, -10) if rise else (-10, -17)
                canvas.label(axes, f"{load} > {limit}", middle, offset, canvas.RED)
    if len(links) + len(buffers):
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
