"""``pktref plot``."""

import re
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from pktref.cli import library, options
from pktref.cli.run_solver import ScheduleArgument, Solving, method_files, schedule_and_prices
from pktref.cli.sweep import Buffers, Capacities, run_sweep, sizes
from pktref.files.streams.atomic_write import require_writable
from pktref.model.errors import InputError
from pktref.model.instance import Instance, legend_of
from pktref.model.timetable import Timetable
from pktref.plots.saving import picture_format
from pktref.text.phrases import quoted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A value of --zoom that gives two times of day, as in 07:00-09:00.
_HOURS = r"\s*([0-9]?[0-9]:[0-9]{2})\s*(?:\.\.|-)\s*([0-9]?[0-9]:[0-9]{2})\s*"
_SCHEDULE_KINDS = ("auto", "schedule", "load", "prices")
_KINDS_THAT_TAKE = {
    "SCHEDULE": _SCHEDULE_KINDS,
    "--method": (*_SCHEDULE_KINDS, "sweep"),
    "--zoom": (*_SCHEDULE_KINDS, "tiles"),
    "--time-limit": (*_SCHEDULE_KINDS, "funnel", "sweep"),
    "--category": ("tiles",),
    "--tile-side": ("tiles",),
}


@options.reads_instance
def plot(
    source: options.InstanceFile,
    output: Annotated[str, options.output_file("Ends in .png, .svg or .pdf.")],
    schedule: ScheduleArgument = None,
    kind: Annotated[
        Literal["auto", "schedule", "load", "prices", "tiles", "funnel", "sweep"],
        Option(help="auto is the schedule's diagram, its load if large, or a sweep for lists."),
    ] = "auto",
    buffer: Buffers = None,
    capacity: Capacities = None,
    zoom: Annotated[
        str | None,
        Option(
            metavar="FIRST:LAST",
            help="Show only these steps. With a timetable: these vehicles, or as in 07:00-09:00.",
        ),
    ] = None,
    methods: Annotated[
        list[str] | None,
        Option(
            "--method",
            "--methods",
            metavar="NAME",
            help="The method to draw (default: priced). For a sweep, a list as in compare.",
        ),
    ] = None,
    category: Annotated[
        Literal["very-short", "short", "medium", "long"] | None,
        Option(help="The requests whose tiles to draw."),
    ] = None,
    tile_side: Annotated[
        int | None, Option(metavar="N", help="Another tile side than the paper's.")
    ] = None,
    seed: options.Seed = 0,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="For solving; in a sweep, for each run.")
    ] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Draw a schedule, its load or prices, the paper's tiles or funnel, or a capacity sweep.

    \b
    Examples:
      pktref plot trips.json schedule.json --zoom 480:520 -o rush-hour.png
      pktref plot trips.csv -B 2 -c 2 --kind prices -o prices.svg
      pktref plot trips.csv -B 1..6 -c 1,2 -o sweep.pdf
    """
    buffers, capacities = sizes("-B", buffer) or [], sizes("-c", capacity) or []
    if len(buffers) > 1 or len(capacities) > 1:
        if kind not in ("auto", "sweep"):
            raise InputError(f"--kind {kind} takes one -B and one -c: lists are for --kind sweep")
        kind = "sweep"
    given = (schedule, methods or None, zoom, time_limit, category, tile_side)
    for (option, kinds), value in zip(_KINDS_THAT_TAKE.items(), given, strict=True):
        if value is not None and kind not in kinds:
            raise InputError(f"{option} does not apply to --kind {kind}, only {', '.join(kinds)}")
    hours = re.fullmatch(_HOURS, zoom or "") if source.timetable else None
    steps = None if zoom is None or hours else _steps(zoom)
    picture_format(output)
    options.require_one_standard_input(*source.inputs, schedule)
    require_writable(output, inputs=(*source.inputs, schedule, *method_files(*methods or ())))

    solving = Solving(seed, time_limit, workers, scheduler)
    if kind == "sweep":
        comparison = run_sweep(source, buffer, capacity, methods, solving)
        library.report.save_plot(library.report.plot_sweep(comparison), output)
        return
    instance = source.read(
        buffer=min(buffers, default=None), capacity=min(capacities, default=None)
    )
    if hours and (timetable := legend_of(instance).timetable):
        steps = _vehicles_leaving(timetable, *(time.zfill(5) for time in hours.groups()))
    if kind == "funnel":
        result = solving.run(instance, "paper")
        best = result if solving.is_out_of_time else solving.run(instance, "priced")
        figure = library.report.plot_funnel(result, instance=instance, best=best)
    elif kind == "tiles":
        figure = library.report.plot_tiles(
            instance, category=category, seed=seed, tile_side=tile_side, steps=steps
        )
    else:
        figure = _draw_schedule(instance, schedule, kind, methods, steps, solving)
    library.report.save_plot(figure, output)


def _draw_schedule(
    instance: Instance,
    path: str | None,
    kind: str,
    methods: list[str] | None,
    steps: range | None,
    solving: Solving,
) -> "Figure":
    """Draw a schedule's diagram, load or prices. It is read from ``path``, or else found first."""
    if methods and path is not None:
        raise InputError("give either a SCHEDULE to draw or a --method to find one, not both")
    method = ",".join(methods or ["priced"])
    if "," in method:
        raise InputError(f"--kind {kind} draws one method: a list is for --kind sweep")
    schedule, prices = schedule_and_prices(
        instance, path, solving, method=method, needs_prices=kind == "prices"
    )
    if kind == "prices":
        return library.report.plot_prices(instance, schedule, certificate=prices, steps=steps)
    if kind == "schedule" or (kind == "auto" and library.is_legible(instance, schedule, steps)):
        return library.report.plot_schedule(instance, schedule, steps=steps)
    return library.report.plot_load(instance, schedule, steps=steps)


def _steps(text: str) -> range:
    """Parse the value of ``--zoom`` into a range of steps. Either end may be left out."""
    match = re.fullmatch(r"\s*([0-9]{0,19})\s*(?::|\.\.|-)\s*([0-9]{0,19})\s*", text)
    steps = range(int(match[1] or 0), int(match[2] or 2**63) + 1) if match else range(0)
    if not steps:
        raise InputError(f"--zoom takes a first and a last step, as in 480:520, not {quoted(text)}")
    return steps


def _vehicles_leaving(timetable: Timetable, earliest: str, latest: str) -> range:
    """Return the range of vehicles from the first to the last that sets out between two times.

    ``earliest`` and ``latest`` are times of day, as in ``07:00``, and both are included.
    """
    if timetable.clock is None:
        raise InputError(
            "--zoom: the times are plain numbers. Pass --time-unit, or number the vehicles."
        )
    times = [timetable.time(k, node) for k, node in enumerate(timetable.spans[:, 0].tolist())]
    chosen = [k for k, time in enumerate(times) if earliest <= time.split()[-1][:5] <= latest]
    if not chosen:
        raise InputError(f"--zoom: no vehicle sets out from {earliest} to {latest}")
    return range(chosen[0], chosen[-1] + 1)
