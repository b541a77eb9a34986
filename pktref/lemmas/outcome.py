"""What the suite reports on one statement."""

from dataclasses import asdict, dataclass
from typing import Literal


@dataclass(frozen=True)
class Measure:
    """A quantity that a statement bounds, in the case where it came nearest to its bound.

    >>> Measure("share kept", ">=", bound=0.25, worst=0.5).margin
    0.25
    """

    name: str
    relation: Literal[">=", "<="]
    bound: float
    worst: float

    @property
    def margin(self) -> float:
        """The room between the worst value and the bound. Negative if the bound is broken."""
        return self.worst - self.bound if self.relation == ">=" else self.bound - self.worst


@dataclass(frozen=True)
class Outcome:
    """One row of the suite. ``events`` counts the cases in which ``event`` occurred.

    ``failure`` says what went wrong on ``counterexample``, and ``replay`` is the command that
    runs the same cases again. ``theorems`` names the machine-checked theorems that prove the whole
    statement for all sizes. Without any, it is only tested.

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
        """The row as ``pktref lemmas --json`` prints it, with the first measure at the top."""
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
