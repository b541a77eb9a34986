"""``pktref size``."""

import json
from typing import Annotated, Literal

from typer import Exit, Option

from pktref.cli import options
from pktref.cli.clock import time_left
from pktref.cli.progress import status_line
from pktref.cli.signals import finishing
from pktref.cli.status import NO_ANSWER, tell
from pktref.files.instances import write_instance
from pktref.files.schedules import write_schedule
from pktref.files.streams.atomic_write import require_writable
from pktref.files.streams.paths import is_standard_output
from pktref.files.tables.export import table_separator
from pktref.model.errors import InputError
from pktref.model.instance import legend_of


@options.reads_instance
def size(
    source: options.InstanceFile,
    target: Annotated[
        str, Option(metavar="SHARE", help="The share of the value to deliver: 0.95 or 95%.")
    ],
    vary: Annotated[
        Literal["buffer", "capacity"] | None,
        Option(help="What to size. Default: the buffer, or a timetable's seats if -c is absent."),
    ] = None,
    method: Annotated[
        str, Option(metavar="NAME", help="priced, exact, or an online policy: fifo, FILE.py:NAME.")
    ] = "priced",
    output: Annotated[
        str | None,
        Option("--output", "-o", metavar="FILE", help="Write the schedule at the size found."),
    ] = None,
    proof: Annotated[
        str | None,
        Option(metavar="FILE", help="Write, as JSON, the certificate for the size ruled out."),
    ] = None,
    as_json: options.AsJson = False,
    seed: options.Seed = 0,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Stop by then, with the range so far.")
    ] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Find the least buffer, or capacity, that delivers a share, and prove it from both sides.

    \b
    Examples:
      pktref size trips.csv -c 2 --target 95%
      pktref size trips.csv -B 4 --max-wait 10 --vary capacity --target 99%
      pktref size riders.csv --timetable buses.csv --max-wait 15min --vary capacity --target 100%
      pktref size trips.csv -c 2 --target 95% -o enough.json --proof one-less.json
    """
    from pktref import report
    from pktref.analysis.capacity import with_capacity
    from pktref.analysis.sizing import SizingInterrupted, ample_size

    if not 0 < (share := options.share_of(target)) <= 1:
        raise InputError(f"--target must be a share up to 1, as in 0.95 or 95%, not {target!r}")
    if proof is not None and (table_separator(proof) or proof == output):
        raise InputError("--proof needs a JSON file of its own: a table holds no certificate")
    for path in output, proof:
        require_writable(path, inputs=(*source.inputs, *options.files_of(method)))
    vary = vary or ("capacity" if source.timetable and source.capacity is None else "buffer")
    # -c 0 says that links are closed but for their changes.
    if getattr(source, vary) not in (None, 0 if vary == "capacity" else None):
        tell(f"pktref: the {vary} is what varies, so the one given is not used")
    if vary == "buffer":
        instance = source.read(buffer=1)
    else:
        instance = (
            source.read() if source.capacity == 0 else source.read_to_vary_capacity(source.buffer)
        )
    if vary == "capacity" and any(capacity for *_, capacity in instance.changes):
        own = legend_of(instance).terms.changed_capacities
        tell(f"pktref: the size tried also replaces {own}. What is closed stays closed.")
    # -c leaves changes as they are, so `check` can get such a line only as a file.
    needs_line = vary == "capacity" and not instance.network.is_steady
    lines = {
        path: f"{path}.instance.json"
        for path in (output, proof)
        if needs_line and path is not None and not is_standard_output(path)
    }
    for path in lines.values():
        require_writable(path, inputs=(*source.inputs, output, proof))

    def hand_in(found: report.Sizing) -> None:
        with finishing():
            say = tell if is_standard_output(output) or is_standard_output(proof) else print
            say(json.dumps(found.as_dict(), indent=2) if as_json else str(found))
            best, ample = found.attainable or found, ample_size(instance) + 1
            for path, result, at, what in (
                (output, best.result, best.enough or ample, "schedule"),
                (proof, found.proof, (found.at_least or ample) - 1, "proof"),
            ):
                if path is not None and result is not None:
                    write_schedule(result, path, instance=instance)
                    if path in lines:
                        write_instance(with_capacity(instance, at), lines[path])
                        tell(f"pktref: check {path} against {lines[path]}, the line at that size")
                elif path is not None:
                    tell(f"pktref: there is no {what} to write to {path}")

    try:
        with options.executor_at(scheduler) as executor, status_line("sizing") as show:
            found = report.size(
                instance,
                share,
                vary=vary,
                method=method,
                seed=seed,
                time_limit=time_left(time_limit),
                workers=workers,
                executor=executor,
                progress=None if show is None else lambda low, high: show(_range(low, high)),
            )
    except SizingInterrupted as stop:
        hand_in(stop.sizing)
        raise
    hand_in(found)
    if found.enough is None and found.at_least is not None:
        raise Exit(NO_ANSWER)


def _range(at_least: int, enough: int | None) -> str:
    return f"at least {at_least:,}" + ("" if enough is None else f", at most {enough:,}")
