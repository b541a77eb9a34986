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
# These characters decide how a table splits into rows and cells.
_STRUCTURE = ',;\t "\r\n'
# In these code pages, the second byte of a letter can be that of the separator "|".
_BAR_HIDING = ("cp932", "gb18030", "cp950")
# After these ISO 2022 escapes, letters are made of ASCII bytes, even of those of separators.
_SHIFT = re.compile(rb"\x1b\$(?:[@AB]|[()*+][A-Z])")


@dataclass(frozen=True)
class Document:
    """The decoded text of an input, with any doubts about its encoding.

    Attributes:
        name: What messages call the input.
        text: The text, without a byte-order mark.
        guess: The legacy code page that was guessed, or None if the encoding is certain.
        doubtful_line: The first line that is not UTF-8, if the encoding was guessed.
        doubtful_bar: A line in which a "|" may be half of a letter, or 0 if there is none.
    """

    name: str
    text: str
    guess: str | None = None
    doubtful_line: int = 0
    doubtful_bar: int = 0

    @property
    def is_json(self) -> bool:
        """Whether the text looks like JSON, judged by its start and the file's name."""
        start = self.text[:4096].lstrip()
        named = self.name.lower().removesuffix(".gz").endswith(".json")
        # A table's title may start with a bracket, but not as a JSON list does.
        listed = start[:1] == "[" and start[1:].lstrip()[:1] in '[{"]'
        return start[:1] == "{" or listed or (named and '"format"' in start)

    def require_certain(self, texts: Iterable[object], what: str = "ids") -> None:
        """Raise ``InputError`` if the encoding was guessed, and any of ``texts`` is not ASCII.

        ASCII reads alike in every code page, but other letters depend on the guess. ``what`` is the
        message's name for the texts.
        """
        for label in texts if self.guess else ():
            if isinstance(label, str) and not label.isascii():
                raise InputError(
                    f"{self.name}, line {self.doubtful_line}: this is not UTF-8, so the encoding "
                    f"of the {what} is unknown. "
                    f"If {quoted(label)} reads right, pass --encoding {self.guess}. "
                    "If not, pass the right encoding, or save the file as UTF-8."
                )

    def require_certain_bars(self) -> None:
        """Raise ``InputError`` if it depends on the encoding which bytes are the separator "|"."""
        if self.doubtful_bar:
            raise InputError(
                f"{self.name}, line {self.doubtful_bar}: this is not UTF-8, and how the row splits "
                "depends on the encoding: a | may be half of a letter. "
                f"Pass --encoding, as in --encoding {self.guess}, or save the file as UTF-8."
            )


def decode(content: Content, encoding: str | None = None, expected: Iterable[str] = ()) -> Document:
    """Return the text of an input, or raise ``InputError`` if it is empty or no text.

    A byte-order mark decides the encoding, and otherwise ``encoding`` does. With neither, the text
    is Unicode if it can be, and else a code page is guessed. ``expected`` are names that the text
    should contain, such as headers, which help with that guess.
    """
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
    if re.match(r"(?i)\s*(<(!doctype|html|head|meta|style|table|\?xml)\b|MIME-Version:)", text):
        advice = "Open it in a spreadsheet, and save it as xlsx or CSV."
        raise InputError(f"{name} is a web page or XML, whatever its name says. {advice}")
    if not text or text.isspace():
        raise InputError(f"{name} is empty")
    return Document(name, text, guess, line, _doubtful_bar(data, text) if guess else 0)


def _line_at(data: bytearray, position: int) -> int:
    """Return the number, from 1, of the line that holds the byte at ``position``."""
    return data.count(b"\n", 0, position) + 1


def _doubtful_bar(data: bytearray, text: str) -> int:
    """Return the first line in which a "|" may be half of a letter, or 0 if none can be.

    That is possible if ``text``, or the bytes in another code page that fits them, has fewer bars
    than the bytes have.
    """
    if found := re.search(rb"[\x81-\xfe]\|", data):
        readings = [text]
        for page in _BAR_HIDING:
            with suppress(ValueError):
                readings.append(data.decode(page))
        if any(reading.count("|") != data.count(b"|") for reading in readings):
            return _line_at(data, found.start())
    return 0


def _wide_encoding(data: bytearray) -> str | None:
    """Return the kind of UTF-16 or UTF-32 that bytes with no byte-order mark are in, or None.

    It shows in the positions of the zero bytes of ASCII letters.
    """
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
    """Return the code pages that ``sample`` may be in, the likeliest first.

    Those that show the most ``expected`` names lead. The last is Latin-1, which fits any bytes.
    """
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
