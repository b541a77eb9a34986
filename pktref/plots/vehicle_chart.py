"""Draw a timetable's vehicles as lines over clock time, coloured by how full they are."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from pktref.analysis.movements import Movements
from pktref.analysis.vehicles import Rides
from pktref.analysis.wording import unreachable_in_words
from pktref.model.arrays import Ints
from pktref.model.instance import legend_of
from pktref.model.outcomes import by_direction, unreached
from pktref.model.timetable import Timetable
from pktref.plots import canvas
from pktref.plots.lettering import drawable
from pktref.plots.time_axis import TimeAxis, vehicles_in

_MOST_NAMES = 20


def plot_vehicles(
    movements: Movements, timetable: Timetable, title: str, vehicles: range | None
) -> Figure:
    """Return the figure of ``plot_schedule`` for an instance that has a timetable.

    ``title`` has the checker's verdict, and ``vehicles`` the numbers to show, or None for all.
    """
    instance, legend = movements.instance, legend_of(movements.instance)
    chart = _Chart(movements, timetable, vehicles_in(timetable, vehicles))
    sides, directions = legend.sides(), by_direction(instance, movements.schedule)
    height = 1.8 + len(sides) * max(4.5, canvas.names_height(legend))
    # Riders whom no vehicle reaches have no place in the picture, so the title counts them.
    missing = unreachable_in_words(legend, int(unreached(instance).sum()), 0)
    figure = canvas.new_figure("\n".join([title, *missing]), width=13, height=height)
    panels = figure.subplots(len(sides), sharex=True, squeeze=False)[:, 0]
    keys: canvas.Keys = []
    for axes, (way, nodes) in zip(panels, sides.items(), strict=True):
        keys = chart.draw_vehicles(axes) + chart.mark_riders(axes)
        canvas.node_axis(axes, legend, nodes, most=16)
        axes.set(ylim=(nodes[0] - 0.6, nodes[-1] + 0.1 * len(nodes)), ylabel="stop", axisbelow=True)
        axes.set_title(directions.get(way, ""), fontsize=10)
        axes.grid(color=canvas.PALE)
    canvas.add_legend(figure, keys)
    margin = chart.timeline.length / 50
    panels[-1].set_xlim(-margin, chart.timeline.length + margin)
    ticks = chart.timeline.ticks(timetable.clock, 20, timetable.moment)
    canvas.time_axis([*panels], chart.timeline, "time", ticks=ticks)
    return figure


class _Chart:
    """The vehicles that a diagram shows, with their loads and their axis of clock time."""

    def __init__(self, movements: Movements, timetable: Timetable, shown: range) -> None:
        self.movements, self.timetable, self.shown = movements, timetable, shown
        self.rides = Rides(movements, timetable)
        own = np.arange(shown.start, shown.stop)
        starts, ends = (timetable.times[own, end] for end in timetable.spans[own].T)
        self.timeline = TimeAxis(starts, ends)
        self.scale = float(np.clip(60 / len(shown), 0.3, 1))

    def spots(self, vehicles: Ints, nodes: Ints) -> Ints:
        """Return the point (x, y) at which each of ``vehicles`` calls at its entry of ``nodes``."""
        times = self.timetable.times[vehicles, nodes]
        return np.column_stack([self.timeline.position(times), nodes])

    def draw_vehicles(self, axes: Axes) -> canvas.Keys:
        """Draw each vehicle's line, coloured by its load, and return the legend's entries."""
        rides, calls = self.rides, self.timetable.times[self.shown.start : self.shown.stop] >= 0
        vehicles, links = np.nonzero(calls[:, :-1] & calls[:, 1:])
        vehicles += self.shown.start
        hops = np.stack([self.spots(vehicles, links), self.spots(vehicles, links + 1)], axis=1)
        colors = ListedColormap(colormaps["Blues"](np.linspace(0.2, 1, 64)))
        lines = LineCollection([*hops], cmap=colors, norm=Normalize(0, 1), lw=3 * self.scale)
        lines.set_array(rides.shares()[vehicles, links])
        axes.add_collection(lines)
        axes.figure.colorbar(lines, ax=axes, label="seats taken (1 = all)", pad=0.01, aspect=40)
        keys: canvas.Keys = []
        kinds = {"full": rides.full, "overloaded": rides.loads > rides.seats}
        for (name, kind), color in zip(kinds.items(), (canvas.ORANGE, canvas.RED), strict=True):
            if len(own := hops[kind[vehicles, links]]):
                axes.add_collection(LineCollection([*own], colors=color, lw=5 * self.scale))
                keys.append((canvas.key(color, width=4), name))
        if len(self.shown) <= _MOST_NAMES:
            own = np.array(self.shown)
            ends = self.spots(own, self.timetable.spans[own, 1]).tolist()
            for vehicle, end in zip(self.shown, ends, strict=True):
                offset = -12, 3 + 9 * (vehicle % 3)  # Vehicles often run in bunches.
                canvas.label(axes, drawable(self.timetable.vehicles[vehicle]), end, offset)
        return keys

    def mark_riders(self, axes: Axes) -> canvas.Keys:
        """Mark the stops at which riders are left behind, and return the legend's entries.

        A ring is where a full vehicle passes riders. A cross is on the first vehicle that a
        rejected rider sees call at their stop.
        """
        instance, rides = self.movements.instance, self.rides
        rejected = np.flatnonzero(~self.movements.accepted & ~unreached(instance))
        rings, crosses = [], []
        for vehicle in range(self.shown.stop):
            calls = self.timetable.times[vehicle, instance.sources[rejected]] >= 0
            missed = calls & (rides.first[rejected] <= vehicle)
            if vehicle in self.shown:
                rings += [(vehicle, v) for v in np.unique(instance.sources[rides.passed(vehicle)])]
                crosses += [(vehicle, v) for v in np.unique(instance.sources[rejected[missed]])]
            rejected = rejected[~missed]
        keys: canvas.Keys = []
        if rings:
            x, y = self.spots(*np.transpose(rings)).T
            found = axes.scatter(x, y, s=70 * self.scale, c="none", edgecolors="black", zorder=3)
            keys.append((found, "it passes riders, being full on their way"))
        if crosses:
            canvas.marks(axes, self.spots(*np.transpose(crosses)), "x", 70 * self.scale, canvas.RED)
            keys.append((canvas.key(canvas.RED, marker="x"), "a rider is rejected"))
        return keys
