"""A table's columns of cells, and their conversion to whole numbers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from pktref.files.faults import FIX, STRAY, Fault
from pktref.files.limits import MAX_CELL_LETTERS, too_long_a_cell
from pktref.model.arrays import Ints
from pktref.model.errors import InputError
from pktref.text.phrases import quoted


class Typed(str):
    """A cell whose container knows its exact ``value``. Its text is for ids and messages only."""

    value: object

    def __new__(cls, text: str, value: object) -> Self:
        cell = super().__new__(cls, text)
        cell.value = value
        return cell

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Typed) and self.value == other.value and str.__eq__(self, other)

    __hash__ = str.__hash__


@dataclass(frozen=True)
class Field:
    """Row ``i`` holds ``texts[codes[i]]``. A text may be ``Typed``."""

    texts: list[str]
    codes: Ints

    def cells(self) -> list[str]:
        return list(map(self.texts.__getitem__, self.codes.tolist()))


@dataclass(frozen=True)
class Table:
    """The columns by role, each row's place in the file, and the rows of the wrong width.

    ``unused`` has the first cell of each named column that plays no role. ``kinds`` is for rows
    that only a reader who knows more can tell from data. ``last_row`` may say that it is a total.
    """

    name: str
    fields: dict[str, Field]
    lines: Ints
    faults: list[Fault] = field(default_factory=list)
    unused: dict[str, str] = field(default_factory=dict)
    unit: str = "line"
    kinds: Ints | None = None
    last_row: str = ""

    def require_short_cells(self) -> None:
        for role, column in self.fields.items():
            if len(longest := max(column.texts, key=len, default="")) > MAX_CELL_LETTERS:
                place = self.place_of(column, column.texts.index(longest))
                raise too_long_a_cell(f"{place}: {role}")

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def error(self, row: int | np.integer, cause: str) -> InputError:
        return InputError(f"{self.name}, {self.place(int(row))}: {cause}")

    def require_valid(self, faults: Iterable[Fault] = ()) -> None:
        """For a table of which no row may be skipped."""
        for fault in (*self.faults, *faults):
            row = int(fault.rows.argmax())
            raise self.error(
                row, fault.example(row) + ("" if fault.advice == FIX else f". {fault.advice}")
            )

    def place_of(self, column: Field, code: int) -> str:
        """Where a text first appears."""
        return f"{self.name}, {self.place(int((column.codes == code).argmax()))}"


class InvalidCellError(Exception):
    """A cell that makes its row invalid. The ``cause`` reads on from the column's role.

    ``detail`` is about this one text, and follows the cause in an example.
    """

    def __init__(
        self,
        cause: str,
        advice: str = FIX,
        skippable: float = STRAY,
        detail: Callable[[], str] = str,
    ) -> None:
        super().__init__(cause)
        self.cause, self.advice, self.skippable, self.detail = cause, advice, skippable, detail


class AmbiguousCellError(Exception):
    """A cell with two readings. Skipping its row would be a guess as well."""


def convert(table: Table, role: str, parse: Callable[[str], int]) -> tuple[Ints, list[Fault]]:
    """Each row's value. ``parse`` sees each distinct text once."""
    column = table.fields[role]
    values: list[int] = []
    failures: dict[tuple[str, str, float], dict[int, Callable[[], str]]] = {}
    for code, text in enumerate(column.texts):
        try:
            values.append(parse(text))
        except InvalidCellError as error:
            kind = (
                (error.cause, error.advice, error.skippable) if text else ("is missing", FIX, STRAY)
            )
            failures.setdefault(kind, {})[code] = error.detail
            values.append(0)
        except AmbiguousCellError as error:
            place = table.place_of(column, code)
            raise InputError(f"{place}: {role} {quoted(text)} {error}") from None
    faults = [_fault(column, role, *kind, details) for kind, details in failures.items()]
    return np.array(values, dtype=np.int64)[column.codes], faults


def all_valid(table: Table, role: str, parse: Callable[[str], int]) -> Ints:
    """Each row's value, or else an error that names an invalid row."""
    values, faults = convert(table, role, parse)
    table.require_valid(faults)
    return values


def in_range(value: int, most: int) -> int:
    """``value``, if it is from 0 to ``most``."""
    if not 0 <= value <= most:
        raise InvalidCellError("is negative" if value < 0 else f"is over the limit of {most:,}")
    return value


def _fault(
    column: Field,
    role: str,
    cause: str,
    advice: str,
    skippable: float,
    details: dict[int, Callable[[], str]],
) -> Fault:
    def example(row: int) -> str:
        code = int(column.codes[row])
        text = column.texts[code]
        return f"{role} {quoted(text)} {cause}{details[code]()}" if text else f"{role} {cause}"

    return Fault(np.isin(column.codes, [*details]), f"{role} {cause}", example, advice, skippable)
