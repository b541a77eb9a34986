"""The command line: a module for each command, which parses, calls and prints."""

import gc
import sys
from collections.abc import Sequence

from pktref.cli import signals


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command in ``arguments``, or else in ``sys.argv``, and return its exit status."""
    whole_process = arguments is None
    if whole_process:
        # Loading numba makes a great many objects and no garbage, so collecting would waste time.
        gc.set_threshold(200_000)
    with signals.exiting_at_once(whole_process):
        from pktref.cli.dispatch import run  # Only now, so that Ctrl-C here leaves no traceback.

    status = run(sys.argv[1:] if arguments is None else arguments, whole_process)
    if whole_process:
        # This spares the interpreter a last collection over all those objects as it exits.
        gc.freeze()
    return status
