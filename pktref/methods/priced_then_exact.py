"""Hand a small instance on from ``priced`` to ``exact``, which closes any gap that is left."""

from dataclasses import replace

from pktref.methods.contract import Incumbent, Offer, Settings, Submit
from pktref.methods.priced import search as priced
from pktref.model.instance import Instance

_MOST_REQUESTS = 100


def search(instance: Instance, settings: Settings, submit: Submit) -> bool:
    """Run ``priced``. On a small instance run it briefly, and then ``exact`` if that is quick."""
    if len(instance.requests) > _MOST_REQUESTS:
        return priced.search(instance, settings, submit)
    best = Incumbent(instance, Offer(settings.start, settings.prices))

    def submit_and_keep(offer: Offer) -> None:
        best.add(offer)
        submit(offer)

    priced.search(instance, replace(settings, brief=True), submit_and_keep)
    if best.settles(settings):
        return True
    from pktref.methods.exact import search as exact  # Most runs never need to load HiGHS.

    settings = replace(settings, start=best.schedule)
    if exact.is_quick(instance):
        return exact.search(instance, settings, submit)
    return priced.search(instance, replace(settings, prices=best.certificate), submit)
