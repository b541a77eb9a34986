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
# In seconds, this is less than a nanosecond, so that no exact time is moved.
_FLOAT_TOLERANCE = 5e-10
# From here on a spreadsheet saves 1700000000123 as 1.7E+12.
_ROUNDED_FROM = 10**11
# For each decimal mark, the pattern of a number: its sign, whole part, fraction and exponent.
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
    """Raised for a cell that holds no number at all."""


class NotWholeError(InvalidCellError):
    """Raised for a cell that holds a fraction, where a whole number is needed."""


class Numerals:
    """A parser for the numbers of one table, which works out the table's decimal mark.

    Args:
        texts: The table's numeric cells. They are searched for evidence of the mark only if a
            number such as 1,500 turns out to need it.
        decimal: The decimal mark, if the user gave it.
    """

    def __init__(self, texts: Iterable[str], decimal: str | None) -> None:
        self._texts = texts
        self._marks = decimal or ".,"

    def whole(self, text: str) -> int:
        """Return the whole number in a cell, or raise ``InvalidCellError`` if it holds none."""
        if text.isascii() and text.isdigit() and len(text) < _LONGEST:
            return int(text)
        if (number := self.fraction(text)).denominator != 1:
            raise NotWholeError("is not a whole number")
        return number.numerator

    def fraction(self, text: str, unit: Fraction | int = 1) -> Fraction:
        """Return the exact number in a cell, undoing the rounding error of a printed float.

        A number with as many digits as a float has, which misses a multiple of ``unit`` by no more
        than a float would, is taken for that multiple.
        """
        exact = Fraction(number := self._decimal(text))
        # Python and spreadsheets print 15 to 17 digits of a float, and numpy 19 and an exponent.
        if 15 <= len(number.as_tuple().digits) <= (19 if "e" in text else 17) and exact % 1:
            nearest = Fraction(round(exact / unit) * unit)
            if abs(nearest - exact) <= min(
                unit / 1000, max(_FLOAT_TOLERANCE, 2 * math.ulp(number))
            ):
                return nearest
        return exact

    def _decimal(self, text: str) -> Decimal:
        """Return the number as a cell spells it, unless it is ambiguous or has lost digits."""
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
        """The decimal mark that the table's unambiguous numbers use, or None if none or both do."""
        texts = (text for text in self._texts if type(text) is str and not text.isdigit())
        marks = {mark for found in map(readings, texts) if len(found) == 1 for mark in found}
        return marks.pop() if len(marks) == 1 else None


def readings(text: str, marks: str = ".,") -> dict[str, Decimal]:
    """Return the value of ``text`` under each of the decimal ``marks`` that fits it.

    >>> readings("3,0"), readings("1,234")
    ({',': Decimal('3.0')}, {'.': Decimal('1234'), ',': Decimal('1.234')})
    """
    # Spreadsheets keep digits as text by writing '7 or ="7".
    text = plain(text).removeprefix("=").strip("'\" ")
    found = {}
    for mark in marks if len(text) < _LONGEST else "":
        if match := _FOR_MARK[mark].fullmatch(text):
            sign, whole, fraction, exponent = match.groups("")
            if exponent and whole and not whole.isdigit():
                continue  # Nobody groups the thousands of a number that has an exponent.
            found[mark] = Decimal(f"{sign}{whole.translate(_NO_GROUPING)}.{fraction}{exponent}")
    return found


def plain(text: str) -> str:
    """Return ``text`` with typographic spaces, signs and full-width digits turned into ASCII."""
    if text.isascii():
        return text
    # Superscripts stay as they are, since a footnote mark must not become a digit.
    return "".join(
        letter if unicodedata.category(letter) == "No" else unicodedata.normalize("NFKC", letter)
        for letter in text.translate(_TYPOGRAPHY)
    )
