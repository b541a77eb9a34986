"""Read numbers exactly, however a locale or a spreadsheet spelled them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from pktref.files.faults import AmbiguousCellError, InvalidCellError
from pktref.files.tables.fields import Typed

_LONGEST = 64
# Less than a nanosecond, so that no exact time moves.
_FLOAT_TOLERANCE = 5e-10
# From here on a spreadsheet saves 1700000000123 as 1.7E+12.
_ROUNDED_FROM = 10**11
_FOR_MARK = {
    mark: re.compile(
        rf"([-+]?)(?=\{mark}?[0-9])([0-9]*|[1-9][0-9]{{0,2}}(?:[{other} '_][0-9]{{3}})+)"
        rf"(?:\{mark}([0-9]*))?([eE][-+]?[0-9]{{1,3}})?"
    )
    for mark, other in (".,", ",.")
}
_NO_GROUPING = str.maketrans("", "", ".,' _")
_TYPOGRAPHY = str.maketrans("\u2212\u2019", "-'", "\u200b\u200e\u200f\ufeff")


class NotNumberError(InvalidCellError):
    """A cell that holds no number at all."""


class NotWholeError(InvalidCellError):
    """A cell that holds a fraction, where a whole number is needed."""


class Numerals:
    """Reads one table's numbers. Its own ``texts`` may show which decimal mark it uses."""

    def __init__(self, texts: Iterable[str], decimal: str | None) -> None:
        self._texts = texts
        self._marks = decimal or ".,"

    def whole(self, text: str) -> int:
        if text.isascii() and text.isdigit() and len(text) < _LONGEST:
            return int(text)
        if (number := self.fraction(text)).denominator != 1:
            raise NotWholeError("is not a whole number")
        return number.numerator

    def fraction(self, text: str, unit: Fraction | int = 1) -> Fraction:
        """The exact number. But a float that is a hair off a multiple of ``unit`` is that."""
        exact = Fraction(number := self._decimal(text))
        # As Python and spreadsheets print floats, or with an exponent, as numpy does.
        if 15 <= len(number.as_tuple().digits) <= (19 if "e" in text else 17) and exact % 1:
            nearest = Fraction(round(exact / unit) * unit)
            if abs(nearest - exact) <= min(
                unit / 1000, max(_FLOAT_TOLERANCE, 2 * math.ulp(number))
            ):
                return nearest
        return exact

    def _decimal(self, text: str) -> Decimal:
        if isinstance(text, Typed) and isinstance(text.value, Decimal):
            return text.value
        found = readings(text, self._marks)
        if not found:
            raise NotNumberError("is not a number")
        if len(found) == 2 and found["."] != found[","]:
            if self._evident_mark is None:
                raise AmbiguousCellError(
                    f"is {found['.'].normalize():f} if the decimal mark is a point, and "
                    f"{found[','].normalize():f} if it is a comma. "
                    "Pass --decimal . or --decimal , to say which."
                )
            found = {self._evident_mark: found[self._evident_mark]}
        number = found.popitem()[1]
        if number >= _ROUNDED_FROM and len(number.as_tuple().digits) <= min(6, number.adjusted()):
            advice = "A spreadsheet rounded it: export the column in full."
            raise InvalidCellError("has lost digits", advice)
        return number

    @cached_property
    def _evident_mark(self) -> str | None:
        texts = (text for text in self._texts if type(text) is str and not text.isdigit())
        marks = {mark for found in map(readings, texts) if len(found) == 1 for mark in found}
        return marks.pop() if len(marks) == 1 else None


def readings(text: str, marks: str = ".,") -> dict[str, Decimal]:
    """The value of ``text`` under each decimal mark that fits it.

    >>> readings("3,0"), readings("1,234")
    ({',': Decimal('3.0')}, {'.': Decimal('1234'), ',': Decimal('1.234')})
    """
    # Spreadsheets keep digits as text by writing '7 or ="7".
    text = plain(text).removeprefix("=").strip("'\" ")
    found = {}
    for mark in marks if len(text) < _LONGEST else "":
        if match := _FOR_MARK[mark].fullmatch(text):
            sign, whole, fraction, exponent = match.groups("")
            found[mark] = Decimal(f"{sign}{whole.translate(_NO_GROUPING)}.{fraction}{exponent}")
    return found


def plain(text: str) -> str:
    """``text`` with typographic spaces, signs and full-width digits made ASCII."""
    if text.isascii():
        return text
    # Not superscripts: a footnote mark must not become a digit.
    return "".join(
        letter if unicodedata.category(letter) == "No" else unicodedata.normalize("NFKC", letter)
        for letter in text.translate(_TYPOGRAPHY)
    )
