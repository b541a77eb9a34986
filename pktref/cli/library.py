"""The parts of the library that a command loads only once it uses them.

``pktref --help`` imports the module of every command. If those imported the reports, that would
add about a sixth to its time, and the plots would add far more.
"""

from typing import TYPE_CHECKING

from pktref.lazy import on_first_use

__all__ = ["ample_size", "check", "find_request", "is_legible", "report", "solving"]

if TYPE_CHECKING:
    from pktref import check, report, solving
    from pktref.analysis.fate import find_request
    from pktref.analysis.sizing import ample_size
    from pktref.plots.diagram import is_legible
else:
    _HOMES = {
        "analysis.fate": "find_request",
        "analysis.sizing": "ample_size",
        "plots.diagram": "is_legible",
        **{module: module for module in ("check", "report", "solving")},
    }
    __getattr__, __dir__ = on_first_use(globals(), _HOMES)
