"""The record of the step at which the paper's algorithm dropped a request.

It stands apart from ``rerun_paper``, which makes it, so that importing it does not load the paper.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Drop:
    """The first step of the paper's algorithm that left out a request.

    Attributes:
        step: The name of the step, as in an audit, or None if no step can be named.
        reason: Sentences that say why the step dropped the request, or why none can be named.

    >>> import pktref, pktref.report
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 3)
    >>> pktref.report.explain_request(instance, pktref.solve(instance, "paper"), 2).drop.step
    'tiles'
    """

    step: str | None
    reason: str

    def __str__(self) -> str:
        if self.step is None:
            return f"No step of the paper's algorithm can be named. {self.reason}"
        return f'The paper\'s algorithm dropped it at the step "{self.step}".\n{self.reason}'
