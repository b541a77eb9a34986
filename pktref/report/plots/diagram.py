"""The space-time diagram: a line for each packet."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from itertools import count, groupby
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pktref.check import Report, check_schedule
from pktref.model.arrays import Ints
from pktref.model.errors import InputError
from pktref.model.instance import Instance, legend_of
from pktref.model.outcomes import by_direction
from pktref.report.movements import AnySchedule, Movements
from pktref.report.plots import canvas, verdict
from pktref.report.plots.lettering import drawable
from pktref.report.plots.time_axis import TimeAxis, zoom

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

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


def strands(movements: Movements, timeline: TimeAxis) -> dict[int, NDArray[np.float64]]:
    """The points (position in time, node) of each packet that moves on the time axis."""
    paths: dict[int, list[tuple[int, int, bool]]] = {}
    for moves in movements.moves(timeline.steps):
        columns = (timeline.position(moves.step), moves.node, moves.forward)
        edges = zip(*(column.tolist() for column in columns), strict=True)
        pairs = zip(moves.request.tolist(), edges, strict=True)
        for index, own in groupby(pairs, key=lambda pair: pair[0]):
            paths[index] = [edge for _, edge in own]
    lines = {}
    for index, offset in lanes(paths).items():
        time, node, forward = paths[index][-1]
        points = [edge[:2] for edge in paths[index]] + [(time + 1, node + forward)]
        lines[index] = np.array(points) + np.array([-offset / 2, offset])
    return lines


def plot_schedule(
    instance: Instance, schedule: AnySchedule, *, steps: range | None = None
) -> Figure:
    """Draw each packet's way through nodes and ``steps``, and mark whatever the checker rejects.

    A line rises where the packet is forwarded and runs level where it is stored.

    >>> instance = Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 2)
    >>> "NOT VALID" in plot_schedule(instance, ["F", "F"]).get_suptitle()
    True
    """
    steps = zoom(steps)
    report = check_schedule(instance, schedule)
    movements = Movements(instance, schedule)
    timeline = TimeAxis(instance.releases, movements.ends, steps)
    size = _size(movements, timeline)
    if size > _MOST_MOVES:
        raise InputError(
            f"{size:,} moves are too many for a diagram (the limit is {_MOST_MOVES:,}). "
            "Zoom to fewer steps, or plot the load."
        )
    words, directions = legend_of(instance), by_direction(instance, movements.schedule)
    sides = words.sides()
    height = 1.5 + len(sides) * max(4.5 / len(sides) ** 0.5, canvas.names_height(words))
    figure = canvas.new_figure(verdict.title(instance, report), width=11, height=height)
    panels = figure.subplots(len(sides), sharex=True, squeeze=False)[:, 0]
    # Lines and marks shrink as the picture fills.
    scale = float(np.clip(30 / max(timeline.length, instance.nodes), 0.3, 1))
    margin = max(0.4, timeline.length / 100)
    keys: dict[str, Artist] = {}
    for axes, (way, nodes) in zip(panels, sides.items(), strict=True):
        drawn = _packets(axes, movements, timeline, scale)
        drawn += _violations(axes, movements, timeline, report, scale)
        keys |= {label: key for key, label in drawn}
        canvas.node_axis(axes, words, nodes, most=16)
        axes.set(xlim=(-margin, timeline.length + margin), ylim=(nodes[0] - 0.6, nodes[-1] + 0.6))
        axes.set(ylabel="stop" if words.renames else "node", axisbelow=True)
        axes.set_title(directions.get(way, ""), fontsize=10)
        axes.grid(color=canvas.PALE)
    canvas.legend(figure, [(key, label) for label, key in keys.items()])
    canvas.time_axis([*panels], timeline, clock=words.clock)
    return figure


def is_legible(instance: Instance, schedule: AnySchedule, steps: range | None) -> bool:
    """Whether single packets can be told apart in the diagram."""
    movements = Movements(instance, schedule)
    timeline = TimeAxis(instance.releases, movements.ends, zoom(steps))
    return (
        timeline.length <= _MOST_LEGIBLE_STEPS and _size(movements, timeline) <= _MOST_LEGIBLE_MOVES
    )


def _size(movements: Movements, timeline: TimeAxis) -> int:
    starts = np.maximum(movements.instance.releases, timeline.steps.start)
    ends = np.minimum(movements.ends + ~movements.accepted, timeline.steps.stop)
    return int(np.maximum(ends - starts, 0).sum())


def _released(movements: Movements, timeline: TimeAxis) -> Ints:
    releases = movements.instance.releases
    return np.flatnonzero((releases >= timeline.steps.start) & (releases < timeline.steps.stop))


def _packets(
    axes: Axes, movements: Movements, timeline: TimeAxis, scale: float
) -> list[tuple[Artist, str]]:
    from matplotlib.collections import LineCollection

    instance, lines = movements.instance, strands(movements, timeline)
    colors = np.array([canvas.color_of(index) for index in lines])
    axes.add_collection(
        LineCollection(list(lines.values()), colors=colors.tolist(), linewidths=2 * scale)
    )
    indices = np.array(list(lines), dtype=np.int64)
    starts, ends = (np.reshape([line[k] for line in lines.values()], (-1, 2)) for k in (0, -1))
    begun = instance.releases[indices] >= timeline.steps.start
    at_home = np.rint(ends[:, 1]) == instance.destinations[indices]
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


def _violations(
    axes: Axes, movements: Movements, timeline: TimeAxis, report: Report, scale: float
) -> list[tuple[Artist, str]]:
    from matplotlib.collections import LineCollection

    instance, keys = movements.instance, []
    links = verdict.overloads(report.violations, verdict.LINK_OVERLOAD, timeline.steps)
    buffers = verdict.overloads(report.violations, verdict.BUFFER_OVERLOAD, timeline.steps)
    for found, rise, limits in ((links, 1, instance.capacities), (buffers, 0, instance.buffers)):
        tails = np.column_stack([timeline.position(found[:, 1]), found[:, 0]])
        heads = tails + np.array([1, rise])
        segments = list(np.stack([tails, heads], axis=1))
        axes.add_collection(
            LineCollection(segments, colors=canvas.RED, linewidths=12 * scale, alpha=0.5, zorder=1)
        )
        if len(links) + len(buffers) <= _MOST_LABELS:
            for middle, (node, _, load) in zip(((tails + heads) / 2).tolist(), found, strict=True):
                offset = (8, -10) if rise else (-10, -17)
                canvas.label(axes, f"{load} > {limits[node]}", middle, offset, canvas.RED)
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
