"""Write and print a command's answer, also when Ctrl-C or SIGTERM stops the search for it."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from pktref.cli.signals import finishing
from pktref.cli.status import tell
from pktref.files.streams.atomic_write import require_writable
from pktref.files.streams.paths import FilePath, is_standard_output
from pktref.model.errors import InputError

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


def require_outputs(*outputs: str | None, inputs: tuple[FilePath | None, ...]) -> None:
    """Raise ``InputError`` unless each output can be written, and is no input and no other output.

    An output that is None was not asked for.
    """
    seen: dict[object, str] = {}
    for path in outputs:
        if path is not None:
            require_writable(path, inputs=inputs)
            if (identity := _identity(path)) in seen:
                raise InputError(
                    f"the outputs {seen[identity]} and {path} are the same file. "
                    "Each needs a file of its own."
                )
            seen[identity] = path


def _identity(path: str) -> object:
    """Return a value that is equal for two paths exactly if one would replace the other's file."""
    if is_standard_output(path):
        return "-"
    if Path(path).is_char_device():
        return object()  # Any number of outputs may go to the null device.
    name = str(Path(path).resolve())
    return name if sys.platform == "linux" else name.casefold()


def print_summary(text: str, *outputs: str | None) -> None:
    """Print ``text``, but on standard error if one of the ``outputs`` is standard output."""
    say = tell if any(map(is_standard_output, outputs)) else print
    say(text)
