"""``pktref explain``."""

import json
from dataclasses import replace
from typing import Annotated

from typer import Option

from pktref.cli import library, options
from pktref.cli.run_solver import ScheduleArgument, Solving, schedule_and_prices
from pktref.model.errors import InputError
from pktref.model.result import StoredSchedule


@options.reads_instance
def explain(
    source: options.InstanceFile,
    schedule: ScheduleArgument = None,
    request: Annotated[
        int | None,
        Option(metavar="N", help="Say what blocks the request at this position, from 0."),
    ] = None,
    label: Annotated[
        str | None, Option("--id", metavar="ID", help="Say what blocks the request with this id.")
    ] = None,
    top: Annotated[
        int, Option(metavar="N", min=1, help="How many links, buffers and periods to list.")
    ] = 5,
    period: Annotated[
        int | None, Option(metavar="STEPS", min=1, help="The longest that a period may be.")
    ] = None,
    method: Annotated[
        str | None,
        Option(metavar="NAME", help="The method to run (default: priced), or that made SCHEDULE."),
    ] = None,
    solvers: options.Solvers = None,
    as_json: options.AsJson = False,
    seed: options.Seed = 0,
    time_limit: options.TimeLimit = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Show the bottleneck links, buffers and periods, or what blocks one request.

    \b
    Examples:
      pktref explain trips.csv -B 2 -c 2
      pktref explain trips.json schedule.json --top 10 --json
      pktref explain trips.json schedule.json --id T-1041
      pktref explain trips.json --method paper --seed 7 --request 12
    """
    if request is not None and label is not None:
        raise InputError("give either --request or --id, not both")
    if solvers is not None and schedule is not None:
        raise InputError("--solvers does not apply to a SCHEDULE: a rerun finds which ones made it")
    options.require_one_standard_input(*source.inputs, schedule)
    instance = source.read()
    is_general = request is None and label is None
    index = None if is_general else library.find_request(instance, request, label)
    solving = Solving(seed, time_limit, workers, scheduler, solvers)
    chosen, prices = schedule_and_prices(
        instance, schedule, solving, method=method or "priced", needs_prices=is_general
    )
    if method is not None and isinstance(chosen, StoredSchedule):
        chosen = _made_by(chosen, method, seed)
    found: library.report.Explanation | library.report.Fate
    if index is None:
        found = library.report.explain(instance, chosen, certificate=prices, top=top, period=period)
    else:
        found = library.report.explain_request(instance, chosen, index)
    print(json.dumps(found.as_dict(), indent=2) if as_json else found)


def _made_by(stored: StoredSchedule, method: str, seed: int) -> StoredSchedule:
    """Return the stored schedule with ``method`` and ``seed`` filled in, where its file has none.

    A table records neither. Raise ``InputError`` if ``method`` is not the one that the file names,
    or if the file names none and ``method`` is not ``paper``.
    """
    if stored.method not in (None, method):
        raise InputError(f"the schedule says that {stored.method!r} made it, not {method!r}")
    if stored.method is None and method != "paper":
        raise InputError(f"with a SCHEDULE, --method can only be paper, not {method!r}")
    return replace(stored, method=method, seed=seed if stored.seed is None else stored.seed)
