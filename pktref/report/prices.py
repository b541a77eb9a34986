"""The checked prices behind a report."""

from __future__ import annotations

from pktref.check import assert_valid
from pktref.model.certificate import Certificate, with_bound
from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.model.result import Result
from pktref.model.stored import StoredSchedule
from pktref.report.movements import AnySchedule


def checked_prices(
    instance: Instance, schedule: AnySchedule, certificate: Certificate | None
) -> Certificate:
    """``certificate``, or else the schedule's own, with the bound that the checker recomputes."""
    bound = assert_valid(instance, schedule, certificate=certificate).bound
    own = schedule.certificate if isinstance(schedule, Result | StoredSchedule) else None
    prices = certificate or own
    if prices is None or bound is None:
        raise InputError(
            "this schedule has no prices: pass certificate=pktref.solve(instance).certificate"
        )
    return with_bound(prices, bound)
