"""The lemma suite, which tries to break each statement of the paper on many inputs.

Each statement has a check, which gives one row of the report. The checks are tests and prove
nothing. An outcome also names the Coq theorems that prove its statement, if there are any.
"""

from pktref.lemmas.outcome import Measure, Outcome
from pktref.lemmas.runner import check_statement, statement_ids

__all__ = ["Measure", "Outcome", "check_statement", "statement_ids"]
