"""``pktref solve``."""

from collections.abc import Mapping
from typing import Annotated

from typer import Option

from pktref import files
from pktref.cli import options
from pktref.cli.answer import handing_in, print_summary
from pktref.cli.run_solver import Solving, method_files
from pktref.files.streams.atomic_write import require_writable
from pktref.method_table import METHODS
from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.model.outcomes import by_direction
from pktref.model.result import Result, cut_short

# The time to hold back for writing the schedule. Each request brings its actions and about six
# prices, which are written and then read back.
_WRITING_SECONDS_PER_REQUEST, _WRITING_SECONDS_PER_HOP = 2e-6, 2e-8


@options.reads_instance
def solve(
    source: options.InstanceFile,
    output: Annotated[
        str | None,
        options.output_file(
            "Write the schedule: JSON, a table if it ends in .csv, or - for standard output."
        ),
    ] = None,
    method: Annotated[
        str, Option(metavar="NAME", help=f"{', '.join(METHODS)}, or FILE.py:NAME.")
    ] = "priced",
    seed: options.Seed = 0,
    time_limit: options.TimeLimit = None,
    gap: Annotated[
        str | None, Option(metavar="SHARE", help="Stop once this gap is proved: 0.01 or 1%.")
    ] = None,
    start: Annotated[
        str | None, Option(metavar="FILE", help="A valid schedule to improve on, with any prices.")
    ] = None,
    max_length: Annotated[
        int | None, Option(metavar="N", help="For exact: the most steps that a packet may take.")
    ] = None,
    audit: Annotated[
        bool, Option("--audit", help="For paper: check every step, and print a line for each.")
    ] = False,
    solvers: options.Solvers = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Find a schedule, and have the checker confirm it.

    Ctrl-C or SIGTERM stops early, and still writes the best schedule so far.

    \b
    Examples:
      pktref solve examples/small.json
      pktref solve trips.csv -B 2 -c 2 --time-limit 10 -o schedule.json
      pktref solve trips.csv -B 2 -c 2 --gap 1% -o schedule.csv
      pktref solve trips.csv -B 2 -c 2 --stops stops.txt --direction both --max-wait 5
      pktref solve riders.csv --timetable buses.csv -c 30 --max-wait 15min
      pktref solve trips.csv -B 2 -c 2 --method paper --seed 7
    """
    share = None if gap is None else options.share_of(gap)
    if share is not None and not 0 <= share < 1:
        raise InputError(f"--gap must be a share below 1, as in 0.01 or 1%, not {gap!r}")
    options.require_one_standard_input(*source.inputs, start)
    require_writable(output, inputs=(*source.inputs, *method_files(method)))
    instance = source.read()
    first = None if start is None else files.read_schedule(start, instance=instance)
    writing = _WRITING_SECONDS_PER_REQUEST * len(instance.requests)
    writing += _WRITING_SECONDS_PER_HOP * int(instance.distances.sum())

    def hand_in(result: Result) -> None:
        try:
            if output is not None:
                files.write_schedule(result, output, instance=instance)
        except (InputError, OSError):
            print_summary(_summary(instance, result), output)
            raise
        print_summary(_summary(instance, result), output)

    solving = Solving(seed, time_limit, workers, scheduler, solvers)
    with (
        handing_in(hand_in, interrupt_attribute="result") as keep,
        solving.solver(method, reserve=0.0 if output is None else writing) as run,
    ):
        keep(run(instance, gap=share, start=first, max_length=max_length, audit=audit))


def _summary(instance: Instance, result: Result) -> str:
    """Return the text that ``solve`` prints: the result, with any trace and audit."""
    lines = [str(result), *by_direction(instance, result.schedule).values()]
    lines += cut_short(result.stop_reason)
    for part in result.trace:
        lines += [
            f"{part.category} ({_listed(part.parameters, ', ')})",
            f"  {_listed(part.left, ' -> ')}",
        ]
    if result.audit is not None:
        lines += ["", str(result.audit)]
    return "\n".join(lines)


def _listed(numbers: Mapping[str, float], separator: str) -> str:
    """Return the names and their numbers as one line of text, with ``separator`` between them."""
    return separator.join(
        f"{name.replace('_', ' ')} {value:{',.0f' if value >= 1000 else '.4g'}}"
        for name, value in numbers.items()
    )
