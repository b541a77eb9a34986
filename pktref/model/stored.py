"""A schedule as a file states it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pktref.model.certificate import Certificate


@dataclass(frozen=True)
class StoredSchedule:
    """A schedule file's actions and claims, none of them believed yet.

    Wrong letters, a false throughput and forged prices all get in, so that ``pktref.check``
    can report each as a violation. ``certificate`` may be the JSON object as it was read.

    >>> import pktref, pktref.check
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)])
    >>> pktref.check.check_schedule(instance, StoredSchedule(["F"], throughput=2)).ok
    False
    """

    actions: Sequence[str | None]
    throughput: int | None = None
    certificate: Certificate | Mapping[str, object] | None = None
    value: int | None = None
