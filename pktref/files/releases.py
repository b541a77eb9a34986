"""Read the release column: whole steps, or seconds and date-times cut into steps."""

import logging
import re
from collections import Counter
from contextlib import suppress
from datetime import date, timedelta
from fractions import Fraction
from operator import attrgetter

import numpy as np

from pktref.files.cells import AmbiguousCellError, InvalidCellError, convert
from pktref.files.dates import DAY, SECOND, Calendar, Moment, moment_of
from pktref.files.numerals import Numerals, readings
from pktref.files.rows import Table
from pktref.files.trace import Fault
from pktref.model.arrays import Ints
from pktref.model.errors import InputError
from pktref.model.limits import MAX_RELEASE

_UNITS = {
    "ns": 1,
    "us|\u00b5s|\u03bcs": 10**3,
    "ms": 10**6,
    "|s|secs?|seconds?": SECOND,
    "m|mins?|minutes?": 60 * SECOND,
    "h|hours?": 3600 * SECOND,
    "d|days?": DAY,
}
_NUMBER = "a number"


def step_length(step: str | float | timedelta) -> Fraction:
    """A step's length in nanoseconds.

    >>> step_length("1.5us"), step_length(0.1)
    (Fraction(1500, 1), Fraction(100000000, 1))
    """
    text = f"{step // timedelta(microseconds=1)}us" if isinstance(step, timedelta) else str(step)
    for names, unit in _UNITS.items():
        number = r"[0-9]{0,30}\.?[0-9]{1,30}(?:e[-+]?[0-9]{1,2})?"
        match = re.fullmatch(rf"({number})? *({names})", text.strip())
        if match and match[0] and (length := Fraction(match[1] or 1) * unit):
            return length
    raise InputError(
        f"--step must be a length above 0, such as 0.5, 20ms, 1min or 1h, not {text!r}"
    )


def read_releases(
    table: Table, numerals: Numerals, step: Fraction | None, date_order: str | None
) -> tuple[Ints, list[Fault]]:
    """Each row's release step."""

    def whole_steps(text: str) -> int:
        try:
            return numerals.whole(text)
        except InvalidCellError as error:
            if moment_of(text):
                advice = "Pass the length of a step, as in --step 1min."
                raise InvalidCellError("is a date or a time", advice) from None
            if "whole" in error.cause:
                advice = "Fix the row, or for seconds pass the length of a step, as in --step 0.1."
                raise InvalidCellError(error.cause, advice) from None
            raise

    parse = whole_steps if step is None else _Clock(table, numerals, step, date_order).step_of
    return convert(table, "release", parse, MAX_RELEASE)


class _Clock:
    """Places one column's times on one axis."""

    def __init__(
        self, table: Table, numerals: Numerals, step: Fraction, date_order: str | None
    ) -> None:
        column = table.columns["release"]
        self._numerals, self._step = numerals, step.as_integer_ratio()
        self._moments = {text: moment_of(text) for text in column.texts}
        kinds = Counter[str]()
        for text, rows in zip(column.texts, np.bincount(column.codes).tolist(), strict=True):
            moment = self._moments[text]
            if moment or text.isdigit() or readings(text):
                kinds[_kind(moment)] += rows
        self._kind = kinds.most_common(1)[0][0] if kinds else _NUMBER
        dated = [m for m in self._moments.values() if m and m.day and _kind(m) == self._kind]
        self._calendar = Calendar((moment.day or "" for moment in dated), date_order)
        self._origin = self._first_midnight(table.name, dated)

    def step_of(self, text: str) -> int:
        moment = self._moments[text]
        if moment is None and self._kind != _NUMBER and not readings(text):
            raise InvalidCellError("is not a date or a time")
        if _kind(moment) != self._kind:
            raise InvalidCellError(f"is {_kind(moment)}, but most rows have {self._kind}")
        if moment is None:
            seconds, parts = self._numerals.ratio(text)
            return seconds * SECOND * self._step[1] // (parts * self._step[0])
        return (
            (self._midnight(moment) + moment.clock - self._origin) * self._step[1] // self._step[0]
        )

    def _midnight(self, moment: Moment) -> int:
        return self._calendar.ordinal(moment.day) * DAY - (moment.offset or 0) if moment.day else 0

    def _first_midnight(self, name: str, dated: list[Moment]) -> int:
        """Steps count from here, so that they keep in line with the clock on the wall."""
        starts = []
        # Sorted latest first, so that each day's earliest moment is the one that stays.
        by_clock = sorted(dated, key=attrgetter("clock"), reverse=True)
        for moment in {(moment.day, moment.offset): moment for moment in by_clock}.values():
            with suppress(InvalidCellError, AmbiguousCellError):  # Reported with its row, later.
                midnight = self._midnight(moment)
                starts.append((midnight + moment.clock, midnight, moment.day or ""))
        if not starts:
            return 0
        _, midnight, day = min(starts)
        if self._calendar.is_certain(day):
            day = str(date.fromordinal(self._calendar.ordinal(day)))
        logging.getLogger("pktref").warning("%s: step 0 starts at 00:00 on %s", name, day)
        return midnight


def _kind(moment: Moment | None) -> str:
    if moment is None:
        return _NUMBER
    if moment.day is None:
        return "a time with no date"
    return "a date with no time zone" if moment.offset is None else "a date with a time zone"
