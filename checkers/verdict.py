"""What a checker says."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Protocol

from checkers.compat import Valued

LISTED = 10


@dataclass(frozen=True)
class Violation:
    """One broken rule, as data. ``str()`` says it in a line.

    ``node`` and ``step`` are the place; a link goes by the node that it leaves. ``load`` is what
    was found and ``limit`` what is allowed or claimed. ``requests`` are positions in the input.
    A field that does not apply is None.

    >>> violation = Violation("too_long", "request 3 takes 9 steps, limit 8", load=9, limit=8)
    >>> print(violation)
    request 3 takes 9 steps, limit 8
    >>> violation.as_dict()["load"]
    9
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
class Verdict:
    """The rules that something breaks. A verdict is true exactly when it is ``ok``.

    >>> Verdict(violations=()).ok
    True
    """

    violations: tuple[Violation, ...]

    @property
    def ok(self) -> bool:
        """Whether no rule is broken."""
        return not self.violations

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        if self.ok:
            return "valid"
        count = len(self.violations)
        lines = [f"invalid: {count:,} violation{'' if count == 1 else 's'}"]
        lines += map(str, self.violations[:LISTED])
        if count > LISTED:
            lines.append(f"and {count - LISTED:,} more")
        return "\n  ".join(lines)


@dataclass(frozen=True)
class Report(Verdict, Valued):
    """The verdict on a schedule and its claims.

    ``throughput`` counts the accepted requests, and ``value`` is their weight. ``bound`` is what
    the certificate's prices prove of the value, recomputed: None if there is no certificate, or
    it was refused.

    >>> print(Report(violations=(), throughput=2, bound=3))
    valid: delivers 2; no schedule delivers more than 3
    """

    throughput: int
    bound: int | None
    value: int = field(default=-1, repr=False)

    def __str__(self) -> str:
        if self.violations:
            return super().__str__()
        valid = f"valid: delivers {self.throughput:,}"
        weighted = self.value != self.throughput
        valid += f", of value {self.value:,}" * weighted
        if self.bound is None:
            return valid
        if self.bound == self.value:
            return f"{valid}; proved optimal"
        verb = "is worth" if weighted else "delivers"
        return f"{valid}; no schedule {verb} more than {self.bound:,}"

    def as_dict(self) -> dict[str, object]:
        """The report, ready for JSON."""
        return {
            "ok": self.ok,
            "throughput": self.throughput,
            "value": self.value,
            "bound": self.bound,
            "violations": [violation.as_dict() for violation in self.violations],
        }


class Wording(Protocol):
    """How a message names nodes, links and steps. A caller may bring its log's own names."""

    def node(self, node: int) -> str:
        return f"node {node}"

    def link(self, node: int) -> str:
        return f"link {node} -> {node + 1}"

    def step(self, step: int) -> str:
        return str(step)

    def step_at(self, node: int, step: int) -> str:
        return self.step(step)


class _Numbered(Wording):
    """Name every node and step by its number."""


NUMBERED = _Numbered()


def naming(requests: Sequence[int]) -> str:
    """The first few requests, for the end of a message."""
    more = f" and {len(requests) - LISTED:,} more" if len(requests) > LISTED else ""
    listed = ", ".join(map(str, requests[:LISTED]))
    return f"(request{'' if len(requests) == 1 else 's'} {listed}{more})"


def overload(
    letter: str,
    node: int,
    step: int,
    load: int | Fraction,
    limit: int | Fraction,
    requests: Sequence[int],
    words: Wording = NUMBERED,
) -> Violation:
    """Too much on a link (``letter`` is F) or in a buffer (S)."""
    when = f"in step {words.step_at(node, step)}"
    packets = f"{readable(load)} packets {when}"
    if letter == "F" and not limit:
        kind = "link_overload"
        carried = f"{readable(load)} packet{'' if load == 1 else 's'}"
        fact = f"{words.link(node)} is closed {when}, but carries {carried}"
    elif letter == "F":
        kind = "link_overload"
        fact = f"{words.link(node)} carries {packets}, capacity {readable(limit)}"
    else:
        kind = "buffer_overload"
        fact = f"{words.node(node)} stores {packets}, buffer {readable(limit)}"
    return Violation(kind, f"{fact} {naming(requests)}", node, step, load, limit, tuple(requests))


def too_long(request: int, length: int, limit: int, has_delays: bool) -> Violation:
    """Too many actions. Without delays, each is a step."""
    message = f"request {request} takes {length} {'actions' if has_delays else 'steps'}"
    return Violation("too_long", f"{message}, limit {limit}", None, None, length, limit, (request,))


def waits_midway(request: int, node: int, step: int, words: Wording = NUMBERED) -> Violation:
    """A store after the first hop, on a line that allows none."""
    place = f"at {words.node(node)} in step {words.step_at(node, step)}"
    message = f"request {request} waits {place}, but may wait only at its source"
    return Violation("waits_midway", message, node, step, requests=(request,))


def readable(number: int | Fraction) -> str:
    """A number for a message: as it is, or in decimals if it is an unwieldy fraction."""
    return str(number) if number.denominator <= 1000 else repr(float(number))
