"""Read JSON records or JSON Lines, in which each row is an object, as a table."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pktref.files.tables.fields import Table
from pktref.files.tables.header import Roles, simplified
from pktref.files.tables.typed_cells import field_of, table_of
from pktref.model.errors import InputError


def from_records(
    name: str, records: Sequence[object], lines: Sequence[int] | None, roles: Roles
) -> Table:
    """Return the table whose rows are the parsed JSON ``records``, with their keys as headers.

    ``lines`` has the line number of each record, for messages. Without it, records count from 1.
    """
    unit, places = ("record", range(1, len(records) + 1)) if lines is None else ("line", lines)
    rows = [record for record in records if isinstance(record, dict)]
    if len(rows) < len(records):
        odd = next(i for i, record in enumerate(records) if not isinstance(record, dict))
        place = f"{name}, {unit} {places[odd]}"
        raise InputError(f"{place}: expected an object with a key for each column")
    # Keys such as "From" and "from" are one field, unless some record has both.
    spellings = defaultdict(list)
    for key in dict.fromkeys(key for keys in dict.fromkeys(map(tuple, rows)) for key in keys):
        spellings[simplified(key)].append(key)
    header: list[list[str]] = []
    for keys in spellings.values():
        clash = len(keys) > 1 and any(len(row.keys() & keys) > 1 for row in rows)
        header += [[key] for key in keys] if clash else [keys]

    def values(index: int, first: int | None = None) -> list[object]:
        if len(keys := header[index]) == 1:
            return [row.get(keys[0]) for row in rows[:first]]
        return [next((row[key] for key in keys if key in row), None) for row in rows[:first]]

    names = [keys[0] for keys in header]
    table = table_of(
        name, names, len(rows), roles, lambda i: field_of(values(i)), lambda i: values(i, 1)[0]
    )
    last = " ".join(value for value in rows[-1].values() if isinstance(value, str))
    return replace(table, lines=np.array(places, dtype=np.int64), unit=unit, last_row=last)
