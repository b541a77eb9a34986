"""What every picture shares: the figure, its colours, safe text, and saving."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from pktref.analysis.capacity import open_capacity
from pktref.analysis.wording import size_in_words
from pktref.model.arrays import Ints
from pktref.model.clock import Clock
from pktref.model.instance import Instance, legend_of
from pktref.model.limits import MAX_CAPACITY
from pktref.model.naming import Legend
from pktref.model.network import Network
from pktref.plots.lettering import families, stop_labels
from pktref.plots.time_axis import TimeAxis
from pktref.text.phrases import counted

# Okabe and Ito's palette, which stays distinct under colour blindness.
BLUE, ORANGE, GREEN, PINK, SKY = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9"
RED, GREY, PALE, SAND = "#d7191c", "#555555", "#e6e6e6", "#e3d5b0"

_MOST_NAMES = 40


class Picture(Figure):
    """A notebook shows it with no magic, although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        self.savefig(data := io.BytesIO(), format="png")
        return data.getvalue()


def new_figure(title: str, *, width: float = 10, height: float = 5.5) -> Figure:
    """A figure of its own, unknown to pyplot."""
    figure = Picture(figsize=(width, height), dpi=120, layout="constrained")
    figure.suptitle(title, fontsize=12, fontfamily=families(title))
    return figure


def color_of(request: int) -> str:
    """Colours only tell neighbouring packets apart."""
    return (BLUE, GREEN, PINK, SKY, ORANGE)[request % 5]


def network_in_words(instance: Instance) -> str:
    words, network = legend_of(instance), instance.network
    line = counted(instance.nodes, words.terms.node)
    if words.direction == "both":
        line = f"{len(words.stops):,} stops each way"
    room, capacity = f"B = {size_in_words(instance.buffer)}", open_capacity(instance)
    if words.timetable is not None:
        fleet = f"{counted(len(words.timetable.vehicles), 'vehicle')} of {capacity} seats"
        return ", ".join([line, fleet, *[room] * (instance.buffer != MAX_CAPACITY)])
    facts = [line, room, f"c = {capacity}"]
    if network.delays:
        facts.append(f"delays of up to {max(network.delays):,}")
    if not network.is_steady and not network.phases.capacities.all():
        facts.append("links that close")
    return ", ".join(facts + ["waiting at the source"] * network.is_nonstop)


def closures(network: Network, steps: range) -> tuple[Ints, Ints, Ints]:
    """Each time within ``steps`` at which a link is closed: the link, the start and the end."""
    phases, links = network.phases, network.phases.links
    starts = network.step(links, phases.starts)
    ends = np.where(np.diff(links, append=-1) == 0, np.roll(starts, -1), steps.stop)
    starts, ends = np.maximum(starts, steps.start), np.minimum(ends, steps.stop)
    closed = (phases.capacities == 0) & (starts < ends)
    return links[closed], starts[closed], ends[closed]


def add_legend(figure: Figure, entries: Sequence[tuple[Artist, str]]) -> None:
    """One legend, under the picture."""
    if not entries:
        return
    handles, labels = zip(*entries, strict=True)
    columns = len(entries) if len(entries) <= 6 else -(-len(entries) // 2)
    box = figure.legend(
        handles, labels, loc="outside lower center", ncols=min(columns, 6), frameon=False
    )
    for text in box.get_texts():
        text.set(parse_math=False, usetex=False, fontfamily=families(text.get_text()))


def key(color: str, *, marker: str = "", width: float = 0) -> Artist:
    """A sample of a marker, or of a line of some ``width``, for the legend."""

    return Line2D([], [], color=color, marker=marker, linewidth=width)


def marks(
    axes: Axes, points: ArrayLike, marker: str, size: float, color: str | Sequence[str]
) -> None:
    """A marker on each (x, y) of ``points``, which may be none."""
    x, y = np.asarray(points).reshape(-1, 2).T
    stroke = size**0.5 / 5 if marker == "x" else 0
    axes.scatter(x, y, s=size, c=color, marker=marker, linewidths=stroke, zorder=3)


def label(
    axes: Axes, text: str, spot: Sequence[float], offset: tuple[int, int], color: str = "black"
) -> None:
    style = {"fontsize": 8, "fontfamily": families(text), "parse_math": False, "usetex": False}
    note = axes.annotate(text, (spot[0], spot[1]), offset, textcoords="offset points")
    note.set(color=color, zorder=5, **style)


def whole_ticks(axes: Axes, *, most: int = 12) -> None:
    """Only whole numbers on the vertical axis."""

    steps = [1, 2, 5, 10]
    axes.yaxis.set_major_locator(MaxNLocator(most, integer=True, steps=steps, min_n_ticks=1))
    axes.yaxis.set_major_formatter("{x:,.0f}")


def node_axis(axes: Axes, words: Legend, nodes: range, *, most: int) -> None:
    """Label the vertical axis with the log's stops, or else with at ``most`` so many numbers."""
    if not words.renames:
        whole_ticks(axes, most=most)
        return
    shown = nodes[:: -(-len(nodes) // (most if isinstance(words.stops, range) else _MOST_NAMES))]
    labels = stop_labels(words, shown)
    size = 10 if len(shown) <= most else 7
    axes.set_yticks(
        shown, labels, fontsize=size, fontfamily=families(*labels), parse_math=False, usetex=False
    )


def names_height(words: Legend) -> float:
    """The inches that a panel needs for the names of its stops."""
    return 0 if isinstance(words.stops, range) else 0.115 * min(len(words.stops), _MOST_NAMES)


def time_axis(
    panels: Sequence[Axes],
    timeline: TimeAxis,
    name: str = "step",
    clock: Clock | None = None,
    *,
    most: int = 12,
    ticks: tuple[Sequence[float], Sequence[str]] | None = None,
) -> None:
    """Label the last of ``panels``, which share their time axis, and shade the breaks in all."""
    at, labels = ticks or timeline.ticks(clock, most)
    panels[-1].set_xticks(at, labels, fontfamily=families(*labels), parse_math=False, usetex=False)
    name = f"time and {name}" if clock else name
    panels[-1].set_xlabel(name if timeline.is_even else f"{name} (idle stretches are left out)")
    for axes in panels:
        for start, end in timeline.breaks:
            axes.axvspan(start, end, facecolor=PALE, edgecolor="white", hatch="//", linewidth=0)
