"""``pktref worst-case``."""

import json
from typing import Annotated

from typer import Option

from pktref import files
from pktref.cli import library, options
from pktref.cli.answer import handing_in, print_summary, require_outputs
from pktref.cli.clock import time_left
from pktref.cli.progress import progress_line
from pktref.cli.run_solver import method_files
from pktref.files.instances import write_instance
from pktref.online.priorities import POLICIES
from pktref.plots.saving import picture_format

# The time to hold back from the search for writing the files, and for drawing the picture.
_WRITING_SECONDS, _DRAWING_SECONDS = 0.3, 2.0


def worst_case(
    method: Annotated[str, Option(metavar="NAME", help=f"{', '.join(POLICIES)}, or FILE.py:NAME.")],
    nodes: Annotated[int, Option(metavar="N", help="Nodes on the line.")],
    buffer: Annotated[int, options.BUFFER] = 1,
    capacity: Annotated[int, options.CAPACITY] = 1,
    requests: Annotated[int, Option(metavar="N", help="The most requests to use.")] = 60,
    max_slack: Annotated[
        int | None, Option(metavar="N", help="Use deadlines that allow 0 to N steps of waiting.")
    ] = None,
    max_weight: Annotated[int, Option(metavar="N", help="Use weights from 1 to N.")] = 1,
    output: Annotated[str | None, options.output_file("Write the instance.")] = None,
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
    paths = output, witness, plot
    if plot is not None:
        picture_format(plot)
    require_outputs(*paths, inputs=tuple(method_files(method)))

    def hand_in(found: library.report.WorstCase) -> None:
        if output is not None:
            write_instance(found.instance, output)
        if witness is not None:
            files.write_schedule(found.witness, witness, instance=found.instance)
        print_summary(json.dumps(found.as_dict(), indent=2) if as_json else str(found), *paths)
        if plot is not None:
            library.report.save_plot(library.report.plot_worst_case(found), plot)

    reserve = _WRITING_SECONDS + (0.0 if plot is None else _DRAWING_SECONDS)
    with (
        handing_in(hand_in, interrupt_attribute="worst_case") as keep,
        progress_line("searching", _best) as show,
    ):
        found = library.report.worst_case(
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
            progress=show,
        )
        keep(found)


def _best(offline: int, online: int) -> str:
    """Return the best two values so far and their ratio, as text for the progress line."""
    return f"best {offline:,} / {online:,}" + (f" = {offline / online:.2f}" if online else "")
