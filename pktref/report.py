"""Size a line, explain a schedule, compare methods, find worst cases and draw plots.

Every schedule and bound goes through the checker before anything is said about it.
"""

from typing import TYPE_CHECKING

from pktref.analysis.comparison import Comparison, Gain, Row, compare
from pktref.analysis.drop import Drop
from pktref.analysis.explanation import Bottleneck, Explanation, Peak, Period, explain
from pktref.analysis.fate import Fate, explain_request
from pktref.analysis.obstacles import Blocker
from pktref.analysis.sizing import Sizing, size
from pktref.analysis.vehicles import Vehicle
from pktref.lazy import on_first_use

# These load on first use, since the worst-case search needs numba and the plots need matplotlib.
if TYPE_CHECKING:
    from pktref.adversary.worst_case import WorstCase, worst_case
    from pktref.plots.curves import plot_sweep
    from pktref.plots.diagram import plot_schedule
    from pktref.plots.funnel import plot_funnel
    from pktref.plots.heat import plot_load, plot_prices
    from pktref.plots.saving import save_plot
    from pktref.plots.tiles import plot_tiles
    from pktref.plots.trap import plot_worst_case
else:
    __getattr__, __dir__ = on_first_use(
        globals(),
        {
            "adversary.worst_case": "WorstCase worst_case",
            "plots.saving": "save_plot",
            "plots.curves": "plot_sweep",
            "plots.diagram": "plot_schedule",
            "plots.funnel": "plot_funnel",
            "plots.heat": "plot_load plot_prices",
            "plots.tiles": "plot_tiles",
            "plots.trap": "plot_worst_case",
        },
    )

# Pickles of earlier releases name submodules of ``pktref.report``. ``pktref.compat`` supplies them,
# but Python looks for them only in a module that has a ``__path__``.
__path__: list[str] = []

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
