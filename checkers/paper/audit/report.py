"""What an audit says."""

from dataclasses import dataclass

from checkers.verdict import Verdict


@dataclass(frozen=True)
class AuditedStep(Verdict):
    """The verdict on one step of one category. ``found`` has its figures, in a short phrase.

    >>> print(AuditedStep(violations=(), category="long", step="filter", found="keeps 41 of 43"))
    ok     long        filter            keeps 41 of 43
    """

    category: str
    step: str
    found: str

    def __str__(self) -> str:
        word, detail = ("ok", self.found) if self.ok else ("FAILS", str(self.violations[0]))
        if len(self.violations) > 1:
            detail += f"; and {len(self.violations) - 1:,} more"
        return f"{word:7}{self.category:12}{self.step:18}{detail}"


@dataclass(frozen=True)
class PaperAudit(Verdict):
    """The verdict on a run of the paper's algorithm. Its violations are those of all ``steps``.

    >>> step = AuditedStep(violations=(), category="long", step="filter", found="keeps 41 of 43")
    >>> print(PaperAudit(violations=(), steps=(step,)))
    ok     long        filter            keeps 41 of 43
    valid: every step holds
    """

    steps: tuple[AuditedStep, ...]

    def __str__(self) -> str:
        failed, count = sum(not step.ok for step in self.steps), len(self.violations)
        faults = f"{count:,} violation{'' if count == 1 else 's'}"
        last = f"invalid: {faults}, in {failed} of {len(self.steps)} steps"
        return "\n".join([*map(str, self.steps), "valid: every step holds" if self.ok else last])
