"""Draw how many requests each step of the paper's algorithm leaves, beside the optimum."""

from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pktref.check import assert_valid
from pktref.model.errors import InputError, require_type
from pktref.model.instance import Instance
from pktref.model.result import Result, cut_short
from pktref.paper import LAMBDA, Category, guarantee
from pktref.plots import canvas
from pktref.solving import solve

_STEP_LABELS = {
    "fractional flow": "1  fractional flow",
    "best class": "2  best class",
    "rounding": "3  rounding",
    "filter": "4  filter",
    "quadrant": "5  quadrant max-flow",
    "side limit": "5  side limit",
    "delivered": "6  detailed routing",
}
_THIS_RUN = "this run"


def plot_funnel(
    result: Result, *, instance: Instance | None = None, best: Result | None = None
) -> Figure:
    """Draw, for each category of a ``paper`` result, how many requests each step leaves.

    Args:
        result: A result of ``solve`` with the method ``paper``.
        instance: The instance that was solved. If it is given, a last panel sets the run beside the
            optimum and the paper's guarantee.
        best: The result that supplies the optimum. By default ``priced`` is run to get one. If it
            proves no optimum, the panel shows its bound and its throughput instead.

    Returns:
        A matplotlib figure that pyplot does not know of.

    Raises:
        InputError: ``result`` is not from ``paper``, or ``best`` is given without ``instance``.
        CheckError: ``result`` or ``best`` fails its check against ``instance``.

    >>> instance = Instance(nodes=8, buffer=1, capacity=1, requests=[(0, 1, 0)])
    >>> figure = plot_funnel(solve(instance, method="paper"), instance=instance)
    >>> figure.axes[0].get_title()
    'very short requests: the best category'
    >>> [label.get_text() for label in figure.axes[-1].get_yticklabels()]
    ['optimum, proved', 'this run', 'guaranteed mean']
    """
    if not require_type("result", result, Result).trace:
        raise InputError(f"only the method paper leaves a trace for a funnel, not {result.method}")
    if best is not None and instance is None:
        raise InputError("best is checked before it is drawn, so pass the instance too")
    traces = [trace for trace in result.trace if trace.left["requests"]] or [result.trace[0]]
    winner = max(traces, key=lambda trace: trace.left["delivered"])
    panels: list[tuple[str, Mapping[str, float], str | list[str]]] = []
    for trace in traces:
        names = _STEP_LABELS if "rounding" in trace.left else {}
        title = f"{trace.category} requests{': the best category' if trace is winner else ''}"
        bars = {names.get(step, step): count for step, count in trace.left.items()}
        panels.append((title, bars, canvas.ORANGE if trace is winner else canvas.BLUE))
    if instance is not None:
        title, bars = _reference_bars(instance, result, best)
        colors = [canvas.ORANGE if name == _THIS_RUN else canvas.GREY for name in bars]
        panels.append((title, bars, colors))

    heights = [len(panel[1]) + 0.5 for panel in panels]
    outcome = "; ".join([str(result), *cut_short(result.stop_reason)])
    figure = canvas.new_figure(
        f"The paper's algorithm: requests left after each step\n{outcome}",
        width=8,
        height=1.2 + 0.24 * sum(heights) + 0.35 * len(panels),
    )
    grid = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)
    for axes, panel in zip(grid[:, 0], panels, strict=True):
        _draw_bars(axes, *panel)
    longest = max(count for panel in panels for count in panel[1].values())
    grid[0, 0].set(xlim=(0, 1.15 * max(1, longest)), xticks=[])
    if any("rounding" in trace.left for trace in traces):
        figure.supxlabel("Steps 1 and 2 count flow. Rounding is random, so it may add.", size=9)
    return figure


def _reference_bars(
    instance: Instance, result: Result, best: Result | None
) -> tuple[str, dict[str, float]]:
    """Return the title and the bars of the panel that compares the run with the optimum."""
    assert_valid(instance, result)
    report = assert_valid(instance, solve(instance) if best is None else best)
    found, bound = max(report.throughput, result.throughput), report.bound
    bars: dict[str, float] = {"optimum, proved": found}
    if bound != found:
        bars = {} if bound is None else {"upper bound, checked": bound}
        if bars or found > result.throughput:
            bars["best schedule found"] = found
    bars[_THIS_RUN] = result.throughput
    if len(result.trace) < len(Category):
        return "all requests: a run that is cut short has no guarantee", bars
    solvers = "fast" if result.trace[-1].parameters["flow_share"] == LAMBDA else "polynomial"
    ratio = guarantee(instance.nodes, instance.buffer, instance.capacity, solvers=solvers).ratio
    # The bound may lie above the optimum, so only a share of what was found is promised.
    bars["guaranteed mean"] = found / ratio
    return f"all requests; guaranteed: 1/{ratio:,.0f} of the optimum", bars


def _draw_bars(axes: Axes, title: str, bars: Mapping[str, float], color: str | list[str]) -> None:
    """Draw one panel, with a horizontal bar for each name in ``bars``, from the top down."""
    drawn = axes.barh(list(bars), list(bars.values()), color=color)
    axes.bar_label(drawn, [_number(count) for count in bars.values()], padding=4)
    axes.set_title(title)
    axes.invert_yaxis()
    axes.spines[["top", "right", "bottom"]].set_visible(False)


def _number(count: float) -> str:
    """Format a count, which may be an amount of flow, with decimals only if it is not whole."""
    return f"{count:,.0f}" if count % 1 == 0 else f"{count:.2g}" if count < 1 else f"{count:,.1f}"
