"""Read a pandas or polars data frame as a table. Neither needs pyarrow."""

from dataclasses import replace
from typing import Any

import numpy as np

from pktref.files.tables.fields import Field, Table
from pktref.files.tables.header import Roles
from pktref.files.tables.typed_cells import cell_of, field_of, table_of, tick_reader
from pktref.model.errors import InputError

_NAME = "the data frame"


def from_frame(frame: Any, roles: Roles) -> Table:
    """Return the table of a data frame, or raise ``InputError`` if ``frame`` is none.

    A named pandas index counts as a field. Messages number the rows from 0, as the frame does.
    """
    kinds = [f"{kind.__module__.partition('.')[0]}.{kind.__name__}" for kind in type(frame).__mro__]
    is_pandas = "pandas.DataFrame" in kinds
    if not (is_pandas or "polars.DataFrame" in kinds):
        methods = [name for name in ("compute", "collect", "to_pandas") if hasattr(frame, name)]
        advice = f" Call its {methods[0]}() first." if methods else ""
        expected = "expected a path or a data frame, of pandas or polars"
        raise InputError(f"{expected}, not {kinds[0].removeprefix('builtins.')}.{advice}")
    if is_pandas:
        frame = frame.reset_index([n for n in frame.index.names if n and n not in frame.columns])

    def read_field(index: int) -> Field:
        return _pandas(frame.iloc[:, index]) if is_pandas else _polars(frame.to_series(index))

    def sample(index: int) -> object:
        if not is_pandas and str(frame.dtypes[index]) not in ("String", "Date"):
            return None
        first = frame.iloc[0, index] if is_pandas else frame[0, index]
        return first if isinstance(first, str) or hasattr(first, "isoformat") else None

    table = table_of(_NAME, [*map(str, frame.columns)], len(frame), roles, read_field, sample)
    return replace(table, lines=table.lines - 1)


def _pandas(series: Any) -> Field:
    """Return the field that a pandas series holds."""
    if series.dtype == object:
        return field_of(series.to_list())
    codes, distinct = series.factorize(use_na_sentinel=False)
    # As Python's floats, the narrower kinds would gain digits.
    values = distinct.to_numpy() if distinct.dtype.kind == "f" else distinct
    return Field([*map(cell_of, values)], codes.astype(np.int64))


def _polars(series: Any) -> Field:
    """Return the field that a polars series holds, with its times exact to the nanosecond."""
    kind = str(series.dtype.base_type())
    if kind not in ("Datetime", "Duration", "Time"):
        return field_of(series.to_numpy() if kind == "Float32" else series.to_list())
    unit, zone = getattr(series.dtype, "time_unit", "ns"), getattr(series.dtype, "time_zone", None)
    cell = tick_reader(f"{_NAME}: column {series.name!r}", unit, kind == "Datetime", zone)
    return field_of(series.to_physical().to_list(), cell)
