"""Read and write schedules, in whichever form a file holds them."""

from collections.abc import Sequence

from pktref.files import limits
from pktref.files.schedules.json_form import read_json_schedule, schedule_json
from pktref.files.schedules.read_back import read_back
from pktref.files.schedules.table_form import read_table_schedule, schedule_table
from pktref.files.streams.atomic_write import write_pieces
from pktref.files.streams.encodings import decode
from pktref.files.streams.paths import FilePath
from pktref.files.streams.unpack import read_content
from pktref.files.tables.export import notice_if_misnamed, table_separator
from pktref.model.errors import InputError, require_type
from pktref.model.instance import Instance
from pktref.model.result import Result, StoredSchedule
from pktref.model.schedule import Schedule, runs_of, value_of


def read_schedule(path: FilePath, *, instance: Instance | None = None) -> StoredSchedule:
    """Read a schedule from JSON or a table, for ``pktref.check`` to judge.

    Only the file's form is checked here. Wrong actions and false claims are read as they are.

    Args:
        path: The file, packed or not, or ``-`` for standard input.
        instance: The instance that the schedule is for. With it, a table's rows are matched to the
            requests by id, so the table may have been sorted. Without it, they are taken in the
            order of the file.

    Returns:
        The actions of each request and, from JSON, any throughput, value and certificate that the
        file claims.

    Raises:
        InputError: The file cannot be read or is no schedule, or its ids are not the instance's.
        NoAnswerError: The file would not fit in memory.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "schedule.json")
    ...     _ = path.write_text('{"format": "pktref-schedule", "version": 1, "actions": ["SF"]}')
    ...     read_schedule(path).actions
    ['SF']
    """
    instance = instance and require_type("instance", instance, Instance)
    return read_schedule_with_misstatements(path, instance)[0]


def read_schedule_with_misstatements(
    path: FilePath, instance: Instance | None
) -> tuple[StoredSchedule, dict[int, str]]:
    """Return a file's schedule, as ``read_schedule`` does, and its rows that contradict it.

    The second result has a message for each request whose row in a table states an acceptance,
    arrival, delay or vehicle that its actions do not give.
    """
    document = decode(read_content(path))
    if document.is_json:
        return read_json_schedule(document, instance.ids if instance else None), {}
    return read_table_schedule(document, instance)


def write_schedule(
    schedule: Result | Sequence[str | None], path: FilePath, *, instance: Instance | None = None
) -> None:
    """Write a schedule as JSON, with a result's certificate, or as a table of the requests.

    The file is written whole or not at all. Its text is parsed again on the way to the disk, and
    must give the same actions and prices.

    Args:
        schedule: A result, or for each request its actions, or None if it is rejected.
        path: The file, or ``-`` for standard output. A name that ends in ``.csv`` or ``.tsv`` gets
            a table, which holds no certificate, and any other gets JSON. A further ``.gz`` packs
            the file.
        instance: The instance that the schedule is for. A table needs it, and JSON takes the ids
            and the weights from it.

    Raises:
        InputError: The file cannot be written or would be too large to read again, the schedule is
            malformed or has another length than the instance, or a table lacks ``instance``.
        CheckError: The text would differ from the schedule, which is a bug in pktref.

    >>> write_schedule(["F", "SF", None], "-")
    {"format": "pktref-schedule", "version": 1, "throughput": 2,
     "actions": ["F", "SF", null]}
    """
    instance = instance and require_type("instance", instance, Instance)
    result = schedule if isinstance(schedule, Result) else None
    given = schedule.schedule if isinstance(schedule, Result) else schedule
    actions = given if isinstance(given, Schedule) else Schedule(given)
    if instance is not None and len(actions) != len(instance.requests):
        raise InputError(f"{len(actions):,} entries do not fit {len(instance.requests):,} requests")
    if (letters := runs_of(actions).letters()) > limits.MAX_FILE_BYTES:
        raise InputError(
            f"the schedule has {letters:,} actions, more than a file that pktref could read again. "
            "Each step of a wait is a letter: pass --max-wait, or use a longer step."
        )
    separator = table_separator(path)
    if separator is None:
        notice_if_misnamed(path)
        value = result.value if result and result.weights is not None else None
        if instance is not None:
            value = value_of(actions, instance.weights) if instance.has_weights else None
        pieces = schedule_json(actions, result, instance.ids if instance else None, value)
    elif instance is None:
        raise InputError("a schedule's table holds ids and arrival steps: pass instance= too")
    else:
        pieces = schedule_table(instance, actions, separator)
    certificate = result.certificate if result else None
    write_pieces(path, read_back(pieces, actions, certificate, separator))
