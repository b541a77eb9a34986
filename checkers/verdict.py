"""The verdicts that checkers return, and the messages for violations that several report."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Protocol

from checkers.compat import Valued

# A message lists at most this many violations or requests, and counts the rest.
LISTED = 10


@dataclass(frozen=True)
class Violation:
    """One broken rule, as data. ``str()`` gives its message.

    An attribute that does not apply to the rule is None.

    Attributes:
        kind: The name of the rule, such as ``"link_overload"``.
        message: One line that says what is wrong.
        node: The node at which the rule is broken. For a link, it is the node that the link leaves.
        step: The step in which the rule is broken.
        load: The amount that was found, such as the number of packets on a link.
        limit: The amount that is allowed, or that was claimed.
        requests: The positions, in the instance, of the requests that are involved.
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
        """Convert the violation to plain data for JSON.

        Returns:
            The attributes by name. A fraction becomes text, such as ``"3/2"``.
        """
        fields = {**vars(self), "requests": list(self.requests)}
        return {k: str(v) if isinstance(v, Fraction) else v for k, v in fields.items()}


@dataclass(frozen=True)
class Verdict:
    """The outcome of a check. As a truth value it is ``ok``, and ``str()`` gives a summary.

    Attributes:
        violations: Each broken rule that was found.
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
    """The verdict on a schedule, and on the counts and the certificate that come with it.

    Attributes:
        violations: Each broken rule that was found.
        throughput: The number of accepted requests. They are all delivered only if ``ok`` is true.
        bound: The bound on every schedule's value that the checker has recomputed from the
            certificate's prices. It is None if there is no certificate, or it was refused.
        value: The total weight of the accepted requests. The default is the throughput.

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
        if weighted:
            valid += f", of value {self.value:,}"
        if self.bound is None:
            return valid
        if self.bound == self.value:
            return f"{valid}; proved optimal"
        verb = "is worth" if weighted else "delivers"
        return f"{valid}; no schedule {verb} more than {self.bound:,}"

    def as_dict(self) -> dict[str, object]:
        """Convert the report to plain data for JSON.

        Returns:
            A dictionary with the keys ``ok``, ``throughput``, ``value``, ``bound`` and
            ``violations``.
        """
        return {
            "ok": self.ok,
            "throughput": self.throughput,
            "value": self.value,
            "bound": self.bound,
            "violations": [violation.as_dict() for violation in self.violations],
        }


class Legend(Protocol):
    """The names that messages give to nodes, links and steps. By default they are the numbers.

    A caller can pass any object with these methods, to get the stops and times of its own log.
    """

    def node(self, node: int) -> str:
        return f"node {node}"

    def link(self, node: int) -> str:
        """Return the name of the link that leaves ``node``."""
        return f"link {node} -> {node + 1}"

    def step_at(self, node: int, step: int) -> str:
        """Return the name of ``step``. On a timetable, that depends on the node."""
        return str(step)


class _Numbered(Legend):
    """The legend that names every node and step by its number."""


NUMBERED = _Numbered()


def _request_list(requests: Sequence[int]) -> str:
    """Return the first few request numbers in parentheses, for the end of a message."""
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
    legend: Legend = NUMBERED,
) -> Violation:
    """Return the violation for too many packets on a link (``letter`` F) or in a buffer (S)."""
    when = f"in step {legend.step_at(node, step)}"
    packets = f"{readable(load)} packets {when}"
    if letter == "S":
        fact = f"{legend.node(node)} stores {packets}, buffer {readable(limit)}"
    elif limit:
        fact = f"{legend.link(node)} carries {packets}, capacity {readable(limit)}"
    else:
        carried = f"{readable(load)} packet{'' if load == 1 else 's'}"
        fact = f"{legend.link(node)} is closed {when}, but carries {carried}"
    kind = "buffer_overload" if letter == "S" else "link_overload"
    message = f"{fact} {_request_list(requests)}"
    return Violation(kind, message, node, step, load, limit, tuple(requests))


def too_long(request: int, length: int, limit: int, has_delays: bool) -> Violation:
    """Return the violation for a request whose route has more than ``limit`` actions.

    On a line with no delays each action takes one step, so there the message says "steps".
    """
    message = f"request {request} takes {length} {'actions' if has_delays else 'steps'}"
    return Violation("too_long", f"{message}, limit {limit}", None, None, length, limit, (request,))


def waits_midway(request: int, node: int, step: int, legend: Legend = NUMBERED) -> Violation:
    """Return the violation for a packet that waits on its way, but may wait only at its source."""
    place = f"at {legend.node(node)} in step {legend.step_at(node, step)}"
    message = f"request {request} waits {place}, but may wait only at its source"
    return Violation("waits_midway", message, node, step, requests=(request,))


def readable(number: int | Fraction) -> str:
    """Format a number for a message: exactly, or in decimals if its denominator is over 1,000."""
    return str(number) if number.denominator <= 1000 else repr(float(number))
