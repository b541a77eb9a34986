"""The parts that every plot shares: the figure, its colours, markers, labels and axes."""

import io
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from pktref.analysis.capacity import open_capacity
from pktref.analysis.wording import size_in_words
from pktref.model.arrays import Float64s, Ints
from pktref.model.clock import Clock
from pktref.model.instance import Instance, legend_of
from pktref.model.limits import MAX_CAPACITY
from pktref.model.naming import Legend
from pktref.model.network import Network
from pktref.plots.lettering import families, literal_style, stop_labels
from pktref.plots.time_axis import TimeAxis
from pktref.text.phrases import counted

# Okabe and Ito's palette, which stays distinct under colour blindness.
BLUE, ORANGE, GREEN, PINK, SKY = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9"
RED, GREY, PALE, SAND = "#d7191c", "#555555", "#e6e6e6", "#e3d5b0"

_MOST_NAMES = 40

# The entries of a figure's legend: a sample of each kind of line or marker, and its label.
Keys: TypeAlias = list[tuple[Artist, str]]


class Picture(Figure):
    """A figure that a notebook can show directly, although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        self.savefig(data := io.BytesIO(), format="png")
        return data.getvalue()


def new_figure(title: str, *, width: float, height: float) -> Figure:
    """Return an empty figure with a title, of a size in inches. pyplot does not know of it."""
    figure = Picture(figsize=(width, height), dpi=120, layout="constrained")
    figure.suptitle(title, fontsize=12, fontfamily=families(title))
    return figure


def color_of(request: int) -> str:
    """Return a colour for a request. It has no meaning, but tells neighbouring packets apart."""
    return (BLUE, GREEN, PINK, SKY, ORANGE)[request % 5]


def network_in_words(instance: Instance) -> str:
    """Return a description of the line for a title, as in ``8 nodes, B = 2, c = 1``."""
    legend, network = legend_of(instance), instance.network
    line = counted(instance.nodes, legend.terms.node)
    if legend.direction == "both":
        line = f"{len(legend.stops):,} stops each way"
    room, capacity = f"B = {size_in_words(instance.buffer)}", open_capacity(instance)
    if legend.timetable is not None:
        fleet = f"{counted(len(legend.timetable.vehicles), 'vehicle')} of {capacity} seats"
        return ", ".join([line, fleet] if instance.buffer == MAX_CAPACITY else [line, fleet, room])
    facts = [line, room, f"c = {capacity}"]
    if network.delays:
        facts.append(f"delays of up to {max(network.delays):,}")
    if not network.is_steady and not network.phases.capacities.all():
        facts.append("links that close")
    if network.is_nonstop:
        facts.append("waiting at the source")
    return ", ".join(facts)


def closures(network: Network, steps: range) -> tuple[Ints, Ints, Ints]:
    """Return the closures of links, clipped to ``steps``, as arrays of links, starts and ends.

    A link is closed from the step in which a closure starts to the one before its end.
    """
    phases, links = network.phases, network.phases.links
    starts = network.step(links, phases.starts)
    ends = np.where(np.diff(links, append=-1) == 0, np.roll(starts, -1), steps.stop)
    starts, ends = np.maximum(starts, steps.start), np.minimum(ends, steps.stop)
    closed = (phases.capacities == 0) & (starts < ends)
    return links[closed], starts[closed], ends[closed]


def add_legend(figure: Figure, entries: Keys) -> None:
    """Put a legend with these entries under the figure, unless there are none."""
    if not entries:
        return
    handles, labels = zip(*entries, strict=True)
    inches = sum(0.6 + 0.075 * len(text) for text in labels)  # Of all entries in one row.
    fits = len(entries) <= 6 and inches <= figure.get_figwidth()
    across = len(entries) if fits else min(-(-len(entries) // 2), 6)
    box = figure.legend(handles, labels, loc="outside lower center", ncols=across, frameon=False)
    for text in box.get_texts():
        text.set(**literal_style(text.get_text()))


def key(color: str, *, marker: str = "", width: float = 0) -> Artist:
    """Return a sample for a figure's legend: a ``marker``, a line of some ``width``, or both."""
    return Line2D([], [], color=color, marker=marker, linewidth=width)


def marks(
    axes: Axes, points: ArrayLike, marker: str, size: float, color: str | Sequence[str]
) -> None:
    """Draw a marker at each (x, y) of ``points``, which may be empty."""
    x, y = np.asarray(points).reshape(-1, 2).T
    stroke = size**0.5 / 5 if marker == "x" else 0
    axes.scatter(x, y, s=size, c=color, marker=marker, linewidths=stroke, zorder=3)


def label(
    axes: Axes, text: str, spot: Sequence[float], offset: tuple[int, int], color: str = "black"
) -> None:
    """Write a small text at ``offset`` points from ``spot``, which is in data coordinates."""
    note = axes.annotate(text, (spot[0], spot[1]), offset, textcoords="offset points")
    note.set(color=color, zorder=5, fontsize=8, **literal_style(text))


def label_counts(axes: Axes, spots: Float64s, counts: Iterable[int], color: str) -> None:
    """Label each of ``spots`` that stands for several packets with their number."""
    for spot, count in zip(spots.tolist(), counts, strict=True):
        if count > 1:
            label(axes, f"({count})", spot, (6, -6), color)


def whole_ticks(axes: Axes, *, most: int) -> None:
    """Put ticks on the vertical axis at whole numbers only, with up to ``most`` intervals."""
    steps = [1, 2, 5, 10]
    axes.yaxis.set_major_locator(MaxNLocator(most, integer=True, steps=steps, min_n_ticks=1))
    axes.yaxis.set_major_formatter("{x:,.0f}")


def node_axis(axes: Axes, legend: Legend, nodes: range, *, most: int) -> None:
    """Label the vertical axis with the log's stops, or else with node numbers.

    About ``most`` numbers are shown. Names are set smaller if there are more, so that up to 40 fit.
    """
    if not legend.renames:
        whole_ticks(axes, most=most)
        return
    shown = nodes[:: -(-len(nodes) // (most if isinstance(legend.stops, range) else _MOST_NAMES))]
    labels = stop_labels(legend, shown)
    size = 10 if len(shown) <= most else 7
    axes.set_yticks(shown, labels, fontsize=size, **literal_style(*labels))


def names_height(legend: Legend) -> float:
    """Return the height in inches that a panel needs for the names of its stops, if any."""
    return 0 if isinstance(legend.stops, range) else 0.115 * min(len(legend.stops), _MOST_NAMES)


def time_axis(
    panels: Sequence[Axes],
    timeline: TimeAxis,
    name: str = "step",
    clock: Clock | None = None,
    *,
    most: int = 12,
    ticks: tuple[Sequence[float], Sequence[str]] | None = None,
) -> None:
    """Label the time axis that ``panels`` share, and shade the stretches that it leaves out.

    The labels go under the last panel. ``ticks`` gives their positions and texts, in place of up to
    ``most`` round steps or times.
    """
    at, labels = ticks or timeline.ticks(clock, most)
    panels[-1].set_xticks(at, labels, **literal_style(*labels))
    name = f"time and {name}" if clock else name
    panels[-1].set_xlabel(name if timeline.is_even else f"{name} (idle stretches are left out)")
    for axes in panels:
        for start, end in timeline.breaks:
            axes.axvspan(start, end, facecolor=PALE, edgecolor="white", hatch="//", linewidth=0)
