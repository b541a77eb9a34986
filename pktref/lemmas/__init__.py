"""The lemma suite, which tries to break each statement of the paper on many inputs.

Each statement has a check, which gives one row of the report. The checks are tests and prove
nothing. An outcome also names the Coq theorems that prove its statement, if there are any.
"""

from typing import TYPE_CHECKING

from pktref.lazy import on_first_use
from pktref.lemmas.outcome import Measure, Outcome

# The rows load Hypothesis and scipy, which an outcome that is only read back does without.
if TYPE_CHECKING:
    from pktref.lemmas.runner import check_statement, statement_ids
else:
    _HOMES = {"lemmas.runner": "check_statement statement_ids"}
    __getattr__, __dir__ = on_first_use(globals(), _HOMES)

__all__ = ["Measure", "Outcome", "check_statement", "statement_ids"]
