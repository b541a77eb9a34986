"""Read a Parquet file, or a folder of them, as a table. Only the fields in use are read."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any
from urllib.parse import unquote
from uuid import UUID

import numpy as np

from pktref.files.containers.libraries import failure_explained, library
from pktref.files.limits import MAX_CELL_LETTERS, require_rows, require_size, too_long_a_cell
from pktref.files.streams.unpack import Content
from pktref.files.tables.fields import Field, Table
from pktref.files.tables.header import Roles
from pktref.files.tables.typed_cells import cell_of, instant_cell, table_of, tick_reader
from pktref.model.arrays import Ints
from pktref.model.errors import InputError
from pktref.text.phrases import listed, quoted


def from_parquet(content: Content, roles: Roles) -> Table:
    """Return the table of a Parquet file, or of all the parts in a folder.

    Each folder ``key=value`` in the path of a part adds a field.
    """
    name = content.name
    with failure_explained(name, "Parquet file"):
        parts = [_Part(content, path) for path in content.parts] or [_Part(content, None)]
        header, rows = parts[0].header, sum(part.rows for part in parts)
        for part in parts:
            if sorted(part.header) != sorted(header):
                raise InputError(f"{part.name} has {listed(part.header)}, unlike the first part")

        def read_field(index: int) -> Field:
            known, codes = defaultdict[str, int](count().__next__), []
            for cells, local in (batch for part in parts for batch in part.batches(header[index])):
                codes.append(np.array([known[cell] for cell in cells], np.int64)[local])
                require_rows(name, rows, 1, len(known) + len(cells))
            return Field([*known], np.concatenate(codes))

        return table_of(name, header, rows, roles, read_field, lambda i: parts[0].sample(header[i]))


class _Part:
    """One Parquet file, at ``path`` or else in the bytes of ``content``.

    Attributes:
        header: The names of its fields, both stored and implied.
        types: The Arrow type of each stored field.
        dtypes: The pandas type of each field, if pandas wrote the file.
        implied: The fields that are not stored: the value of each ``key=value`` folder, and the
            range of a pandas index that counts evenly.
    """

    def __init__(self, content: Content, path: Path | None) -> None:
        self.arrow = library(content.name, "a Parquet file", "pyarrow")
        self.parquet = library(content.name, "a Parquet file", "pyarrow.parquet")
        self.name = content.name if len(content.parts) < 2 else quoted(str(path), 200)
        self.source = self.arrow.py_buffer(content.data) if path is None else path
        with self.parquet.ParquetFile(self.source) as file:
            self.metadata, schema = file.metadata, file.schema_arrow
        self.rows, pandas = self.metadata.num_rows, schema.pandas_metadata or {}
        self.types = dict(zip(schema.names, schema.types, strict=True))
        self.dtypes = {c.get("field_name"): c.get("numpy_type") for c in pandas.get("columns", ())}
        folders = path.parent.parts[len(content.folder.parts) :] if path else ()
        keys = (unquote(folder).split("=", 1) for folder in folders if "=" in folder)
        self.implied: dict[str, str | range] = {key: x for key, x in keys if key not in self.types}
        for index in pandas.get("index_columns", ()):
            if isinstance(index, dict) and index["name"] and index["name"] not in self.types:
                numbers = range(index["start"], index["stop"], index["step"])
                self.implied[str(index["name"])] = numbers
        stored = [name for name in schema.names if not name.startswith("__index_level")]
        self.header = [*stored, *self.implied]

    def sample(self, name: str) -> object:
        """Return one value of a field without reading its data, or None if the file offers none."""
        with suppress(Exception):  # It only serves a hint.
            return self.implied.get(name) or self._chunks(name)[0].statistics.min
        return None

    def batches(self, name: str) -> Iterator[tuple[list[str], Ints]]:
        """Yield the field ``name`` in batches, as a list of cells and each row's index into it."""
        place, arrow = f"{self.name}: column {quoted(name)}", self.arrow
        if isinstance(implied := self.implied.get(name), str):
            yield [implied.replace("__HIVE_DEFAULT_PARTITION__", "")], np.zeros(self.rows, np.int64)
            return
        if implied is not None:
            if len(implied) != self.rows:
                raise InputError(
                    f"{place} is an index whose values were not kept. Pass --columns {name}="
                )
            yield [*map(str, implied)], np.arange(self.rows)
            return
        if arrow.types.is_nested(self.types[name]):
            raise InputError(f"{place} holds lists or records, where each row needs one value")
        chunks = self._chunks(name)
        require_size(self.name, sum(chunk.total_uncompressed_size for chunk in chunks))
        # Read as a dictionary, a long text that many rows share is held only once. pyarrow cannot
        # do that with delta encodings, so those are read in small batches.
        unpacks = any("DELTA" in code and "ARRAY" in code for c in chunks for code in c.encodings)
        options = {
            "read_dictionary": None if unpacks else [name],
            "page_checksum_verification": True,
        }

        def read(int96_unit: str) -> Iterator[Any]:
            with self.parquet.ParquetFile(
                self.source, coerce_int96_timestamp_unit=int96_unit, **options
            ) as file:
                for batch in file.iter_batches(2**9 if unpacks else 2**20, columns=[name]):
                    yield batch.column(0)

        if chunks and chunks[0].physical_type == "INT96":
            # Nanoseconds wrap outside the years 1677 to 2262, and microseconds lack digits.
            for pair in zip(read("us"), read("ns"), strict=True):
                ticks = zip(*(array.view("int64").to_pylist() for array in pair), strict=True)
                times = (1000 * us + (ns - 1000 * us) % 2**64 if us else ns for us, ns in ticks)
                yield ["" if t is None else instant_cell(t) for t in times], np.arange(len(pair[0]))
            return
        for array in read("ns"):
            array = array.storage if isinstance(array, arrow.ExtensionArray) else array
            array = array.cast("float32") if array.type == arrow.float16() else array
            array = array.cast("int8") if arrow.types.is_null(array.type) else array
            coded = array.dictionary_encode()
            used, codes = np.unique(coded.indices.cast("int64").fill_null(-1), return_inverse=True)
            cells = self._cells(place, name, coded.dictionary.take(used[used >= 0]))
            if used[0] < 0:  # The nulls, whose index is -1, come first.
                cells.insert(0, "")
            if max(map(len, cells)) > MAX_CELL_LETTERS:
                raise too_long_a_cell(place)
            yield cells, codes

    def _cells(self, place: str, name: str, values: Any) -> list[str]:
        """Return the cell for each value in an Arrow array that comes from the field ``name``."""
        kind, types = values.type, self.arrow.types
        period = re.fullmatch(r"period\[\d*(.*)\]", self.dtypes.get(name) or "")
        if "uuid" in getattr(self.types[name], "extension_name", ""):
            return [str(UUID(bytes=value)) for value in values.to_pylist()]
        if not (period or types.is_temporal(kind)):
            # As Python's floats, the narrower kinds would gain digits.
            plain = values.to_numpy() if types.is_floating(kind) else values.to_pylist()
            return [*map(cell_of, plain)]
        unit = period[1] if period else getattr(kind, "unit", "D" if kind.bit_width == 32 else "ms")
        is_instant = not (types.is_time(kind) or types.is_duration(kind))
        cell = tick_reader(place, unit, is_instant, getattr(kind, "tz", None))
        return [*map(cell, values.view(f"int{kind.bit_width}").to_pylist())]

    def _chunks(self, name: str) -> list[Any]:
        """Return the metadata of the field ``name`` in each row group of the file."""
        paths = [self.metadata.schema.column(i).path for i in range(self.metadata.num_columns)]
        groups = map(self.metadata.row_group, range(self.metadata.num_row_groups))
        return [group.column(paths.index(name)) for group in groups]
