"""The schedule checker: is each packet's journey whole, and are the claims about it true?"""

from collections.abc import Iterable, Iterator

import numpy as np

from checkers.certificate.bound import check_certificate
from checkers.input.errors import BadInputError
from checkers.input.network import NEVER
from checkers.input.problem import Problem
from checkers.input.values import Ints, integer, is_integer, shown
from checkers.schedule.journeys import Journeys, journeys_of
from checkers.schedule.loads import overloads
from checkers.verdict import NUMBERED, Report, Violation, Wording, too_long, waits_midway


def check_schedule(
    problem: Problem,
    actions: Iterable[object] | Journeys,
    *,
    throughput: object = None,
    value: object = None,
    certificates: Iterable[object] = (),
    max_length: int | None = None,
    words: Wording = NUMBERED,
) -> Report:
    """Report every rule that ``actions``, a claimed count or a certificate breaks.

    ``actions`` has a word or None for each request, or is ``Journeys`` that all end at home.
    """
    if isinstance(actions, Journeys):
        journeys, accepted, lengths = (
            actions,
            actions.forwards > 0,
            actions.forwards + actions.stores,
        )
        whole = np.where(accepted, problem.hops, 0)
        if not np.array_equal(actions.forwards, whole) or actions.tails.any():
            raise BadInputError("journeys that do not end at home must be given as words")
        faults: list[Violation] = []
    else:
        entries = list(actions)
        accepted = np.array([entry is not None for entry in entries], dtype=np.bool_)
        lengths = np.array([len(e) if isinstance(e, str) else 0 for e in entries], dtype=np.int64)
        journeys, faults = _in_the_network(problem, entries, words)

    count = int(accepted.sum())
    worth = int(problem.weights[np.flatnonzero(accepted[: len(problem)])].sum())
    violations = [*_miscount(len(problem), len(accepted))]
    violations += _false_claim("throughput", throughput, count, "accepts")
    violations += _false_claim("value", value, worth, "its accepted requests weigh")
    if max_length is not None:
        violations += _too_long(problem, lengths, integer("max_length", max_length, 0))
    violations += [*faults, *_late(problem, journeys, words), *_midway(problem, journeys, words)]
    violations += overloads(problem, journeys, words)

    verdicts = [check_certificate(problem, certificate) for certificate in certificates]
    violations += [verdict for verdict in verdicts if isinstance(verdict, Violation)]
    bound = min((verdict for verdict in verdicts if isinstance(verdict, int)), default=None)
    return Report(tuple(violations), count, bound, worth)


def _in_the_network(
    problem: Problem, entries: list[object], words: Wording
) -> tuple[Journeys, list[Violation]]:
    """What each packet does until it is home, and what is wrong with its actions."""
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
            violations.append(_wrong_end(problem, index, kept[index], surplus, words))
    return journeys_of(kept), violations


def _miscount(requests: int, entries: int) -> Iterator[Violation]:
    if entries != requests:
        message = f"the schedule has {entries:,} entries for {requests:,} requests"
        yield Violation("wrong_count", message, load=entries, limit=requests)


def _false_claim(name: str, claim: object, truth: int, phrase: str) -> Iterator[Violation]:
    if claim is not None and not (is_integer(claim) and claim == truth):
        message = f"the schedule claims {name} {shown(claim)}, but {phrase} {truth}"
        limit = int(claim) if is_integer(claim) else None
        yield Violation(f"false_{name}", message, load=truth, limit=limit)


def _too_long(problem: Problem, lengths: Ints, limit: int) -> Iterator[Violation]:
    for index, length in enumerate(lengths.tolist()):
        if length > limit:
            yield too_long(index, length, limit, problem.network.has_delays)


def _midway(problem: Problem, journeys: Journeys, words: Wording) -> Iterator[Violation]:
    """Each packet's first store after a hop, where the waiting rule forbids it."""
    if problem.network.waits_midway:
        return
    moving = np.flatnonzero(journeys.forwards)
    firsts = journeys.firsts[moving]
    for index in moving[journeys.stores[moving] > journeys.waits[firsts]].tolist():
        waits = journeys.waits[journeys.firsts[index] :][: journeys.forwards[index]].tolist()
        hops = next((hop for hop, wait in enumerate(waits) if hop and wait), len(waits))
        source, leaves = int(problem.sources[index]), int(problem.releases[index]) + waits[0]
        step = leaves + problem.network.travel_time(source, source + hops)
        yield waits_midway(index, source + hops, step, words)


def _late(problem: Problem, journeys: Journeys, words: Wording) -> Iterator[Violation]:
    soonest = problem.releases + problem.network.travel_time(problem.sources, problem.destinations)
    arrivals = soonest + journeys.stores
    due = (journeys.forwards == problem.hops) & (problem.deadlines < NEVER)
    for index in np.flatnonzero(due & (arrivals > problem.deadlines)).tolist():
        node, step = int(problem.destinations[index]), int(arrivals[index])
        deadline = int(problem.deadlines[index])
        when = words.step_at(node, step)
        message = f"request {index} arrives in step {when}, after its deadline {deadline}"
        yield Violation("late", message, node, step, step, deadline, (index,))


def _wrong_end(
    problem: Problem, index: int, journey: str, surplus: str, words: Wording
) -> Violation:
    """A ``journey`` that goes on at home with a ``surplus``, or else stops short."""
    source, release = int(problem.sources[index]), int(problem.releases[index])
    node = source + journey.count("F")
    step = release + problem.network.travel_time(source, node) + journey.count("S")
    place = f"at {words.node(node)} in step {words.step_at(node, step)}"
    if surplus:
        message = f"request {index} is home {place}, but its actions go on with {shown(surplus)}"
        return Violation("after_delivery", message, node, step, requests=(index,))
    home = words.node(int(problem.destinations[index]))
    message = f"request {index} is not delivered: its actions leave it {place}, short of {home}"
    return Violation("not_delivered", message, node, step, requests=(index,))
