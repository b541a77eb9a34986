"""``pktref size``."""

import json
from typing import Annotated, Literal

from typer import Exit, Option

from pktref import files
from pktref.cli import library, options
from pktref.cli.answer import handing_in, print_summary, require_outputs
from pktref.cli.clock import time_left
from pktref.cli.progress import progress_line
from pktref.cli.run_solver import executor_at, method_files
from pktref.cli.status import NO_ANSWER, tell
from pktref.cli.sweep import tell_what_capacities_replace
from pktref.files.instances import write_instance
from pktref.files.streams.paths import is_standard_output
from pktref.files.tables.export import table_separator
from pktref.model.errors import InputError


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
        str | None, options.output_file("Write the schedule at the size found.")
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
    if not 0 < (share := options.share_of(target)) <= 1:
        raise InputError(f"--target must be a share up to 1, as in 0.95 or 95%, not {target!r}")
    if proof is not None and table_separator(proof):
        raise InputError("--proof needs a JSON file: a table holds no certificate")
    inputs = (*source.inputs, *method_files(method))
    require_outputs(output, proof, inputs=inputs)
    vary = vary or ("capacity" if source.timetable and source.capacity is None else "buffer")
    # -c 0 is still used: it says that the links are closed except during their changes.
    if getattr(source, vary) not in (None, 0 if vary == "capacity" else None):
        tell(f"pktref: the {vary} is what varies, so the one given is not used")
    if vary == "buffer":
        instance = source.read(buffer=1)
    elif source.capacity == 0:
        instance = source.read()
    else:
        instance = source.read_to_vary_capacity(source.buffer)
    if vary == "capacity":
        tell_what_capacities_replace(instance)
    # `check -c` leaves a link's changes as they are, so it cannot rebuild the line that was tried.
    # That line is therefore written beside each output.
    needs_line = vary == "capacity" and not instance.network.is_steady
    lines = {
        path: f"{path}.instance.json"
        for path in (output, proof)
        if needs_line and path is not None and not is_standard_output(path)
    }
    require_outputs(output, proof, *lines.values(), inputs=inputs)

    def hand_in(found: library.report.Sizing) -> None:
        text = json.dumps(found.as_dict(), indent=2) if as_json else str(found)
        print_summary(text, output, proof)
        best, ample = found.attainable or found, library.ample_size(instance) + 1
        for path, result, at, what in (
            (output, best.result, best.enough or ample, "schedule"),
            (proof, found.proof, (found.at_least or ample) - 1, "proof"),
        ):
            if path is not None and result is not None:
                files.write_schedule(result, path, instance=instance)
                if path in lines:
                    write_instance(library.with_capacity(instance, at), lines[path])
                    tell(f"pktref: check {path} against {lines[path]}, the line at that size")
            elif path is not None:
                tell(f"pktref: there is no {what} to write to {path}")

    with (
        handing_in(hand_in, interrupt_attribute="sizing") as keep,
        executor_at(scheduler) as executor,
        progress_line("sizing", _range) as show,
    ):
        found = library.report.size(
            instance,
            share,
            vary=vary,
            method=method,
            seed=seed,
            time_limit=time_left(time_limit),
            workers=workers,
            executor=executor,
            progress=show,
        )
        keep(found)
    if found.enough is None and found.at_least is not None:
        raise Exit(NO_ANSWER)


def _range(at_least: int, enough: int | None) -> str:
    """Return the range in which the least size is known to lie, as text for the progress line."""
    return f"at least {at_least:,}" + ("" if enough is None else f", at most {enough:,}")
