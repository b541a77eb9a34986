"""Run the check of a statement, and report whatever happens as an ``Outcome``."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from hypothesis.configuration import set_hypothesis_home_dir, storage_directory

from pktref.lemmas.names import look_up
from pktref.lemmas.outcome import Outcome
from pktref.lemmas.rows import STATEMENTS
from pktref.lemmas.trial import RefutedError, Trial
from pktref.model.errors import NoAnswerError
from pktref.model.limits import whole_number
from pktref.paper import RoutingError

# If every statement is true, the chance that the suite fails is at most this. It is split evenly
# among the statements.
FALSE_ALARM_RATE = 1e-6


def statement_ids() -> tuple[str, ...]:
    """Return the id of every statement that the suite checks.

    Returns:
        The ids in the paper's order. ``check_statement`` takes each of them.

    >>> statement_ids()[-1]
    'main-theorem'
    """
    return tuple(STATEMENTS)


def check_statement(id: str, *, seed: int = 0, thorough: bool = False) -> Outcome:
    """Try to break one statement of the paper, by testing its functions on many inputs.

    All checks together take about a minute. If every statement is true, the chance that any of
    them fails is at most one in a million.

    Args:
        id: One of ``statement_ids()``, or the statement's name in the paper, such as ``"Claim 2"``,
            in any case and spacing. Lemma 1 and Theorem 3 have two checks each, and their names run
            both.
        seed: The same seed tries the same cases, given the same versions of Hypothesis and numpy.
        thorough: Try 15 times the random cases, and larger exhaustive ones.

    Returns:
        What the check found. A refuted statement, or a crash of the code under test, gives an
        outcome that does not hold. Two checks give one outcome, which holds if both do.

    Raises:
        InputError: No statement has this id or name, or the seed is not a whole number from 0 up.
        NoAnswerError: A solver gave up, so the statement could not be judged.

    >>> outcome = check_statement("Theorem 2")
    >>> outcome.id, outcome.holds, outcome.measures[0].margin >= 0
    ('chernoff', True, True)
    """
    name, ids = look_up(id)
    seed = whole_number("seed", seed, 0)
    outcomes = [_run_check(each, seed, thorough) for each in ids]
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
        replay=_replay_command(ids, seed, thorough),
        theorems=tuple(x for outcome in outcomes for x in outcome.theorems),
    )


def _replay_command(ids: Iterable[str], seed: int, thorough: bool) -> str:
    """Return the command line that runs these checks again, on the same cases."""
    return f"pktref lemmas {' '.join(ids)} --seed {seed}" + (" --thorough" if thorough else "")


def _run_check(id: str, seed: int, thorough: bool) -> Outcome:
    """Run the check that has exactly this id. It fails also if its event never occurs."""
    statement = STATEMENTS[id]
    trial = Trial(id, seed=seed, thorough=thorough, false_alarm=FALSE_ALARM_RATE / len(STATEMENTS))
    failure = counterexample = None
    try:
        with _hypothesis_files_elsewhere():
            statement.check(trial)
    except RefutedError as error:
        failure, counterexample = str(error), repr(trial.current)
    except Exception as error:
        # A crash on valid input refutes the statement, but a solver that gives up does not.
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
        replay=_replay_command([id], seed, thorough),
        theorems=statement.theorems,
    )


@contextmanager
def _hypothesis_files_elsewhere() -> Iterator[None]:
    """Point Hypothesis at a temporary folder for the length of the block.

    Otherwise it writes caches to the user's working folder, even when it has no database.
    """
    home = storage_directory(intent_to_write=False)
    with tempfile.TemporaryDirectory(prefix="pktref-lemmas-") as folder:
        set_hypothesis_home_dir(folder)
        try:
            yield
        finally:
            # Older releases of Hypothesis give the path itself.
            set_hypothesis_home_dir(str(getattr(home, "path", home)))
