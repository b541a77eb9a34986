"""The parts of the library that a command loads only once it uses them.

``pktref --help`` imports the module of every command. If those imported the solver and the
reports, that would add about a sixth to its time, and the plots would add far more.
"""

from typing import TYPE_CHECKING

from pktref.lazy import on_first_use

if TYPE_CHECKING:
    from pktref import check as check
    from pktref import report as report
    from pktref import solving as solving
    from pktref.analysis.capacity import with_capacity as with_capacity
    from pktref.analysis.fate import find_request as find_request
    from pktref.analysis.sizing import ample_size as ample_size
    from pktref.online.user_code import file_of as file_of
    from pktref.parallel.executors import cluster_executor as cluster_executor
    from pktref.plots.diagram import is_legible as is_legible
else:
    _HOMES = {
        **{module: module for module in ("check", "report", "solving")},
        "analysis.capacity": "with_capacity",
        "analysis.fate": "find_request",
        "analysis.sizing": "ample_size",
        "online.user_code": "file_of",
        "parallel.executors": "cluster_executor",
        "plots.diagram": "is_legible",
    }
    __getattr__, __dir__ = on_first_use(globals(), _HOMES)
