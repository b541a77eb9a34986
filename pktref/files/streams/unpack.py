"""Get the bytes of an input: a file or standard input, packed or not."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path, PurePosixPath
from typing import IO, TYPE_CHECKING, Literal

from pktref.files.limits import require_size
from pktref.files.messages import listed, quoted
from pktref.files.streams.paths import FilePath, is_standard_stream, name_of
from pktref.model.errors import InputError, PktrefError

if TYPE_CHECKING:
    from zipfile import ZipFile

_CHUNK = 2**22
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
# The signatures of each packing, and its name and module.
_PACKINGS = {
    (b"\x1f\x8b",): ("gzip", "gzip"),
    tuple(b"BZh%d1AY" % level for level in range(1, 10)): ("bzip2", "bz2"),
    (b"\xfd7zXZ",): ("xz", "lzma"),
}
_UNREADABLE = {
    b"\x93NUMPY": "a numpy array. Load it in Python and pass it to pktref.Instance",
    b"\x28\xb5\x2f\xfd": "packed with zstd. Unpack it, or pack it with gzip",
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_TABLE_ENDINGS = ".csv .tsv .txt .dat .json .jsonl .ndjson .parquet .xlsx .xlsm .xlsb .xls .ods"
_NO_TABLES = ("readme", "licen", "copying", "notice", "changelog", ".", "~$")


@dataclass(frozen=True)
class Content:
    """An input's bytes, unpacked. ``table`` is the user's choice of sheet, if it is still open."""

    name: str
    data: bytearray
    kind: Literal["text", "Parquet", "workbook"]
    table: str | None


def read_content(path: FilePath, table: str | None = None) -> Content:
    """Read an input. ``table`` picks a zip archive's member, or a workbook's sheet."""
    name = name_of(path)
    data = _read(path, name)
    if data.startswith(_ZIP):
        with _unpacking(name, "zip"), import_module("zipfile").ZipFile(io.BytesIO(data)) as archive:
            if not _WORKBOOK_PARTS.intersection(archive.namelist()):
                member, table = _member(name, archive, table)
                name = f"{name} ({member})"
                with archive.open(member) as file:
                    data = _within_limit(file, name)
    for signatures, (packing, module) in _PACKINGS.items():
        if data.startswith(signatures):
            with _unpacking(name, packing), import_module(module).open(io.BytesIO(data)) as file:
                data = _within_limit(file, name)
            break
    if any(data.startswith(signatures) for signatures in _PACKINGS):
        raise InputError(f"{name} is packed twice. Unpack it.")
    for signature, what in _UNREADABLE.items():
        if data.startswith(signature):
            raise InputError(f"{name} is {what}.")
    if data.startswith((*_ZIP, b"\xd0\xcf\x11\xe0")):
        return Content(name, data, "workbook", table)
    if table is not None:
        raise InputError(f"{name} holds one table: --table picks among sheets, or in a zip archive")
    return Content(name, data, "Parquet" if data.startswith(b"PAR1\x15") else "text", None)


def _read(path: FilePath, name: str) -> bytearray:
    try:
        if is_standard_stream(path):
            if sys.stdin is None:
                raise InputError("cannot read standard input: it is closed")
            return _within_limit(sys.stdin.buffer, name)
        with Path(path).open("rb") as file:
            require_size(name, os.fstat(file.fileno()).st_size)
            return _within_limit(file, name)
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from None


def _member(name: str, archive: "ZipFile", table: str | None) -> tuple[str, str | None]:
    """The member to read, and ``table`` if it is left to pick a sheet of that."""
    files = [PurePosixPath(i.filename) for i in archive.infolist() if not i.is_dir()]
    files = [
        f for f in files if f.parts[0] != "__MACOSX" and not f.name.lower().startswith(_NO_TABLES)
    ]
    tables = [
        f for f in files if {s.lower() for s in f.suffixes} & {*_TABLE_ENDINGS.split()}
    ] or files
    named = [
        f
        for f in files
        if table and table.casefold() in map(str.casefold, (str(f), f.name, f.stem))
    ]
    if len(named) == 1:
        return str(named[0]), None
    if len(tables) == 1:
        return str(tables[0]), table
    if not tables:
        raise InputError(f"{name} is a zip archive with no table in it")
    lead = "several tables" if table is None else f"no one table named {quoted(table)}"
    raise InputError(
        f"{name} has {lead}. Pick one with --table: {listed([*map(str, tables)], 30)}."
    )


@contextmanager
def _unpacking(name: str, packing: str) -> Iterator[None]:
    try:
        yield
    except (PktrefError, MemoryError):
        raise
    except Exception as error:  # Each library has errors of its own for damaged data.
        cause = "needs a password" if "password" in str(error) else "is damaged or cut short"
        raise InputError(f"{name}: the {packing} data {cause} ({error})") from None


def _within_limit(file: IO[bytes], name: str) -> bytearray:
    data = bytearray()
    while chunk := file.read(_CHUNK):
        require_size(name, len(data) + len(chunk))
        # Refused here, so that an endless or vast run of zeros does not fill the memory first.
        if not data and len(chunk) == _CHUNK and not chunk.strip(b"\0"):
            raise InputError(f"{name} is not text: it starts with a long run of zero bytes")
        data += chunk
    return data
