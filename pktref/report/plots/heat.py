"""Heat maps of load and of price. Their size is fixed, however long the trace or the line."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pktref.check import check_schedule
from pktref.model.arrays import Ints
from pktref.model.certificate import Certificate
from pktref.model.instance import Instance
from pktref.model.result import summary
from pktref.report.journeys import AnySchedule, Journeys
from pktref.report.plots import canvas, verdict
from pktref.report.plots.timeline import Timeline, zoom
from pktref.report.prices import checked_prices

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_COLUMNS, _MOST_ROWS = 300, 128


def plot_load(instance: Instance, schedule: AnySchedule, *, steps: range | None = None) -> Figure:
    """Map how full each link and buffer is over ``steps``, and mark any overload.

    >>> instance = Instance(nodes=2, buffer=1, capacity=2, requests=[(0, 1, 1_700_000_000)])
    >>> plot_load(instance, ["F"]).axes[1].images[0].get_array().tolist()
    [[0.5]]
    """
    steps = zoom(steps)
    report = check_schedule(instance, schedule)
    journeys = Journeys(instance, schedule)
    cells = _Cells(journeys, steps)
    links, buffers = np.zeros(cells.shape), np.zeros(cells.shape)
    for moves in journeys.moves(steps):
        links += cells.mean(moves.node, moves.step, moves.forward / instance.capacity)
        buffers += cells.mean(moves.node, moves.step, ~moves.forward / instance.buffer)
    figure, panels = cells.figure(verdict.title(instance, report))
    keys: list[tuple[Artist, str]] = []
    kinds = (verdict.LINK_OVERLOAD, verdict.BUFFER_OVERLOAD)
    for axes, values, kind in zip(panels, (links, buffers), kinds, strict=True):
        cells.paint(axes, values, "Blues", 1, "mean load (1 = full)")
        found = verdict.overloads(report.violations, kind, cells.timeline.steps)
        if len(found):
            rows, columns = np.nonzero(cells.mean(found[:, 0], found[:, 1], np.ones(len(found))))
            spots = (columns + 0.5) * cells.width, (rows + 0.5) * cells.height - 0.5
            crosses = axes.scatter(*spots, c=canvas.RED, marker="X", s=70, edgecolors="white")
            keys = [(crosses, "overload")]
    canvas.legend(figure, keys)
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
    journeys = Journeys(instance, schedule)
    cells = _Cells(journeys, steps, np.r_[prices.links[:, 1], prices.buffers[:, 1]])
    outcome = summary(len(instance.requests), journeys.schedule.throughput, prices.bound)
    figure, panels = cells.figure(f"{canvas.network_of(instance)}\n{outcome}")
    maps = [
        cells.mean(entries[:, 0], entries[:, 1], entries[:, 2] / prices.denominator)
        for entries in (prices.links, prices.buffers)
    ]
    highest = max(float(values.max()) for values in maps) or 1
    for axes, values in zip(panels, maps, strict=True):
        cells.paint(axes, values, "Reds", highest, "mean price (packets)")
    return figure


class _Cells:
    """The timeline and the nodes, cut into cells of ``width`` steps and ``height`` nodes."""

    def __init__(self, journeys: Journeys, steps: range | None, priced: Ints | None = None) -> None:
        self.journeys = journeys
        starts, ends = journeys.instance.releases, journeys.ends
        if priced is not None:
            priced = np.unique(priced)
            starts, ends = np.r_[starts, priced], np.r_[ends, priced]
        self.timeline = Timeline(starts, ends, steps)
        # The last node has no link, and no packet waits there.
        self.nodes = max(1, journeys.instance.nodes - 1)
        self.width = -(-self.timeline.length // _MOST_COLUMNS)
        self.height = -(-self.nodes // _MOST_ROWS)
        self._widths = _sizes(self.timeline.length, self.width)
        self._areas = np.outer(_sizes(self.nodes, self.height), self._widths)
        self.shape = self._areas.shape

    def mean(self, nodes: Ints, steps: Ints, values: NDArray[np.float64]) -> NDArray[np.float64]:
        shown = self.timeline.steps
        keep = (steps >= shown.start) & (steps < shown.stop) & (nodes < self.nodes)
        columns = self.timeline.position(steps[keep]) // self.width
        cell = nodes[keep] // self.height * self.shape[1] + columns
        sums = np.bincount(cell, values[keep], self._areas.size)
        means: NDArray[np.float64] = sums.reshape(self.shape) / self._areas
        return means

    def figure(self, title: str) -> tuple[Figure, list[Axes]]:
        """The demand on top, and under it an empty panel for links and one for buffers."""
        figure = canvas.new_figure(title, width=11, height=7)
        demand, links, buffers = figure.subplots(3, sharex=True, height_ratios=[1, 2, 2])
        instance, accepted = self.journeys.instance, self.journeys.accepted
        edges = np.r_[0, np.cumsum(self._widths)]
        # All requests first, so that the rejected ones show above the accepted.
        layers = (
            (np.ones_like(accepted), canvas.ORANGE, "rejected"),
            (accepted, canvas.BLUE, "accepted"),
        )
        for counts, color, label in layers:
            means = self.mean(instance.sources, instance.releases, counts.astype(np.float64))
            rate = (means * self._areas).sum(axis=0)
            demand.stairs(rate / self._widths, edges, fill=True, color=color, label=label)
        demand.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, handlelength=1)
        demand.set_ylabel("requests\nper step")
        links.set_ylabel("link from node")
        buffers.set_ylabel("buffer of node")
        name = "step" if self.width == 1 else f"step, in cells of {self.width:,}"
        canvas.time_axis([demand, links, buffers], self.timeline, name)
        return figure, [links, buffers]

    def paint(
        self, axes: Axes, values: NDArray[np.float64], colors: str, highest: float, label: str
    ) -> None:
        rows, columns = self.shape
        extent = (0, columns * self.width, -0.5, rows * self.height - 0.5)
        image = axes.imshow(
            values, colors, aspect="auto", interpolation="nearest", origin="lower", extent=extent
        )
        image.set_clim(0, highest)
        axes.set(xlim=(0, self.timeline.length), ylim=(-0.5, self.nodes - 0.5))
        canvas.whole_ticks(axes, most=8)
        axes.figure.colorbar(image, cax=axes.inset_axes((1.015, 0, 0.015, 1)), label=label)


def _sizes(total: int, size: int) -> Ints:
    """``total`` cut into parts of ``size``, of which the last may be smaller."""
    return np.minimum(size, total - np.arange(0, total, size))
