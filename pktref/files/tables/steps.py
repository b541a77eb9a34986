"""Turn a table's releases and deadlines into steps.

Without ``--step``, the cells are whole steps already. With it, they are numbers, times of day or
dates, and each falls in the step that contains it.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta, timezone
from enum import StrEnum
from fractions import Fraction
from itertools import groupby, pairwise

import numpy as np

from pktref.files.faults import SYSTEMATIC, AmbiguousCellError, Fault, InvalidCellError, in_range
from pktref.files.options import ReadOptions
from pktref.files.tables.dates_and_times import (
    Calendar,
    Moment,
    grain_of_days,
    joined_moment,
    moment_of,
)
from pktref.files.tables.fields import Field, Table, Typed, convert
from pktref.files.tables.header import TIMES
from pktref.files.tables.lengths import UNITS, Length, length_of, unit_in, whole_steps
from pktref.files.tables.numbers import NotWholeError, Numerals, readings
from pktref.files.tables.typed_cells import SheetFraction, ShownWhole
from pktref.model.arrays import Bools, Ints
from pktref.model.clock import DAY, SECOND, Clock
from pktref.model.errors import InputError
from pktref.model.limits import MAX_RELEASE, NO_DEADLINE
from pktref.text.notices import notice
from pktref.text.phrases import quoted

_NO_DEADLINE = ("", "na", "n/a", "nan", "nat", "none", "null", "inf")
# This joins the texts of a date and a time of day that stand in two fields.
_JOINT = " + "
_MOST_SLOTS = 2**31
# Plain numbers that reach further count from some epoch, and not from a midnight.
_LONGEST_CLOCK = 366 * DAY
# This matches the years 1982 to 2064 as a spreadsheet counts them, in days from the end of 1899.
_DAY_NUMBER = re.compile(r"[345][0-9]{4}([.,][0-9]+)?")


class _Kind(StrEnum):
    """The ways in which a time can be written. Each value is what a message calls that way."""

    NUMBER = "a number"
    TIME_OF_DAY = "a time with no date"
    LOCAL_DATE = "a date with no time zone"
    ZONED_DATE = "a date with a time zone"


@dataclass(frozen=True)
class Steps:
    """The times of a log's rows, measured from step 0.

    ``--spread`` may need a finer unit than the step, so releases count "slots". A slot is the
    longest time that divides both the step and the spread. With no spread, it is one step.

    Attributes:
        releases: Each row's release, in slots.
        deadlines: Each row's deadline, in steps, if the log has deadlines.
        slots: The number of slots in a step.
        spread: The number of slots over which the requests of a row are released.
        clock: The clock that turns a step back into a time, if the log has one.
        step_at: A function that returns the exact step, with its fraction, of a time in a table
            beside the log.
        per_number: The number of steps in one unit of a time that is a plain number.
        seconds: The length of a step in seconds, or 0 without ``--step``.
        first_day: The date on which step 0 starts, as text, if the log has dates.
        offset: Its offset from UTC, as in ``UTC+01:00``, if the log has time zones.
        has_earlier_day: Whether ``--from`` has left out rows of an earlier date.
    """

    releases: Ints
    deadlines: Ints | None = None
    slots: int = 1
    spread: int = 1
    clock: Clock | None = None
    step_at: Callable[[str], Fraction] | None = None
    per_number: Fraction = Fraction(1)
    seconds: Fraction = Fraction(0)
    first_day: str = ""
    offset: str = ""
    has_earlier_day: bool = False


class TimeFields:
    """A reader of a log's releases and deadlines, which puts them on one axis of time.

    The axis counts nanoseconds if there is a ``--step``, and otherwise whole steps. Against a
    timetable, the step is only how finely times are compared. A plain number is then never taken
    for seconds, but may count the unit that its header names.

    Args:
        table: The log.
        numerals: The parser of the log's numbers.
        options: The options of the reading.
        others: The time cells of the changes or the timetable, which go on the same axis.
    """

    def __init__(
        self, table: Table, numerals: Numerals, options: ReadOptions, others: Sequence[str]
    ) -> None:
        joined = {role: _joined(table, role) for role in TIMES if TIMES[role] in table.fields}
        self._table = table = replace(table, fields=table.fields | joined)
        self._numerals, self._others = numerals, others
        texts = [*table.texts_of(TIMES), *others]
        self._moments = {text: None if text.isdigit() else moment_of(text) for text in texts}
        kind = self._usual_kind("release") or next(map(self._kind_of, others), None)
        self._kind = kind or _Kind.NUMBER
        self._has_timetable = options.timetable is not None
        if self._has_timetable:
            options = replace(options, step="1ms" if options.spread else "1ns")
            unit = unit_in((options.columns or {}).get("release", ""))
            if unit and self._kind == _Kind.NUMBER and options.time_unit is None:
                notice(table.name, f"plain times count in the unit that their column names: {unit}")
                options = replace(options, time_unit=unit)
        self._options = options
        self._lacks_unit = self._kind == _Kind.NUMBER and options.time_unit is None
        other = self._usual_kind("deadline") if "deadline" in table.fields else None
        if other not in (None, self._kind):
            field = table.fields["deadline"]
            code = next(i for i, text in enumerate(field.texts) if self._kind_of(text) == other)
            raise InputError(
                f"{table.place_of(field, code)}: deadline {quoted(field.texts[code])} is "
                f"{other}, but the release is {self._kind}. Write both the same way. "
                "To allow each request the same wait, pass --max-wait."
            )
        dated = (m.day for m in self._moments.values() if m and m.day and _kind(m) == self._kind)
        self._calendar = Calendar(dated, options.date_order)

        self._unit = self._nanoseconds_in_a_number()
        number, self._step_unit = length_of("--step", 1 if options.step is None else options.step)
        self._step, self._spread = number * (self._step_unit or self._unit), Fraction(0)
        if options.spread is not None:
            self._spread = self._length("--spread", options.spread)
        self._slot = _common_measure(self._step, self._spread)
        if max(self._step, self._spread) / self._slot > _MOST_SLOTS:
            raise InputError("--spread covers too many steps, or is no simple multiple of one")
        if options.time_unit is None and options.step is not None:
            _refuse_day_numbers(table, self._step / SECOND)
        elif self._unit == DAY:
            days = (Fraction(n) * DAY for text in texts for n in [*readings(text).values()][:1])
            self._grain = grain_of_days([*days], 10**6)
        if joined:
            self._require_one_offset_a_day()

    @property
    def takes_numbers_as_seconds(self) -> bool:
        """Whether seconds are assumed, as ``--step`` has a unit and the log's numbers have none."""
        step_has_unit = self._step_unit is not None and not self._has_timetable
        return step_has_unit and self._lacks_unit and len(self._table.lines) > 0

    @property
    def is_dated(self) -> bool:
        """Whether the releases have dates, and are not just numbers or times of day."""
        return self._kind not in (_Kind.NUMBER, _Kind.TIME_OF_DAY)

    def steps_in(self, option: str, given: Length) -> Fraction:
        """Return the exact number of steps in a length of time that was given for ``option``.

        A number with no unit counts steps or, against a timetable, what the log's numbers count.
        """
        number, unit = length_of(option, given, zero=True)
        if self._options.step is None or (unit is None and not self._has_timetable):
            return whole_steps(option, given)
        if number and unit is None and self._kind != _Kind.NUMBER:
            raise InputError(f"against a timetable, {option} needs a unit, as in {given}min")
        return number and self._length(option, given) / self._step

    def window(self) -> Bools | None:
        """Return which rows are released from ``--from`` to before ``--until``, if either is given.

        A row whose release is invalid counts as inside, so that its fault is reported.
        """
        given = self._options.from_, self._options.until
        if given == (None, None):
            return None
        start, start_on_wall = self._limit("--from", given[0], -math.inf)
        until, until_on_wall = self._limit("--until", given[1], math.inf)
        if start >= until and start_on_wall == until_on_wall:
            raise InputError("--until must be later than --from")
        times: dict[bool, list[int | Fraction]] = {True: [], False: []}

        def is_inside(text: str) -> bool:
            time, moment = self._time(text), self._moments[text]
            offset = (moment and moment.offset) or 0
            has_begun = start <= (time + offset if start_on_wall else time)
            found = has_begun and (time + offset if until_on_wall else time) < until
            times[found].append(time)
            return found

        inside, faults = convert(self._table, "release", is_inside)
        first, last = min(times[True], default=0), max(times[True], default=0)
        if any(first < time < last for time in times[False]):
            raise InputError(
                f"{self._table.name}: its clocks pass --from or --until twice. Add the time zone."
            )
        kept: Bools = np.logical_or.reduce([inside > 0, *(fault.rows for fault in faults)])
        return kept

    def steps(self, rows: Bools | None, *, tell: bool) -> tuple[Steps, list[Fault]]:
        """Return the steps of all rows, and the faults of those whose times are invalid.

        In a log with dates, step 0 starts at the midnight before the earliest of ``rows``, or of
        all rows if that is None. With ``tell``, a notice says which day that is.
        """
        days = self._days(rows)
        if self._has_timetable and self.is_dated:
            days = self._readable([*days, *map(self._moments.get, self._others)])
        origin = self._midnight(days[0]) if days else 0
        slots, spread = int(self._step / self._slot), max(1, int(self._spread / self._slot))
        # Integer arithmetic is much faster than dividing each time by a Fraction.
        slot_numerator, slot_denominator = self._slot.as_integer_ratio()
        step_numerator, step_denominator = self._step.as_integer_ratio()

        def release(text: str) -> int:
            slot = (self._time(text) - origin) * slot_denominator // slot_numerator
            return in_range(slot, MAX_RELEASE)

        def deadline(text: str) -> int:
            if text.lower().rpartition(_JOINT)[2] in _NO_DEADLINE:
                return NO_DEADLINE
            step = (self._time(text) - origin) * step_denominator // step_numerator
            return min(max(step, -MAX_RELEASE), NO_DEADLINE)

        releases, faults = convert(self._table, "release", release)
        deadlines, more = None, list[Fault]()
        if "deadline" in self._table.fields:
            deadlines, more = convert(self._table, "deadline", deadline)
        latest = int(releases.max(initial=0, where=True if rows is None else rows)) * self._slot
        is_timed = self._kind != _Kind.NUMBER or (not self._lacks_unit and latest < _LONGEST_CLOCK)
        clock = Clock(self._step) if is_timed else None
        if first := (days[0].day or "" if days else ""):
            if self._calendar.is_certain(first):
                day = date.fromordinal(self._calendar.ordinal(first))
                several = len({self._calendar.ordinal(m.day or "") for m in days}) > 1
                clock, first = self._clock(days[0], day, several), str(day)
            if tell and not self._has_timetable:
                notice(self._table.name, f"step 0 starts at 00:00 on {first}")
        offsets = [*dict.fromkeys(_offset_name(day.offset) for day in days)]

        def step_at(text: str) -> Fraction:
            moment, kind = self._moments[text], self._kind_of(text)
            if self._options.step is None or kind in (None, self._kind):
                return (self._time(text) - origin) / self._step
            if moment and kind == _Kind.TIME_OF_DAY and is_timed:
                if len(offsets) > 1:
                    change = f"is unclear, as the log's clocks change from {' to '.join(offsets)}"
                    raise InvalidCellError(change, "Write it with its date and its offset.")
                time = self._instant(days[0]._replace(clock=moment.clock)) if days else moment.clock
                return (time - origin) / self._step
            other_way = ", or pass --time-unit" if self._lacks_unit else ""
            advice = f"Write both the same way{other_way}."
            raise InvalidCellError(f"is {kind}, but the log has {self._kind}", advice)

        found = Steps(
            releases,
            deadlines,
            slots,
            spread,
            clock,
            step_at,
            per_number=self._unit / self._step,
            seconds=self._step / SECOND if self._options.step else Fraction(0),
            first_day=first,
            offset="".join(offsets[:1]),
            has_earlier_day=any(self._instant(day) < origin for day in self._days(None)[:1]),
        )
        return found, faults + more

    def _time(self, text: str) -> int | Fraction:
        """Return a cell's place on the axis, or raise ``InvalidCellError`` if it is no fit time."""
        moment = self._moments[text]
        if self._options.step is None:
            return self._whole_steps(text, moment)
        if moment is None and self._kind != _Kind.NUMBER and not readings(text):
            raise InvalidCellError("is not a date or a time")
        if _kind(moment) != self._kind:
            raise InvalidCellError(f"is {_kind(moment)}, but most rows have {self._kind}")
        return self._number(text) if moment is None else self._instant(moment)

    def _number(self, text: str) -> int | Fraction:
        """Return the nanoseconds that a plain number stands for."""
        if text.isascii() and text.isdigit():
            return self._numerals.whole(text) * self._unit
        time = self._numerals.fraction(text, self._slot / self._unit) * self._unit
        return round(time / self._grain) * self._grain if self._unit == DAY else time

    def _whole_steps(self, text: str, moment: Moment | None) -> int:
        """Return the step that a cell states, in a log that is read without ``--step``."""
        if moment is not None:
            advice = "Pass the length of a step, as in --step 1min."
            raise InvalidCellError("is a date or a time", advice, SYSTEMATIC)
        try:
            return self._numerals.whole(text)
        except NotWholeError as error:
            advice = "Fix the row, or for seconds pass the length of a step, as in --step 0.1."
            raise InvalidCellError(error.cause, advice, SYSTEMATIC) from None

    def _instant(self, moment: Moment) -> int:
        """Return a moment's place on the axis in nanoseconds, in UTC if it has an offset."""
        days = self._calendar.ordinal(moment.day) if moment.day else 0
        return days * DAY + moment.clock - (moment.offset or 0)

    def _midnight(self, moment: Moment) -> int:
        """Return the place on the axis of the midnight that begins a moment's day."""
        offset = moment.offset if moment.midnight_offset is None else moment.midnight_offset
        return self._instant(moment._replace(clock=0, offset=offset))

    def _readable(self, moments: Iterable[Moment | None]) -> list[Moment]:
        """Return the ``moments`` that are valid and of the log's own kind, the earliest first.

        The others are dropped silently, as they are reported with their rows.
        """
        found = []
        for moment in moments:
            with suppress(InvalidCellError, AmbiguousCellError):
                if moment and _kind(moment) == self._kind:
                    found.append((self._instant(moment), self._midnight(moment), moment))
        return [moment for *_, moment in sorted(found, key=lambda entry: entry[:2])]

    def _clock(self, first: Moment, day: date, several: bool) -> Clock:
        """Return the clock of a log whose earliest moment, ``first``, falls on ``day``.

        ``several`` is whether the log spans several days. If the log shows several offsets but
        names no zone, the clock records the steps in which each was seen.
        """
        origin, periods = self._midnight(first), []
        if first.zone is None and len({m.offset for m in self._moments.values() if m}) > 1:
            moments = self._readable(self._moments.values())
            for offset, alike in groupby(moments, lambda moment: moment.offset):
                steps = [(self._instant(moment) - origin) // self._step for moment in alike]
                periods.append((steps[0], steps[-1], offset or 0))
        offset = day.toordinal() * DAY - origin
        return Clock(self._step, day, several, offset, first.zone, tuple(periods))

    def _require_one_offset_a_day(self) -> None:
        """Raise ``InputError`` if dates in a field of their own show that the clocks changed.

        Such a date gives only the offset of its midnight, which leaves that of its hours unknown.
        """
        dates = (m for m in self._moments.values() if m and m.midnight_offset is not None)
        days = self._readable({m._replace(clock=0) for m in dates if m.zone is None})
        for day, following in pairwise(days):
            if 0 < abs(self._instant(following) - self._instant(day) - DAY) <= DAY // 12:
                raise InputError(
                    f"{self._table.name}: the clocks change on {day.day}, so its hours have no "
                    "one offset. Give date and time in one column, with the zone."
                )

    def _days(self, rows: Bools | None) -> list[Moment]:
        """Return the earliest release of each date and offset among ``rows``, in order of time."""
        if not self.is_dated or self._options.step is None:
            return []
        field = self._table.fields["release"]
        codes = range(len(field.texts)) if rows is None else np.unique(field.codes[rows]).tolist()
        moments = filter(None, (self._moments[field.texts[code]] for code in codes))
        # Sorted latest first, so that each day's earliest moment is the one that stays.
        latest_first = sorted(moments, key=lambda moment: -moment.clock)
        return self._readable({(m.day, m.offset): m for m in latest_first}.values())

    def _limit(
        self, option: str, given: str | float | date | None, default: float
    ) -> tuple[float | Fraction, bool]:
        """Return the time of ``--from`` or ``--until``, and whether it is local time.

        A local time must be compared with what the log's clocks show, and not with UTC. If the
        option is not given, its time is ``default``.
        """
        if given is None:
            return default, False
        text = given.isoformat() if isinstance(given, date) else str(given).strip()
        moment, days = moment_of(text), self._days(None)
        if self._kind != _Kind.NUMBER and self._options.step is None:
            raise InputError(f"{option} needs the length of a step, as in --step 1min")
        try:
            if self._kind == _Kind.NUMBER and moment is None:
                return Numerals((), ".").fraction(text, self._slot / self._unit) * self._unit, False
            if moment and self._kind == _kind(moment) == _Kind.TIME_OF_DAY:
                return moment.clock, False
            if moment and days and not (moment.offset is not None and days[0].offset is None):
                dates = {self._calendar.ordinal(day.day or "") for day in days}
                if moment.day is None and len(dates) == 1:
                    return dates.pop() * DAY + moment.clock, True
                if moment.day is not None:
                    if not self._calendar.is_certain(days[0].day or ""):
                        cause = "needs the order of the log's dates. Pass --date-order."
                        raise AmbiguousCellError(cause)
                    known = [moment.day, *(day.day or "" for day in days)]
                    ordinal = Calendar(known, self._options.date_order).ordinal(moment.day)
                    time = ordinal * DAY + moment.clock - (moment.offset or 0)
                    return time, moment.offset is None
        except (InvalidCellError, AmbiguousCellError) as error:
            raise InputError(f"{option} {quoted(text)} {error}") from None
        example = next(filter(None, self._table.fields["release"].texts), "").replace(_JOINT, " ")
        raise InputError(
            f"{option} {quoted(text)} must be {self._kind}, as the releases are: "
            f"the first is {quoted(example)}"
        )

    def _nanoseconds_in_a_number(self) -> int:
        """Return the length on the axis of a plain number's unit, which is 1 without ``--step``."""
        unit, step = self._options.time_unit, self._options.step
        if unit is None:
            return 1 if step is None else SECOND
        known = [size for names, size in UNITS.items() if re.fullmatch(names, str(unit).strip())]
        if not known:
            raise InputError(f"--time-unit must be ns, us, ms, s, min, h or d, not {unit!r}")
        if step is None:
            raise InputError("--time-unit needs the length of a step, as in --step 1min")
        if self._kind != _Kind.NUMBER:
            raise InputError(f"--time-unit is for plain numbers, but the release is {self._kind}")
        return known[0]

    def _length(self, option: str, given: Length) -> Fraction:
        """Return an option's length of time on the axis. With no unit, it has that of the log."""
        number, unit = length_of(option, given)
        if self._options.step is None and (unit is not None or number.denominator > 1):
            raise InputError(f"{option} must be a whole number of steps, unless --step is given")
        if unit is not None and self._lacks_unit and self._has_timetable:
            raise InputError(
                f"{option} has a unit, but the times in {self._table.name} are plain numbers. "
                "Say what they count, as in --time-unit min."
            )
        return number * (unit or self._unit)

    def _kind_of(self, text: str) -> _Kind | None:
        """Return the way in which a cell writes its time, or None if it holds no time or number."""
        moment = self._moments[text]
        return _kind(moment) if moment or text.isdigit() or readings(text) else None

    def _usual_kind(self, role: str) -> _Kind | None:
        """Return the way in which most rows write the time of ``role``, or None if none has one."""
        field, kinds = self._table.fields[role], Counter[_Kind | None]()
        for text, rows in zip(field.texts, np.bincount(field.codes).tolist(), strict=True):
            kinds[self._kind_of(text)] += rows
        del kinds[None]
        if not kinds and role == "release" and TIMES[role] in self._table.fields:
            return _Kind.LOCAL_DATE
        return kinds.most_common(1)[0][0] if kinds else None


def _kind(moment: Moment | None) -> _Kind:
    """Return the way in which a moment was written. None stands for a plain number."""
    if moment is None:
        return _Kind.NUMBER
    if moment.day is None:
        return _Kind.TIME_OF_DAY
    return _Kind.LOCAL_DATE if moment.offset is None else _Kind.ZONED_DATE


def _offset_name(offset: int | None) -> str:
    """Return an offset in nanoseconds as in ``UTC+01:00``, or "" for None."""
    name = "" if offset is None else str(timezone(timedelta(seconds=offset // SECOND)))
    return "UTC+00:00" if offset == 0 else name


def _common_measure(first: Fraction, second: Fraction) -> Fraction:
    """Return the greatest common divisor of two fractions."""
    denominator = first.denominator * second.denominator
    return Fraction(math.gcd(int(first * denominator), int(second * denominator)), denominator)


def _joined(table: Table, role: str) -> Field:
    """Return one field of moments, made of the date and the time of day that ``role`` has apart."""
    days, clocks = table.fields[role], table.fields[TIMES[role]]
    width = max(1, len(clocks.texts))
    pairs, codes = np.unique(days.codes * width + clocks.codes, return_inverse=True)
    field = Field([], codes)
    for day, clock in (divmod(pair, width) for pair in pairs.tolist()):
        cells = days.texts[day], clocks.texts[clock]
        try:
            field.texts.append(Typed(_JOINT.join(cells), joined_moment(*cells)))
        except AmbiguousCellError as error:
            place = table.place_of(field, len(field.texts))
            raise InputError(f"{place}: {role} {quoted(_JOINT.join(cells))} {error}") from None
    return field


def _refuse_day_numbers(table: Table, step: Fraction) -> None:
    """Raise ``InputError`` if the releases look like a spreadsheet's counts of days.

    A time that has lost its format is such a count, and would pass for seconds. ``step`` is the
    length of a step in seconds.
    """
    field = table.fields["release"]
    sample = {text: [*readings(text).values()] for text in field.texts[:100] if text}
    numbers = [number for found in sample.values() for number in found]
    # Whole seconds, as parts of a day, have endless decimals.
    endless = [text for text in sample if re.fullmatch(r"\d+[.,]\d{8,}", text)]
    seconds = [number * 86_400 for text in endless for number in sample[text]]
    # A long run of 0s or 9s is only a float's rounding error, and no sign of days.
    is_noise = re.search("0{6}|9{6}", " ".join(endless))
    in_one_step = max(numbers, default=0) < step
    is_odd = in_one_step or any(isinstance(text, SheetFraction) for text in endless)
    telling = (is_odd and not is_noise) or all(map(_DAY_NUMBER.fullmatch, sample))
    suspects = endless if telling and all(abs(x - round(x)) < 0.0005 for x in seconds) else []
    doubtful = SheetFraction if in_one_step and step > 1 else ShownWhole
    suspects += [text for text in field.texts if isinstance(text, doubtful)]
    if suspects:
        place = table.place_of(field, field.texts.index(suspects[0]))
        raise InputError(
            f"{place}: release {quoted(suspects[0])} looks like a spreadsheet's count of days, "
            "not seconds. Say which with --time-unit d or --time-unit s, beside --step."
        )
