"""A worst case: the method's schedule beside the offline one."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pktref.adversary.worst_case import WorstCase
from pktref.plots import canvas
from pktref.plots.diagram import lanes
from pktref.plots.lettering import drawable, families
from pktref.text.phrases import counted

# The step and node of each place on a packet's way.
_Way: TypeAlias = Sequence[tuple[int, int]]

_MOST_WEIGHTS_SHOWN = 30


def plot_worst_case(found: WorstCase) -> Figure:
    """Draw the method's packets, each as far as it gets, beside those of the offline schedule.

    A packet has one colour in both panels, which says whether the method delivers it.

    >>> import pktref.report
    >>> figure = plot_worst_case(pktref.report.worst_case("ftg", nodes=3, buffer=0, requests=3))
    >>> [axes.get_title() for axes in figure.axes]
    ['ftg delivers 1', 'an offline schedule delivers 2']
    """
    instance, name = found.instance, drawable(found.method.rpartition(":")[2], 40)
    online, offline = {}, {}
    for index, (source, destination, release) in enumerate(instance.requests):
        trail = found._trails[index]
        arrives = found.schedule[index] is not None
        online[index] = [*trail, *[(trail[-1][0] + 1, destination)] * arrives]
        hops = (letter == "F" for letter in found.witness.schedule[index] or "")
        offline[index] = list(enumerate(accumulate(hops, initial=source), release))
    title = f"{counted(len(online), 'request')} on {canvas.network_in_words(instance)}"
    figure = canvas.new_figure(title, width=12, height=min(9, 3.6 + instance.nodes / 5))
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    unit = "" if not instance.has_weights else "a value of "
    sides = (name, online, found.online), ("an offline schedule", offline, found.offline)
    for axes, (who, ways, value) in zip(panels, sides, strict=True):
        _draw(axes, found, ways)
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
        (canvas.key(canvas.GREY, marker="o"), "released" + ", with its weight" * bool(unit)),
        (canvas.key(canvas.GREY, width=1), "rising: forwarded; level: stored"),
        (canvas.key(canvas.GREY, marker="^"), "arrived"),
        (canvas.key(canvas.RED, marker="x"), "dropped (how many)"),
    ]
    canvas.add_legend(figure, keys)
    return figure


def _draw(axes: Axes, found: WorstCase, ways: Mapping[int, _Way]) -> None:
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
    for spot, packets in zip(spots.tolist(), drops.values(), strict=True):
        if packets > 1:
            canvas.label(axes, f"({packets})", spot, (6, -6), canvas.RED)
