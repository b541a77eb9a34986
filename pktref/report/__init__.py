"""Explanations, comparisons and pictures, all of schedules and bounds that were checked first."""

from pktref.report.comparison import Comparison, Gain, Row, compare
from pktref.report.explanation import Bottleneck, Explanation, Period, explain
from pktref.report.fate import Blocker, Fate, explain_request
from pktref.report.plots.canvas import save_plot
from pktref.report.plots.curves import plot_sweep
from pktref.report.plots.diagram import plot_schedule
from pktref.report.plots.funnel import plot_funnel
from pktref.report.plots.heat import plot_load, plot_prices
from pktref.report.plots.tiles import plot_tiles
from pktref.report.sizing import Sizing, size

__all__ = [
    "Blocker",
    "Bottleneck",
    "Comparison",
    "Explanation",
    "Fate",
    "Gain",
    "Period",
    "Row",
    "Sizing",
    "compare",
    "explain",
    "explain_request",
    "plot_funnel",
    "plot_load",
    "plot_prices",
    "plot_schedule",
    "plot_sweep",
    "plot_tiles",
    "save_plot",
    "size",
]
