"""What a reduction must do, and the order in which ``solve`` tries them."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

from pktref.methods.contract import Offer, Settings
from pktref.methods.presolve.short_line import ShortLine
from pktref.model.instance import Instance


class Reduction(Protocol):
    """A smaller ``instance`` with the same requests and the same optimum as a whole one.

    A bound on the length of a route, if there is one, is in the smaller instance's deadlines.
    ``keeps_bound`` says that restored prices prove at least as much as they did there.
    """

    instance: Instance
    keeps_bound: bool

    def reduce(self, offer: Offer) -> Offer:
        """Carry a schedule and prices of the whole instance over to the smaller one."""

    def restore(self, offer: Offer, stop_time: float = math.inf) -> Offer:
        """Carry a schedule and prices back. The checker must then find what the prices prove.

        ``TimeoutError`` may be raised once the ``stop_time`` has passed.
        """


@dataclass(frozen=True)
class Reduced:
    """The ``instance`` and the ``settings`` that are left after some ``reductions``, in order."""

    instance: Instance
    settings: Settings
    reductions: tuple[Reduction, ...] = ()

    def then(self, reduction: Reduction) -> "Reduced":
        """Return what is left after one more reduction, which is of this ``instance``."""
        given = reduction.reduce(Offer(self.settings.start, self.settings.prices))
        own = replace(
            self.settings, start=given.schedule, prices=given.certificate, max_length=None
        )
        return Reduced(reduction.instance, own, (*self.reductions, reduction))

    def restore(self, offer: Offer, stop_time: float = math.inf) -> Offer:
        """Carry an offer back through every reduction, to the instance that was first given."""
        for reduction in reversed(self.reductions):
            offer = reduction.restore(offer, stop_time)
        return offer


def reduce(instance: Instance, settings: Settings) -> Reduced:
    """Shorten a line that is mostly quiet, and then the time of one whose links close.

    ``TimeoutError`` is raised if that cannot be done by the stop time in ``settings``.
    """
    reduced = Reduced(instance, settings)
    if short_line := ShortLine.of(instance, settings):
        reduced = reduced.then(short_line)
    if instance.requests and not reduced.instance.network.is_steady:
        # Imported here, as loading numba takes about 0.3 s, and importing ``solve`` need not.
        from pktref.methods.presolve.short_time import ShortTime

        reduced = reduced.then(ShortTime(reduced.instance, settings.max_length, settings.stop_time))
    return reduced
