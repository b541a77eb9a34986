"""The check of each statement of the paper. Each gives one row of the suite's report.

Importing a module adds its statements to ``STATEMENTS``, and the modules' names sort in the paper's
order. A call that is written ``paper.f(...)`` is of the code under test. What judges its answer is
a checker from ``pktref.check``, or a definition that is written out again here.
"""

from pktref.lemmas.rows import (  # noqa: F401
    section2_grid,
    section3_categories,
    section4_very_short,
    section5_scaling_and_chernoff,
    step1_2_flow,
    step3_rounding,
    step4_filter,
    step5_quadrant,
    step6_routing,
    theorems1_4_5_ratio,
)
from pktref.lemmas.trial import STATEMENTS

__all__ = ["STATEMENTS"]
