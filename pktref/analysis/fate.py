"""Explain what became of one request: its route, or the full and closed edges that cut it off."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace

from pktref.analysis.drop import Drop
from pktref.analysis.movements import AnySchedule, Movements, reject_all
from pktref.analysis.obstacles import Blocker, route_or_cut
from pktref.analysis.vehicles import Rides
from pktref.analysis.wording import (
    NAMES_SHOWN,
    PLAIN_LEGEND,
    log_names,
    place_name,
    request_name,
    request_names,
)
from pktref.check import assert_valid
from pktref.model.errors import InputError, require_type
from pktref.model.instance import Instance, legend_of
from pktref.model.limits import whole_number
from pktref.model.naming import Legend
from pktref.model.request import Request
from pktref.model.result import Result, StopReason, StoredSchedule, cut_short, stop_reason_of
from pktref.model.timetable import Timetable
from pktref.text.phrases import counted, printable
from pktref.text.tables import table

_BLOCKERS_SHOWN = 20
_LONGEST_WAIT_SPELLED = 1_000_000


@dataclass(frozen=True)
class Fate:
    """What became of one request under a valid schedule, and why. ``str()`` says it in words.

    Attributes:
        index: The request's position in the instance.
        request: The request itself.
        accepted: Whether the schedule delivers it.
        route: Its actions if it is accepted. If it is rejected, the earliest route that is still
            free, or None if there is none. A wait of over a million steps reads as in
            ``S{2000000}F``.
        blockers: If there is no route, the full or closed edges that cut the request off: every
            route crosses one of them, misses the deadline or breaks the waiting rule. For a rider
            who has a route, the full link of each vehicle that passes them.
        ids: The id of this request and of each that holds a blocker, by position.
        legend: How to name nodes and steps.
        arrival: The step in which the route ends. With no route, the step in which the request
            would arrive if it never waited.
        wait: The number of steps for which the route waits in all, or None with no route.
        unreachable: Whether the request has no open route in time, even on an empty line.
        vehicle: Against a timetable, the name of the vehicle that the route takes.
        passed_by: Against a timetable, the vehicles that pass the rider because they are full.
        drop: If a run of ``paper`` rejected the request, the step at which it did.
        stop_reason: Why the run that made the schedule stopped, if that is known.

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
    legend: Legend = field(default=PLAIN_LEGEND, repr=False, compare=False)
    arrival: int | None = field(default=None, repr=False)
    wait: int | None = field(default=None, repr=False)
    unreachable: bool = field(default=False, repr=False)
    vehicle: str | None = field(default=None, repr=False)
    passed_by: tuple[str, ...] = field(default=(), repr=False)
    drop: Drop | None = field(default=None, repr=False)
    stop_reason: StopReason | None = field(default=None, repr=False, compare=False)

    def as_dict(self) -> dict[str, object]:
        """Return the same facts as plain data.

        Returns:
            A dictionary for ``json.dumps``, as ``pktref explain --request N --json`` prints it.
        """
        facts = {
            "request": self.index,
            "id": self.ids[self.index],
            **self.request._asdict(),
            "accepted": self.accepted,
            "unreachable": self.unreachable,
            "stop_reason": self.stop_reason,
            "route": self.route,
            **({"drop": asdict(self.drop)} if self.drop else {}),
            "wait": self.wait,
            "arrival": self.arrival if self.route else None,
            "blockers": [
                asdict(b)
                | {"holders": list(b.holders), "holder_ids": [self.ids[i] for i in b.holders]}
                | log_names(self.legend, b.kind, b.node, time=b.step)
                for b in self.blockers
            ],
        }
        if self.legend.timetable is None:
            return facts
        return facts | {"vehicle": self.vehicle, "passed_by": list(self.passed_by)}

    def __str__(self) -> str:
        (source, destination, release), legend = self.request, self.legend
        timetable, name = legend.timetable, request_name(self.index, self.ids[self.index])
        facts = [
            f"{legend.terms.request} {name}",
            f"from {legend.node(source, way=False)} to {legend.node(destination)}",
        ]
        if timetable is None:
            facts.append(f"released in step {legend.step(release)}")
        if timetable is None and self.request.deadline is not None:
            facts.append(f"due in step {legend.step(self.request.deadline)}")
        if self.request.weight != 1:
            facts.append(f"of weight {self.request.weight:,}")
        opening = f"{printable(', '.join(facts))}: {'delivered' if self.accepted else 'rejected'}"
        opening += "".join(f" (the run was {how})" for how in cut_short(self.stop_reason))
        if self.drop:
            opening += f"\n{self.drop}\n"
        lines = self._rider_lines(timetable) if timetable else self._packet_lines()
        return "\n".join([opening, *lines])

    def _packet_lines(self) -> list[str]:
        """Return the lines of text on the request's route or blockers, if there is no timetable."""
        step, request = self.legend.step, self.request
        # The pickles of earlier releases have no arrival and no wait.
        actions = len(self.route or "") or request.distance
        arrival = step(self.arrival or request.release + actions)
        if self.route is not None:
            lead = "Its route" if self.accepted else "Nothing blocks it: the free route"
            wait = counted(self.wait or self.route.count("S"), "step")
            return [f"{lead} {self.route} waits {wait} and arrives in step {arrival}."]
        if not self.blockers:
            return [f"No schedule meets its deadline: with no wait, it arrives in step {arrival}."]
        cause = "While the other packets keep their routes, each"
        if self.unreachable:
            cause = f"It has no open route{'' if request.deadline is None else ' in time'}: each"
        late = "" if request.deadline is None else "misses its deadline or "
        rows = [
            [self._when(b), place_name(self.legend, b.kind, b.node), self._holders(b)]
            for b in self.blockers[:_BLOCKERS_SHOWN]
        ]
        closed = any(b.kind == "link" and not b.holders for b in self.blockers)
        header = ["step", "full or closed" if closed else "full", "held by requests"]
        lines = [f"{cause} of its routes {late}meets one of these:", "", table(header, rows, "><<")]
        if hidden := len(self.blockers) - len(rows):
            last = step(self.blockers[-1].step)
            lines.append(f"and {hidden:,} more, up to step {last}: see the JSON")
        return lines

    def _when(self, blocker: Blocker) -> str:
        """Return the step or the steps in which ``blocker`` has no room, as text."""
        first = self.legend.step(blocker.step)
        if blocker.steps is None:
            return f"from {first} on"
        last = self.legend.step(blocker.step + blocker.steps - 1)
        return first if blocker.steps == 1 else f"{first} to {last}"

    def _rider_lines(self, timetable: Timetable) -> list[str]:
        """Return the lines of text on the rider's vehicle, and on the full ones that pass them."""
        (source, destination, release), legend = self.request, self.legend
        lines, first = [], release - source
        if self.wait is not None:
            lead = "They take" if self.accepted else "Nothing blocks them: there is room on"
            taken = first + self.wait
            arrival = timetable.arrival(taken, destination)
            lines.append(f"{lead} {timetable.call(taken, source)}, which arrives at {arrival}.")
        elif self.unreachable:
            lines.append("No vehicle takes them all the way in time, even empty.")
            for k in range(first, len(timetable.vehicles)):
                if timetable.calls(k, source) and timetable.calls(k, destination):
                    lines.append(f"The next that runs their way is {timetable.call(k, source)}.")
                    break
        rows = []
        for b in self.blockers:
            vehicle = b.step - b.node
            if b.holders and b.kind == "link" and timetable.vehicles[vehicle] in self.passed_by:
                call = timetable.call(vehicle, source)
                rows.append([call, legend.link(b.node), self._holders(b)])
        if rows:
            header = ["passed by", "full on", "with riders"]
            lines += ["", table(header, rows[:_BLOCKERS_SHOWN], "<<<")]
        if len(rows) > _BLOCKERS_SHOWN:
            lines.append(f"and {len(rows) - _BLOCKERS_SHOWN:,} more: see the JSON")
        for b in self.blockers:
            if b.kind == "buffer":
                call = timetable.call(b.step - b.node, b.node)
                lines.append(f"There is no room to wait at {legend.node(b.node)} after {call}.")
        return lines

    def _holders(self, blocker: Blocker) -> str:
        """Return the names of the requests that fill ``blocker``, or the reason why none do."""
        if not blocker.holders:
            return "none: it is closed" if blocker.kind == "link" else "none: it has no room"
        return request_names(blocker.holders, self.ids)


def explain_request(
    instance: Instance,
    schedule: AnySchedule,
    index: int | None = None,
    *,
    id: str | int | None = None,
) -> Fate:
    """Explain what a schedule does with one request and, if it is rejected, what blocks it.

    The answer is about this schedule: another may deliver the request in the place of some other.
    If ``paper`` made the schedule and rejected the request, the algorithm runs again, with no time
    limit, to find the step that dropped it.

    Args:
        instance: The line and its requests.
        schedule: A ``Result``, a ``StoredSchedule``, or each request's actions.
        index: The request's position in the instance, from 0.
        id: The request's id, in place of ``index``. Ids are compared as text.

    Returns:
        The request's route, a route that is still free for it, or the edges that cut it off.

    Raises:
        InputError: ``index`` and ``id`` do not name exactly one request.
        CheckError: The schedule is not valid.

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
    index = find_request(require_type("instance", instance, Instance), index, id)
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
        # Imported late, since loading the paper would slow the start of every other report.
        from pktref.analysis.rerun_paper import find_drop

        drop = find_drop(instance, schedule, index)
    fate = Fate(index, request, accepted, None, (), {}, legend, soonest, drop=drop)
    if isinstance(found, list):
        waits = ("S" * n if n <= _LONGEST_WAIT_SPELLED else f"S{{{n}}}" for n in found)
        route = "F".join(waits) + "F"
        fate = replace(fate, route=route, arrival=soonest + sum(found), wait=sum(found))
    elif isinstance(cut := route_or_cut(Movements(instance, reject_all(instance)), index), tuple):
        # It is blocked even on an empty line, so the other packets are not the cause.
        fate = replace(fate, blockers=cut, unreachable=True)
    else:
        fate = replace(fate, blockers=found)
    if legend.timetable is not None:
        fate = _with_vehicles(fate, movements, legend.timetable)
    mentioned = [index, *(holder for blocker in fate.blockers for holder in blocker.holders)]
    ids = {i: instance.ids[i] if instance.ids else None for i in mentioned}
    return replace(fate, ids=ids, stop_reason=stop_reason_of(schedule))


def _with_vehicles(fate: Fate, movements: Movements, timetable: Timetable) -> Fate:
    """Return ``fate`` with the full vehicles that pass the rider, and the one on their route."""
    passing = tuple(Rides(movements, timetable).passing(fate.index))
    fate = replace(fate, passed_by=tuple(timetable.vehicles[b.step - b.node] for b in passing))
    if fate.wait is None:
        return fate
    taken = fate.request.release - fate.request.source + fate.wait
    return replace(fate, vehicle=timetable.vehicles[taken], blockers=passing)


def find_request(instance: Instance, index: int | None, label: str | int | None) -> int:
    """Return the position of the request that is named by its ``index`` or by its id, ``label``.

    Raises:
        InputError: Both or neither are given, or they do not name exactly one request.
    """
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
        shown = ", ".join(map(str, found[:NAMES_SHOWN])) + (", ..." if found[NAMES_SHOWN:] else "")
        raise InputError(
            f"{len(found):,} requests have the id {label!r}: name one by its position ({shown})"
        )
    return found[0]
