"""With the polynomial solvers, the Python gives the actions of verified-paper, seed for seed."""

import json
import subprocess
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pktref
from pktref import Instance, paper
from pktref.files import write_instance
from pktref.strategies import instances

# These medium requests crowd their tiles in three ways. Three start at one vertex, which only two
# can leave. Others lie on diagonals that all leave their quadrant to the north, and others on rows
# that all cross one sketch edge. The last line adds another class and the other categories. The
# seed in BUILT was searched for, since fair dice cause all three overloads in one run of billions.
CROWDED = [
    *[(2, 9, 4), (0, 7, 5), (0, 7, 5), (0, 6, 5), (4, 11, 7), (1, 8, 5)],
    *[(row, row + 6, 5 + 24 * tile) for tile in range(1, 5) for row in range(6)],
    *[(5, 12, 5 + 24 * tile + column) for tile in range(5, 9) for column in range(6)],
    *[(6, 13, 600), (0, 5, 0), (0, 13, 0), (0, 1, 0), (0, 4, 2)],
]


def spread(distance, count):
    return [(index % 3, index % 3 + distance, index // 2) for index in range(count)]


# name: (instance, seed, the category that wins)
BUILT = {
    "every step drops": (Instance(14, 1, 1, CROWDED), 6792145731994339919, "medium"),
    "short": (Instance(14, 9, 8, spread(5, 24) + spread(7, 3) + spread(4, 1)), 1, "short"),
    "long": (Instance(16, 6, 7, spread(6, 4) + spread(8, 4) + spread(12, 30)), 2**70, "long"),
    "first fit": (Instance(9, 2, 1, spread(4, 30) + spread(1, 9)), 0, "very short"),
    "a tie": (Instance(14, 99, 99, [(0, 9, 0), (0, 1, 0)]), 0, "very short"),
}


@pytest.fixture(scope="module")
def extracted(program, tmp_path_factory):
    path = tmp_path_factory.mktemp("same_run") / "instance.json"

    def extracted(instance, seed):
        write_instance(instance, path)
        command = [program.with_name("verified-paper"), path, "--seed", str(seed)]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        return json.loads(done.stdout)["actions"]

    return extracted


@pytest.fixture(scope="module")
def expected(extracted):
    return cache(lambda name: extracted(*BUILT[name][:2]))


def python(instance, seed):
    return list(pktref.solve(instance, "paper", seed=seed, solvers="polynomial").schedule)


@pytest.mark.parametrize("name", BUILT)
def test_built_cases(expected, name):
    instance, seed, winner = BUILT[name]
    assert paper.best_of_four(instance, seed=seed, solvers="polynomial").best == winner
    assert python(instance, seed) == expected(name)


def test_in_one_of_them_every_step_drops_something():
    instance, seed, winner = BUILT["every step drops"]
    result = pktref.solve(instance, "paper", seed=seed, solvers="polynomial", audit=True)
    (left,) = (part.left for part in result.trace if part.category == winner)
    assert len(instance.requests) > left["requests"] > left["fractional flow"] > left["best class"]
    assert left["requests"] > left["rounding"] > left["filter"] > left["quadrant"]
    assert left["quadrant"] > left["side limit"] == result.throughput > 0


seeds = st.integers(0, 2**70)


@settings(max_examples=60)
@given(
    instances(max_nodes=24, max_requests=25, max_release=2**62, max_buffer=9, max_capacity=9), seeds
)
def test_any_instance(extracted, instance, seed):
    assert python(instance, seed) == extracted(instance, seed)


@st.composite
def far_and_crowded(draw):
    """Draw requests that are not very short, with capacities at which rounding keeps several."""
    nodes = draw(st.integers(8, 20))
    trips = st.tuples(st.integers(0, nodes - 7), st.integers(6, nodes), st.integers(0, 12))
    drawn = draw(st.lists(trips, min_size=4, max_size=16))
    requests = [(source, min(source + far, nodes - 1), step) for source, far, step in drawn]
    return Instance(nodes, draw(st.integers(2, 12)), draw(st.integers(2, 12)), requests)


def test_where_a_randomized_category_wins(extracted):
    wins = []

    @settings(max_examples=40)
    @given(far_and_crowded(), seeds)
    def compare(instance, seed):
        actions = python(instance, seed)
        assert actions == extracted(instance, seed)
        wins.append(any(actions))

    compare()
    assert sum(wins) >= len(wins) / 2


def test_a_crowded_line(extracted):
    instance = pktref.generate("uniform", nodes=16, steps=40, requests=300, buffer=2, capacity=1)
    assert python(instance, 7) == extracted(instance, 7)


# step: (a function in pktref.paper, its text, the bug, the case that shows it)
# fmt: off
BUGS = {
    "parameters": ("Parameters.for_category", "2 * most", "2 * most - 1", "every step drops"),
    "edge limit": ("Parameters.edge_limit.fget", "4 * self", "6 * self", "every step drops"),
    "thresholds": ("_whole_logarithm", "count(5)", "count(6)", "short"),
    "categories": ("categorize", "distance <= most", "distance < most", "short"),
    "flow": ("unit_flow", "cost >= threshold", "cost > 2 * threshold", "long"),
    "best class": ("best_class", "max(", "min(", "every step drops"),
    "coins": ("round_flow", "coin < amount", "2 * coin < amount", "long"),
    "walks": ("_walk", "rng.random() <", "1 - rng.random() <=", "long"),
    "dice": ("_streams", "dict.fromkeys(Category, Dice(seed))",
             "{category: Dice(seed) for category in Category}", "long"),
    "filter": ("filter_paths", "<= parameters.edge_limit", "<= parameters.edge_limit + 1",
               "every step drops"),
    "quadrant": ("exits_by_augmenting", "sorted(origins.items())",
                 "sorted(origins.items(), reverse=True)", "every step drops"),
    "side limit": ("limit_sides", "<= parameters.side_limit", "<= parameters.side_limit + 1",
                   "every step drops"),
    "detailed routing": ("route_crossbar", "sorted(waiting.pop(vertex))",
                         "sorted(waiting.pop(vertex), reverse=True)", "every step drops"),
    "first fit": ("_first_route", "(NORTH, EAST)", "(EAST, NORTH)", "first fit"),
    "best of four": ("PaperRun.best.fget", "max(self.runs,", "max([*self.runs][::-1],", "a tie"),
}
# fmt: on


@pytest.mark.parametrize("step", BUGS)
def test_a_bug_in_any_step_breaks_the_comparison(expected, plant, step):
    """Each bug still gives a valid schedule, so that nothing but the comparison notices it."""
    *bug, name = BUGS[step]
    plant(*bug)
    assert python(*BUILT[name][:2]) != expected(name)
