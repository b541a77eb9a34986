"""``python -m checkers INSTANCE.json SCHEDULE.json``: a verdict that owes nothing to pktref."""

import argparse
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from checkers.errors import BadInputError
from checkers.reader import read_instance, read_schedule
from checkers.schedule import check_schedule


def main(arguments: Sequence[str] | None = None) -> int:
    """Print the verdict, and return the exit status."""
    parser = argparse.ArgumentParser(
        prog="python -m checkers",
        description="Check a schedule, and its throughput and certificate if it claims any.",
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
            certificates=[] if claims.certificate is None else [claims.certificate],
        )
    except BadInputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print("error: there is not enough memory to check these files", file=sys.stderr)
        return 3
    except KeyboardInterrupt:
        return 130
    try:
        print(json.dumps(report.as_dict()) if options.json else report, flush=True)
    except BrokenPipeError:  # The reader has seen enough; keep Python's last flush quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0 if report.ok else 1


if __name__ == "__main__":
    sys.exit(main())
