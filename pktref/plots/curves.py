"""Draw a comparison as curves of the value delivered against buffer size or link capacity."""

import math
from collections.abc import Sequence
from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pktref.analysis.comparison import Comparison, Row
from pktref.analysis.wording import size_in_words
from pktref.model.errors import require_type
from pktref.plots import canvas
from pktref.plots.lettering import drawable
from pktref.text.vocabulary import vocabulary

_COLORS = (canvas.BLUE, canvas.ORANGE, canvas.GREEN, canvas.PINK, canvas.SKY, canvas.RED)
_MARKERS = "os^vD"
_PANELS_IN_A_ROW = 3


def plot_sweep(comparison: Comparison) -> Figure:
    """Draw each method's value against the buffer size, under the proved bound.

    There is a panel for each capacity. If only the capacity varies, it takes the horizontal axis.

    Args:
        comparison: What ``compare`` returned.

    Returns:
        A matplotlib figure that pyplot does not know of.

    >>> import pktref, pktref.report
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 9)
    >>> plot_sweep(pktref.report.compare(instance, buffers=[1, 2, 4])).axes[0].get_title()
    'link capacity c = 1'
    """
    require_type("comparison", comparison, Comparison)
    rows, requests, total = comparison.rows, comparison.requests, comparison.total
    by_buffer = len({row.buffer for row in rows}) > 1 or len({row.capacity for row in rows}) == 1
    terms = vocabulary(comparison.has_timetable)
    names, what = (terms.buffer_axis, terms.capacity_axis), terms.packets
    across, fixed = names if by_buffer else names[::-1]
    groups: dict[int, list[tuple[int, Row]]] = {}
    for row in rows:
        size, panel = (row.buffer, row.capacity) if by_buffer else (row.capacity, row.buffer)
        groups.setdefault(panel, []).append((size, row))
    panels_across = min(len(groups), _PANELS_IN_A_ROW)
    panels_down = math.ceil(len(groups) / panels_across)
    figure = canvas.new_figure(
        f"Value delivered, of {total:,}"
        if total
        else f"{what.title()} delivered, of {requests:,} requests",
        width=min(12, 6 + 2 * panels_across),
        height=1.5 + 3.3 * panels_down,
    )
    grid = figure.subplots(panels_down, panels_across, squeeze=False, sharey=True)
    keys: canvas.Keys = []
    for axes, (value, points) in zip(grid.flat, groups.items(), strict=False):
        keys = _draw_curves(axes, points, total or requests)
        scale = " (log scale)" if axes.get_xscale() == "log" else ""
        axes.set(title=f"{fixed} = {size_in_words(value)}", xlabel=across + scale)
    for axes in grid.flat[len(groups) :]:
        axes.remove()
    for axes in grid[:, 0]:
        axes.set_ylabel("value delivered" if total else f"{what} delivered")
    if any(map(_was_cut_short, rows)):
        keys.append((canvas.key("black", marker="x"), "stopped at the time limit"))
    canvas.add_legend(figure, keys)
    return figure


def _was_cut_short(row: Row) -> bool:
    return row.status == "checked" and bool(row.note)


def _draw_curves(axes: Axes, points: Sequence[tuple[int, Row]], total: int) -> canvas.Keys:
    """Draw one panel from its (size, row) pairs, and return the entries for the legend.

    It has a curve for each method, one for the bound, and a level line at the ``total`` value.
    """
    bounds = {size: math.nan if row.bound is None else row.bound for size, row in points}
    sizes = list(bounds)
    everything = axes.axhline(total, color=canvas.GREY, linestyle=":", linewidth=1)
    (bound,) = axes.plot(sizes, list(bounds.values()), "k_--", markersize=14, lw=1, zorder=4)
    keys: canvas.Keys = [(everything, "all requests"), (bound, "proved bound")]
    methods = dict.fromkeys(row.method for _, row in points)
    for method, color, marker in zip(methods, cycle(_COLORS), cycle(_MARKERS)):
        counts = [row.value for _, row in points if row.method == method]
        delivered = [math.nan if count is None else count for count in counts]
        (line,) = axes.plot(sizes, delivered, color=color, marker=marker, markersize=5)
        line.set_zorder(3 if method == "priced" else 2)
        keys.append((line, drawable(method) + (" (no valid answer)" if None in counts else "")))
    cut = [(size, row.value or 0) for size, row in points if _was_cut_short(row)]
    canvas.marks(axes, cut, "x", 110, "black")
    if sizes[-1] > 20 * sizes[0] > 0 and len(sizes) <= 12:
        axes.set_xscale("log")
        axes.minorticks_off()
    ticks = sizes[:: math.ceil(len(sizes) / 12)]
    axes.set_xticks(ticks, [*map(size_in_words, ticks)])
    canvas.whole_ticks(axes, most=8)
    axes.grid(color=canvas.PALE)
    return keys
