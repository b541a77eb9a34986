import csv
import json
import os
import signal
from contextlib import nullcontext
from pathlib import Path

import pytest

import pktref
from pktref.cli import clock
from pktref.model.result import StoredSchedule

GREEDY = "solve small.json --method ntg"


@pytest.fixture
def asked(monkeypatch):
    """Return a dictionary that collects the options with which the command calls ``solve``."""
    options, solve = {}, pktref.solve  # Looked up now, as later it would be the spy.

    def spy(instance, **given):
        options.update(given)
        return solve(instance, method="ntg")

    monkeypatch.setattr("pktref.solving.solve", spy)
    return options


def test_solve_then_check(run):
    solved = run("solve small.json -o s.json")
    assert (solved.status, solved.out) == (0, "delivered 48 of 60; proved optimal; checked\n")
    checked = run("check small.csv s.json -B 2 -c 1 --json")
    assert checked.status == 0
    assert json.loads(checked.out) == {
        "ok": True,
        "throughput": 48,
        "value": 48,
        "bound": 48,
        "violations": [],
    }


def test_check_exits_1_and_names_the_violations(run):
    run(f"{GREEDY} -c 2 -o s.json")
    checked = run("check small.json s.json")
    assert (checked.status, "carries 2 packets" in checked.out) == (1, True)
    assert run("check small.json s.json -c 2").status == 0
    assert run("check small.json s.json -c 2 --max-length 1").status == 1


def test_the_papers_trace_is_printed_and_written(run):
    lines = run("solve small.json --method paper --seed 3 -o s.json").out.splitlines()
    written = json.loads(Path("s.json").read_text())
    left = written["trace"][0]["left"]
    assert lines[1].startswith("very short (")
    assert lines[2].startswith(f"  requests {left['requests']} -> best class {left['best class']}")
    assert (written["method"], written["seed"]) == ("paper", 3)


def test_with_a_dash_standard_output_is_the_json_alone(run):
    solved = run(f"{GREEDY} -o -")
    assert json.loads(solved.out)["throughput"] == 46
    assert solved.err.endswith("delivered 46 of 60; checked\n")


def test_the_null_device_is_a_fine_output(run):
    assert run(f"{GREEDY} -o {os.devnull}").out == "delivered 46 of 60; checked\n"


@pytest.mark.parametrize("output", ["no/s.json", ".", "./small.json"])
def test_a_bad_output_fails_before_solving(run, asked, output):
    before = Path("small.json").read_bytes()
    assert run(f"solve small.json -o {output}").status == 2
    assert (asked, Path("small.json").read_bytes()) == ({}, before)


@pytest.mark.parametrize("gap", ["0.015", "1.5%"])
def test_options_reach_solve(run, asked, gap):
    Path("first.csv").write_text("actions,id\n" + "".join(f",{i}\n" for i in range(60)))
    run(f"solve small.json --gap {gap} --seed 4 --workers 3 --max-length 9 --start first.csv")
    assert asked == {
        "method": "priced",
        "gap": 0.015,
        "seed": 4,
        "workers": 3,
        "max_length": 9,
        "start": StoredSchedule([None] * 60),
        "audit": False,
        "solvers": None,
        "time_limit": None,
        "executor": None,
        "progress": None,
    }


def test_the_scheduler_becomes_the_executor(run, asked, monkeypatch):
    monkeypatch.setattr("pktref.cli.library.cluster_executor", nullcontext)
    run("solve small.json --scheduler somewhere")
    assert asked["executor"] == "somewhere"


def test_the_time_limit_covers_the_whole_command(run, asked, monkeypatch):
    monkeypatch.setattr(clock, "elapsed", lambda: 3.0)
    run("solve small.json --time-limit 10")
    assert asked["time_limit"] == 7
    run("solve small.json --time-limit 10 -o s.json")
    assert 6.9 < asked["time_limit"] < 7
    late = run("solve small.json --time-limit 1")
    assert (late.status, "ran out while the input was read" in late.err) == (3, True)


def test_ctrl_c_writes_the_best_checked_schedule(run, monkeypatch):
    press = nullcontext(lambda progress: signal.raise_signal(signal.SIGINT))
    monkeypatch.setattr("pktref.cli.run_solver.progress_line", lambda *_: press)
    solved = run("solve small.json -o s.json")
    assert (solved.status, solved.out) == (
        130,
        "delivered 46 of 60; no schedule delivers more than 60 (gap 23.33%); checked\n"
        "stopped by an interrupt\n",
    )
    assert json.loads(Path("s.json").read_text())["stop_reason"] == "interrupted"
    assert run("check small.json s.json").status == 0


@pytest.mark.parametrize(("presses", "written"), [(1, True), (2, False)])
def test_one_ctrl_c_does_not_cut_the_writing_short(run, monkeypatch, presses, written):
    monkeypatch.setattr(
        os, "fsync", lambda _: [signal.raise_signal(signal.SIGINT) for _ in range(presses)]
    )
    assert run(f"{GREEDY} -o s.json").status == 130
    assert Path("s.json").exists() == written


LOG = "name,on,off,when\n=1+1,2,0,06:00\nZoë,2,1,06:00\nlate,2,1,06:00\nup,0,1,06:01\nbad,x,1,\n"
HOW = (
    "-B 1 -c 1 --columns id=name,source=on,destination=off,release=when "
    "--step 1min --direction down --skip-invalid"
)


@pytest.fixture
def table(run):
    Path("log.csv").write_text(LOG, "utf-8")
    solved = run(f"solve log.csv {HOW} --method lis -o s.csv")
    assert "skipped 1 invalid row of 5" in solved.err
    return Path("s.csv").read_text("utf-8-sig").splitlines()


def check_table(run, lines):
    Path("s.csv").write_text("\n".join(lines), "utf-8")
    return run(f"check log.csv s.csv {HOW}")


def test_the_table_has_a_row_per_request(run, table):
    in_own_words = ["from", "to", "direction", "release time", "arrival time"]
    assert list(csv.reader(table)) == [
        ["id", "accepted", "arrival", "delay", "actions", *in_own_words],
        ["'=1+1", "1", "362", "0", "FF", "2", "0", "down", "06:00", "06:02"],
        ["Zoë", "1", "362", "1", "SF", "2", "1", "down", "06:00", "06:02"],
        ["late", "0", "", "", "", "2", "1", "down", "06:00", ""],
    ]
    assert run(f"check log.csv s.csv {HOW}").out == "valid: delivers 2\n"


def test_the_table_may_be_sorted_and_saved_again(run, table):
    saved = [line.replace(",", ";").replace(";1;362;", ";TRUE;362,0;") for line in table]
    assert check_table(run, [saved[0], *reversed(saved[1:])]).out == "valid: delivers 2\n"


@pytest.mark.parametrize(
    ("old", "new", "status", "message"),
    [
        ("362,1", "361,1", 1, "line 3 states arrival '361', but the actions of request 1 give 362"),
        ("late,0", "late,1", 1, "states accepted '1'"),
        ("SF", "F", 1, "link 2 -> 1 (down) carries 2 packets in step 360 (06:00)"),
        ("late,0,,,,2,1,down,06:00,", "", 1, "2 entries"),
        ("late", "\x1b[2J", 2, "line 4: id '\\x1b[2J' is not in the instance"),
    ],
)
def test_a_false_table_is_caught(run, table, old, new, status, message):
    checked = check_table(run, [line.replace(old, new) for line in table])
    assert checked.status == status
    assert message in checked.out + checked.err
