"""Draw a worst case: an online method's schedule beside the offline one that beats it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pktref.adversary.worst_case import WorstCase
from pktref.model.errors import require_type
from pktref.model.result import cut_short
from pktref.plots import canvas
from pktref.plots.diagram import lanes
from pktref.plots.lettering import drawable, families
from pktref.text.phrases import counted

# The (step, node) of each point that a packet passes, in order.
_Way: TypeAlias = Sequence[tuple[int, int]]

_MOST_WEIGHTS_SHOWN = 30


def plot_worst_case(found: WorstCase) -> Figure:
    """Draw a worst case as two space-time diagrams: the online method's, and the offline one.

    Each of the method's packets is drawn as far as it gets. A packet has the same colour in both
    panels, which says whether the method delivers it.

    Args:
        found: What ``worst_case`` returned.

    Returns:
        A matplotlib figure that pyplot does not know of.

    >>> import pktref.report
    >>> figure = plot_worst_case(pktref.report.worst_case("ftg", nodes=3, buffer=0, requests=3))
    >>> [axes.get_title() for axes in figure.axes]
    ['ftg delivers 1', 'an offline schedule delivers 2']
    """
    require_type("found", found, WorstCase)
    instance, name = found.instance, drawable(found.method.rpartition(":")[2], 40)
    online, offline = {}, {}
    for index, (source, destination, release) in enumerate(instance.requests):
        online[index] = trail = list(found._trails[index])
        if found.schedule[index] is not None:
            trail.append((trail[-1][0] + 1, destination))
        hops = (letter == "F" for letter in found.witness.schedule[index] or "")
        offline[index] = list(enumerate(accumulate(hops, initial=source), release))
    title = f"{counted(len(online), 'request')} on {canvas.network_in_words(instance)}"
    title = "; the search was ".join([title, *cut_short(found.stop_reason)])
    figure = canvas.new_figure(title, width=12, height=min(9, 3.6 + instance.nodes / 5))
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    unit = "" if not instance.has_weights else "a value of "
    sides = (name, online, found.online), ("an offline schedule", offline, found.offline)
    for axes, (who, ways, value) in zip(panels, sides, strict=True):
        _draw_panel(axes, found, ways)
        heading = f"{who} delivers {unit}{value:,}"
        axes.set_title(heading, fontsize=11, parse_math=False, fontfamily=families(heading))
        axes.set(xlabel="step", axisbelow=True, ylim=(-0.6, instance.nodes - 0.4))
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.grid(color=canvas.PALE)
    panels[0].set_ylabel("node")
    canvas.whole_ticks(panels[0], most=16)
    keys = [
        (canvas.key(canvas.BLUE, width=2), "the method delivers it"),
        (canvas.key(canvas.ORANGE, width=2), "the method loses it"),
        (canvas.key(canvas.GREY, marker="o"), "released, with its weight" if unit else "released"),
        (canvas.key(canvas.GREY, width=1), "rising: forwarded; level: stored"),
        (canvas.key(canvas.GREY, marker="^"), "arrived"),
        (canvas.key(canvas.RED, marker="x"), "dropped (how many)"),
    ]
    canvas.add_legend(figure, keys)
    return figure


def _draw_panel(axes: Axes, found: WorstCase, ways: Mapping[int, _Way]) -> None:
    """Draw each request's way, which ends in a triangle if it arrives, and else in a cross."""
    requests = found.instance.requests
    scale = float(np.clip(20 / found.instance.nodes, 0.3, 1))
    drops: Counter[tuple[int, int]] = Counter()
    # Packets that start together get lanes of their own too.
    for index, lane in lanes({i: [way[0], *pairwise(way)] for i, way in ways.items()}).items():
        points = np.array(ways[index]) + 1.6 * np.array([-lane, lane])
        color = canvas.ORANGE if found.schedule[index] is None else canvas.BLUE
        axes.plot(*points.T, color=color, linewidth=1.8 * scale)
        canvas.marks(axes, points[0], "o", 36 * scale, color)
        if ways[index][-1][1] == requests[index].destination:
            canvas.marks(axes, points[-1], "^", 50 * scale, color)
        else:
            drops[ways[index][-1]] += 1
        if requests[index].weight > 1 and len(requests) <= _MOST_WEIGHTS_SHOWN:
            canvas.label(axes, f"{requests[index].weight:,}", points[0], (-14, 3))
    spots = np.reshape([*drops], (-1, 2)) + np.array([0.3, -0.3])
    canvas.marks(axes, spots, "x", 70 * scale, canvas.RED)
    canvas.label_counts(axes, spots, drops.values(), canvas.RED)
