"""The options that several commands share, declared once."""

import functools
import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any, Literal

from typer import Argument, BadParameter, Option

from pktref.files.instances.read_and_write import read_with
from pktref.files.options import ReadOptions
from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.model.limits import MAX_CAPACITY

Seed = Annotated[int, Option(metavar="N", help="The same seed gives the same result.")]
TimeLimit = Annotated[
    float | None, Option(metavar="SECONDS", help="Stop by then, with the best answer so far.")
]
Workers = Annotated[int | None, Option(metavar="N", help="Cores to use. Default: all.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
Solvers = Annotated[
    str | None, Option(metavar="NAME", help="For paper: fast (the default) or polynomial.")
]


def output_file(help: str) -> object:
    """Return the declaration of ``-o``, with the help that one command has for it."""
    return Option("--output", "-o", metavar="FILE", help=help)


InstanceOutput = Annotated[str, output_file("JSON, or a table if it ends in .csv.")]


def buffer_size(text: str) -> int:
    """Parse the value of ``-B``. ``unlimited`` gives more room than there can be requests."""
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
CAPACITY = Option("--capacity", "-c", metavar="N", help="Packets a link carries a step.")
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
    capacity: Annotated[int | None, CAPACITY] = None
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
        """The paths that the instance is read from, or None for each that is not given."""
        return self.path, self.stops, self.changes, self.timetable

    def read(self, **overrides: int | None) -> Instance:
        """Read the instance, with ``overrides`` in place of some fields of ``ReadOptions``."""
        require_one_standard_input(*self.inputs)
        fields = {k: name for text in self.columns or () for k, name in _field_names(text).items()}
        options: dict[str, Any] = vars(self) | overrides | {"columns": fields or None}
        return read_with(options.pop("path"), ReadOptions(**options))

    def read_to_vary_capacity(self, buffer: int | None = None) -> Instance:
        """Read the instance without ``-c``, for a command that sets the capacity itself.

        Links get a capacity of 1 where the files state none.
        """
        return self.read(buffer=buffer, capacity=None, fallback_capacity=1)


def reads_instance(command: Callable[..., None]) -> Callable[..., None]:
    """Decorate a command whose first parameter is an ``InstanceFile``, for typer to call.

    In the signature that typer sees, that parameter is replaced by the fields of ``InstanceFile``.
    If the command has a parameter of the same name as a field, it gets that value itself.
    """
    own = dict(list(inspect.signature(command, eval_str=True).parameters.items())[1:])
    fields = inspect.signature(InstanceFile).parameters
    shared = [parameter for name, parameter in fields.items() if name not in own]

    @functools.wraps(command)
    def spread(**values: object) -> None:
        given = {parameter.name: values.pop(parameter.name) for parameter in shared}
        command(InstanceFile(**given), **values)  # type: ignore[arg-type]

    # The file, -B and -c come first in the help, and the other options for reading come last.
    listed = [*shared[:3], *own.values(), *shared[3:]]
    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in listed]
    vars(spread)["__signature__"] = inspect.Signature(parameters)
    spread.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return spread


def require_one_standard_input(*paths: str | None) -> None:
    """Raise ``InputError`` if more than one of the paths is ``-``, which means standard input."""
    if paths.count("-") > 1:
        raise InputError("only one of the files can come from standard input")


def share_of(text: str) -> float:
    """Parse a share such as ``0.01`` or ``1%``. Other text gives NaN, which is in no range."""
    try:
        return float(Decimal(text.strip().removesuffix("%")) / (100 if "%" in text else 1))
    except (ArithmeticError, ValueError):
        return math.nan


def _field_names(text: str) -> dict[str, str]:
    """Parse one value of ``--columns`` into a map from each role to the table's field for it."""
    names: dict[str, str] = {}
    role = None
    for part in text.split(","):
        key, equals, name = part.partition("=")
        if equals:
            role = key.strip().lower()
            if role in names:
                raise InputError(f"--columns names {role} twice")
            names[role] = name
        elif role is None:
            raise InputError("--columns takes pairs, as in source=FROM,destination=TO,release=TIME")
        elif part.strip():
            names[role] += f",{part}"  # A name may hold a comma.
    return names
