"""Turn bytes into text. A guessed encoding may change letters, but never how a row splits."""

import codecs
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from pktref.files.streams.unpack import Content
from pktref.model.errors import InputError
from pktref.text.phrases import quoted

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_COMMON_CODE_PAGES = "cp1252 cp1250 cp1251 cp932 gb18030 cp949 cp950 cp850 mac_roman"
_STRUCTURE = ',;\t "\r\n'
# In these, the second byte of a letter can be that of a bar.
_BAR_HIDING = ("cp932", "gb18030", "cp950")
# These switch to letters made of ASCII bytes, separators among them.
_SHIFT = re.compile(rb"\x1b\$(?:[@AB]|[()*+][A-Z])")


@dataclass(frozen=True)
class Document:
    """An input's text. ``guess`` is its likely code page, if nothing settles the encoding.

    ``doubtful_bar`` is a line in which a bar is part of a letter, under some code page that fits.
    """

    name: str
    text: str
    guess: str | None = None
    doubtful_line: int = 0
    doubtful_bar: int = 0

    @property
    def is_json(self) -> bool:
        start = self.text[:4096].lstrip()
        named = self.name.lower().removesuffix(".gz").endswith(".json")
        # A table's title may start with a bracket, but not as a JSON list does.
        listed = start[:1] == "[" and start[1:].lstrip()[:1] in '[{"]'
        return start[:1] == "{" or listed or (named and '"format"' in start)

    def require_certain(self, texts: Iterable[object], what: str = "ids") -> None:
        """Refuse texts whose letters hang on the guess. Digits read alike in every code page."""
        for label in texts if self.guess else ():
            if isinstance(label, str) and not label.isascii():
                raise InputError(
                    f"{self.name}, line {self.doubtful_line}: this is not UTF-8, so the encoding "
                    f"of the {what} is unknown. "
                    f"If {quoted(label)} reads right, pass --encoding {self.guess}. "
                    "If not, pass the right encoding, or save the file as UTF-8."
                )

    def require_certain_bars(self) -> None:
        """Refuse to split at bars, if the encoding decides which of them are bars."""
        if self.doubtful_bar:
            raise InputError(
                f"{self.name}, line {self.doubtful_bar}: this is not UTF-8, and how the row splits "
                "depends on the encoding: a | may be half of a letter. "
                f"Pass --encoding, as in --encoding {self.guess}, or save the file as UTF-8."
            )


def decode(content: Content, encoding: str | None = None, expected: Iterable[str] = ()) -> Document:
    """An input as text. ``expected`` words, such as column names, help to tell a code page."""
    name, data = content.name, content.data
    if content.kind != "text":
        raise InputError(f"{name} is a {content.kind} file. Save this one as CSV.")
    marked = next((known for mark, known in _MARKS.items() if data.startswith(mark)), None)
    encoding, guess, line = marked or encoding or _wide_encoding(data), None, 0
    if encoding is None and (shift := _SHIFT.search(data)):
        raise InputError(
            f"{name}, line {_line_at(data, shift.start())}: this switches character sets, so how "
            "the row splits depends on the encoding. Pass it, as in --encoding iso2022_jp."
        )
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}: try utf-8 or cp1252") from None
    except ValueError as error:
        start = error.start if isinstance(error, UnicodeDecodeError) else 0
        line = _line_at(data, start)
        if encoding:
            raise InputError(f"{name}, line {line}: this is not valid {encoding} text") from None
        line_start = data.rfind(b"\n", 0, start) + 1
        for guess in _code_pages(bytes(data[line_start : line_start + 2**16]), expected):
            text = data.decode(guess, "replace")
            if all(text.count(mark) == data.count(ord(mark)) for mark in _STRUCTURE):
                break
    # Old DOS tools end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        advice = "" if encoding else " If it is UTF-16 with no mark, pass --encoding utf-16-le."
        raise InputError(
            f"{name}, line {line}: a zero byte, so this is not a CSV or JSON file.{advice}"
        )
    if not text or text.isspace():
        raise InputError(f"{name} is empty")
    return Document(name, text, guess, line, _doubtful_bar(data, text) if guess else 0)


def _line_at(data: bytearray, position: int) -> int:
    return data.count(b"\n", 0, position) + 1


def _doubtful_bar(data: bytearray, text: str) -> int:
    """The first line with a bar that the guess, or another code page that fits, would swallow."""
    if found := re.search(rb"[\x81-\xfe]\|", data):
        readings = [text]
        for page in _BAR_HIDING:
            with suppress(ValueError):
                readings.append(data.decode(page))
        if any(reading.count("|") != data.count(b"|") for reading in readings):
            return _line_at(data, found.start())
    return 0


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


def _code_pages(sample: bytes, expected: Iterable[str]) -> list[str]:
    """The code pages that the bytes may be in, likeliest first. The last splits bytewise."""
    # Imported here, which saves about 10 ms of start-up unless a code page must be guessed.
    from charset_normalizer import from_bytes

    common = _COMMON_CODE_PAGES.split()
    # Lines of plain digits say nothing, and would drown the few that do.
    telling = b"\n".join(line for line in sample.splitlines() if not line.isascii())
    found = [page for match in from_bytes(telling) for page in match.could_be_from_charset]
    candidates = [page for page in common if page in found] + found + common
    plain = bytes(range(32, 123)).replace(b"\\", b"")
    candidates = [page for page in candidates if plain.decode(page, "replace") == plain.decode()]
    names = [name.casefold() for name in expected if not name.isascii()]

    def missing(page: str) -> int:
        text = sample.decode(page, "replace").casefold() if names else ""
        return sum(name not in text for name in names)

    legacy = [page for page in candidates if not page.startswith("utf")]
    return [*sorted(legacy, key=missing), "latin-1"]
