"""Check a schedule, a certificate or a claim, whoever made it.

This is the public interface of the ``checkers`` package, which shares no code with the solvers.
"""

from typing import TYPE_CHECKING

from checkers.paper.audit.report import AuditedStep, PaperAudit
from checkers.verdict import Report, Verdict, Violation
from pktref.check.schedules import assert_valid, certified_bound, check_schedule
from pktref.lazy import on_first_use

__all__ = [
    "AuditedStep",
    "Claim",
    "Estimate",
    "FlowReport",
    "FractionalOptimum",
    "LengthComparison",
    "Optimum",
    "PaperAudit",
    "Report",
    "SampleReport",
    "Verdict",
    "Violation",
    "assert_valid",
    "certified_bound",
    "check_claims",
    "check_classes",
    "check_flow",
    "check_packing",
    "check_paper_run",
    "check_schedule",
    "check_sketches",
    "check_tail",
    "check_tiling",
    "check_walls",
    "compare_bounded_length",
    "exact_tail",
    "fractional_optimum",
    "mean_interval",
    "optimum",
    "probability_interval",
]

# Every command checks a schedule and few need the rest, which would add a fifth to their start-up.
if TYPE_CHECKING:
    from checkers.flow import FlowReport
    from checkers.optima.bounded_length import LengthComparison
    from checkers.optima.checked_optimum import FractionalOptimum, Optimum
    from checkers.probability.sampling import Claim, Estimate, SampleReport
    from pktref.check.research import (
        check_claims,
        check_classes,
        check_flow,
        check_packing,
        check_paper_run,
        check_sketches,
        check_tail,
        check_tiling,
        check_walls,
        compare_bounded_length,
        exact_tail,
        fractional_optimum,
        mean_interval,
        optimum,
        probability_interval,
    )
else:
    _REST = " ".join(name for name in __all__ if name not in globals())
    __getattr__, __dir__ = on_first_use(globals(), {"check.research": _REST})
