"""What became of one request: its route, or the full and closed edges that cut it off."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace

from pktref.analysis.drop import Drop
from pktref.analysis.movements import AnySchedule, Movements, nobody
from pktref.analysis.obstacles import Blocker, route_or_cut
from pktref.analysis.vehicles import Rides
from pktref.analysis.wording import (
    NAMES_SHOWN,
    NUMBERS,
    in_own_words,
    place,
    request_name,
    request_names,
)
from pktref.check import assert_valid
from pktref.model.errors import InputError
from pktref.model.instance import Instance, legend_of
from pktref.model.limits import whole_number
from pktref.model.naming import Legend
from pktref.model.request import Request
from pktref.model.result import Result, StoredSchedule
from pktref.model.timetable import Timetable
from pktref.text.phrases import counted, printable
from pktref.text.tables import table

_BLOCKERS_SHOWN = 20
_LONGEST_WAIT_SPELLED = 1_000_000


@dataclass(frozen=True)
class Fate:
    """One request under a valid schedule. ``str()`` gives it in words.

    ``route`` is the actions of an accepted request. For a rejected one it is the earliest route
    that is still free; if there is none it is None, and every route crosses one of ``blockers``,
    misses the deadline or breaks the waiting rule. A wait of over a million steps reads as in
    ``S{2000000}F``. The route ends in step ``arrival``, after a ``wait`` of so many steps in all.
    With no route, ``arrival`` is the step in which the request would be home if it never waited.

    An ``unreachable`` request has no open route in time, even on an empty line.
    Against a timetable, ``vehicle`` is the route's, and ``passed_by`` has those that pass the
    rider because they are full. ``ids`` has the id of each request mentioned, by position.
    ``drop`` says at which step a run of ``paper`` rejected it.

    >>> import pktref, pktref.report
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 2)
    >>> fate = pktref.report.explain_request(instance, ["F", None], 1)
    >>> fate.accepted, fate.route, fate.blockers
    (False, 'SF', ())
    """

    index: int
    request: Request
    accepted: bool
    route: str | None
    blockers: tuple[Blocker, ...]
    ids: Mapping[int, str | int | None] = field(hash=False)
    legend: Legend = field(default=NUMBERS, repr=False, compare=False)
    arrival: int | None = field(default=None, repr=False)
    wait: int | None = field(default=None, repr=False)
    unreachable: bool = field(default=False, repr=False)
    vehicle: str | None = field(default=None, repr=False)
    passed_by: tuple[str, ...] = field(default=(), repr=False)
    drop: Drop | None = field(default=None, repr=False)

    def as_dict(self) -> dict[str, object]:
        """The same facts, ready for ``json.dumps``."""
        facts = {
            "request": self.index,
            "id": self.ids[self.index],
            **self.request._asdict(),
            "accepted": self.accepted,
            "unreachable": self.unreachable,
            "route": self.route,
            **({"drop": asdict(self.drop)} if self.drop else {}),
            "wait": self.wait,
            "arrival": self.arrival if self.route else None,
            "blockers": [
                asdict(b)
                | {"holders": list(b.holders), "holder_ids": [self.ids[i] for i in b.holders]}
                | in_own_words(self.legend, b.kind, b.node, time=b.step)
                for b in self.blockers
            ],
        }
        if self.legend.timetable is None:
            return facts
        return facts | {"vehicle": self.vehicle, "passed_by": list(self.passed_by)}

    def __str__(self) -> str:
        (source, destination, release), words = self.request, self.legend
        timetable, name = words.timetable, request_name(self.index, self.ids[self.index])
        facts = [
            f"{words.terms.request} {name}",
            f"from {words.node(source, way=False)} to {words.node(destination)}",
        ]
        if timetable is None:
            facts.append(f"released in step {words.step(release)}")
        if timetable is None and self.request.deadline is not None:
            facts.append(f"due in step {words.step(self.request.deadline)}")
        if self.request.weight != 1:
            facts.append(f"of weight {self.request.weight:,}")
        opening = f"{printable(', '.join(facts))}: {'delivered' if self.accepted else 'rejected'}"
        if self.drop:
            opening += f"\n{self.drop}\n"
        return "\n".join(
            [opening, *(self._by_vehicles(timetable) if timetable else self._by_steps())]
        )

    def _by_steps(self) -> list[str]:
        step, request = self.legend.step, self.request
        # The pickles of earlier releases have no arrival and no wait.
        arrival = step(
            self.arrival or request.release + (len(self.route or "") or request.distance)
        )
        if self.route is not None:
            lead = "Its route" if self.accepted else "Nothing blocks it: the free route"
            wait = counted(self.wait or self.route.count("S"), "step")
            return [f"{lead} {self.route} waits {wait} and arrives in step {arrival}."]
        if not self.blockers:
            return [f"No schedule meets its deadline: with no wait, it arrives in step {arrival}."]
        cause = "While the other packets keep their routes, each"
        if self.unreachable:
            cause = f"It has no open route{' in time' * (request.deadline is not None)}: each"
        late = "" if request.deadline is None else "misses its deadline or "
        rows = [
            [self._when(b), place(self.legend, b.kind, b.node), self._names(b)]
            for b in self.blockers[:_BLOCKERS_SHOWN]
        ]
        closed = any(b.kind == "link" and not b.holders for b in self.blockers)
        header = ["step", "full" + " or closed" * closed, "held by requests"]
        lines = [f"{cause} of its routes {late}meets one of these:", "", table(header, rows, "><<")]
        if hidden := len(self.blockers) - len(rows):
            last = step(self.blockers[-1].step)
            lines.append(f"and {hidden:,} more, up to step {last}: see the JSON")
        return lines

    def _when(self, blocker: Blocker) -> str:
        first = self.legend.step(blocker.step)
        if blocker.steps is None:
            return f"from {first} on"
        last = self.legend.step(blocker.step + blocker.steps - 1)
        return first if blocker.steps == 1 else f"{first} to {last}"

    def _by_vehicles(self, timetable: Timetable) -> list[str]:
        (source, destination, release), words = self.request, self.legend
        lines, first = [], release - source
        if self.wait is not None:
            lead = "They take" if self.accepted else "Nothing blocks them: there is room on"
            taken = first + self.wait
            lines.append(
                f"{lead} {timetable.call(taken, source)}, "
                f"which arrives at {timetable.time(taken, destination)}."
            )
        elif self.unreachable:
            lines.append("No vehicle takes them all the way in time, even empty.")
            later = range(first, len(timetable.vehicles))
            serving = (
                k for k in later if timetable.calls(k, source) and timetable.calls(k, destination)
            )
            if (following := next(serving, None)) is not None:
                lines.append(
                    f"The next that runs their way is {timetable.call(following, source)}."
                )
        rows = [
            [timetable.call(b.step - b.node, source), place(words, b.kind, b.node), self._names(b)]
            for b in self.blockers
            if b.holders
            and b.kind == "link"
            and timetable.vehicles[b.step - b.node] in self.passed_by
        ]
        if rows:
            lines += [
                "",
                table(["passed by", "full on", "with riders"], rows[:_BLOCKERS_SHOWN], "<<<"),
            ]
        if len(rows) > _BLOCKERS_SHOWN:
            lines.append(f"and {len(rows) - _BLOCKERS_SHOWN:,} more: see the JSON")
        for b in self.blockers:
            if b.kind == "buffer":
                call = timetable.call(b.step - b.node, b.node)
                lines.append(f"There is no room to wait at {words.node(b.node)} after {call}.")
        return lines

    def _names(self, blocker: Blocker) -> str:
        requests = blocker.holders
        if not requests:
            return "none: it is closed" if blocker.kind == "link" else "none: it has no room"
        return request_names(requests, self.ids)


def explain_request(
    instance: Instance,
    schedule: AnySchedule,
    index: int | None = None,
    *,
    id: str | int | None = None,
) -> Fate:
    """Say what blocks one request, given by its position from 0 or by its ``id``.

    The answer is about this schedule: another may deliver the request in the place of some
    other. For a schedule of ``paper``, the algorithm runs again, to find the step that rejected
    the request. Raises CheckError if the schedule is not valid.

    >>> import pktref
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 3)
    >>> print(explain_request(instance, ["F", "SF", None], 2))
    request 2, from node 0 to node 1, released in step 0: rejected
    While the other packets keep their routes, each of its routes meets one of these:
    <BLANKLINE>
    step  full              held by requests
       0  link 0 -> 1       0
       0  buffer of node 0  1
    """
    index = find_request(instance, index, id)
    assert_valid(instance, schedule)
    movements = Movements(instance, schedule)
    request, network = instance.requests[index], instance.network
    accepted, legend = bool(movements.accepted[index]), legend_of(instance)
    found = movements.waits_of(index) if accepted else route_or_cut(movements, index)
    soonest = request.release + network.travel_time(request.source, request.destination)
    drop = None
    if (
        not accepted
        and isinstance(schedule, Result | StoredSchedule)
        and schedule.method == "paper"
    ):
        from pktref.analysis.rerun_paper import find_drop  # It loads the whole of the paper.

        drop = find_drop(instance, schedule, index)
    fate = Fate(index, request, accepted, None, (), {}, legend, soonest, drop=drop)
    if isinstance(found, list):
        route = "".join(
            ("S" * n if n <= _LONGEST_WAIT_SPELLED else f"S{{{n}}}") + "F" for n in found
        )
        fate = replace(fate, route=route, arrival=soonest + sum(found), wait=sum(found))
    elif isinstance(alone := route_or_cut(Movements(instance, nobody(instance)), index), tuple):
        fate = replace(fate, blockers=alone, unreachable=True)
    else:
        fate = replace(fate, blockers=found)
    if legend.timetable is not None:
        fate = _with_vehicles(fate, movements, legend.timetable)
    mentioned = [index, *(holder for blocker in fate.blockers for holder in blocker.holders)]
    return replace(fate, ids={i: instance.ids[i] if instance.ids else None for i in mentioned})


def _with_vehicles(fate: Fate, movements: Movements, timetable: Timetable) -> Fate:
    """A rider who has a route may be passed by full vehicles all the same."""
    passing = tuple(Rides(movements, timetable).passing(fate.index))
    fate = replace(fate, passed_by=tuple(timetable.vehicles[b.step - b.node] for b in passing))
    if fate.wait is None:
        return fate
    taken = fate.request.release - fate.request.source + fate.wait
    return replace(fate, vehicle=timetable.vehicles[taken], blockers=passing)


def find_request(instance: Instance, index: int | None, label: str | int | None) -> int:
    """The position of the one request that ``index`` or ``label`` names."""
    if (index is None) == (label is None):
        raise InputError("name the request either by its position or by its id")
    if not instance.requests:
        raise InputError("the instance has no requests")
    if label is None:
        return whole_number("the request's position", index, 0, len(instance.requests) - 1)
    if instance.ids is None:
        raise InputError("the requests have no ids: name the request by its position, from 0")
    wanted = str(label)
    found = [i for i, own in enumerate(instance.ids) if own is not None and str(own) == wanted]
    if not found:
        raise InputError(f"no request has the id {label!r}")
    if len(found) > 1:
        shown = ", ".join(map(str, found[:NAMES_SHOWN])) + ", ..." * (len(found) > NAMES_SHOWN)
        raise InputError(
            f"{len(found):,} requests have the id {label!r}: name one by its position ({shown})"
        )
    return found[0]
