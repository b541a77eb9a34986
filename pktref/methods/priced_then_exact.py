"""Run the priced method, and let the exact method close any gap that it leaves on a small input."""

from dataclasses import replace

import numpy as np

from pktref.methods.contract import Incumbent, Offer, Settings, Submit
from pktref.methods.priced import search as priced
from pktref.model.instance import Instance
from pktref.model.schedule import Schedule, runs_of

# Equal requests are one *bundle*, which is one variable of the exact method. Those with the same
# destination and deadline are one flow. A single flow is easy to solve, so a small program has only
# a few bundles beside those of its largest flow.
_FEW_BUNDLES = 100
# A program whose vertices times bundles come to this takes HiGHS about a second.
_MOST_WORK = 5_000_000
# The exact method follows each hop in Python, and spells out each wait. So many take about 0.1 s.
_MOST_HOPS, _MOST_ACTIONS = 200_000, 2**25


def search(instance: Instance, settings: Settings, submit: Submit) -> bool:
    """Run the priced search. On a small instance, run it briefly and then finish with ``exact``."""
    if not (bundles := _bundles_if_small(instance, settings.start)):
        return priced.search(instance, settings, submit)
    best = Incumbent(instance, Offer(settings.start, settings.prices))

    def submit_and_keep(offer: Offer) -> None:
        best.add(offer)
        submit(offer)

    # The priced search routes each packet on its own, so on many copies it is the slower method.
    if bundles <= _FEW_BUNDLES or len(instance.requests) < 2 * bundles:
        priced.search(instance, replace(settings, brief=True), submit_and_keep)
    if best.settles(settings):
        return True
    from pktref.methods.exact import search as exact

    settings = replace(settings, start=best.schedule)
    if bundles <= _FEW_BUNDLES:
        return exact.search(instance, settings, submit)
    # HiGHS does not hear Ctrl-C, so any longer solve is worth a process, and the import for it.
    from pktref.methods.isolation import run_isolated

    return run_isolated(exact.search, instance, settings, submit)


def _bundles_if_small(instance: Instance, start: Schedule | None) -> int:
    """Return the number of bundles, or 0 unless the exact method would take only moments."""
    hops = instance.distances.sum()
    if hops > _MOST_HOPS or (start and runs_of(start).letters() > _MOST_ACTIONS):
        return 0
    flows = instance.destinations, instance.deadlines
    keys = np.stack([instance.sources, instance.releases, instance.weights, *flows])
    differs = np.diff(keys[:, np.lexsort(keys)], prepend=-1) != 0
    by_flow = np.bincount(differs[-2:].any(axis=0).cumsum()[differs.any(axis=0)], minlength=1)
    if (bundles := int(by_flow.sum())) > by_flow.max() + _FEW_BUNDLES or bundles**2 > _MOST_WORK:
        return 0
    # Imported here, as loading HiGHS takes about 25 ms and a large instance never needs it.
    from pktref.methods.exact import search as exact

    return bundles if exact.is_quick(instance, _MOST_WORK // max(bundles, 1)) else 0
