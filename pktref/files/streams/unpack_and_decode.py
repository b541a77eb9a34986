"""Get the text of an input: a file or standard input, packed or not, in any encoding."""

import codecs
import io
import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from pktref.files import limits
from pktref.files.messages import quoted
from pktref.files.streams.paths import FilePath, is_standard_stream, name_of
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

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_COMMON_CODE_PAGES = "cp1252 cp1250 cp1251 cp932 gb18030 cp949 cp950 cp850 mac_roman"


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


@dataclass(frozen=True)
class Document:
    """An input's text. ``guess`` is its likely code page, if nothing settles the encoding."""

    name: str
    text: str
    guess: str | None = None
    doubtful_line: int = 0

    @property
    def is_json(self) -> bool:
        start = self.text[:4096].lstrip()
        named = self.name.lower().removesuffix(".gz").endswith(".json")
        # A table's title may start with a bracket, but not as a JSON list does.
        listed = start[:1] == "[" and start[1:].lstrip()[:1] in '[{"]'
        return start[:1] == "{" or listed or (named and '"format"' in start)

    def require_certain(self, ids: Iterable[object]) -> None:
        """Refuse ids whose letters hang on the guess. Digits read alike in every code page."""
        for label in ids if self.guess else ():
            if isinstance(label, str) and not label.isascii():
                raise InputError(
                    f"{self.name}, line {self.doubtful_line}: this is not UTF-8, so the encoding "
                    "of the ids is unknown. "
                    f"If {quoted(label)} reads right, pass --encoding {self.guess}. "
                    "If not, pass the right encoding, or save the file as UTF-8."
                )


def read_document(
    path: FilePath, encoding: str | None = None, expected: Iterable[str] = ()
) -> Document:
    """Read an input as text. ``expected`` words, such as column names, help to tell a code page."""
    name, data = name_of(path), read_bytes(path)
    marked = next((known for mark, known in _MARKS.items() if data.startswith(mark)), None)
    encoding, guess, line = marked or encoding or _wide_encoding(data), None, 0
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}: try utf-8 or cp1252") from None
    except ValueError as error:
        start = error.start if isinstance(error, UnicodeDecodeError) else 0
        line = data.count(b"\n", 0, start) + 1
        if encoding:
            raise InputError(f"{name}, line {line}: this is not valid {encoding} text") from None
        line_start = data.rfind(b"\n", 0, start) + 1
        guess = _code_page(bytes(data[line_start : line_start + 2**16]), expected)
        text = data.decode(guess, "replace")
    # Old DOS tools end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{name}, line {line}: a zero byte, so this is not a CSV or JSON file")
    if not text or text.isspace():
        raise InputError(f"{name} is empty")
    return Document(name, text, guess, line)


def _wide_encoding(data: bytearray) -> str | None:
    """UTF-16 or UTF-32 with no mark, told by where the zero bytes of ASCII letters fall."""
    sample = data[:4096]
    zeros = tuple(sample[start::4].count(0) > len(sample) / 8 for start in range(4))
    patterns: dict[tuple[bool, ...], str] = {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }
    return patterns.get(zeros)


def _code_page(sample: bytes, expected: Iterable[str]) -> str:
    from charset_normalizer import from_bytes

    common = _COMMON_CODE_PAGES.split()
    # Lines of plain digits say nothing, and would drown the few that do.
    telling = b"\n".join(line for line in sample.splitlines() if not line.isascii())
    found = [page for match in from_bytes(telling) for page in match.could_be_from_charset]
    likely = [page for page in common if page in found]
    candidates = likely + [page for page in found if not page.startswith("utf")] + common
    words = [word.casefold() for word in expected if not word.isascii()]
    for page in candidates:
        text = sample.decode(page, "replace").casefold()
        if all(word in text for word in words):
            return page
    return candidates[0]
