"""A statement of the paper, tied to its functions and to the check that tries to break it."""

from collections.abc import Callable
from dataclasses import dataclass

from pktref.lemmas.trial import Trial


@dataclass(frozen=True)
class Statement:
    """``event`` is what must occur in some case for the check to have tested anything."""

    id: str
    where: str
    claim: str
    functions: tuple[str, ...]
    event: str
    check: Callable[[Trial], None]


def statement(
    id: str, *, where: str, claim: str, functions: tuple[str, ...], event: str
) -> Callable[[Callable[[Trial], None]], Statement]:
    """Turn the decorated check into a ``Statement``."""
    return lambda check: Statement(id, where, claim, functions, event, check)
