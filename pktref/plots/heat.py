"""Heat maps of load and of price. Their size is fixed, however long the trace or the line."""

from __future__ import annotations

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from pktref.analysis.movements import AnySchedule, Movements, checked_prices, limits_at
from pktref.analysis.wording import PlaceKind
from pktref.check import check_schedule
from pktref.model.arrays import Bools, Float64s, Ints
from pktref.model.certificate import Certificate
from pktref.model.instance import Instance, legend_of
from pktref.model.network import NEVER
from pktref.model.outcomes import by_direction
from pktref.model.schedule import value_of
from pktref.plots import canvas, verdict
from pktref.plots.lettering import drawable
from pktref.plots.time_axis import TimeAxis, busy_spans, vehicles_in, zoom

_MOST_COLUMNS, _MOST_ROWS = 300, 128
_KINDS: tuple[PlaceKind, ...] = ("link", "buffer")
# A map that stays under this share of its limits would look blank, so it counts packets instead.
_LEAST_VISIBLE_SHARE = 0.25
# Among the reds of prices, sand would not stand out.
_SLATE = "#c3ced9"


def plot_load(instance: Instance, schedule: AnySchedule, *, steps: range | None = None) -> Figure:
    """Map how full each link and buffer is over ``steps``, and mark any overload.

    Against a timetable, the horizontal axis and ``steps`` are the vehicles' numbers.

    >>> instance = Instance(nodes=2, buffer=1, capacity=2, requests=[(0, 1, 1_700_000_000)])
    >>> plot_load(instance, ["F"]).axes[1].images[0].get_array().tolist()
    [[0.5]]
    """
    steps = zoom(steps)
    report = check_schedule(instance, schedule)
    movements = Movements(instance, schedule)
    figure, sides = _figure(verdict.title(instance, report), movements, steps)
    network = instance.network
    # For links and for buffers, on each side: the share of the limit, and the packets.
    maps = {kind: [np.zeros((2, *side.shape)) for side in sides] for kind in _KINDS}
    for segments in movements.segments(None if sides[0].timetable else steps):
        for kind in _KINDS:
            own = segments.where(segments.forward == (kind == "link"))
            limits = np.maximum(limits_at(network, kind, own.node, own.step), 1)
            for side, loads in zip(sides, maps[kind], strict=True):
                for layer, weights in zip(loads, (1 / limits, np.ones(len(limits))), strict=True):
                    layer += side.mean(own.node, own.step, weights, own.length)
    keys: list[tuple[Artist, str]] = []
    for panel, kind in enumerate(_KINDS):
        if kind == "link":
            maps[kind] = [side.while_open(own) for side, own in zip(sides, maps[kind], strict=True)]
        share, packets = np.max([own.max(axis=(1, 2)) for own in maps[kind]], axis=0).tolist()
        is_faint = 0 < share < _LEAST_VISIBLE_SHARE
        highest, label = 1.0, "mean load (1 = full)"
        if is_faint:
            highest, label = packets, f"mean load ({sides[0].words.terms.packets})"
        for side, loads in zip(sides, maps[kind], strict=True):
            axes = side.panels[panel]
            side.paint(axes, loads[int(is_faint)], "Blues", highest, label * (side is sides[-1]))
            found = verdict.overloads(report.violations, f"{kind}_overload", range(NEVER))
            rows, columns = np.nonzero(side.mean(found[:, 0], found[:, 1], np.ones(len(found))))
            if len(rows):
                x, y = (columns + 0.5) * side.width, side.nodes.start + (rows + 0.5) * side.height
                crosses = axes.scatter(x, y - 0.5, c=canvas.RED, marker="X", s=70, edgecolors="w")
                keys = [(crosses, "overload")]
    keys += _shade_closures(sides, canvas.SAND)
    canvas.add_legend(figure, keys)
    return figure


def plot_prices(
    instance: Instance,
    schedule: AnySchedule,
    *,
    certificate: Certificate | None = None,
    steps: range | None = None,
) -> Figure:
    """Map the prices of links and buffers over ``steps``: dark is where room is short.

    The prices are found and checked as in ``explain``.

    >>> import pktref
    >>> instance = Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 3)
    >>> print(plot_prices(instance, pktref.solve(instance)).get_suptitle())
    2 nodes, B = 1, c = 1
    delivered 2 of 3; proved optimal; checked
    """
    steps = zoom(steps)
    prices = checked_prices(instance, schedule, certificate)
    movements = Movements(instance, schedule)
    value = value_of(movements.schedule, instance.weights)
    outcome = verdict.outcome(instance, movements.schedule.throughput, value, prices.bound)
    priced = np.r_[prices.links[:, 1], prices.buffers[:, 1]]
    figure, sides = _figure(
        f"{canvas.network_in_words(instance)}\n{outcome}", movements, steps, priced
    )
    # No route uses a buffer of 0 or a closed link, so a price there means nothing.
    kinds = [
        entries[limits_at(instance.network, kind, *entries.T[:2]) > 0]
        for kind, entries in zip(_KINDS, (prices.links, prices.buffers), strict=True)
    ]
    maps = [
        [side.mean(kind[:, 0], kind[:, 1], kind[:, 2] / prices.denominator) for kind in kinds]
        for side in sides
    ]
    label = f"mean price ({'weight' if instance.has_weights else 'packets'})"
    for side, own in zip(sides, maps, strict=True):
        for axes, values in zip(side.panels, own, strict=True):
            side.paint(axes, values, "Reds", float(np.max(maps)) or 1, label * (side is sides[-1]))
    canvas.add_legend(figure, _shade_closures(sides, _SLATE))
    return figure


def _shade_closures(sides: list[_Side], color: str) -> list[tuple[Artist, str]]:
    """A cell in which the links are closed throughout gets a colour of its own."""

    keys: list[tuple[Artist, str]] = []
    for side in sides:
        if (closed := side.open == 0).any():
            side.show(side.panels[0], closed[..., None] * np.array(to_rgba(color)))
            keys = [(canvas.key(color, width=10), side.words.terms.closed_link)]
    return keys


def _figure(
    title: str, movements: Movements, steps: range | None, priced: Ints | None = None
) -> tuple[Figure, list[_Side]]:
    """For each direction its demand, and under it an empty panel for links and one for buffers."""
    instance, words = movements.instance, legend_of(movements.instance)
    if words.timetable is not None:
        vehicles = vehicles_in(words.timetable, steps)
        timeline = TimeAxis(np.array([vehicles.start]), np.array([vehicles.stop]))
    else:
        starts, ends = busy_spans(movements, steps)
        if priced is not None:
            starts, ends = np.r_[starts, np.unique(priced)], np.r_[ends, np.unique(priced)]
        timeline = TimeAxis(starts, ends, steps)
    ways = words.sides()
    tall = max(2.2, canvas.names_height(words))
    figure = canvas.new_figure(title, width=5 + 6 * len(ways), height=2.6 + 2 * tall)
    grid = figure.subplots(
        3, len(ways), sharex="col", squeeze=False, height_ratios=[1.1, tall, tall]
    )
    directions, sides = by_direction(instance, movements.schedule), []
    for (way, nodes), (demand, links, buffers) in zip(ways.items(), grid.T, strict=True):
        sides.append(side := _Side(instance, timeline, nodes, [links, buffers]))
        side.demand(demand, movements)
        demand.set_title(directions.get(way, ""), fontsize=10)
        name = words.terms.step + (f", in cells of {side.width:,}" if side.width > 1 else "")
        most, panels = 14 - 2 * len(ways), [demand, links, buffers]
        canvas.time_axis(panels, timeline, name, words.clock, most=most, ticks=side.vehicle_ticks())
    for axes, label in zip(grid[:, 0], words.terms.heat_map_panels, strict=True):
        axes.set_ylabel(label.format("stop" if words.renames else "node"))
    busiest = max(axes.get_ylim()[1] for axes in grid[0])
    for axes in grid[0]:
        axes.set_ylim(0, busiest)
    grid[0, -1].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, handlelength=1)
    return figure, sides


class _Side:
    """One direction's nodes and the time axis, in cells of ``width`` steps and ``height`` nodes."""

    def __init__(
        self, instance: Instance, timeline: TimeAxis, nodes: range, panels: list[Axes]
    ) -> None:
        self.timeline, self.words, self.panels = timeline, legend_of(instance), panels
        self.timetable = self.words.timetable
        # The last node has no link, and no packet waits there.
        self.nodes = nodes[:-1] or nodes
        self.width = -(-timeline.length // _MOST_COLUMNS)
        self.height = -(-len(self.nodes) // _MOST_ROWS)
        self._widths = _sizes(timeline.length, self.width)
        self._areas = np.outer(_sizes(len(self.nodes), self.height), self._widths.astype(float))
        self.shape = self._areas.shape
        # Vehicle k is at node v in step k + v.
        shown = timeline.steps
        steps = range(shown.start, shown.stop + instance.nodes) if self.timetable else shown
        links, starts, ends = canvas.closures(instance.network, steps)
        closed = self.mean(links, starts, np.ones(len(links)), ends - starts)
        self.open = np.where(closed < 1 - 1e-9, 1 - closed, 0)

    def while_open(self, means: Float64s) -> Float64s:
        """The links' means, over only the steps in which they are open."""
        return means / np.where(self.open > 0, self.open, 1)

    def vehicle_ticks(self) -> tuple[list[float], list[str]] | None:
        if (timetable := self.timetable) is None:
            return None
        shown = self.timeline.steps[:: -(-self.timeline.length // 10)]
        labels = [
            f"{drawable(timetable.vehicles[k], 12)}\n{timetable.time(k, timetable.spans[k, 0])}"
            for k in shown
        ]
        return [k - shown.start + 0.5 for k in shown], labels

    def mean(self, nodes: Ints, steps: Ints, values: Float64s, lengths: Ints | int = 1) -> Float64s:
        """Each cell's mean, where each of ``values`` lasts for ``lengths`` steps."""
        shown, (rows, columns) = self.timeline.steps, self.shape
        starts = steps - nodes if self.timetable else steps
        first, end = (
            self.timeline.position(times.clip(shown.start, shown.stop))
            for times in (starts, starts + lengths)
        )
        keep = (first < end) & (nodes >= self.nodes.start) & (nodes < self.nodes.stop)
        first, last = first[keep], end[keep] - 1
        row = (nodes[keep] - self.nodes.start) // self.height * columns
        left, right = first // self.width, np.minimum(last // self.width, columns - 1)

        def summed(column: Ints, amounts: Ints | Bools) -> Float64s:
            sums = np.bincount(row + column, values[keep] * amounts, rows * columns)
            return sums.reshape(self.shape).astype(np.float64)

        # Whole cells from the first up to the last, less and plus the parts at the two ends.
        whole = (summed(left, left < right) - summed(right, left < right)).cumsum(axis=1)
        inner = np.where(left < right, first - left * self.width, 0)
        outer = last + 1 - np.maximum(right * self.width, first)
        sums: Float64s = whole * self.width - summed(left, inner) + summed(right, outer)
        return sums / self._areas

    def demand(self, axes: Axes, movements: Movements) -> None:
        instance, accepted = movements.instance, movements.accepted
        edges = np.r_[0, np.cumsum(self._widths)]
        # All requests first, so that the rejected ones show above the accepted.
        layers = np.ones_like(accepted), accepted
        colors, labels = (canvas.ORANGE, canvas.BLUE), ("rejected", "accepted")
        for counts, color, label in zip(layers, colors, labels, strict=True):
            means = self.mean(instance.sources, instance.releases, counts.astype(np.float64))
            rate = (means * self._areas).sum(axis=0)
            axes.stairs(rate / self._widths, edges, fill=True, color=color, label=label)

    def show(self, axes: Axes, cells: Float64s) -> AxesImage:
        (rows, columns), bottom = self.shape, self.nodes.start - 0.5
        extent = (0, columns * self.width, bottom, bottom + rows * self.height)
        image = axes.imshow(
            cells, aspect="auto", interpolation="nearest", origin="lower", extent=extent
        )
        axes.set(xlim=(0, self.timeline.length), ylim=(bottom, self.nodes.stop - 0.5))
        return image

    def paint(self, axes: Axes, values: Float64s, colors: str, highest: float, label: str) -> None:
        """With a ``label``, the colours get a scale."""
        image = self.show(axes, values)
        image.set(cmap=colors, clim=(0, highest))
        canvas.node_axis(axes, self.words, self.nodes, most=8)
        if label:
            axes.figure.colorbar(image, cax=axes.inset_axes((1.015, 0, 0.015, 1)), label=label)


def _sizes(total: int, size: int) -> Ints:
    """``total`` cut into parts of ``size``, of which the last may be smaller."""
    return np.minimum(size, total - np.arange(0, total, size))
