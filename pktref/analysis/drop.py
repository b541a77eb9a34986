"""What a report says of the step at which the paper's algorithm dropped a request."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Drop:
    """The first ``step`` of the paper's algorithm that left a request out, and the ``reason``.

    Steps are named as in an audit. ``step`` is None if none can be named, and ``reason`` says why.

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
