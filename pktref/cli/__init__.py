"""The command line: a module for each command, which parses, calls and prints."""

import gc
import sys
from collections.abc import Sequence

from pktref.cli import signals


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command in ``arguments``, or else in ``sys.argv``, and return its exit status."""
    whole_process = arguments is None
    words = list(sys.argv[1:] if arguments is None else arguments)
    if whole_process:
        # Loading numba makes a great many objects and no garbage.
        gc.set_threshold(200_000)
    with signals.exiting_at_once(whole_process):
        from pktref.cli.clock import start_clock
        from pktref.cli.program import run
        from pktref.cli.status import exit_status, notices_to_stderr

    start_clock(whole_process)
    with signals.terminate_as_interrupt(), notices_to_stderr():
        status = exit_status(lambda: run(words))
    if whole_process:
        # Spares the interpreter a sweep over all of them on its way out.
        gc.freeze()
    return status
