"""What a checker says."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

LISTED = 10


@dataclass(frozen=True)
class Violation:
    """One broken rule, as data. ``str()`` says it in a line.

    ``node`` and ``step`` are the place; a link goes by the node that it leaves. ``load`` is what
    was found and ``limit`` what is allowed or claimed. ``requests`` are positions in the input.
    A field that does not apply is None.

    >>> import pktref, pktref.check
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 7)] * 2)
    >>> (violation,) = pktref.check.check_schedule(instance, ["F", "F"]).violations
    >>> violation.kind, violation.node, violation.step, violation.load, violation.requests
    ('link_overload', 0, 7, 2, (0, 1))
    >>> print(violation)
    link 0 -> 1 carries 2 packets in step 7, capacity 1 (requests 0, 1)
    """

    kind: str
    message: str
    node: int | None = None
    step: int | None = None
    load: int | Fraction | None = None
    limit: int | Fraction | None = None
    requests: tuple[int, ...] = ()

    def __str__(self) -> str:
        return self.message

    def as_dict(self) -> dict[str, object]:
        """The fields, ready for JSON. A fraction becomes text, such as ``"3/2"``."""
        fields = {**vars(self), "requests": list(self.requests)}
        return {k: str(v) if isinstance(v, Fraction) else v for k, v in fields.items()}


@dataclass(frozen=True)
class Report:
    """The verdict on a schedule and its claims. It is true exactly when ``ok`` is.

    ``throughput`` counts the accepted requests. ``bound`` is what the certificate's prices
    prove, recomputed: None if there is no certificate, or it was refused.

    >>> import pktref, pktref.check
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 3)
    >>> pktref.check.check_schedule(instance, ["F", "SF", None]).as_dict()
    {'ok': True, 'throughput': 2, 'bound': None, 'violations': []}
    """

    throughput: int
    bound: int | None
    violations: tuple[Violation, ...]

    @property
    def ok(self) -> bool:
        """Whether no rule is broken."""
        return not self.violations

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        if self.violations:
            return failure(self.violations)
        valid = f"valid: delivers {self.throughput:,}"
        if self.bound is None:
            return valid
        if self.bound == self.throughput:
            return f"{valid}; proved optimal"
        return f"{valid}; no schedule delivers more than {self.bound:,}"

    def as_dict(self) -> dict[str, object]:
        """The report, ready for JSON."""
        return {
            "ok": self.ok,
            "throughput": self.throughput,
            "bound": self.bound,
            "violations": [violation.as_dict() for violation in self.violations],
        }


def failure(violations: Sequence[Violation]) -> str:
    """The count of the violations, and the first few, a line each."""
    count = len(violations)
    lines = [f"invalid: {count:,} violation{'' if count == 1 else 's'}"]
    lines += map(str, violations[:LISTED])
    if count > LISTED:
        lines.append(f"and {count - LISTED:,} more")
    return "\n  ".join(lines)


def naming(requests: Sequence[int]) -> str:
    """The first few requests, for the end of a message."""
    more = f" and {len(requests) - LISTED:,} more" if len(requests) > LISTED else ""
    listed = ", ".join(map(str, requests[:LISTED]))
    return f"(request{'' if len(requests) == 1 else 's'} {listed}{more})"
