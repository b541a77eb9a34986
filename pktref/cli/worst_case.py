"""``pktref worst-case``."""

import json
from pathlib import Path
from typing import Annotated

from typer import Option

from pktref.cli import options
from pktref.cli.clock import time_left
from pktref.cli.progress import status_line
from pktref.cli.signals import finishing
from pktref.cli.status import tell
from pktref.files.instances import write_instance
from pktref.files.schedules import write_schedule
from pktref.files.streams.atomic_write import require_writable
from pktref.files.streams.paths import is_standard_output
from pktref.model.errors import InputError
from pktref.online.priorities import POLICIES

_WRITING_SECONDS, _DRAWING_SECONDS = 0.3, 2.0


def worst_case(
    method: Annotated[str, Option(metavar="NAME", help=f"{', '.join(POLICIES)}, or FILE.py:NAME.")],
    nodes: Annotated[int, Option(metavar="N", help="Nodes on the line.")],
    buffer: Annotated[int, options.BUFFER] = 1,
    capacity: Annotated[
        int, Option("--capacity", "-c", metavar="N", help="Packets a link carries a step.")
    ] = 1,
    requests: Annotated[int, Option(metavar="N", help="The most requests to use.")] = 60,
    max_slack: Annotated[
        int | None, Option(metavar="N", help="Use deadlines that allow 0 to N steps of waiting.")
    ] = None,
    max_weight: Annotated[int, Option(metavar="N", help="Use weights from 1 to N.")] = 1,
    output: Annotated[
        str | None, Option("--output", "-o", metavar="FILE", help="Write the instance.")
    ] = None,
    witness: Annotated[
        str | None, Option(metavar="FILE", help="Write the offline schedule.")
    ] = None,
    plot: Annotated[
        str | None, Option(metavar="FILE", help="Draw both schedules: .png, .svg or .pdf.")
    ] = None,
    as_json: options.AsJson = False,
    seed: options.Seed = 0,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Search for this long, not a fixed effort.")
    ] = None,
    workers: options.Workers = None,
) -> None:
    """Search for the traffic on which a deterministic online method does worst.

    The ratio of the offline schedule to the method's is a lower bound on the competitive ratio in
    its strict sense, with no additive constant. Ctrl-C keeps the best so far.

    \b
    Examples:
      pktref worst-case --method ntg --nodes 8 -o trap.json --witness better.json
      pktref worst-case --method mine.py:Mine --nodes 16 -B 2 --time-limit 60 --plot trap.png
    """
    from pktref import report
    from pktref.adversary.worst_case import WorstCaseInterrupted
    from pktref.plots.saving import picture_format

    paths = [path for path in (output, witness, plot) if path is not None]
    if len({"-" if is_standard_output(p) else Path(p).resolve() for p in paths}) < len(paths):
        raise InputError("-o, --witness and --plot each need a file of their own")
    if plot is not None:
        picture_format(plot)
    for path in paths:
        require_writable(path, inputs=(*options.files_of(method),))

    def hand_in(found: report.WorstCase) -> None:
        with finishing():
            say = tell if any(map(is_standard_output, paths)) else print
            if output is not None:
                write_instance(found.instance, output)
            if witness is not None:
                write_schedule(found.witness, witness, instance=found.instance)
            say(json.dumps(found.as_dict(), indent=2) if as_json else str(found))
            if plot is not None:
                report.save_plot(report.plot_worst_case(found), plot)

    reserve = _WRITING_SECONDS + _DRAWING_SECONDS * (plot is not None)
    try:
        with status_line("searching") as show:
            found = report.worst_case(
                method,
                nodes,
                buffer,
                capacity,
                requests=requests,
                max_slack=max_slack,
                max_weight=max_weight,
                seed=seed,
                time_limit=time_left(time_limit, reserve=reserve),
                workers=workers,
                progress=None if show is None else lambda *values: show(_best(*values)),
            )
    except WorstCaseInterrupted as stop:
        hand_in(stop.worst_case)
        raise
    hand_in(found)


def _best(offline: int, online: int) -> str:
    return f"best {offline:,} / {online:,}" + (f" = {offline / online:.2f}" if online else "")
