"""The reduction to path packing, and the removal of idle time."""

from hypothesis import strategies as st

from pktref.check import check_flow, check_packing, check_schedule, fractional_optimum, optimum
from pktref.lemmas.cases.traffic import Scheduled, Traffic, any_schedules, traffic
from pktref.lemmas.definitions import plain_flow, plain_paths
from pktref.lemmas.trial import Trial, require, require_none, statement
from pktref.model.instance import Instance
from pktref.paper import (
    Flow,
    GridPath,
    Packing,
    Vertex,
    compress_time,
    tilt,
    to_packing,
    to_schedule,
    untilt,
)


@statement(
    "reduction",
    where="Section 2.2, Appendix A",
    claim="Schedules and path packings correspond one to one, and are valid together.",
    functions=("to_packing", "to_schedule", "untilt", "tilt"),
    event="two packets overloaded a link or a buffer",
)
def reduction(trial: Trial) -> None:
    meeting = Traffic(3, 1, 1, {(0, 2, 0): 1, (1, 2, 1): 1})
    trial.each([Scheduled(meeting, ("FF", "F")), Scheduled(meeting, ("FF", "SF"))], _round_trip)
    trial.search(any_schedules(), _round_trip, quick=100)


def _round_trip(trial: Trial, case: Scheduled) -> bool:
    instance = case.traffic.instance
    packing = to_packing(instance, case.actions)
    require(tuple(to_schedule(instance, packing)) == case.actions, "the round trip differs")
    in_time = check_schedule(instance, case.actions)
    on_grid = check_packing(
        plain_paths(packing), buffer=instance.buffer, capacity=instance.capacity
    )
    unmatched = abs(len(in_time.violations) - len(on_grid.violations))
    trial.at_most("overloads in the schedule or the packing alone", unmatched, 0)
    for index, path in packing.items():
        source, _, release = instance.requests[index]
        for age, vertex in enumerate(path.vertices()):
            node, step = source + path.moves[:age].count("F"), release + age
            require(
                vertex == untilt(node, step) == (node, step - node)
                and tilt(vertex) == (node, step),
                f"request {index} is at node {node} in step {step}, but its path is at {vertex}",
            )
    return not in_time.ok


@statement(
    "time-compression",
    where="Section 5.1, footnote",
    claim="Dropping idle time keeps the length-bounded optimum, and its solutions feasible.",
    functions=("compress_time",),
    event="idle time was dropped between two releases",
)
def time_compression(trial: Trial) -> None:
    # The first burst is still draining in the last step that its length bound allows.
    bursts = Traffic(2, 5, 1, {(0, 1, 0): 6, (0, 1, 1_700_000_000): 6})
    trial.each([(bursts, 4, 1), (bursts, 2, 4)], _compress)
    cases = st.tuples(traffic(steps=25, kinds=4), st.integers(1, 5), st.sampled_from([1, 4]))
    trial.search(cases, _compress, quick=25)


def _compress(trial: Trial, case: tuple[Traffic, int, int]) -> bool:
    given, max_length, multiple = case
    instance = given.instance
    compression = compress_time(given.requests, max_length=max_length, multiple=multiple)
    requests = [compression.requests[index] for index in given.requests]
    compressed = Instance(given.nodes, given.buffer, given.capacity, requests)
    shifts = set((instance.releases - compressed.releases).tolist())
    require(all(shift % multiple == 0 for shift in shifts), f"a shift is no multiple of {multiple}")
    longest = len(set(instance.releases)) * (max_length + multiple)
    require(compressed.releases.max() <= longest, "idle time is left in")

    best = optimum(compressed, max_length=max_length)
    change = abs(best.value - optimum(instance, max_length=max_length).value)
    trial.at_most("change in the length-bounded optimum", change, 0)
    origins = [Vertex(source, release - source) for source, _, release in requests]
    paths = {i: GridPath(origins[i], word) for i, word in enumerate(best.schedule) if word}
    restored = to_schedule(instance, compression.restore_packing(Packing(paths)))
    require_none(check_schedule(instance, restored).violations)

    words = fractional_optimum(compressed, max_length=max_length).flow
    flow = Flow({i: {GridPath(origins[i], w): x for w, x in words[i].items()} for i in words})
    expected = Flow({i: {given.path(i, w): x for w, x in words[i].items()} for i in words})
    require(compression.restore_flow(flow) == expected, "the flow is restored to another time")
    require_none(check_flow(instance, plain_flow(expected), max_length=max_length).violations)
    return len(shifts) > 1
