"""The algorithm with its polynomial solvers. tests/proofs/test_same_run.py ties it to the proof."""

import json
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings

import pktref
from pktref import check, paper
from pktref.cli import main
from pktref.files import write_instance
from pktref.strategies import instances

MIXED = pktref.generate("uniform", nodes=12, steps=4, requests=40, buffer=7, capacity=6)


@settings(max_examples=25)
@given(instances(max_nodes=24, max_requests=20, max_release=2**62, max_buffer=9, max_capacity=9))
def test_every_run_passes_the_audit(instance):
    assert check.check_paper_run(instance, paper.best_of_four(instance, solvers="polynomial")).ok


def test_a_crowded_line_passes_the_audit():
    crowded = pktref.generate("uniform", nodes=16, steps=40, requests=300, buffer=2, capacity=1)
    result = pktref.solve(crowded, "paper", solvers="polynomial", audit=True)
    assert (result.audit.ok, len(result.audit.steps)) == (True, 32)


def floats_met(call):
    """Return the functions of pktref.paper, or of fractions, that hold a float during a call."""
    folder, found = str(Path(paper.__file__).parent), set()

    def watch(frame, event, result):
        name = frame.f_code.co_filename
        if event == "return" and (name.startswith(folder) or name.endswith("fractions.py")):
            values = [result, *frame.f_locals.values()]
            values += [part for value in values if isinstance(value, tuple) for part in value]
            if any(isinstance(value, float) for value in values):
                found.add(frame.f_code.co_name)

    sys.setprofile(watch)
    try:
        call()
    finally:
        sys.setprofile(None)
    return found


def test_no_function_holds_a_float():
    runs = []
    assert floats_met(lambda: runs.append(paper.best_of_four(MIXED, solvers="polynomial"))) == set()
    assert all(runs[0].runs[category].final for category in paper.Category)
    long = runs[0].runs[paper.Category.LONG]
    exact = long.solution.bound, long.solution.flow.value, long.parameters.flow_capacity
    assert {type(number) for number in exact} == {Fraction}


@pytest.mark.parametrize(
    "bug",
    [
        ("_walk", "rng.random() <", "float(rng.random()) <"),
        ("Parameters.edge_limit.fget", "4 * self", "4.0 * self"),
        ("_whole_logarithm", "next(", "0.0 + next("),
    ],
)
def test_a_float_would_be_noticed(plant, bug):
    plant(*bug)
    few = pktref.Instance(6, 20, 20, [(0, 5, 0)])
    assert floats_met(lambda: paper.best_of_four(few, solvers="polynomial"))


def test_no_solver_library_is_loaded():
    script = """
import sys, pktref
trace = pktref.generate("uniform", nodes=12, steps=4, requests=60, buffer=3, capacity=3)
assert pktref.solve(trace, "paper", solvers="polynomial").throughput
assert not {"highspy", "numba", "networkx", "scipy", "mip"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_command_runs_it_with_and_without_a_time_limit(tmp_path, capsys):
    write_instance(MIXED, tmp_path / "in.json")
    command = ["solve", str(tmp_path / "in.json"), "--method", "paper", "--seed", "3", "-o"]
    command += [str(tmp_path / "out.json"), "--solvers", "polynomial"]
    expected = paper.best_of_four(MIXED, seed=3, solvers="polynomial")
    for more in ["--audit"], ["--time-limit", "600"]:
        assert main([*command, *more]) == 0
        written = json.loads((tmp_path / "out.json").read_text())
        assert written["actions"] == list(expected.schedule)
        assert [part["left"] for part in written["trace"]] == [part.left for part in expected.trace]
    assert "maximal tiles" in capsys.readouterr().out


def test_fast_is_the_default():
    default, fast = (pktref.solve(MIXED, "paper", solvers=name) for name in (None, "fast"))
    assert default.trace == fast.trace == paper.best_of_four(MIXED).trace
    assert default.trace != paper.best_of_four(MIXED, solvers="polynomial").trace


def test_a_fast_run_cannot_ask_for_the_easier_audit(plant):
    plant("search", "settings.solvers", '"polynomial"')
    with pytest.raises(pktref.CheckError, match=r"FAILS .* parameters"):
        pktref.solve(MIXED, "paper", audit=True)


def test_the_steps_alone_take_the_dice_from_a_seed():
    requests = paper.categorize(MIXED, solvers="polynomial")[paper.Category.SHORT]
    network = {"nodes": 12, "buffer": 7, "capacity": 6}
    parameters = paper.Parameters.for_category("short", **network, solvers="polynomial")
    whole = paper.best_of_four(MIXED, seed=5, solvers="polynomial")
    assert paper.route_randomized(requests, parameters, seed=5) == whole.runs[paper.Category.SHORT]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pktref.solve(MIXED, solvers="polynomial"), "solvers applies to paper only"),
        (lambda: pktref.solve(MIXED, "ntg", solvers="fast"), "paper only, not to ntg"),
        (lambda: pktref.solve(MIXED, "paper", solvers=""), "choose fast or polynomial"),
        (lambda: paper.best_of_four(MIXED, solvers="slow"), "one of 'fast', 'polynomial'"),
        (lambda: paper.guarantee(9, 1, 1, solvers=None), "solvers must be one of"),
        (
            lambda: paper.Parameters(
                gamma=1, tile_side=12, max_length=9, epsilon=0.1, solvers="polynomial"
            ),
            "take no other flow_share or epsilon",
        ),
    ],
)
def test_a_wrong_call_is_explained(call, message):
    with pytest.raises(pktref.InputError, match=message):
        call()


@pytest.mark.parametrize(("buffer", "capacity"), [(1, 1), (3, 300), (10**9, 10**9), (9, 1)])
def test_the_ratio_keeps_the_theorems_ceiling(buffer, capacity):
    spread = max(buffer / capacity, capacity / buffer)
    for nodes in [*range(1, 200), *(10**power for power in range(3, 60, 3))]:
        ratio = paper.guarantee(nodes, buffer, capacity, solvers="polynomial").ratio
        assert 1 <= ratio <= 120 * (buffer + capacity) / capacity + 8_909 * spread
