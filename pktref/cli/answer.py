"""Write and print a command's answer, also when Ctrl-C or SIGTERM stops the search for it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from pktref.cli.signals import finishing
from pktref.cli.status import tell
from pktref.files.streams.paths import is_standard_output

_Answer = TypeVar("_Answer")


@contextmanager
def handing_in(
    hand_in: Callable[[_Answer], None], *, interrupt_attribute: str
) -> Iterator[Callable[[_Answer], None]]:
    """Yield a function that keeps an answer, and call ``hand_in`` on it however the block ends.

    When the library is interrupted, it raises a ``KeyboardInterrupt`` that holds the best answer so
    far in the attribute of this name. That answer is handed in, and the exception then goes on.
    One more Ctrl-C does not cut ``hand_in`` short, but two do.
    """
    answers: list[_Answer] = []
    try:
        yield answers.append
    except KeyboardInterrupt as stop:
        if hasattr(stop, interrupt_attribute):
            answers.append(getattr(stop, interrupt_attribute))
        raise
    finally:
        if answers:
            with finishing():
                hand_in(answers[0])


def print_summary(text: str, *outputs: str | None) -> None:
    """Print ``text``, but on standard error if one of the ``outputs`` is standard output."""
    say = tell if any(map(is_standard_output, outputs)) else print
    say(text)
