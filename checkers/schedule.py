"""The schedule checker: is each packet's journey whole, and are the claims about it true?"""

from collections.abc import Iterable, Iterator

from checkers.certificate import check_certificate
from checkers.loads import overloads
from checkers.problem import Problem
from checkers.values import integer, is_integer, shown
from checkers.verdict import Report, Violation


def check_schedule(
    problem: Problem,
    actions: Iterable[object],
    *,
    throughput: object = None,
    certificates: Iterable[object] = (),
    max_length: int | None = None,
) -> Report:
    """Report every rule that ``actions``, the claimed ``throughput`` or a certificate breaks."""
    entries = list(actions)
    accepted = sum(entry is not None for entry in entries)
    violations = list(_miscounts(len(problem), len(entries), accepted, throughput))
    if max_length is not None:
        violations += _too_long(entries, integer("max_length", max_length, 0))

    # What each packet does while it is in the network: nothing, if it is rejected.
    journeys = [""] * len(problem)
    distances = (problem.destinations - problem.sources).tolist()
    for index, (entry, distance) in enumerate(zip(entries, distances, strict=False)):
        if entry is None:
            continue
        if not isinstance(entry, str) or entry.count("S") + entry.count("F") != len(entry):
            message = f"request {index}: actions must be the letters S and F, not {shown(entry)}"
            violations.append(Violation("unknown_letter", message, requests=(index,)))
        elif entry.count("F") < distance:
            journeys[index] = entry
            violations.append(_not_delivered(problem, index, entry))
        elif entry.count("F") > distance or entry.endswith("S"):
            surplus = entry.split("F", distance)[-1]
            journeys[index] = entry.removesuffix(surplus)
            violations.append(_after_delivery(problem, index, journeys[index], surplus))
        else:
            journeys[index] = entry
    violations += overloads(problem, journeys)

    verdicts = [check_certificate(problem, certificate) for certificate in certificates]
    violations += [verdict for verdict in verdicts if isinstance(verdict, Violation)]
    bound = min((verdict for verdict in verdicts if isinstance(verdict, int)), default=None)
    return Report(tuple(violations), accepted, bound)


def _miscounts(requests: int, entries: int, accepted: int, claim: object) -> Iterator[Violation]:
    if entries != requests:
        message = f"the schedule has {entries:,} entries for {requests:,} requests"
        yield Violation("wrong_count", message, load=entries, limit=requests)
    if claim is not None and not (is_integer(claim) and claim == accepted):
        message = f"the schedule claims throughput {shown(claim)}, but accepts {accepted}"
        limit = int(claim) if is_integer(claim) else None
        yield Violation("false_throughput", message, load=accepted, limit=limit)


def _too_long(entries: list[object], limit: int) -> Iterator[Violation]:
    for index, entry in enumerate(entries):
        if isinstance(entry, str) and len(entry) > limit:
            message = f"request {index} takes {len(entry)} steps, limit {limit}"
            yield Violation("too_long", message, load=len(entry), limit=limit, requests=(index,))


def _not_delivered(problem: Problem, index: int, journey: str) -> Violation:
    node, step = _end(problem, index, journey)
    message = (
        f"request {index} is not delivered: its actions leave it at node {node} in step {step}, "
        f"short of node {problem.destinations[index]}"
    )
    return Violation("not_delivered", message, node, step, requests=(index,))


def _after_delivery(problem: Problem, index: int, journey: str, surplus: str) -> Violation:
    node, step = _end(problem, index, journey)
    message = (
        f"request {index} is home at node {node} in step {step}, "
        f"but its actions go on with {shown(surplus)}"
    )
    return Violation("after_delivery", message, node, step, requests=(index,))


def _end(problem: Problem, index: int, journey: str) -> tuple[int, int]:
    """The node and the step in which the packet stands after ``journey``."""
    source, release = int(problem.sources[index]), int(problem.releases[index])
    return source + journey.count("F"), release + len(journey)
