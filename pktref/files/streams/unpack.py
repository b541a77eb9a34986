"""Read the bytes of a file or of standard input, and undo any compression or zip archive."""

import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import IO, Any, Literal

from pktref.files.containers.libraries import failure_explained
from pktref.files.limits import require_size
from pktref.files.streams.paths import FilePath, is_standard_stream, name_of
from pktref.model.errors import InputError
from pktref.text.phrases import quoted

# The advice for a file with several tables. --table applies to the log, and not to other files.
PICK_WITH_OPTION, PICK_BY_SAVING = "Pick one with --table", "Save one as a file of its own"
_CHUNK = 2**22
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
# For each compression's signature: its name, its module, and a maker of decompressors. The module
# is imported on use, since Python can be built without bz2 or lzma.
_PACKINGS: dict[bytes, tuple[str, str, Callable[[Any], Any]]] = {
    rb"\x1f\x8b": ("gzip", "zlib", lambda zlib: zlib.decompressobj(31)),
    rb"BZh[1-9](1AY|\x17rE)": ("bzip2", "bz2", lambda bz2: bz2.BZ2Decompressor()),
    rb"\xfd7zXZ": ("xz", "lzma", lambda lzma: lzma.LZMADecompressor(lzma.FORMAT_XZ)),
}
# For the signature of each format that is refused: what it is, and what to do.
_UNREADABLE = {
    rb"\x93NUMPY": "a numpy array. Load it in Python and pass it to pktref.Instance",
    rb"\x28\xb5\x2f\xfd": "packed with zstd. Unpack it, or pack it with gzip",
    rb"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18": "packed with 7-Zip, RAR or LZ4. Unpack it",
    rb"(?s).{257}ustar[\0 ]": "a tar archive. Unpack it",
    rb"PARE\x15|ARROW1\0|SQLite format 3\0": "encrypted Parquet, Feather or SQLite. Save it as CSV",
    b"|".join(_PACKINGS): "packed twice. Unpack it",
}
_PARQUET = b"PAR1\x15"


@dataclass(frozen=True)
class Content:
    """The unpacked bytes of an input, and the kind of file that they are.

    Attributes:
        name: What messages call the input, with the member's name if it was in a zip archive.
        data: The bytes. They are empty for Parquet that is left on the disk.
        kind: Which reader the bytes need.
        table: The name of the sheet that the user asked for, if this is a workbook.
        parts: The Parquet files on the disk, which are read in place.
        folder: The path that the user gave. Folders ``key=value`` below it add fields to the parts.
        how_to_pick: The advice to give if a workbook has several tables.
    """

    name: str
    data: bytearray
    kind: Literal["text", "Parquet", "workbook"]
    table: str | None
    parts: Sequence[Path] = ()
    folder: Path = Path()
    how_to_pick: str = PICK_WITH_OPTION


def read_content(
    path: FilePath, table: str | None = None, how_to_pick: str = PICK_WITH_OPTION
) -> Content:
    """Return the unpacked content of a file, of a folder of Parquet, or of standard input.

    ``table`` names the member of a zip archive, or the sheet of a workbook, that is wanted.
    ``how_to_pick`` is the advice to give if there are several and none is named.
    """
    name = name_of(path, "standard input")
    data, parts = _read(path, name)
    if data.startswith(_ZIP):
        # Imported here, which saves about 4 ms of start-up for any other input.
        from pktref.files.streams.zip_archive import table_member

        with table_member(name, data, table, how_to_pick) as member:
            if member is not None:
                name, file, table = member
                data = _within_limit(_chunks(file), name)
    if signature := next((known for known in _PACKINGS if re.match(known, data)), None):
        with failure_explained(name, f"{_PACKINGS[signature][0]} data"):
            data = _within_limit(_unpacked(data, signature), name)
    for signature, what in _UNREADABLE.items():
        if re.match(signature, data):
            raise InputError(f"{name} is {what}.")
    if data.startswith((*_ZIP, b"\xd0\xcf\x11\xe0")):
        return Content(name, data, "workbook", table, how_to_pick=how_to_pick)
    if table is not None:
        raise InputError(f"{name} holds one table: --table picks among sheets, or in a zip archive")
    is_parquet = parts or data.startswith(_PARQUET)
    return Content(name, data, "Parquet" if is_parquet else "text", None, parts, Path(path))


def _unpacked(data: bytearray, signature: bytes) -> Iterator[bytes]:
    """Yield the decompressed bytes of every stream in ``data``, in chunks.

    Only zero bytes may lie between the streams or after them. The standard library's readers are
    not used, as they would ignore a damaged later stream.
    """
    _, module, new_decompressor = _PACKINGS[signature]
    position, view = 0, memoryview(data)
    while following := re.compile(rb"[^\0]").search(data, position):
        if not re.compile(signature).match(data, position := following.start()):
            raise ValueError(f"what follows byte {position:,} is no stream")
        stream = new_decompressor(import_module(module))
        while not stream.eof:
            # zlib hands back the input that it has not used, and the others keep it inside.
            piece = getattr(stream, "unconsumed_tail", b"")
            if fresh := getattr(stream, "needs_input", True) and not piece:
                piece = view[position : position + 2**16]
                position += len(piece)
            yield (unpacked := stream.decompress(piece, _CHUNK))
            if fresh and not (piece or unpacked):
                raise EOFError("it ends too soon")
        position -= len(stream.unused_data)


def _read(path: FilePath, name: str) -> tuple[bytearray, list[Path]]:
    """Return an input's raw bytes and no paths, or for Parquet on a disk its paths alone."""
    try:
        if is_standard_stream(path):
            if sys.stdin is None:
                raise InputError("cannot read standard input: it is closed")
            return _within_limit(_chunks(sys.stdin.buffer), name), []
        if (given := Path(path)).is_dir():
            return bytearray(), _parts_in(given, name)
        if given.is_file() and _is_parquet(given):
            return bytearray(), [given]
        with given.open("rb") as file:
            require_size(name, os.fstat(file.fileno()).st_size)
            return _within_limit(_chunks(file), name), []
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from None


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    return iter(partial(file.read, _CHUNK), b"")


def _is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_PARQUET)) == _PARQUET


def _parts_in(folder: Path, name: str) -> list[Path]:
    """Return the Parquet files below ``folder``, sorted so that part 2 comes before part 10.

    Names that start with a point or ``_`` are passed over. Any other file must be Parquet.
    """
    if any((folder / log).exists() for log in ("_delta_log", ".hoodie", "_temporary")):
        raise InputError(f"{name} has a log of changes, or is unfinished. Export it as one file.")
    files = [path for path in folder.rglob("*") if path.is_file()]
    parts = [p for p in files if all(x[0] not in "._" for x in p.relative_to(folder).parts)]
    other = next((part for part in parts if not _is_parquet(part)), None)
    if other or not parts:
        found = quoted(other.name) if other else "nothing"
        raise InputError(f"cannot read {name}: a folder must be all Parquet, but it has {found}")
    return sorted(parts, key=lambda part: re.sub(r"\d+", lambda n: n[0].zfill(20), str(part)))


def _within_limit(chunks: Iterator[bytes], name: str) -> bytearray:
    """Return the ``chunks`` joined, but raise an error as soon as they grow too large to read."""
    data = bytearray()
    for chunk in chunks:
        if (size := len(data) + len(chunk)) // _CHUNK > len(data) // _CHUNK:
            require_size(name, size)
        # Refused here, so that an endless or vast run of zeros does not fill the memory first.
        if not data and len(chunk) == _CHUNK and not chunk.strip(b"\0"):
            raise InputError(f"{name} is not text: it starts with a long run of zero bytes")
        data += chunk
    require_size(name, len(data))
    return data
