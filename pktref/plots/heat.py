"""Draw heat maps of loads and of prices, with a bounded number of cells for any instance."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from pktref.analysis.movements import (
    AnySchedule,
    Movements,
    checked_prices,
    limits_at,
    usable_prices,
)
from pktref.analysis.wording import PLACE_KINDS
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

_MOST_TIME_BINS, _MOST_NODE_BINS = 300, 128
# A map that stays under this share of its limits would look blank, so it counts packets instead.
_LEAST_VISIBLE_SHARE = 0.25
# The colour of closed links on a map of prices, among whose reds sand would not stand out.
_SLATE = "#c3ced9"


def plot_load(instance: Instance, schedule: AnySchedule, *, steps: range | None = None) -> Figure:
    """Draw heat maps of how full each link and buffer is over time, and mark any overload.

    A panel above them shows the accepted and rejected requests. A map has at most 300 by 128 cells,
    each the mean over its steps and nodes. It counts packets if no cell is a quarter full.

    Args:
        instance: The line and its requests.
        schedule: A ``Result``, a ``StoredSchedule``, or each request's actions. An invalid schedule
            is drawn too, with NOT VALID in the title.
        steps: The steps to show or, against a timetable, the numbers of the vehicles. The default
            is all.

    Returns:
        A matplotlib figure that pyplot does not know of.

    Raises:
        InputError: ``steps`` is not a range in which anything happens.

    >>> instance = Instance(nodes=2, buffer=1, capacity=2, requests=[(0, 1, 1_700_000_000)])
    >>> plot_load(instance, ["F"]).axes[1].images[0].get_array().tolist()
    [[0.5]]
    """
    steps = zoom(steps)
    report = check_schedule(instance, schedule)
    movements = Movements(instance, schedule)
    figure, sides = _empty_maps(verdict.title(instance, schedule, report), movements, steps)
    network = instance.network
    # Each kind has two layers of cells for each direction: the load as a share of the limit, and
    # the load in packets.
    maps = {kind: [np.zeros((2, *side.shape)) for side in sides] for kind in PLACE_KINDS}
    for segments in movements.segments(None if sides[0].timetable else steps):
        for kind in PLACE_KINDS:
            own = segments.of_kind(kind)
            limits = np.maximum(limits_at(network, kind, own.node, own.step), 1)
            for side, loads in zip(sides, maps[kind], strict=True):
                for layer, weights in zip(loads, (1 / limits, np.ones(len(limits))), strict=True):
                    layer += side.mean(own.node, own.step, weights, own.length)
    keys: canvas.Keys = []
    for panel, kind in enumerate(PLACE_KINDS):
        if kind == "link":
            maps[kind] = [side.while_open(own) for side, own in zip(sides, maps[kind], strict=True)]
        share, packets = np.max([own.max(axis=(1, 2)) for own in maps[kind]], axis=0).tolist()
        is_faint = 0 < share < _LEAST_VISIBLE_SHARE
        highest, label = 1.0, "mean load (1 = full)"
        if is_faint:
            highest, label = packets, f"mean load ({sides[0].legend.terms.packets})"
        for side, loads in zip(sides, maps[kind], strict=True):
            axes = side.panels[panel]
            side.paint(axes, loads[int(is_faint)], "Blues", highest, label)
            found = verdict.overloads(report.violations, kind, range(NEVER))
            rows, bins = np.nonzero(side.mean(found[:, 0], found[:, 1], np.ones(len(found))))
            if len(rows):
                x, y = (bins + 0.5) * side.width, side.nodes.start + (rows + 0.5) * side.height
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
    """Draw heat maps of the prices of links and buffers over time. Dark is where room is short.

    Args:
        instance: The line and its requests.
        schedule: A ``Result``, a ``StoredSchedule``, or each request's actions.
        certificate: The prices to draw. The default is the schedule's own, which every result of
            ``priced`` or ``exact`` has.
        steps: The steps to show or, against a timetable, the numbers of the vehicles. The default
            is all.

    Returns:
        A matplotlib figure that pyplot does not know of, laid out as in ``plot_load``.

    Raises:
        InputError: There are no prices, or ``steps`` is not a range in which anything happens.
        CheckError: The schedule or the prices fail their check.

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
    outcome = verdict.outcome(
        instance, schedule, movements.schedule.throughput, value, prices.bound
    )
    priced = np.r_[prices.links[:, 1], prices.buffers[:, 1]]
    title = f"{canvas.network_in_words(instance)}\n{outcome}"
    figure, sides = _empty_maps(title, movements, steps, priced)
    kinds = [usable_prices(instance.network, kind, prices) for kind in PLACE_KINDS]
    maps = [
        [side.mean(kind[:, 0], kind[:, 1], kind[:, 2] / prices.denominator) for kind in kinds]
        for side in sides
    ]
    label = f"mean price ({'weight' if instance.has_weights else 'packets'})"
    for side, own in zip(sides, maps, strict=True):
        for axes, values in zip(side.panels, own, strict=True):
            side.paint(axes, values, "Reds", float(np.max(maps)) or 1, label)
    canvas.add_legend(figure, _shade_closures(sides, _SLATE))
    return figure


def _shade_closures(sides: list[_Side], color: str) -> canvas.Keys:
    """Colour the cells in which the links are closed throughout. Return the legend's entry."""
    keys: canvas.Keys = []
    for side in sides:
        if (closed := side.open == 0).any():
            side.show(side.panels[0], closed[..., None] * np.array(to_rgba(color)))
            keys = [(canvas.key(color, width=10), side.legend.terms.closed_link)]
    return keys


def _empty_maps(
    title: str, movements: Movements, steps: range | None, priced: Ints | None = None
) -> tuple[Figure, list[_Side]]:
    """Return a figure whose maps are still to be painted, and a ``_Side`` for each direction.

    Each direction has three panels: its requests over time, which are drawn here, its links and its
    buffers. ``priced`` has steps that the time axis must keep even if they are idle.
    """
    instance, legend = movements.instance, legend_of(movements.instance)
    if legend.timetable is not None:
        vehicles = vehicles_in(legend.timetable, steps)
        timeline = TimeAxis(np.array([vehicles.start]), np.array([vehicles.stop]))
    else:
        starts, ends = busy_spans(movements, steps)
        if priced is not None:
            starts, ends = np.r_[starts, np.unique(priced)], np.r_[ends, np.unique(priced)]
        timeline = TimeAxis(starts, ends, steps)
    ways = legend.sides()
    tall = max(2.2, canvas.names_height(legend))
    figure = canvas.new_figure(title, width=5 + 6 * len(ways), height=2.6 + 2 * tall)
    grid = figure.subplots(
        3, len(ways), sharex="col", squeeze=False, height_ratios=[1.1, tall, tall]
    )
    directions, sides = by_direction(instance, movements.schedule), []
    for (way, nodes), (demand, links, buffers) in zip(ways.items(), grid.T, strict=True):
        sides.append(side := _Side(instance, timeline, nodes, [links, buffers]))
        side.draw_demand(demand, movements)
        demand.set_title(directions.get(way, ""), fontsize=10)
        name = legend.terms.step + (f", in cells of {side.width:,}" if side.width > 1 else "")
        most, panels = 14 - 2 * len(ways), [demand, links, buffers]
        canvas.time_axis(
            panels, timeline, name, legend.clock, most=most, ticks=side.vehicle_ticks()
        )
    for axes, label in zip(grid[:, 0], legend.terms.heat_map_panels, strict=True):
        axes.set_ylabel(label.format("stop" if legend.renames else "node"))
    busiest = max(axes.get_ylim()[1] for axes in grid[0])
    for axes in grid[0]:
        axes.set_ylim(0, busiest)
    grid[0, -1].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, handlelength=1)
    return figure, sides


class _Side:
    """The maps of one direction of the line, and the cells into which they are divided.

    Attributes:
        panels: The axes of the map of links, and of the map of buffers.
        is_last: Whether this is the rightmost direction, which gets the colour bars.
        nodes: The nodes that are shown.
        width: The number of steps in a cell.
        height: The number of nodes in a cell.
        shape: The number of cells up, and across.
        open: For each cell, the share of its links' steps in which they are open.
    """

    def __init__(
        self, instance: Instance, timeline: TimeAxis, nodes: range, panels: list[Axes]
    ) -> None:
        self.timeline, self.legend, self.panels = timeline, legend_of(instance), panels
        self.timetable = self.legend.timetable
        self.is_last = nodes.stop == instance.nodes
        # The last node has no link, and no packet waits there.
        self.nodes = nodes[:-1] or nodes
        self.width = -(-timeline.length // _MOST_TIME_BINS)
        self.height = -(-len(self.nodes) // _MOST_NODE_BINS)
        self._widths = _bin_sizes(timeline.length, self.width)
        self._areas = np.outer(_bin_sizes(len(self.nodes), self.height), self._widths.astype(float))
        self.shape = self._areas.shape
        # Vehicle k is at node v in step k + v.
        shown = timeline.steps
        steps = range(shown.start, shown.stop + instance.nodes) if self.timetable else shown
        links, starts, ends = canvas.closures(instance.network, steps)
        closed = self.mean(links, starts, np.ones(len(links)), ends - starts)
        self.open = np.where(closed < 1 - 1e-9, 1 - closed, 0)

    def while_open(self, means: Float64s) -> Float64s:
        """Turn each cell's mean over all steps into a mean over those in which links are open."""
        return means / np.where(self.open > 0, self.open, 1)

    def vehicle_ticks(self) -> tuple[list[float], list[str]] | None:
        """Return the positions and labels of ticks for vehicles, or None with no timetable."""
        if (timetable := self.timetable) is None:
            return None
        shown = self.timeline.steps[:: -(-self.timeline.length // 10)]
        labels = [
            f"{drawable(timetable.vehicles[k], 12)}\n{timetable.time(k, timetable.spans[k, 0])}"
            for k in shown
        ]
        return [k - shown.start + 0.5 for k in shown], labels

    def mean(self, nodes: Ints, steps: Ints, values: Float64s, lengths: Ints | int = 1) -> Float64s:
        """Spread ``values`` over the map, and return each cell's mean over its nodes and steps.

        Each value applies at its entry of ``nodes``, for ``lengths`` steps from its entry of
        ``steps``. Values that overlap are added, and those outside the map are left out.
        """
        shown, (rows, bins) = self.timeline.steps, self.shape
        starts = steps - nodes if self.timetable else steps
        first, end = (
            self.timeline.position(times.clip(shown.start, shown.stop))
            for times in (starts, starts + lengths)
        )
        keep = (first < end) & (nodes >= self.nodes.start) & (nodes < self.nodes.stop)
        first, last = first[keep], end[keep] - 1
        row = (nodes[keep] - self.nodes.start) // self.height * bins
        left, right = first // self.width, np.minimum(last // self.width, bins - 1)

        def summed(time_bins: Ints, amounts: Ints | Bools) -> Float64s:
            sums = np.bincount(row + time_bins, values[keep] * amounts, rows * bins)
            return sums.reshape(self.shape).astype(np.float64)

        # Count whole cells from a span's first up to its last. Then take off the part of the first
        # that comes before the span, and add the part of the last that the span covers.
        whole = (summed(left, left < right) - summed(right, left < right)).cumsum(axis=1)
        inner = np.where(left < right, first - left * self.width, 0)
        outer = last + 1 - np.maximum(right * self.width, first)
        sums: Float64s = whole * self.width - summed(left, inner) + summed(right, outer)
        return sums / self._areas

    def draw_demand(self, axes: Axes, movements: Movements) -> None:
        """Draw the accepted and the rejected requests per step, stacked, over the time axis."""
        instance, accepted = movements.instance, movements.accepted
        edges = np.r_[0, np.cumsum(self._widths)]
        # All requests are drawn first, so that the rejected ones show above the accepted.
        layers = np.ones_like(accepted), accepted
        colors, labels = (canvas.ORANGE, canvas.BLUE), ("rejected", "accepted")
        for counts, color, label in zip(layers, colors, labels, strict=True):
            means = self.mean(instance.sources, instance.releases, counts.astype(np.float64))
            rate = (means * self._areas).sum(axis=0)
            axes.stairs(rate / self._widths, edges, fill=True, color=color, label=label)

    def show(self, axes: Axes, cells: Float64s) -> AxesImage:
        """Draw an array with a value or a colour for each cell, and return the image."""
        (rows, bins), bottom = self.shape, self.nodes.start - 0.5
        extent = (0, bins * self.width, bottom, bottom + rows * self.height)
        image = axes.imshow(
            cells, aspect="auto", interpolation="nearest", origin="lower", extent=extent
        )
        axes.set(xlim=(0, self.timeline.length), ylim=(bottom, self.nodes.stop - 0.5))
        return image

    def paint(self, axes: Axes, values: Float64s, colors: str, highest: float, label: str) -> None:
        """Draw a map in the colour map ``colors``, from 0 to ``highest``, and label its nodes.

        The last direction also gets a colour bar, with this ``label``.
        """
        image = self.show(axes, values)
        image.set(cmap=colors, clim=(0, highest))
        canvas.node_axis(axes, self.legend, self.nodes, most=8)
        if self.is_last:
            axes.figure.colorbar(image, cax=axes.inset_axes((1.015, 0, 0.015, 1)), label=label)


def _bin_sizes(total: int, size: int) -> Ints:
    """Cut ``total`` into bins of ``size`` and a last one for the rest, and return their sizes."""
    return np.minimum(size, total - np.arange(0, total, size))
