"""The funnel of the paper's algorithm: what is left after each step."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pktref.model.errors import InputError
from pktref.model.result import Result
from pktref.report.plots import canvas

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NUMBERED = {
    "fractional flow": "1  fractional flow",
    "best class": "2  best class",
    "rounding": "3  rounding",
    "filter": "4  filter",
    "quadrant": "5  quadrant max-flow",
    "side limit": "5  side limit",
    "delivered": "6  detailed routing",
}


def plot_funnel(result: Result) -> Figure:
    """Draw, for each category of a ``paper`` result, how many requests each step leaves.

    >>> import pktref
    >>> instance = pktref.Instance(nodes=8, buffer=1, capacity=1, requests=[(0, 1, 0)])
    >>> plot_funnel(pktref.solve(instance, method="paper")).axes[0].get_title()
    'very short requests: the best category'
    """
    if not result.trace:
        raise InputError(f"only the method paper leaves a trace for a funnel, not {result.method}")
    traces = [trace for trace in result.trace if trace.left["requests"]] or [result.trace[0]]
    best = max(traces, key=lambda trace: trace.left["delivered"])
    heights = [len(trace.left) + 0.5 for trace in traces]
    figure = canvas.new_figure(
        f"The paper's algorithm: requests left after each step\n{result}",
        width=8,
        height=1.2 + 0.24 * sum(heights) + 0.35 * len(traces),
    )
    panels = figure.subplots(len(traces), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for axes, trace in zip(panels, traces, strict=True):
        names = _NUMBERED if "rounding" in trace.left else {}
        counts = list(trace.left.values())
        bars = axes.barh(
            [names.get(step, step) for step in trace.left],
            counts,
            color=canvas.ORANGE if trace is best else canvas.BLUE,
        )
        labels = [f"{count:,.0f}" if count % 1 == 0 else f"{count:,.1f}" for count in counts]
        axes.bar_label(bars, labels, padding=4)
        axes.set_title(f"{trace.category} requests{': the best category' * (trace is best)}")
        axes.set(xlim=(0, 1.15 * max(1, *(t.left["requests"] for t in traces))), xticks=[])
        axes.invert_yaxis()
        axes.spines[["top", "right", "bottom"]].set_visible(False)
    if any("rounding" in trace.left for trace in traces):
        figure.supxlabel("Steps 1 and 2 count flow. Rounding is random, so it may add.", size=9)
    return figure
