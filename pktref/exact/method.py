"""The exact method: a linear program a part for the bound, then an integer program if needed."""

from __future__ import annotations

from pktref.model.instance import Instance
from pktref.runtime.method import Settings, Submit


def search(instance: Instance, settings: Settings, submit: Submit) -> bool:
    """Find an optimal schedule, among those that keep ``settings.max_length`` if it is set.

    The certificate bounds every schedule, of any length. It can lie above the optimum: under a
    length bound, and where the linear program is not tight.
    """
    # The process that only hands this function to a child need not load HiGHS.
    from pktref.exact.solver import Solver

    return Solver(instance, settings, submit).run()
