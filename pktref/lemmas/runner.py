"""Run a statement's check, and turn whatever happens into a row."""

import difflib
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from pktref.lemmas.outcome import Outcome
from pktref.model.errors import InputError, NoAnswerError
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


def require_known(id: str) -> None:
    """Refuse an id that names no statement."""
    known = statement_ids()
    if id not in known:
        close = difflib.get_close_matches(id, known, n=1)
        advice = f"Did you mean {close[0]}?" if close else f"The ids are {', '.join(known)}."
        raise InputError(f"no statement has the id {id!r}. {advice}")


def check_statement(id: str, *, seed: int = 0, thorough: bool = False) -> Outcome:
    """Try to break one statement of the paper. The same seed tries the same cases.

    >>> outcome = check_statement("chernoff")
    >>> outcome.holds, outcome.measures[0].margin >= 0
    (True, True)
    """
    # These load Hypothesis and both solvers, which the start of the command line must not.
    from pktref.lemmas.rows import STATEMENTS
    from pktref.lemmas.trial import RefutedError, Trial
    from pktref.paper import RoutingError

    require_known(id)
    seed = whole_number("seed", seed, 0)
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
        replay=f"pktref lemmas {id} --seed {seed}" + (" --thorough" if thorough else ""),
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
