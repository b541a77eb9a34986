"""Run a statement's check, and turn whatever happens into a row."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from pktref.lemmas.names import look_up
from pktref.lemmas.outcome import Outcome
from pktref.model.errors import NoAnswerError
from pktref.model.limits import whole_number

# The chance that a whole run fails although every statement is true. Each row gets an equal part.
FALSE_ALARM_RATE = 1e-6


def statement_ids() -> tuple[str, ...]:
    """The ids of the statements, in the paper's order.

    >>> statement_ids()[-1]
    'main-theorem'
    """
    from pktref.lemmas.rows import STATEMENTS

    return tuple(STATEMENTS)


def check_statement(id: str, *, seed: int = 0, thorough: bool = False) -> Outcome:
    """Try to break one statement of the paper. The same seed tries the same cases.

    ``id`` may be the paper's own name, in any case and spacing. Lemma 1 and Theorem 3 have two
    rows each: by those names both are checked, and the outcome holds if both do.

    >>> outcome = check_statement("Theorem 2")
    >>> outcome.id, outcome.holds, outcome.measures[0].margin >= 0
    ('chernoff', True, True)
    """
    name, ids = look_up(id)
    seed = whole_number("seed", seed, 0)
    outcomes = [_check_row(each, seed, thorough) for each in ids]
    if len(outcomes) == 1:
        return outcomes[0]
    return replace(
        next((outcome for outcome in outcomes if not outcome.holds), outcomes[0]),
        id=name,
        where=name,
        statement=" ".join(outcome.statement for outcome in outcomes),
        functions=tuple(dict.fromkeys(x for outcome in outcomes for x in outcome.functions)),
        measures=tuple(x for outcome in outcomes for x in outcome.measures),
        cases=sum(outcome.cases for outcome in outcomes),
        event=", or ".join(dict.fromkeys(outcome.event for outcome in outcomes)),
        events=sum(outcome.events for outcome in outcomes),
        replay=_replay(ids, seed, thorough),
        theorems=tuple(x for outcome in outcomes for x in outcome.theorems),
    )


def _replay(ids: Iterable[str], seed: int, thorough: bool) -> str:
    return f"pktref lemmas {' '.join(ids)} --seed {seed}" + (" --thorough" if thorough else "")


def _check_row(id: str, seed: int, thorough: bool) -> Outcome:
    # These load Hypothesis and both solvers, which the start of the command line must not.
    from pktref.lemmas.rows import STATEMENTS
    from pktref.lemmas.trial import RefutedError, Trial
    from pktref.paper import RoutingError

    statement = STATEMENTS[id]
    trial = Trial(id, seed=seed, thorough=thorough, false_alarm=FALSE_ALARM_RATE / len(STATEMENTS))
    failure = counterexample = None
    try:
        with _hypothesis_files_elsewhere():
            statement.check(trial)
    except RefutedError as error:
        failure, counterexample = str(error), repr(trial.current)
    except Exception as error:
        # A function that breaks down on valid input has failed. A solver that gives up has not.
        if isinstance(error, NoAnswerError) and not isinstance(error, RoutingError):
            raise
        failure, counterexample = f"{type(error).__name__}: {error}", repr(trial.current)
    if failure is None and not trial.events:
        failure = f"nothing was put to the test: in no case {statement.event}"
    return Outcome(
        id=id,
        where=statement.where,
        statement=statement.claim,
        functions=statement.functions,
        measures=tuple(trial.measures.values()),
        cases=trial.cases,
        event=statement.event,
        events=trial.events,
        failure=failure,
        counterexample=counterexample,
        replay=_replay([id], seed, thorough),
        theorems=statement.theorems,
    )


@contextmanager
def _hypothesis_files_elsewhere() -> Iterator[None]:
    """Hypothesis writes caches to the working folder even when it has no database."""
    from hypothesis.configuration import set_hypothesis_home_dir, storage_directory

    home = storage_directory(intent_to_write=False)
    with tempfile.TemporaryDirectory(prefix="pktref-lemmas-") as folder:
        set_hypothesis_home_dir(folder)
        try:
            yield
        finally:
            # Older releases of Hypothesis give the path itself.
            set_hypothesis_home_dir(str(getattr(home, "path", home)))
