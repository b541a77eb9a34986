"""Get the bytes of an input: a file or standard input, packed with gzip or not."""

import io
import os
import sys
from pathlib import Path
from typing import BinaryIO

from pktref.files import limits
from pktref.files.atomic import FilePath, is_standard_stream
from pktref.model.errors import InputError

_CHUNK = 2**22
_GZIP = b"\x1f\x8b"
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive. Save the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"PAR1\x15": "a Parquet file. Export it as CSV",
    b"\x93NUMPY": "a numpy array. Load it in Python and pass it to pktref.Instance",
    b"\xfd7zXZ": "packed with xz. Unpack it, or pack it with gzip",
    b"BZh91AY": "packed with bzip2. Unpack it, or pack it with gzip",
    b"\x28\xb5\x2f\xfd": "packed with zstd. Unpack it, or pack it with gzip",
    _GZIP: "packed with gzip twice. Unpack it",
}


def name_of(path: FilePath) -> str:
    """What messages call this input."""
    return "standard input" if is_standard_stream(path) else os.fspath(path)


def read_bytes(path: FilePath) -> bytearray:
    """The input's content, unpacked."""
    name = name_of(path)
    try:
        if is_standard_stream(path):
            if sys.stdin is None:
                raise InputError("cannot read standard input: it is closed")
            data = _within_limit(sys.stdin.buffer, name)
        else:
            with Path(path).open("rb") as file:
                _refuse_if_large(os.fstat(file.fileno()).st_size, name)
                data = _within_limit(file, name)
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from None
    if data.startswith(_GZIP):
        data = _unpacked(data, name)
    for signature, what in _NOT_TEXT.items():
        if data.startswith(signature):
            raise InputError(f"{name} is {what}.")
    return data


def _unpacked(data: bytearray, name: str) -> bytearray:
    import gzip
    import zlib

    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            return _within_limit(file, name)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name}: the gzip data is damaged or cut short ({error})") from None


def _within_limit(file: io.BufferedIOBase | BinaryIO, name: str) -> bytearray:
    data = bytearray()
    while chunk := file.read(_CHUNK):
        _refuse_if_large(len(data) + len(chunk), name)
        # Refused here, so that an endless or vast run of zeros does not fill the memory first.
        if not data and len(chunk) == _CHUNK and not chunk.strip(b"\0"):
            raise InputError(f"{name} is not text: it starts with a long run of zero bytes")
        data += chunk
    return data


def _refuse_if_large(size: int, name: str) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise InputError(
            f"{name} is over the size limit of {limits.MAX_FILE_BYTES:,} bytes, unpacked. "
            "Drop the columns that are not needed, or split the trace by time."
        )
