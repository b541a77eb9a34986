"""Explanations, comparisons and pictures, all of schedules and bounds that were checked first."""

from pktref.report.adversary.worst_case import WorstCase, worst_case
from pktref.report.comparison import Comparison, Gain, Row, compare
from pktref.report.drops import Drop
from pktref.report.explanation import Bottleneck, Explanation, Peak, Period, explain
from pktref.report.fate import Fate, explain_request
from pktref.report.obstacles import Blocker
from pktref.report.plots.canvas import save_plot
from pktref.report.plots.curves import plot_sweep
from pktref.report.plots.diagram import plot_schedule
from pktref.report.plots.funnel import plot_funnel
from pktref.report.plots.heat import plot_load, plot_prices
from pktref.report.plots.tiles import plot_tiles
from pktref.report.plots.trap import plot_worst_case
from pktref.report.sizing import Sizing, size
from pktref.report.vehicles import Vehicle

__all__ = [
    "Blocker",
    "Bottleneck",
    "Comparison",
    "Drop",
    "Explanation",
    "Fate",
    "Gain",
    "Peak",
    "Period",
    "Row",
    "Sizing",
    "Vehicle",
    "WorstCase",
    "compare",
    "explain",
    "explain_request",
    "plot_funnel",
    "plot_load",
    "plot_prices",
    "plot_schedule",
    "plot_sweep",
    "plot_tiles",
    "plot_worst_case",
    "save_plot",
    "size",
    "worst_case",
]
