"""The outcome of a comparison, as values, a table, CSV or JSON."""

from __future__ import annotations

import csv
import io
from dataclasses import asdict, dataclass, field, fields
from typing import Literal

from checkers.compat import Valued
from pktref.compat import as_stated
from pktref.files.messages import counted, terminal_safe
from pktref.files.tables.export import spreadsheet_safe
from pktref.report.wording import table


@dataclass(frozen=True)
class Row(Valued):
    """One method on one network. Only a ``checked`` row has a throughput; others have a ``note``.

    ``bound`` is the best checked bound for the network, and ``share`` is value / bound.
    Without weights, ``value`` is the throughput.

    >>> import pktref, pktref.report
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 2)
    >>> row = pktref.report.compare(instance, solvers={"rash": lambda _: ["F", "F"]}).rows[-1]
    >>> row.method, row.status, row.throughput, row.bound
    ('rash', 'invalid', None, 2)
    """

    buffer: int
    capacity: int
    method: str
    status: Literal["checked", "invalid", "no answer"]
    throughput: int | None = None
    bound: int | None = None
    share: float | None = None
    seconds: float = 0.0
    note: str = ""
    value: int | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class Gain:
    """What the step from one (buffer, capacity) to a larger one buys, in value.

    ``seen`` is the difference of the best schedules found. The checked bounds prove that the
    difference of the two optima is from ``at_least`` to ``at_most``.

    >>> import pktref, pktref.report
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 9)
    >>> pktref.report.compare(instance, buffers=[1, 3]).gains
    (Gain(before=(1, 1), after=(3, 1), seen=2, at_least=2, at_most=2),)
    """

    before: tuple[int, int]
    after: tuple[int, int]
    seen: int
    at_least: int
    at_most: int


@dataclass(frozen=True)
class Comparison:
    """A row for each network and method, and a gain for each step between networks.

    ``str()`` gives the tables. ``total`` is the weight of all requests, if they have weights.

    >>> import pktref, pktref.report
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 3)
    >>> [(row.method, row.share) for row in pktref.report.compare(instance, ["fifo"]).rows]
    [('priced', 1.0), ('fifo', 1.0)]
    """

    requests: int
    rows: tuple[Row, ...]
    gains: tuple[Gain, ...]
    total: int | None = field(default=None, repr=False)

    def as_dict(self) -> dict[str, object]:
        """The same facts, ready for ``json.dumps``."""
        gains = [
            asdict(g) | {"before": [*map(as_stated, g.before)], "after": [*map(as_stated, g.after)]}
            for g in self.gains
        ]
        rows = [{name: as_stated(getattr(r, name)) for name in self._columns()} for r in self.rows]
        return {"requests": self.requests, "rows": rows, "gains": gains}

    def as_csv(self) -> str:
        """The rows, under a header."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(names := self._columns())
        writer.writerows([_cell(getattr(row, name)) for name in names] for row in self.rows)
        return text.getvalue()

    def _columns(self) -> list[str]:
        return [own.name for own in fields(Row) if own.name != "value" or self.total is not None]

    def __str__(self) -> str:
        networks: dict[tuple[int, int], list[Row]] = {}
        for row in self.rows:
            networks.setdefault((row.buffer, row.capacity), []).append(row)
        if len(networks) == 1:
            parts = self._one_network()
        else:
            parts = [*self._sweep(list(networks.values())), self._gains()]
        notes = "\n".join(
            terminal_safe(f"{r.method} on B = {r.buffer}, c = {r.capacity}: {r.note}")
            for r in self.rows
            if r.note
        )
        return "\n\n".join(filter(None, [*parts, notes]))

    def _one_network(self) -> list[str]:
        first, counts = self.rows[0], ["delivered", *["value"] * (self.total is not None)]
        opening = f"{counted(self.requests, 'request')} on B = {first.buffer}, c = {first.capacity}"
        if first.bound is not None:
            verb = "delivers" if self.total is None else "is worth"
            opening += f"; no schedule {verb} more than {first.bound:,}"
        rows = [
            [
                r.method,
                *[_shown(r, r.throughput), _shown(r, r.value)][: len(counts)],
                "" if r.share is None else _percent(r),
                f"{r.seconds:.2f}",
            ]
            for r in self.rows
        ]
        header = ["method", *counts, "of bound", "seconds"]
        return [opening, table(header, rows, "<".ljust(len(header), ">"))]

    def _sweep(self, networks: list[list[Row]]) -> list[str]:
        header = ["B", "c", "bound", *(row.method for row in networks[0])]
        lines = []
        for rows in networks:
            bound = "none" if rows[0].bound is None else f"{rows[0].bound:,}"
            lines.append(
                [
                    str(rows[0].buffer),
                    str(rows[0].capacity),
                    bound,
                    *(_shown(r, r.value) for r in rows),
                ]
            )
        measure = "Packets" if self.total is None else "Value"
        total = self.total or self.requests
        opening = f"{measure} delivered, of {total:,}. No schedule exceeds the bound."
        return [opening, table(header, lines, ">" * len(header))]

    def _gains(self) -> str:
        rows = []
        for gain in self.gains:
            (buffer, capacity), (more_buffer, more_capacity) = gain.before, gain.after
            if buffer == more_buffer:
                change = f"c {capacity} -> {more_capacity} at B = {buffer}"
            else:
                change = f"B {buffer} -> {more_buffer} at c = {capacity}"
            exact = gain.at_least == gain.at_most
            proved = f"exactly {gain.seen:,}" if exact else f"{gain.at_least:,} to {gain.at_most:,}"
            rows.append([change, f"{gain.seen:+,}", proved])
        return table(["change", "gain seen", "gain proved"], rows, "<><") if rows else ""


def _shown(row: Row, count: int | None) -> str:
    return row.status if count is None else f"{count:,}"


def _percent(row: Row) -> str:
    """Rounded down, so that only a proved optimum reads 100%."""
    return f"{(row.value or 0) * 10_000 // row.bound / 100 if row.bound else 100:.2f}%"


def _cell(value: object) -> object:
    if isinstance(value, float):
        return round(value, 6)
    return spreadsheet_safe(value) if isinstance(value, str) else value
