"""The harness runs and reports truly. Nothing here is timed."""

import json
import os
import sys
from importlib.util import find_spec

import pytest

from benchmarks.__main__ import main
from benchmarks.cases import FAMILIES
from benchmarks.draw import draw
from benchmarks.measure import BenchmarkError, Case, Run, checked, run

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not hasattr(os, "wait4"), reason="measures with wait4"),
]


@pytest.fixture
def rows(capsys):
    """Run a suite, and give its tables' rows, each keyed by its header."""

    def measure(*arguments):
        assert main(list(map(str, arguments))) == 0
        found = []
        for block in capsys.readouterr().out.strip().split("\n\n")[1:]:
            names, _, *lines = ([c.strip() for c in line.split("|")] for line in block.split("\n"))
            found += [dict(zip(names, line, strict=True)) for line in lines]
        return found

    return measure


@pytest.fixture
def trace(tmp_path):
    """Five of these seven get through, at B = c = 1."""
    path = tmp_path / "trace.csv"
    path.write_text("source,destination,release\n0,2,9\n" + "0,1,0\n1,2,0\n" * 3)
    return path


def test_every_peer_finds_the_optimum_and_is_checked(rows, trace):
    solvers = "exact,highs,cbc,cp-sat:50"
    found = rows("peers", f"{trace}:1:1", "--solvers", solvers, "--no-warm-up")
    if find_spec("ortools") is None:
        assert "ortools" in found.pop()["note"]
    assert {(row["delivered"], row["share"]) for row in found} == {("5", "100.00%")}
    assert (found[0]["checked bound"], found[0]["time ratio"]) == ("5", "1.00")
    for row in found[1:]:
        assert (row["checked bound"], row["note"].split(";")[0]) == ("", "claims optimal")


def test_share_sums_up_a_family_over_seeds(rows):
    options = ("--size", 0.001, "--seeds", 2, "--method", "exact", "--no-warm-up")
    *runs, summary = rows("share", "uniform", "--limits", 0, *options)
    assert [row["seed"] for row in runs] == ["0", "1"]
    assert (summary["seeds"], summary["worst share"]) == ("2", "100.00%")


def test_share_sets_the_gap_beside_the_rejected(rows, trace):
    (row,) = rows("share", f"{trace}:1:1", "--limits", 0, "--no-warm-up")
    assert (row["delivered"], row["rejected"], row["gap"]) == ("5", "2", "0")


def test_shapes_shows_what_a_heuristic_earns(rows):
    options = ("--size", 0.5, "--limit", 0, "--without", "negotiation", "--no-warm-up")
    row, whole, lamed = rows("shapes", "uniform-small", *options)
    assert (row["share"], whole["optimal"], lamed["optimal"]) == ("100.00%", "1", "0")
    assert row["no negotiation"] == lamed["worst"] != "100.00%"


def test_a_number_draws_one_instance():
    assert draw(3) == draw(3) != draw(4)


def test_small_instances_leave_no_gap_of_our_own(rows):
    (row,) = rows("small", "--count", 60)
    assert (row["instances"], row["our gap"]) == ("60", "0")


def test_scale_reports_each_phase_and_the_checker(rows):
    options = ("--size", 0.0001, "--method", "exact", "--no-warm-up")
    solved, *checks = rows("scale", "one-worker", "checker", *options)
    assert (solved["requests"], solved["share"]) == ("10", "100.00%")
    assert all(solved[phase] for phase in ("read", "check", "write"))
    assert [row["requests"] for row in checks] == ["100", "100"]


def test_every_count_of_steps_is_within_its_proved_bound(rows):
    found = rows("steps", "--nodes", 2, "--requests", 20)
    sizes = [(row["nodes"], row["requests"]) for row in found]
    assert sizes == [("2", "20")] * 5 + [("2", "200")] * 5 + [("20", "20")] * 5
    for row in found[-5:]:
        assert 0 < int(row["counted"].replace(",", "")) <= int(row["proved bound"].replace(",", ""))


def test_startup_runs_the_example(rows):
    found = rows("startup", "--method", "paper", "--repeats", 1)
    assert len(found) == 3
    assert found[1]["says that it compiles"] == "no"


def test_the_unix_family_has_long_idle_gaps(tmp_path):
    case = FAMILIES["unix-times"].shrunk(0.1).write("unix", tmp_path)
    releases = {request["release"] for request in json.loads(case.path.read_text())["requests"]}
    assert min(releases) > 10**9
    assert max(releases) - min(releases) > 3600 > len(releases)


def test_an_overrun_is_killed_and_memory_is_the_commands(tmp_path):
    (tmp_path / "hog.py").write_text("b'x' * 2**28")
    (tmp_path / "sleeper.py").write_text("import time; time.sleep(600)")
    path = {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    assert 2**28 < run("hog", environment=path).required().peak < 2**34
    assert run("sleeper", kill_after=0.1, environment=path).failure == "killed: overran"


def test_an_invalid_schedule_or_a_wrong_name_ends_the_benchmark(trace, tmp_path, capsys):
    forged = tmp_path / "forged.json"
    actions = ["FF"] + ["F"] * 6
    forged.write_text(json.dumps({"format": "pktref-schedule", "version": 1, "actions": actions}))
    with pytest.raises(BenchmarkError, match="failed its check"):
        checked(Case("trace", trace, ("-B", "1", "-c", "1")), Run(0, 0, 0, False, "", ""), forged)
    assert main(["share", "absent.csv:1:1", "--no-warm-up"]) == 1
    assert "'absent.csv:1:1' is no FILE" in capsys.readouterr().err


def test_worst_case_takes_its_ratios_from_the_files(rows, monkeypatch):
    monkeypatch.setattr("benchmarks.worst_case.TARGETS", [("ntg", 2, 1, 1.5)])
    (row,) = rows("worst-case", "--seeds", 3, "--limit", 2)
    assert (row["seed"], row["ratio"], row["met"]) == ("3", "1.00", "NO")
