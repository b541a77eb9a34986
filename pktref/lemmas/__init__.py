"""The lemma suite: each statement of the paper, under a check that tries to break it.

The checks are tests. Each outcome also names the Coq theorems that prove its statement, if any.
"""

from pktref.lemmas.outcome import Measure, Outcome
from pktref.lemmas.runner import check_statement, statement_ids

__all__ = ["Measure", "Outcome", "check_statement", "statement_ids"]
