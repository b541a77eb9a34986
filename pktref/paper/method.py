"""The paper's algorithm as a method of ``solve``."""

from pktref.model.instance import Instance
from pktref.paper.algorithm import growing_runs
from pktref.paper.categories import Category
from pktref.runtime.method import Offer, Settings, Submit


def search(instance: Instance, settings: Settings, submit: Submit) -> bool:
    """Submit the best schedule so far after each category. Return whether all four ran."""
    runs = growing_runs(instance, settings.seed)
    for _ in Category:
        if settings.seconds_left() <= 0:
            return False
        run = next(runs)
        submit(Offer(run.schedule, trace=run.trace))
    return True
