"""``pktref compare``."""

import json
from pathlib import Path
from typing import Annotated, Literal

from typer import Exit, Option

from pktref.cli import options
from pktref.cli.run_solver import Solving, method_files
from pktref.cli.status import CHECK_FAILED, NO_ANSWER
from pktref.cli.sweep import Buffers, Capacities, Methods, RunTimeLimit, run_sweep
from pktref.files.streams.atomic_write import require_writable, write_pieces
from pktref.model.errors import InputError


@options.reads_instance
def compare(
    source: options.InstanceFile,
    buffer: Buffers = None,
    capacity: Capacities = None,
    methods: Methods = None,
    form: Annotated[
        Literal["table", "csv", "json"] | None,
        Option("--format", help="Default: by the ending of -o, or else a table."),
    ] = None,
    as_json: options.AsJson = False,
    output: Annotated[str, options.output_file("Default: standard output.")] = "-",
    seed: options.Seed = 0,
    time_limit: RunTimeLimit = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Set methods against the proved bound, and see what larger buffers or faster links buy.

    \b
    Examples:
      pktref compare trips.csv -B 2 -c 2
      pktref compare trips.csv -B 1,2,4,8 -c 2,3 --methods priced,fifo
      pktref compare trips.json -B 1..6 -o sweep.csv
    """
    if as_json and form not in (None, "json"):
        raise InputError(f"give either --json or --format {form}, not both")
    require_writable(output, inputs=(*source.inputs, *method_files(*methods or ())))
    solving = Solving(seed, time_limit, workers, scheduler)
    comparison = run_sweep(source, buffer, capacity, methods, solving)
    match "json" if as_json else form or Path(output.lower().removesuffix(".gz")).suffix[1:]:
        case "json":
            text = json.dumps(comparison.as_dict(), indent=2) + "\n"
        case "csv":
            text = comparison.as_csv()
        case _:
            text = f"{comparison}\n"
    write_pieces(output, [text])
    statuses = {row.status for row in comparison.rows}
    if "invalid" in statuses:
        raise Exit(CHECK_FAILED)
    if "checked" not in statuses:
        raise Exit(NO_ANSWER)
