"""The errors that pktref raises on purpose, one for each failing exit status."""

from typing import TypeVar

_Value = TypeVar("_Value")


class PktrefError(Exception):
    """The base of every error that pktref raises on purpose."""


class InputError(PktrefError, ValueError):
    """A file, value or option is wrong. The message names the place and the cause.

    >>> import pktref
    >>> try:
    ...     pktref.Request(7, 3, 0)
    ... except pktref.InputError as error:
    ...     print(error)
    destination 3 is not after source 7
    """


class CheckError(PktrefError, AssertionError):
    """A schedule or a certificate failed its check.

    >>> import pktref, pktref.check
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 2)
    >>> try:
    ...     pktref.check.assert_valid(instance, ["F", "F"])
    ... except pktref.CheckError:
    ...     print("refused")
    refused
    """


class NoAnswerError(PktrefError, RuntimeError):
    """No answer could be given: a solver failed, or time or memory ran out first.

    >>> import pktref
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)])
    >>> try:
    ...     pktref.solve(instance, method="paper", time_limit=1e-9)
    ... except pktref.NoAnswerError:
    ...     print("no answer")
    no answer
    """


class MemoryShortError(NoAnswerError):
    """Some work was refused, because it would not fit in memory."""


def require_type(name: str, value: _Value, kind: type) -> _Value:
    """Return the argument called ``name``, or raise ``InputError`` unless it is of this class."""
    if not isinstance(value, kind):
        article = "an" if kind.__name__[0] in "AEIOU" else "a"
        raise InputError(f"{name} must be {article} {kind.__name__}, not {type(value).__name__}")
    return value
