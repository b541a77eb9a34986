"""The options that several commands share, declared once."""

import functools
import inspect
import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, BadParameter, Option

from pktref.files.instances.read_and_write import read_with
from pktref.files.options import ReadOptions
from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.model.limits import MAX_CAPACITY
from pktref.online.user_code import file_of

Seed = Annotated[int, Option(metavar="N", help="The same seed gives the same result.")]
TimeLimit = Annotated[
    float | None, Option(metavar="SECONDS", help="Stop by then, with the best answer so far.")
]
Workers = Annotated[int | None, Option(metavar="N", help="Cores to use. Default: all.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]


def buffer_size(text: str) -> int:
    """``-B``: a number, or ``unlimited`` for more than there can be requests."""
    try:
        return MAX_CAPACITY if str(text).strip() == "unlimited" else int(text)
    except ValueError:
        raise BadParameter(f"{text!r} is neither a whole number nor unlimited.") from None


BUFFER = Option(
    "--buffer",
    "-B",
    metavar="N",
    parser=buffer_size,
    help="Packets that a node can store, or unlimited.",
)
WAIT_AT = Option(help="With source, a packet is stored only before its first hop.")
Changes = Annotated[
    str | None,
    Option(metavar="FILE", help="When links have another capacity: stop, from, until, capacity."),
]


@dataclass(frozen=True)
class InstanceFile:
    """An instance's file and how to read it. Each field is a parameter of the command line."""

    path: Annotated[
        str, Argument(metavar="INSTANCE", help="A JSON instance or a table; - is standard input.")
    ]
    buffer: Annotated[int | None, BUFFER] = None
    capacity: Annotated[
        int | None, Option("--capacity", "-c", metavar="N", help="Packets a link carries a step.")
    ] = None
    nodes: Annotated[
        int | None, Option(metavar="N", help="For a table, the default is its largest node + 1.")
    ] = None
    columns: Annotated[
        list[str] | None,
        Option(
            metavar="ROLE=NAME,...",
            help="The table's own names for source, destination, release, id, count, deadline "
            "and weight. A time may be two columns: release=Date+Hour.",
        ),
    ] = None
    step: Annotated[
        str | None,
        Option(metavar="LENGTH", help="Cut date-times or seconds into steps: 0.5, 20ms, 1min."),
    ] = None
    direction: Annotated[
        Literal["up", "down", "both"] | None,
        Option(help="Keep the rows that run towards later stops, or earlier ones, or both."),
    ] = None
    stops: Annotated[
        str | None,
        Option(
            metavar="FILE", help="The line's stops in order, or their numbers: --stops=-9..100."
        ),
    ] = None
    max_wait: Annotated[
        str | None, Option(metavar="LENGTH", help="The longest wait in all: steps, or as in 15min.")
    ] = None
    wait_at: Annotated[Literal["anywhere", "source"] | None, WAIT_AT] = None
    changes: Changes = None
    timetable: Annotated[
        str | None,
        Option(metavar="FILE", help="Read the log against vehicles: vehicle, stop, time, seats."),
    ] = None
    time_unit: Annotated[
        str | None, Option(metavar="UNIT", help="What a plain time counts: ms, s (default), min.")
    ] = None
    from_: Annotated[
        str | None, Option("--from", metavar="TIME", help="Keep the rows from this time on.")
    ] = None
    until: Annotated[str | None, Option(metavar="TIME", help="Keep the rows before this time.")] = (
        None
    )
    spread: Annotated[
        str | None, Option(metavar="LENGTH", help="Release a row's count over this long: 1h.")
    ] = None
    table: Annotated[
        str | None, Option(metavar="NAME", help="A workbook's sheet, or a zip archive's member.")
    ] = None
    skip_invalid: Annotated[
        bool, Option("--skip-invalid", help="Skip invalid rows, and say how many and why.")
    ] = False
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The file's encoding, such as cp1252.")
    ] = None
    decimal: Annotated[
        Literal[".", ","] | None, Option(help="The decimal mark, where 1,234 could be either.")
    ] = None
    date_order: Annotated[
        Literal["dmy", "mdy"] | None, Option(help="The order, where 01/02/2024 could be either.")
    ] = None

    @property
    def inputs(self) -> tuple[str | None, ...]:
        """The files that an output must not replace."""
        return self.path, self.stops, self.changes, self.timetable

    def read(self, **overrides: int | None) -> Instance:
        """Read the instance, with ``overrides`` in place of some fields of ``ReadOptions``."""
        require_one_standard_input(*self.inputs)
        columns = {k: name for text in self.columns or () for k, name in _column_map(text).items()}
        options: dict[str, Any] = vars(self) | overrides | {"columns": columns or None}
        return read_with(options.pop("path"), ReadOptions(**options))

    def read_to_vary_capacity(self, buffer: int | None = None) -> Instance:
        """Read the instance with its links open, at any capacity, unless the files close them."""
        return self.read(buffer=buffer, capacity=None, fallback_capacity=1)


def reads_instance(command: Callable[..., None]) -> Callable[..., None]:
    """Spread a command's first parameter, an ``InstanceFile``, into its argument and options.

    An option that the command declares itself, under the field's name, is left to it.
    """
    own = dict(list(inspect.signature(command, eval_str=True).parameters.items())[1:])
    fields = inspect.signature(InstanceFile).parameters
    shared = [parameter for name, parameter in fields.items() if name not in own]

    @functools.wraps(command)
    def spread(**values: object) -> None:
        given = {parameter.name: values.pop(parameter.name) for parameter in shared}
        command(InstanceFile(**given), **values)  # type: ignore[arg-type]

    listed = [*shared[:3], *own.values(), *shared[3:]]
    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in listed]
    vars(spread)["__signature__"] = inspect.Signature(parameters)
    spread.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return spread


def require_one_standard_input(*paths: str | None) -> None:
    """Refuse ``-`` for two files at once."""
    if paths.count("-") > 1:
        raise InputError("only one of the files can come from standard input")


def files_of(*methods: str) -> list[Path]:
    """The FILE of each ``FILE.py:NAME``, which is an input too. A text may list several."""
    names = (name.strip() for text in methods for name in (text, *text.split(",")))
    return [file_of(name) for name in names if ":" in name]


def share_of(text: str) -> float:
    """0.01 for ``0.01`` or ``1%``. NaN, which is in no range, for what is neither."""
    try:
        return float(Decimal(text.strip().removesuffix("%")) / (100 if "%" in text else 1))
    except (ArithmeticError, ValueError):
        return math.nan


@contextmanager
def executor_at(scheduler: str | None) -> Iterator[Executor | None]:
    """The cluster that ``--scheduler`` names, or None for the local cores."""
    if scheduler is None:
        yield None
        return
    from pktref.parallel.executors import cluster_executor

    with cluster_executor(scheduler) as executor:
        yield executor


def _column_map(text: str) -> dict[str, str]:
    columns: dict[str, str] = {}
    role = None
    for part in text.split(","):
        key, equals, name = part.partition("=")
        if equals:
            role = key.strip().lower()
            if role in columns:
                raise InputError(f"--columns names {role} twice")
            columns[role] = name
        elif role is None:
            raise InputError("--columns takes pairs, as in source=FROM,destination=TO,release=TIME")
        elif part.strip():
            columns[role] += f",{part}"  # A name may hold a comma.
    return columns
