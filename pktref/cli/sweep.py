"""The sweep over lists for ``-B`` and ``-c``, which ``compare`` prints and ``plot`` draws."""

import re
from typing import Annotated

from typer import Option

import pktref
from pktref.cli import library
from pktref.cli.options import InstanceFile
from pktref.cli.progress import progress_line
from pktref.cli.run_solver import Solving, executor_at
from pktref.cli.status import tell
from pktref.model.errors import InputError
from pktref.model.instance import Instance, features, legend_of
from pktref.model.limits import MAX_CAPACITY
from pktref.online.priorities import distinct_policies
from pktref.text.phrases import quoted

Buffers = Annotated[
    list[str] | None,
    Option(
        "--buffer", "-B", metavar="LIST", help="Buffer sizes, as in 2 or 1,2,unlimited or 1..6."
    ),
]
Capacities = Annotated[
    list[str] | None,
    Option("--capacity", "-c", metavar="LIST", help="Link capacities, in the same form."),
]
Methods = Annotated[
    list[str] | None,
    Option(
        "--methods",
        "--method",
        metavar="LIST",
        help="The methods to compare, or all. Default: priced,ntg,ftg,lis,fifo, and lsf with "
        "deadlines, hwf with weights.",
    ),
]
RunTimeLimit = Annotated[
    float | None, Option(metavar="SECONDS", help="The limit for each method on each network.")
]

_LONGEST_RANGE = 1_000


def sizes(flag: str, texts: list[str] | None) -> list[int] | None:
    """Parse the values of ``-B`` or ``-c``, which may be lists and ranges. No value gives None."""
    if not texts:
        return None
    numbers: list[int] = []
    least = 0 if flag == "-B" or texts == ["0"] else 1
    for part in ",".join(texts).split(","):
        if flag == "-B" and part.strip().lower() == "unlimited":
            numbers.append(MAX_CAPACITY)
            continue
        match = re.fullmatch(r"\s*([0-9]{1,18})(?:(?:\.\.|-)([0-9]{1,18}))?\s*", part)
        listed = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not listed or listed[0] < least:
            raise InputError(
                f"{flag} takes whole numbers from {least}, as in 2 or 1,2,4 or 1..6, "
                f"not {quoted(part)}"
            )
        if len(listed) > _LONGEST_RANGE:
            raise InputError(f"{flag} {part} lists over {_LONGEST_RANGE:,} sizes: name a few")
        numbers += listed
    return numbers


def tell_what_capacities_replace(instance: Instance, more: str = "") -> None:
    """Say so, with ``more`` after it, if varying the capacity overrides the line's changes."""
    if any(capacity for *_, capacity in instance.changes):
        own = legend_of(instance).terms.changed_capacities
        tell(f"pktref: the size tried also replaces {own}. What is closed stays closed.{more}")


def run_sweep(
    source: InstanceFile,
    buffer: list[str] | None,
    capacity: list[str] | None,
    methods: list[str] | None,
    solving: Solving,
) -> "library.report.Comparison":
    """Read the instance, and compare the methods on each pair of a buffer and a capacity.

    ``buffer``, ``capacity`` and ``methods`` are the values of those options, as they were typed.
    """
    buffers, capacities = sizes("-B", buffer), sizes("-c", capacity)
    # One capacity means what it does in solve, and leaves the changes as they are.
    is_varied = len(capacities or ()) > 1
    first_buffer = buffers[0] if buffers else None
    if is_varied:
        instance = source.read_to_vary_capacity(first_buffer)
        tell_what_capacities_replace(instance, " A single -c does not.")
    else:
        instance = source.read(buffer=first_buffer, capacity=min(capacities or (), default=None))
    used = features(instance)
    policies = distinct_policies(deadlines=instance.has_deadlines, weights=instance.has_weights)
    names = [name.strip() for name in ",".join(methods or ["priced", *policies]).split(",")]
    if names == ["all"]:
        names = [*pktref.METHODS]
        if used or 0 in (buffers or ()):
            names.remove("paper")
            tell(f"pktref: paper is left out: it does not cover {' or '.join(used or ['B = 0'])}")
    line = progress_line("comparing", lambda done, total: f"{done} of {total} runs")
    with executor_at(solving.scheduler) as executor, line as show:
        return library.report.compare(
            instance,
            names,
            buffers=buffers,
            capacities=capacities if is_varied else None,
            seed=solving.seed,
            time_limit=solving.time_limit,
            workers=solving.workers,
            executor=executor,
            progress=show,
        )
