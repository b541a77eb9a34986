"""The report of the lemma suite on one statement."""

from dataclasses import asdict, dataclass
from typing import Literal


@dataclass(frozen=True)
class Measure:
    """A quantity that a statement bounds, in the case where it came nearest to its bound.

    Each case may have a bound of its own, and nearness is judged as a share of that bound.

    Attributes:
        name: What was measured.
        relation: ``">="`` if the quantity must be at least the bound, or ``"<="`` if at most.
        bound: The bound in that case.
        worst: The value of the quantity in that case.
    """

    name: str
    relation: Literal[">=", "<="]
    bound: float
    worst: float

    @property
    def margin(self) -> float:
        """The distance from the worst value to the bound, which is negative if it is beyond.

        A sampled quantity may have a small negative margin although its statement holds.
        """
        return self.worst - self.bound if self.relation == ">=" else self.bound - self.worst


@dataclass(frozen=True)
class Outcome:
    """The result of checking one statement, which is one row of ``pktref lemmas``.

    Attributes:
        id: The statement's id, or its name in the paper if two checks were run under that name.
        where: Its place in the paper, such as ``"Claim 2"``.
        statement: What it claims.
        functions: The names in ``pktref.paper`` that were tested.
        measures: The quantities that it bounds, each at its worst.
        cases: The number of inputs and random samples that were tried.
        event: What must happen in a case for it to test the statement, such as an overload.
        events: The number of cases in which that happened. With none, the check fails.
        failure: What went wrong, or None if the statement holds.
        counterexample: The case that broke the statement, as text, or None if there is none.
        replay: The command that tries the same cases again.
        theorems: The Coq theorems that prove the statement for all sizes. Without any, it is only
            tested.

    >>> from pktref.lemmas import check_statement
    >>> outcome = check_statement("categories", seed=1)
    >>> outcome.holds, outcome.events > 0, outcome.replay
    (True, True, 'pktref lemmas categories --seed 1')
    """

    id: str
    where: str
    statement: str
    functions: tuple[str, ...]
    measures: tuple[Measure, ...]
    cases: int
    event: str
    events: int
    failure: str | None
    counterexample: str | None
    replay: str
    theorems: tuple[str, ...] = ()

    @property
    def holds(self) -> bool:
        """Whether no case broke the statement, and at least one put it to the test."""
        return self.failure is None

    def as_dict(self) -> dict[str, object]:
        """Return the outcome as ``pktref lemmas --json`` prints it.

        Returns:
            Every attribute, and ``holds``. Each measure has its ``margin`` too. The ``bound``,
            ``worst`` and ``margin`` of the first measure are repeated at the top level.
        """
        measures = [{**asdict(measure), "margin": measure.margin} for measure in self.measures]
        first = measures[0] if measures else {}
        return {
            "id": self.id,
            "holds": self.holds,
            "cases": self.cases,
            **{key: first.get(key) for key in ("bound", "worst", "margin")},
            **asdict(self),
            "measures": measures,
        }
