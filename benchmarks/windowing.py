"""What cutting an instance into windows costs, at default effort."""

from collections.abc import Iterable
from unittest.mock import patch

import pktref
from benchmarks import table
from benchmarks.measure import Case
from pktref.files import read_instance
from pktref.priced.plan import windows

# Users have no switch for the cuts, so these rows set the planner's own thresholds.
_PLANS: dict[str, dict[str, int]] = {
    "as solve cuts it": {},
    "one window": {"_LEAST_REQUESTS": 10**9, "_PRICING_WIDTH": 10**9},
    "pricing cut as well": {"_PRICING_WIDTH": 8},
}


def windowing(cases: Iterable[Case]) -> None:
    table.header("instance", "seed", "windows", "delivered", "checked bound", "share")
    for case in cases:
        buffer, capacity = map(int, case.flags[1::2]) if case.flags else (None, None)
        instance = read_instance(case.path, buffer=buffer, capacity=capacity)
        for plan, thresholds in _PLANS.items():
            with patch.dict(vars(windows), thresholds):
                result = pktref.solve(instance)
            share = table.percent(1 - (result.gap or 0))
            table.row(case.name, case.seed, plan, result.value, result.bound, share)
