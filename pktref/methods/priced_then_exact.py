"""Run the priced method, and let the exact method close any gap that it leaves on a small input."""

from dataclasses import replace

from pktref.methods.contract import Incumbent, Offer, Settings, Submit
from pktref.methods.priced import search as priced
from pktref.model.instance import Instance

# An instance is small if it has at most this many requests.
_MOST_REQUESTS = 100


def search(instance: Instance, settings: Settings, submit: Submit) -> bool:
    """Run the priced search. On a small instance, run it briefly and then finish with ``exact``.

    If the exact method would not be quick there, the priced search resumes instead.
    """
    if len(instance.requests) > _MOST_REQUESTS:
        return priced.search(instance, settings, submit)
    best = Incumbent(instance, Offer(settings.start, settings.prices))

    def submit_and_keep(offer: Offer) -> None:
        best.add(offer)
        submit(offer)

    priced.search(instance, replace(settings, brief=True), submit_and_keep)
    if best.settles(settings):
        return True
    # Imported here, as loading HiGHS takes about 25 ms and most runs never need it.
    from pktref.methods.exact import search as exact

    settings = replace(settings, start=best.schedule)
    if exact.is_quick(instance):
        return exact.search(instance, settings, submit)
    return priced.search(instance, replace(settings, prices=best.certificate), submit)
