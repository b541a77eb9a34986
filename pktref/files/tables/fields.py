"""A table's columns of cells, and their conversion to whole numbers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Self, TypeAlias

import numpy as np

from pktref.files.faults import STRAY, AmbiguousCellError, Fault, InvalidCellError
from pktref.files.limits import MAX_CELL_LETTERS, too_long_a_cell
from pktref.model.arrays import Ints
from pktref.model.errors import InputError
from pktref.text.phrases import quoted

# The cause, advice and skippable share of an ``InvalidCellError``. Cells that agree share a fault.
_Failure: TypeAlias = tuple[str, str | None, float]
_MISSING: _Failure = ("is missing", None, STRAY)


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

    ``unused`` has the first cell of each named field that plays no role. ``kinds`` is for rows
    that only a reader who knows more can tell from data. ``last_row`` may say that it is a total.
    """

    name: str
    fields: dict[str, Field]
    lines: Ints
    unused: dict[str, str]
    faults: Sequence[Fault] = ()
    unit: str = "line"
    kinds: Ints | None = None
    last_row: str = ""

    def texts_of(self, roles: Iterable[str]) -> Iterator[str]:
        return chain.from_iterable(self.fields[role].texts for role in roles if role in self.fields)

    def require_short_cells(self) -> None:
        for role, field in self.fields.items():
            if len(longest := max(field.texts, key=len, default="")) > MAX_CELL_LETTERS:
                place = self.place_of(field, field.texts.index(longest))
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
                row, fault.example(row) + (f". {fault.advice}" if fault.advice else "")
            )

    def place_of(self, field: Field, code: int) -> str:
        """Where a text first appears."""
        return f"{self.name}, {self.place(int((field.codes == code).argmax()))}"


def convert(table: Table, role: str, parse: Callable[[str], int]) -> tuple[Ints, list[Fault]]:
    """Each row's value. ``parse`` sees each distinct text once."""
    field = table.fields[role]
    values: list[int] = []
    failures: dict[_Failure, dict[int, Callable[[], str]]] = {}
    for code, text in enumerate(field.texts):
        try:
            values.append(parse(text))
        except InvalidCellError as error:
            failure = error.cause, error.advice, error.skippable
            failures.setdefault(failure if text else _MISSING, {})[code] = error.detail
            values.append(0)
        except AmbiguousCellError as error:
            place = table.place_of(field, code)
            raise InputError(f"{place}: {role} {quoted(text)} {error}") from None
    faults = [_fault(field, role, failure, details) for failure, details in failures.items()]
    return np.array(values, dtype=np.int64)[field.codes], faults


def all_valid(table: Table, role: str, parse: Callable[[str], int]) -> Ints:
    """Each row's value, or else an error that names an invalid row."""
    values, faults = convert(table, role, parse)
    table.require_valid(faults)
    return values


def _fault(
    field: Field, role: str, failure: _Failure, details: dict[int, Callable[[], str]]
) -> Fault:
    cause, advice, skippable = failure

    def example(row: int) -> str:
        code = int(field.codes[row])
        text = field.texts[code]
        return f"{role} {quoted(text)} {cause}{details[code]()}" if text else f"{role} {cause}"

    return Fault(np.isin(field.codes, [*details]), f"{role} {cause}", example, advice, skippable)
