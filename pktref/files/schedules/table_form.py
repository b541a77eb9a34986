"""A schedule as a table, a row per request."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence

from pktref.files.messages import quoted
from pktref.files.streams.unpack_and_decode import Document
from pktref.files.tables.columns import Table
from pktref.files.tables.export import from_spreadsheet, id_cell, table_pieces
from pktref.files.tables.header import Roles
from pktref.files.tables.numbers import readings
from pktref.files.tables.split_rows import read_table
from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.model.schedule import Schedule
from pktref.model.stored import StoredSchedule

_DERIVED = ("accepted", "arrival", "delay")
_ROLES = Roles(
    {role: [role] for role in ("id", *_DERIVED, "actions")},
    required=("actions",),
    advice="The instance comes first, then the schedule, as `pktref solve -o` writes it.",
)
_TRUTH = {"true": "1", "yes": "1", "false": "0", "no": "0"}


def schedule_table(instance: Instance, schedule: Schedule, separator: str) -> Iterator[str]:
    """The table's text, in pieces."""
    rows = (
        (*_derived(word, release), word or "")
        for word, release in zip(schedule, instance.releases.tolist(), strict=True)
    )
    ids = [id_cell(label) for label in _labels(instance)]
    return table_pieces((*_DERIVED, "actions"), ids, rows, separator)


def read_table_schedule(
    document: Document, instance: Instance | None
) -> tuple[StoredSchedule, dict[int, str]]:
    """The actions in the order of the requests, and the rows that contradict their actions."""
    table = read_table(document, _ROLES)
    for fault in table.faults:
        raise InputError(f"{table.name}, line {table.lines[fault.rows.argmax()]}: {fault.example}")
    words = [cell or None for cell in table.columns["actions"].cells()]
    # A wrong number of rows is for the checker to report.
    if instance is None or len(words) != len(instance.requests):
        return StoredSchedule(words), {}
    rows = _rows_by_request(table, instance)
    words = [words[row] for row in rows]
    return StoredSchedule(words), _misstatements(table, rows, words, instance)


def _labels(instance: Instance) -> Sequence[str | int]:
    """A request with no id of its own goes by its index."""
    if instance.ids is None:
        return range(len(instance.requests))
    return [index if label is None else label for index, label in enumerate(instance.ids)]


def _derived(word: str | None, release: int) -> tuple[int, int | str, int | str]:
    return (1, release + len(word), word.count("S")) if word else (0, "", "")


def _rows_by_request(table: Table, instance: Instance) -> Sequence[int]:
    """Rows that share an id go to its requests in order."""
    if "id" not in table.columns:
        return range(len(table.lines))
    found = [from_spreadsheet(cell).strip() for cell in table.columns["id"].cells()]
    # As written: half of a surrogate pair, which JSON can hold, has no UTF-8 form.
    labels = (str(label).encode(errors="backslashreplace") for label in _labels(instance))
    wanted = [label.decode().strip() for label in labels]
    if found == wanted:
        return range(len(found))
    waiting = defaultdict[str, deque[int]](deque)
    for request, label in enumerate(wanted):
        waiting[label].append(request)
    rows = [0] * len(found)
    for row, label in enumerate(found):
        if not waiting.get(label):
            cause = (
                "is in more rows than requests" if label in waiting else "is not in the instance"
            )
            raise InputError(
                f"{table.name}, line {table.lines[row]}: id {quoted(label)} {cause}. Read the "
                "instance with the options that it was solved with, or remove the id column."
            )
        rows[waiting[label].popleft()] = row
    return rows


def _misstatements(
    table: Table, rows: Sequence[int], words: Sequence[str | None], instance: Instance
) -> dict[int, str]:
    present = [(i, role) for i, role in enumerate(_DERIVED) if role in table.columns]
    stated = [(i, role, table.columns[role].cells()) for i, role in present]
    found: dict[int, str] = {}
    for request, (row, release) in enumerate(zip(rows, instance.releases.tolist(), strict=True)):
        truth = _derived(words[request], release)
        for i, role, cells in stated:
            if cells[row] != str(truth[i]) and not _means(cells[row], truth[i]):
                actual = "none" if truth[i] == "" else truth[i]
                found[request] = (
                    f"line {table.lines[row]} states {role} {quoted(cells[row])}, "
                    f"but the actions of request {request} give {actual}"
                )
                break
    return found


def _means(cell: str, value: int | str) -> bool:
    """Whether a cell that has been through a spreadsheet or a data frame still says ``value``."""
    numbers = readings(_TRUTH.get(cell.lower(), cell)).values()
    return cell.lower() in ("na", "nan", "null") if value == "" else value in numbers
