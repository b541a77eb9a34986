"""Check that a schedule keeps every rule, and that what is claimed about it is true."""

from collections.abc import Iterable, Iterator

import numpy as np

from checkers.certificate.bound import check_certificate
from checkers.input.errors import BadInputError
from checkers.input.network import NEVER
from checkers.input.problem import Problem
from checkers.input.values import Ints, integer, is_integer, shown
from checkers.schedule.journeys import Journeys, journeys_of
from checkers.schedule.loads import overloads
from checkers.verdict import NUMBERED, Legend, Report, Violation, too_long, waits_midway


def check_schedule(
    problem: Problem,
    actions: Iterable[object] | Journeys,
    *,
    throughput: object = None,
    value: object = None,
    certificates: Iterable[object] = (),
    max_length: int | None = None,
    legend: Legend = NUMBERED,
) -> Report:
    """Report every rule that ``actions``, a claimed count or a certificate breaks.

    Args:
        problem: The network and its requests.
        actions: For each request, a string of S and F, or None if it is rejected. Or ``Journeys``,
            in which every accepted request must end at its destination.
        throughput: The claimed number of accepted requests, if there is such a claim.
        value: The claimed weight of the accepted requests, if there is such a claim.
        certificates: Claimed bounds with their prices. The least that is proved is reported.
        max_length: The most actions that a packet may take.
        legend: The names that the messages give to nodes, links and steps.
    """
    if isinstance(actions, Journeys):
        journeys = actions
        accepted, lengths = journeys.forwards > 0, journeys.forwards + journeys.stores
        needed = np.where(accepted, problem.hops, 0)
        if not np.array_equal(journeys.forwards, needed) or journeys.tails.any():
            raise BadInputError("journeys that do not end at home must be given as words")
        faults: list[Violation] = []
    else:
        entries = list(actions)
        accepted = np.array([entry is not None for entry in entries], dtype=np.bool_)
        lengths = np.array([len(e) if isinstance(e, str) else 0 for e in entries], dtype=np.int64)
        journeys, faults = _read_routes(problem, entries, legend)

    count = int(accepted.sum())
    worth = int(problem.weights[np.flatnonzero(accepted[: len(problem)])].sum())
    violations = [*_miscount(len(problem), len(accepted))]
    violations += _false_claim("throughput", throughput, count, "accepts")
    violations += _false_claim("value", value, worth, "its accepted requests weigh")
    if max_length is not None:
        violations += _too_long(problem, lengths, integer("max_length", max_length, 0))
    violations += [*faults, *_late(problem, journeys, legend)]
    violations += _waiting_midway(problem, journeys, legend)
    violations += overloads(problem, journeys, legend)

    verdicts = [check_certificate(problem, certificate) for certificate in certificates]
    violations += [verdict for verdict in verdicts if isinstance(verdict, Violation)]
    bound = min((verdict for verdict in verdicts if isinstance(verdict, int)), default=None)
    return Report(tuple(violations), count, bound, worth)


def _read_routes(
    problem: Problem, entries: list[object], legend: Legend
) -> tuple[Journeys, list[Violation]]:
    """Return the journeys in ``entries``, and a violation for each entry that is no whole route.

    A route is cut off where it reaches its destination. An entry that is not a string of S and F
    becomes an empty route, which loads nothing.
    """
    kept, violations = [""] * len(problem), []
    for index, (entry, hops) in enumerate(zip(entries, problem.hops.tolist(), strict=False)):
        if entry is None:
            continue
        if not isinstance(entry, str) or entry.count("S") + entry.count("F") != len(entry):
            message = f"request {index}: actions must be the letters S and F, not {shown(entry)}"
            violations.append(Violation("unknown_letter", message, requests=(index,)))
        elif entry.count("F") == hops and entry.endswith("F"):
            kept[index] = entry
        else:
            surplus = entry.split("F", hops)[-1] if entry.count("F") >= hops else ""
            kept[index] = entry.removesuffix(surplus)
            violations.append(_wrong_end(problem, index, kept[index], surplus, legend))
    return journeys_of(kept), violations


def _miscount(requests: int, entries: int) -> Iterator[Violation]:
    """Yield a violation unless the schedule has exactly one entry for each request."""
    if entries != requests:
        message = f"the schedule has {entries:,} entries for {requests:,} requests"
        yield Violation("wrong_count", message, load=entries, limit=requests)


def _false_claim(name: str, claim: object, truth: int, phrase: str) -> Iterator[Violation]:
    """Yield a violation if the count called ``name`` is claimed to be other than ``truth``.

    In the message, ``phrase`` leads up to the true number.
    """
    if claim is not None and not (is_integer(claim) and claim == truth):
        message = f"the schedule claims {name} {shown(claim)}, but {phrase} {truth}"
        limit = int(claim) if is_integer(claim) else None
        yield Violation(f"false_{name}", message, load=truth, limit=limit)


def _too_long(problem: Problem, lengths: Ints, limit: int) -> Iterator[Violation]:
    """Yield a violation for each request whose route has more than ``limit`` actions."""
    for index, length in enumerate(lengths.tolist()):
        if length > limit:
            yield too_long(index, length, limit, problem.network.has_delays)


def _waiting_midway(problem: Problem, journeys: Journeys, legend: Legend) -> Iterator[Violation]:
    """Yield a violation for each packet's first store past its source, if that is forbidden."""
    if problem.network.waits_midway:
        return
    moving = np.flatnonzero(journeys.forwards)
    firsts = journeys.firsts[moving]
    for index in moving[journeys.stores[moving] > journeys.waits[firsts]].tolist():
        waits = journeys.waits[journeys.firsts[index] :][: journeys.forwards[index]].tolist()
        hops = next((hop for hop, wait in enumerate(waits) if hop and wait), len(waits))
        source, _, release = problem.request(index)
        step = release + waits[0] + problem.network.travel_time(source, source + hops)
        yield waits_midway(index, source + hops, step, legend)


def _late(problem: Problem, journeys: Journeys, legend: Legend) -> Iterator[Violation]:
    """Yield a violation for each packet that reaches its destination after its deadline."""
    soonest = problem.releases + problem.network.travel_time(problem.sources, problem.destinations)
    arrivals = soonest + journeys.stores
    is_due = (journeys.forwards == problem.hops) & (problem.deadlines < NEVER)
    for index in np.flatnonzero(is_due & (arrivals > problem.deadlines)).tolist():
        node, step = int(problem.destinations[index]), int(arrivals[index])
        deadline = int(problem.deadlines[index])
        when = legend.step_at(node, step)
        message = f"request {index} arrives in step {when}, after its deadline {deadline}"
        yield Violation("late", message, node, step, step, deadline, (index,))


def _wrong_end(problem: Problem, index: int, route: str, surplus: str, legend: Legend) -> Violation:
    """Return the violation for a request whose actions do not end at its destination.

    Either ``route`` gets there and the ``surplus`` actions follow, or it stops short, with none.
    """
    source, destination, release = problem.request(index)
    node = source + route.count("F")
    step = release + problem.network.travel_time(source, node) + route.count("S")
    place = f"at {legend.node(node)} in step {legend.step_at(node, step)}"
    if surplus:
        message = f"request {index} is home {place}, but its actions go on with {shown(surplus)}"
        return Violation("after_delivery", message, node, step, requests=(index,))
    home = legend.node(destination)
    message = f"request {index} is not delivered: its actions leave it {place}, short of {home}"
    return Violation("not_delivered", message, node, step, requests=(index,))
