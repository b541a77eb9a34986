"""Read and write an instance's requests as a table."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from pktref.files.faults import SYSTEMATIC, Fault, InvalidCellError, in_range
from pktref.files.instances.select_rows import Trace
from pktref.files.instances.stops import TOTAL, Stops
from pktref.files.limits import require_rows
from pktref.files.options import ReadOptions
from pktref.files.tables.dates_and_times import moment_of
from pktref.files.tables.export import table_pieces, text_cell, text_of
from pktref.files.tables.fields import Table, convert
from pktref.files.tables.header import Roles, simplified
from pktref.files.tables.numbers import NotNumberError, Numerals
from pktref.files.tables.steps import TimeFields
from pktref.model.arrays import Ints
from pktref.model.instance import FEATURES, Instance, features
from pktref.model.limits import MAX_NODES, MAX_REQUESTS, MAX_WEIGHT, NO_DEADLINE, weight_advice
from pktref.text.notices import notice
from pktref.text.phrases import listed, printable

_NAMES = {
    "source": "source src from origin a sourcenode srcnode fromnode",
    "destination": "destination dst dest to target b destinationnode dstnode destnode tonode",
    "release": "release time t timestamp releasetime releasestep",
    "id": "id requestid packetid",
    "count": "count",
    # Release 1.0 passes over fields of these names, so only --columns gives them a role.
    "deadline": "",
    "weight": "",
}
_PLACE = "(station|stop|node)?(name|id|code|no|number)?"
_OTHER_NAMES = {
    "source": f"(source|src|from|origin){_PLACE}|(start|entry|boarding)(?=st|node){_PLACE}",
    "destination": f"(destination|dst|dest|to){_PLACE}|(end|exit|alighting)(?=st|node){_PLACE}",
}
_REQUIRED = ("source", "destination", "release")
_ADVICE = "Name the columns with --columns source=NAME,destination=NAME,release=NAME."
# If the header of an unused field matches one of these, a notice suggests the role.
_LIKELY = {
    "deadline": re.compile("deadline|^due|latest|expir"),
    "weight": re.compile("weight|priority|^value$|worth|profit"),
    "count": re.compile(
        "count|rider|passenger|trips|packets|volume|flow|demand|quantity|^(n|pax|qty)$"
    ),
}
# These cells stand for a missing value, and are no sign that the stops have names.
_NO_STOP = re.compile(r"[-?. ]*|#.*[!?A]|n/?a|nan|null|none", re.IGNORECASE)
# With fewer rows above it, a true request could equal their sums by chance.
_ROWS_FOR_UNLABELLED_TOTAL = 5


def instance_roles(options: ReadOptions, stops: Stops | None) -> Roles:
    """Return the roles of a log's fields, with the headers that ``--columns`` has chosen."""
    usual, chosen = {role: names.split() for role, names in _NAMES.items()}, options.columns or {}
    if options.timetable is not None:
        usual["date"] = ["date", "day", "servicedate", "traveldate", "tripdate", "weekday"]
    numeric = ("release", "count") if stops and stops.spelled_names else (*_REQUIRED, "count")
    return Roles(usual, _REQUIRED, _ADVICE, chosen, numeric, _OTHER_NAMES)


def table_trace(
    table: Table,
    roles: Roles,
    stops: Stops | None,
    options: ReadOptions,
    other_times: Sequence[str],
) -> Trace:
    """Return the rows of a log's table as numbers, with the faults of those that are invalid.

    ``other_times`` are the time cells of the changes or the timetable.
    """
    table.require_short_cells()
    distinct = sum(len(field.texts) for field in table.fields.values())
    require_rows(table.name, len(table.lines), len(table.fields), distinct)
    numerals = Numerals(table.texts_of([*roles.numeric, "deadline", "weight"]), options.decimal)
    times = TimeFields(table, numerals, options, other_times)
    if not times.is_dated:
        advice = "Pass --columns release=DATE+TIME, with your own names, and --from and --until."
        table.only_value("date", f"A timetable is for one day. {advice}")
    _tell_what_is_assumed(table, roles, times)
    faults = list(table.faults)

    def numbers(role: str, parse: Callable[..., int]) -> Ints:
        values, found = convert(table, role, partial(parse, numerals=numerals))
        faults.extend(found)
        if role == "count":
            for fault in found:
                values[fault.rows] = 1  # A count of 0 would hide the fault.
        return values

    sources, destinations = (
        numbers(role, node_parser(table, role, stops)) for role in _REQUIRED[:2]
    )
    window = times.window()
    steps, found = times.steps(window, tell=window is None)
    faults += found
    if stops is None or stops.names == range(len(stops.names)):
        ends = table.fields["destination"]
        # ``instance_table`` writes a plus sign where a true request looks like a row of totals.
        if len(table.lines) and ends.texts[ends.codes[-1]][:1] != "+":
            faults += _row_of_totals(table.last_row, (sources, destinations, steps.releases))
    counts = numbers("count", _count) if "count" in table.fields else None
    weights = numbers("weight", _weight) if "weight" in table.fields else None
    ids: list[str | int | None] | None = None
    if "id" in table.fields:
        labels = [text_of(str(text)) if text else None for text in table.fields["id"].texts]
        ids = list(map(labels.__getitem__, table.fields["id"].codes.tolist()))
    return Trace(
        name=table.name,
        place=table.place,
        sources=sources,
        destinations=destinations,
        steps=lambda kept: steps if window is None else times.steps(kept, tell=True)[0],
        steps_in=times.steps_in,
        ids=ids,
        counts=counts,
        weights=weights,
        window=window,
        faults=faults,
    )


def instance_table(instance: Instance, separator: str, name: str) -> Iterator[str]:
    """Return the text of a table of the requests in pieces, and warn of what it leaves out."""
    ids = [] if instance.ids is None else [text_cell(label) for label in instance.ids]
    trips = instance.sources, instance.destinations, instance.releases
    fields: dict[str, list[str] | list[int | str]] = {"id": ids} if ids else {}
    fields |= {role: numbers.tolist() for role, numbers in zip(_REQUIRED, trips, strict=True)}
    if _row_of_totals(ids[-1] if ids else "", trips):
        fields["destination"][-1] = f"+{trips[1][-1]}"
    if instance.has_deadlines:
        fields["deadline"] = ["" if x == NO_DEADLINE else x for x in instance.deadlines.tolist()]
    if instance.has_weights:
        fields["weight"] = instance.weights.tolist()
    if extra := [f"{role}={role}" for role in ("deadline", "weight") if role in fields]:
        notice(name, f"read it with --columns {','.join(extra)}. JSON needs no options.")
    if instance.names or tuple in (type(instance.network.buffer), type(instance.network.capacity)):
        notice(name, "a table holds neither names nor sizes of nodes. JSON does.")
    if lost := [feature for feature in features(instance) if FEATURES[feature] == 3]:
        notice(name, f"a table leaves out what JSON would keep: {', '.join(lost)}")
    return table_pieces(fields, ids, separator)


def node_parser(table: Table, role: str, stops: Stops | None) -> Callable[..., int]:
    """Return the function that gives the node of a cell of ``role``, given the ``numerals``."""
    return partial(stops.node_of, header=table.headers[role]) if stops else _numbered_node


def _numbered_node(text: str, numerals: Numerals) -> int:
    """Return the node in a cell, for a line whose stops are just the numbers from 0."""
    try:
        node = numerals.whole(text)
    except NotNumberError as error:
        if _NO_STOP.fullmatch(text):
            raise
        advice = "If the stops have names, list them in order in a file, and pass --stops FILE."
        raise InvalidCellError(error.cause, advice, SYSTEMATIC) from None
    if not 0 <= node < MAX_NODES:
        cause = "is negative" if node < 0 else f"is over the limit of {MAX_NODES - 1:,}"
        advice = (
            "If the stops are not numbered from 0, say so, as in --stops=-9..100 or --stops FILE."
        )
        raise InvalidCellError(cause, advice, SYSTEMATIC)
    return node


def _count(text: str, numerals: Numerals) -> int:
    return in_range(numerals.whole(text), MAX_REQUESTS)


def _weight(text: str, numerals: Numerals) -> int:
    weight = numerals.fraction(text)
    if weight.denominator > 1 or not 1 <= weight <= MAX_WEIGHT:
        cause = f"is not a whole number from 1 to {MAX_WEIGHT:,}"
        raise InvalidCellError(cause, weight_advice(weight), SYSTEMATIC)
    return int(weight)


def _tell_what_is_assumed(table: Table, roles: Roles, times: TimeFields) -> None:
    """Give one notice of what the user may not intend: unused fields, and numbers as seconds."""
    notes, hints = [], dict[str, str]()
    for name, sample in table.unused.items():
        for role, pattern in _LIKELY.items():
            if role not in table.fields and pattern.search(simplified(name)):
                hints.setdefault(role, f"{role}={name}")
        moment = moment_of(sample)
        is_day = (moment and moment.day and not moment.clock) or simplified(name) in ("date", "day")
        if is_day and not times.is_dated:
            hints.setdefault("release", f"release={name}+{roles.chosen.get('release', 'TIME')}")
    if table.unused:
        notes.append(f"columns not used: {listed([*table.unused])}.")
        free = [f"{role}=NAME" for role in _LIKELY if role not in table.fields]
        if hints:
            step = ", with --step 1h or the like" if "release" in hints else ""
            notes.append(f"If they matter, add to --columns: {', '.join(hints.values())}{step}.")
        elif free:
            notes.append(f"--columns takes {', '.join(free)}.")
    if times.takes_numbers_as_seconds:
        notes.append("The releases are plain numbers, taken as seconds: if not, pass --time-unit.")
    if notes:
        notice(table.name, printable(" ".join(notes)))


def _row_of_totals(last_row: str, fields: tuple[Ints, Ints, Ints]) -> list[Fault]:
    """Return a fault for the last row if it sums those above it, and otherwise an empty list.

    ``fields`` are the sources, destinations and releases. A label such as "Total" in the text
    ``last_row`` lowers the evidence that is needed.
    """
    if (count := len(fields[0])) < 3:
        return []
    summed = [field[-1] == field[:-1].sum() for field in fields]
    labelled = TOTAL.search(last_row) and summed[0] and summed[1]
    telling = count > _ROWS_FOR_UNLABELLED_TOTAL and all(field[-1] for field in fields)
    if not (labelled or (telling and all(summed))):
        return []
    cause = "the row holds the totals of those above"
    advice = "Remove it. If it is a request, move it up."
    return [Fault(np.arange(count) == count - 1, cause, lambda _: cause, advice)]
