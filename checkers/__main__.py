"""Check a schedule with none of pktref: ``python -m checkers INSTANCE.json SCHEDULE.json``."""

import gc
import os
import signal
import sys

if __name__ == "__main__":
    # Nothing is written, so Ctrl-C can end the process at once, even while numpy loads.
    signal.signal(signal.SIGINT, lambda *_: os._exit(130))
    gc.disable()  # The collector would scan every list of a large file again and again.

import argparse
import json
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from checkers.input.errors import BadInputError, TooLargeError
from checkers.input.reader import read_instance, read_schedule
from checkers.input.values import printable
from checkers.schedule.replay import check_schedule


class _Parser(argparse.ArgumentParser):
    """An argument parser whose error messages escape the control characters in what was typed."""

    def error(self, message: str) -> NoReturn:
        super().error(printable(message))


def main(arguments: Sequence[str] | None = None) -> int:
    """Print the verdict, and return the exit status."""
    parser = _Parser(
        prog="python -m checkers",
        description="Check a schedule, and whatever counts and certificate it claims.",
        epilog="Exit status: 0 valid, 1 invalid, 2 bad input, 3 out of memory, 130 interrupted.",
    )
    parser.add_argument("instance", type=Path, help="the instance, as JSON")
    parser.add_argument("schedule", type=Path, help="the schedule, as JSON")
    parser.add_argument("--json", action="store_true", help="print every violation, as JSON")
    options = parser.parse_args(arguments)
    try:
        problem = read_instance(options.instance)
        claims = read_schedule(options.schedule)
        report = check_schedule(
            problem,
            claims.actions,
            throughput=claims.throughput,
            value=claims.value,
            certificates=[] if claims.certificate is None else [claims.certificate],
        )
    except (BadInputError, TooLargeError) as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        return 2 if isinstance(error, BadInputError) else 3
    except MemoryError:
        print("error: there is not enough memory to check these files", file=sys.stderr)
        return 3
    except KeyboardInterrupt:
        return 130
    try:
        print(json.dumps(report.as_dict()) if options.json else report, flush=True)
    except BrokenPipeError:  # The pipe was closed early. Python's flush at exit must not fail too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0 if report.ok else 1


if __name__ == "__main__":
    sys.exit(main())
