"""A table as fields of text cells, and the conversion of a field to whole numbers.

A "field" is what users call a column. Its "role" is what it means, such as source or release.
"""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Self, TypeAlias

import numpy as np

from pktref.files.faults import STRAY, AmbiguousCellError, Fault, InvalidCellError
from pktref.files.limits import MAX_CELL_LETTERS, too_long_a_cell
from pktref.model.arrays import Ints
from pktref.model.errors import InputError
from pktref.text.phrases import printable, quoted

# The cause, advice and skippable share of an ``InvalidCellError``. Cells that agree share a fault.
_Failure: TypeAlias = tuple[str, str | None, float]
_MISSING: _Failure = ("is missing", None, STRAY)


class Typed(str):
    """A cell whose file gives its exact ``value``, such as a number or a time in Parquet.

    The text of the cell serves only for ids and messages.
    """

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
    """One field of a table, stored so that a cell which repeats need be parsed only once.

    Attributes:
        texts: The cells that occur in the field, some of which may be ``Typed``.
        codes: For each row, the index of its cell in ``texts``.
    """

    texts: list[str]
    codes: Ints

    def cells(self) -> list[str]:
        """Return the cell of each row."""
        return list(map(self.texts.__getitem__, self.codes.tolist()))


@dataclass(frozen=True)
class Table:
    """The fields of a file that play a role, and what is needed to report on its rows.

    Attributes:
        name: What messages call the table.
        fields: The field that plays each role.
        lines: For each row, the number by which messages find it in the file.
        unused: A sample cell of each named field that plays no role, by its header.
        faults: The rows that have the wrong number of cells.
        unit: What ``lines`` counts: "line", "row" or "record".
        kinds: The ``RowKind`` of each row, if the table was split into rows here.
        last_row: The last row's text, in which a label such as "Total" may stand.
        headers: The file's own name for the field of each role, if it has a header.
    """

    name: str
    fields: dict[str, Field]
    lines: Ints
    unused: dict[str, str]
    faults: Sequence[Fault] = ()
    unit: str = "line"
    kinds: Ints | None = None
    last_row: str = ""
    headers: Mapping[str, str] = dataclasses.field(default_factory=dict)

    def texts_of(self, roles: Iterable[str]) -> Iterator[str]:
        """Return an iterator over the ``texts`` of each of the ``roles`` that the table has."""
        return chain.from_iterable(self.fields[role].texts for role in roles if role in self.fields)

    def only_value(self, role: str, advice: str) -> str:
        """Return the one text that the field of ``role`` holds, or "" if there is none.

        Empty cells do not count. A second text raises ``InputError``, with the ``advice``.
        """
        first, *others = [*dict.fromkeys(filter(None, self.texts_of([role])))] or [""]
        for other in others:
            place = self.place_of(self.fields[role], self.fields[role].texts.index(other))
            both = f"{quoted(other)} here, and {quoted(first)} in another row"
            raise InputError(f"{place}: {printable(self.headers[role])} is {both}. {advice}")
        return first

    def require_short_cells(self) -> None:
        """Raise ``InputError`` if any cell is over the length limit."""
        for role, field in self.fields.items():
            if len(longest := max(field.texts, key=len, default="")) > MAX_CELL_LETTERS:
                place = self.place_of(field, field.texts.index(longest))
                raise too_long_a_cell(f"{place}: {role}")

    def place(self, row: int) -> str:
        """Return where a row is in the file, as in "line 12"."""
        return f"{self.unit} {self.lines[row]}"

    def error(self, row: int | np.integer, cause: str) -> InputError:
        """Return an error whose message names the table, the place of ``row``, and ``cause``."""
        return InputError(f"{self.name}, {self.place(int(row))}: {cause}")

    def require_valid(self, faults: Iterable[Fault] = ()) -> None:
        """Raise ``InputError`` for the first of the table's own faults or of ``faults``, if any."""
        for fault in (*self.faults, *faults):
            row = int(fault.rows.argmax())
            raise self.error(
                row, fault.example(row) + (f". {fault.advice}" if fault.advice else "")
            )

    def place_of(self, field: Field, code: int) -> str:
        """Return the table's name and the place of the first row that has ``field.texts[code]``."""
        return f"{self.name}, {self.place(int((field.codes == code).argmax()))}"


def convert(table: Table, role: str, parse: Callable[[str], int]) -> tuple[Ints, list[Fault]]:
    """Return each row's value in the field of ``role``, and the faults of the invalid rows.

    ``parse`` is called once for each of the field's texts. Where it raises ``InvalidCellError``,
    the value is 0. If it raises ``AmbiguousCellError``, the whole table is refused.
    """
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
    """Return each row's value in the field of ``role``, or raise ``InputError`` for a bad row."""
    values, faults = convert(table, role, parse)
    table.require_valid(faults)
    return values


def _fault(
    field: Field, role: str, failure: _Failure, details: dict[int, Callable[[], str]]
) -> Fault:
    """Return the fault of the rows whose cells failed to parse in one way.

    ``details`` maps the code of each such cell to the ``detail`` of its error.
    """
    cause, advice, skippable = failure

    def example(row: int) -> str:
        code = int(field.codes[row])
        text = field.texts[code]
        return f"{role} {quoted(text)} {cause}{details[code]()}" if text else f"{role} {cause}"

    return Fault(np.isin(field.codes, [*details]), f"{role} {cause}", example, advice, skippable)
