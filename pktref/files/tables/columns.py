"""A table's columns of texts, and their conversion to whole numbers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pktref.files.faults import FIX_OR_SKIP, Fault
from pktref.files.messages import quoted
from pktref.model.arrays import Ints
from pktref.model.errors import InputError


@dataclass(frozen=True)
class Column:
    """Row ``i`` holds ``texts[codes[i]]``. The texts are in order of first appearance."""

    texts: list[str]
    codes: Ints

    def cells(self) -> list[str]:
        return list(map(self.texts.__getitem__, self.codes.tolist()))


@dataclass(frozen=True)
class Table:
    """The columns by role, each row's line in the file, and the rows of the wrong width."""

    name: str
    columns: dict[str, Column]
    lines: Ints
    faults: list[Fault]

    def place_of(self, column: Column, code: int) -> str:
        """Where a text first appears."""
        return f"{self.name}, line {self.lines[(column.codes == code).argmax()]}"


class InvalidCellError(Exception):
    """A cell that makes its row invalid. The ``cause`` reads on from the column's role."""

    def __init__(self, cause: str, advice: str = FIX_OR_SKIP) -> None:
        self.cause, self.advice = cause, advice


class AmbiguousCellError(Exception):
    """A cell with two readings. Skipping its row would be a guess as well."""


def convert(
    table: Table, role: str, parse: Callable[[str], int], most: int
) -> tuple[Ints, list[Fault]]:
    """Each row's value, from 0 to ``most``. ``parse`` sees each distinct text once."""
    column = table.columns[role]
    values: list[int] = []
    failures: dict[tuple[str, str], list[int]] = {}
    for code, text in enumerate(column.texts):
        try:
            values.append(_in_range(text, parse, most))
        except InvalidCellError as error:
            failures.setdefault((error.cause, error.advice), []).append(code)
            values.append(0)
        except AmbiguousCellError as error:
            place = table.place_of(column, code)
            raise InputError(f"{place}: {role} {quoted(text)} {error}") from None
    faults = [_fault(column, role, *failure, codes) for failure, codes in failures.items()]
    return np.array(values, dtype=np.int64)[column.codes], faults


def _in_range(text: str, parse: Callable[[str], int], most: int) -> int:
    if not text:
        raise InvalidCellError("is missing")
    value = parse(text)
    if not 0 <= value <= most:
        raise InvalidCellError("is negative" if value < 0 else f"is over the limit of {most:,}")
    return value


def _fault(column: Column, role: str, cause: str, advice: str, codes: list[int]) -> Fault:
    text = column.texts[codes[0]]
    example = f"{role} {quoted(text)} {cause}" if text else f"{role} {cause}"
    return Fault(np.isin(column.codes, codes), f"{role} {cause}", example, advice)
