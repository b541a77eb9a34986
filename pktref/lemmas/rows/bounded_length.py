"""Lemma 1: the optimum under a length bound, and the two constructions of its proof."""

from collections.abc import Callable, Mapping
from fractions import Fraction

from hypothesis import currently_in_test_context, target

from pktref.check import check_flow, check_schedule, fractional_optimum, optimum
from pktref.lemmas.cases.traffic import Scheduled, Traffic, traffic, valid_schedules
from pktref.lemmas.definitions import plain_flow
from pktref.lemmas.trial import Trial, require, require_none, statement
from pktref.paper import Flow, Packing, shorten_flow, shorten_packing, to_schedule

# A full buffer takes longer to drain than the bound allows.
_BURSTS = [
    Traffic(2, 3, 1, {(0, 1, 0): 4}),
    Traffic(4, 8, 2, {(0, 2, 0): 10, (1, 3, 0): 10, (2, 3, 1): 10}),
]
# B + c paths meet at a boundary vertex. Sent straight on, they then meet c of the next slab.
_MEETING = Scheduled(
    Traffic(4, 1, 1, {(1, 3, 2): 1, (0, 3, 2): 1, (2, 3, 4): 1}), ("SSFSF", "FFSF", "F")
)
_RATIO = "length-bounded optimum / optimum"
_KEPT = "share that the construction keeps"
_EVENT = "the length bound cost throughput"


@statement(
    "bounded-length-fractional",
    where="Lemma 1",
    claim="Paths of at most 2d edges keep c / (B + 2c) of the fractional optimum.",
    functions=("shorten_flow",),
    event=_EVENT,
)
def fractional(trial: Trial) -> None:
    _run(trial, _fractional_optima, _shorten_scheduled_flow)


@statement(
    "bounded-length-integral",
    where="Lemma 1",
    claim="Paths of at most 2d edges keep c / (2(B + c)) of the integral optimum.",
    functions=("shorten_packing",),
    event=_EVENT,
)
def integral(trial: Trial) -> None:
    _run(trial, _integral_optima, _shorten_packing)


def _run(
    trial: Trial,
    compare_optima: Callable[[Trial, Traffic], bool],
    construct: Callable[[Trial, Scheduled], bool],
) -> None:
    trial.each(_BURSTS, compare_optima)
    trial.each([_MEETING], construct)
    trial.search(valid_schedules(), construct, quick=60)
    bursty = traffic(distance=2, steps=3, size=6, kinds=5, copies=10)
    trial.search(bursty.map(_with_larger_buffer), compare_optima, quick=120)


def _with_larger_buffer(case: Traffic) -> Traffic:
    """Only a buffer that outlasts the length bound makes that bound cost much."""
    return case._replace(buffer=case.buffer + case.capacity - 1, capacity=(case.capacity + 1) // 2)


def _fractional_optima(trial: Trial, case: Traffic) -> bool:
    best = fractional_optimum(case.instance)
    bounded = fractional_optimum(case.instance, max_length=2 * case.max_distance)
    _record_ratio(trial, bounded.bound / best.value, _fractional_floor(case))
    _shorten_flow(trial, case, best.flow)
    return bounded.bound < best.value


def _integral_optima(trial: Trial, case: Traffic) -> bool:
    best = optimum(case.instance)
    bounded = optimum(case.instance, max_length=2 * case.max_distance)
    _record_ratio(trial, Fraction(bounded.value, best.value), _integral_floor(case))
    _shorten_packing(trial, Scheduled(case, best.schedule))
    return bounded.value < best.value


def _record_ratio(trial: Trial, ratio: Fraction, floor: Fraction) -> None:
    if currently_in_test_context():
        target(float(1 - ratio), label="loss")
        target(float(floor / ratio) if ratio < 1 else 0.0, label="nearness to the bound")
    # Where nothing is lost the bound holds trivially, and must not pass for the worst case.
    if ratio < 1:
        trial.at_least(_RATIO, ratio, floor)


def _shorten_scheduled_flow(trial: Trial, case: Scheduled) -> bool:
    words = {index: {word: Fraction(1)} for index, word in enumerate(case.actions) if word}
    _shorten_flow(trial, case.traffic, words)
    return False


def _shorten_flow(trial: Trial, case: Traffic, words: Mapping[int, Mapping[str, Fraction]]) -> None:
    flow = Flow({i: {case.path(i, word): x for word, x in words[i].items()} for i in words})
    shortened = shorten_flow(
        flow, max_distance=case.max_distance, buffer=case.buffer, capacity=case.capacity
    )
    report = check_flow(case.instance, plain_flow(shortened), max_length=2 * case.max_distance)
    require_none(report.violations)
    if given := check_flow(case.instance, words).value:
        trial.at_least(_KEPT, report.value / given, _fractional_floor(case))


def _shorten_packing(trial: Trial, case: Scheduled) -> bool:
    given, paths = case.traffic, case.paths
    kept = shorten_packing(Packing(paths), max_distance=given.max_distance, capacity=given.capacity)
    require(kept.keys() <= paths.keys(), "a rejected request is given a path")
    schedule = to_schedule(given.instance, kept)
    report = check_schedule(given.instance, schedule, max_length=2 * given.max_distance)
    require_none(report.violations)
    if paths:
        trial.at_least(_KEPT, Fraction(report.throughput, len(paths)), _integral_floor(given))
    return False


def _fractional_floor(case: Traffic) -> Fraction:
    return Fraction(case.capacity, case.buffer + 2 * case.capacity)


def _integral_floor(case: Traffic) -> Fraction:
    return Fraction(case.capacity, 2 * (case.buffer + case.capacity))
