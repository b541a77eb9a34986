"""Every statement holds.

The seed is fixed. With a fresh one, the suite would fail falsely with probability at most 1e-6.
"""

import pytest

from pktref import paper
from pktref.lemmas import check_statement, statement_ids


@pytest.mark.parametrize("id", statement_ids())
def test_the_statement_holds(id):
    outcome = check_statement(id)
    assert outcome.holds, f"{outcome.failure}\non {outcome.counterexample}\n{outcome.replay}"
    assert 0 < outcome.events <= outcome.cases
    assert outcome.measures
    assert set(outcome.functions) <= set(paper.__all__)
