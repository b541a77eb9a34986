"""``explain`` names the step of the paper's algorithm that dropped a request, or says why not."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pktref
from pktref import paper
from pktref.analysis.rerun_paper import drop_in
from pktref.cli import main
from pktref.files import read_schedule, write_instance, write_schedule
from pktref.report import explain_request

# Three requests compete for one link, the fourth is in another class, and the last is long.
TRIPS = [(0, 1, 0)] * 3 + [(0, 1, 10), (0, 11, 0)]
SMALL = pktref.Instance(12, buffer=1, capacity=1, requests=TRIPS)


def drop(schedule, index=2, instance=SMALL):
    return explain_request(instance, schedule, index).drop


@pytest.fixture(scope="module")
def result():
    return pktref.solve(SMALL, "paper", seed=3)


@pytest.mark.parametrize("solvers", ["fast", "polynomial"])
def test_a_result_and_its_file_name_the_same_steps(solvers, tmp_path):
    result = pktref.solve(SMALL, "paper", seed=3, solvers=solvers)
    write_schedule(result, tmp_path / "schedule.json")
    run = paper.best_of_four(SMALL, seed=3, solvers=solvers)
    for schedule in (result, read_schedule(tmp_path / "schedule.json")):
        assert [drop(schedule, index) for index in (0, 4)] == [None, drop_in(run, 4)]
        assert [drop(schedule, index).step for index in (2, 3)] == ["tiles", "best class"]


def test_other_methods_name_no_step():
    fate = explain_request(SMALL, pktref.StoredSchedule([None] * 5, method="ntg", seed=0), 2)
    assert (fate.accepted, fate.drop, "drop" in fate.as_dict()) == (False, None, False)


def test_no_step_is_guessed(result):
    edited = replace(result, schedule=pktref.Schedule(["F", None, None, None, None]))
    other_trace = replace(result, trace=result.trace[::-1])
    unseeded = pktref.StoredSchedule(result.schedule, method="paper")
    for found, cause in (
        (drop(edited), "does not reproduce"),
        (drop(other_trace), "does not reproduce"),
        (drop(unseeded), "records no seed"),
        (drop(replace(unseeded, seed=-1)), "cannot be repeated: seed"),
        (drop(result, instance=replace(SMALL, buffer=[1] * 11 + [2])), "cannot be repeated"),
        (drop(replace(result, trace=result.trace[:1]), 4), "cut short"),
    ):
        assert (found.step, cause in found.reason) == (None, True), found


def test_without_a_trace_both_sets_of_solvers_must_agree():
    """The very short request wins with both, but they give the long one other random numbers."""
    instance = replace(SMALL, requests=[(0, 1, 0), (0, 11, 0)])
    outcomes = set()
    for seed in range(6):
        runs = [paper.best_of_four(instance, seed=seed, solvers=s) for s in ("fast", "polynomial")]
        steps = {drop_in(run, 1).step for run in runs}
        stored = pktref.StoredSchedule(["F", None], method="paper", seed=seed)
        assert drop(stored, 1, instance).step == (min(steps) if len(steps) == 1 else None)
        outcomes.add(len(steps))
    assert outcomes == {1, 2}


class Lucky(np.random.Generator):
    """A generator whose draws are scaled down, so that rounding keeps many more requests."""

    def random(self, size=None):
        return super().random(size) * (1 if size is None else self.scale)


def test_each_step_is_blamed_for_as_many_as_the_trace_says_it_lost():
    trips = [(source, 15, source + column) for source in range(7) for column in range(3, 11)]
    instance = pktref.Instance(16, buffer=1, capacity=1, requests=trips)
    first, reasons = paper.run_category(instance, "long"), set()
    # The solver gives every request a little, so take the first one's flow away.
    solution = replace(first.solution, flow=paper.Flow(dict([*first.solution.flow.items()][1:])))
    for seed in range(30):
        dice = Lucky(np.random.PCG64(seed))
        dice.scale = 0.02 + seed / 200
        run = paper.finish_randomized(first.requests, solution, first.parameters, seed=dice)
        whole = paper.PaperRun(instance, {paper.Category.LONG: run})
        drops = [drop_in(whole, index) for index in run.requests if index not in run.final]
        left = [run.requests, run.solution.flow, run.class_flow, run.rounded, run.filtered]
        counts = [len(step) for step in (*left, run.exits, run.limited)]
        steps = ("fractional flow", "best class", "rounding", "filter", "quadrant", "side limit")
        blamed = [sum(found.step == step for found in drops) for step in steps]
        assert blamed == list(-np.diff(counts))
        reasons |= {found.reason[:7] for found in drops}
    assert {"It gets", "It ends"} <= reasons


@pytest.mark.parametrize("trace", [7, [7], [{"category": "long", "parameters": {}, "left": [1]}]])
def test_a_file_may_use_those_keys_in_its_own_way(trace, tmp_path):
    own = {"method": {"name": "mine"}, "seed": "x", "trace": trace}
    document = {"format": "pktref-schedule", "version": 1, "actions": [], **own}
    (tmp_path / "own.json").write_text(json.dumps(document))
    stored = read_schedule(tmp_path / "own.json")
    assert (stored.method, stored.seed, stored.trace) == (None, None, ())


def test_the_ways_to_a_step_from_the_command_line(result, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_instance(SMALL, "line.json")
    for name in ("paper.json", "paper.csv"):
        write_schedule(result, Path(name), instance=SMALL)

    def explain(arguments):
        status = main(f"explain line.json --request 2 --json {arguments}".split())
        output, errors = capsys.readouterr()
        return errors if status else json.loads(output).get("drop", {}).get("step")

    for arguments in ("", "--solvers polynomial", "paper.csv", "paper.json"):
        assert explain(f"{arguments} --method paper --seed 3") == "tiles"
    assert (explain("paper.json"), explain("paper.csv")) == ("tiles", None)
    assert "says that 'paper' made it" in explain("paper.json --method ntg")
    assert "can only be paper" in explain("paper.csv --method ntg")
    assert "does not apply to a SCHEDULE" in explain("paper.json --solvers fast")
    assert "applies to paper only" in explain("--solvers fast")
