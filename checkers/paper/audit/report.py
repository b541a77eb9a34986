"""The result of an audit: a verdict on each step, and one on the whole run."""

from dataclasses import dataclass

from checkers.verdict import Verdict


@dataclass(frozen=True)
class AuditedStep(Verdict):
    """The verdict on one step of the paper's algorithm, for one category of requests.

    ``str()`` gives one line, with the first violation if there is one.

    Attributes:
        category: ``"very short"``, ``"short"``, ``"medium"`` or ``"long"``, or ``"all"`` for the
            final choice among those four.
        step: The name of the step, such as ``"filter"``.
        found: A short summary of what the step did, such as ``"keeps 41 of 43"``.
    """

    category: str
    step: str
    found: str

    def __str__(self) -> str:
        status, detail = ("ok", self.found) if self.ok else ("FAILS", str(self.violations[0]))
        if len(self.violations) > 1:
            detail += f"; and {len(self.violations) - 1:,} more"
        return f"{status:7}{self.category:12}{self.step:18}{detail}"


@dataclass(frozen=True)
class PaperAudit(Verdict):
    """The verdict on a run of the paper's algorithm. Its violations are those of all its steps.

    ``str()`` gives a line for each step, and then the overall verdict.

    Attributes:
        steps: The verdict on each step, category by category, in the order of the algorithm.
    """

    steps: tuple[AuditedStep, ...]

    def __str__(self) -> str:
        failed, count = sum(not step.ok for step in self.steps), len(self.violations)
        faults = f"{count:,} violation{'' if count == 1 else 's'}"
        last = f"invalid: {faults}, in {failed} of {len(self.steps)} steps"
        return "\n".join([*map(str, self.steps), "valid: every step holds" if self.ok else last])
