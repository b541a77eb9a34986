"""Whatever a user's file does, the answer is whole, in its place and in time.

A test of a method that never returns would itself never end if the limit did not hold.
"""

import json
import os
import time
from pathlib import Path

import psutil
import pytest

UNRULY = """
import asyncio, ctypes, os, re, subprocess, sys, time

def rank(packet):
    return packet.destination

def then_rank(action):
    return lambda packet: (action(), packet.destination)[1]

def raising(error):
    def policy(packet):
        raise error
    return policy

def hangs_late(packet):
    while packet.step > 6:
        time.sleep(0.05)
    return packet.destination

def hangs_in_a_crowd(packet):
    while packet.index > 3:
        time.sleep(0.05)
    return packet.destination

def starts_a_process(packet):
    with open("pid", "w") as file:
        file.write(str(subprocess.Popen([sys.executable, "-c", "import time; time.sleep(99)"]).pid))
    os._exit(1)

log = open("log.txt", "w")
logs = then_rank(lambda: log.write("x"))
native = then_rank(lambda: os.write(1, b"debug"))
moves = then_rank(lambda: os.chdir(os.path.join(os.path.dirname(__file__), "elsewhere")))
hangs = then_rank(lambda: time.sleep(99))
holds_the_lock = then_rank(lambda: re.fullmatch("(a+)+b", "a" * 60))
reads = then_rank(input)
dies = then_rank(lambda: os._exit(1))
crashes = then_rank(lambda: ctypes.string_at(0))
cancelled = raising(asyncio.CancelledError)
interrupts = raising(KeyboardInterrupt)
"""
POOLED = """
import multiprocessing, pickle

class Pickled:
    def decide(self, view):
        pickle.dumps(self)
        return [], []

class Pooled(Pickled):
    def __init__(self):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.apply_async(Pickled).get(30)
"""


@pytest.fixture(autouse=True)
def files(tmp_path):
    (tmp_path / "unruly.py").write_text(UNRULY)
    (tmp_path / "elsewhere").mkdir()


def rows_of(done):
    return json.loads(done.out)["rows"][1:]


def test_each_file_gets_modules_of_its_own_and_each_run_fresh_ones(run, tmp_path, monkeypatch):
    helper = "RUNS = []\ndef rank(packet): return {} * packet.destination / (len(RUNS) == 1)"
    for folder, sign in ("a", 1), ("b", -1), (".", 0):
        (tmp_path / folder).mkdir(exist_ok=True)
        Path(folder, "helper.py").write_text(helper.format(sign))
        Path(folder, "mine.py").write_text("from helper import *\nRUNS.append(1)")
    monkeypatch.syspath_prepend(tmp_path)
    done = run("compare small.json -B 1,2 --methods ntg,ftg,a/mine.py:rank,b/mine.py:rank --json")
    values = [
        row["throughput"] for row in json.loads(done.out)["rows"] if row["method"] != "priced"
    ]
    assert values == values[:2] * 2 + values[4:6] * 2
    assert len({*values}) == 4


def test_output_below_python_stays_out_of_the_schedule(run):
    done = run("solve small.json --method unruly.py:native -o -")
    assert json.loads(done.out)["throughput"] == 46
    assert "debug" in done.err


def test_a_change_of_folder_moves_no_output(run, tmp_path):
    assert run("size small.json --target 70% --method unruly.py:moves -o out.json").status == 0
    assert Path.cwd() == tmp_path
    assert (Path("out.json").exists(), os.listdir("elsewhere")) == (True, [])  # noqa: PTH208


def test_work_at_exit_is_waited_for_within_the_limit(run):
    save = "atexit.register(lambda: (time.sleep({}), open('saved', 'w').close()))"
    for name, seconds in ("tidy", 0.8), ("endless", 99):
        Path(f"{name}.py").write_text(f"import atexit, time\n{save.format(seconds)}\nrank = hash")
    done = run("solve small.json --method endless.py:rank --time-limit 1")
    assert (done.status, "was slow to exit" in done.err, Path("saved").exists()) == (0, True, False)
    assert run("solve small.json --method tidy.py:rank").status == 0
    assert Path("saved").exists()


def test_a_method_can_pickle_its_own_classes_and_start_a_pool(run):
    Path("pooled.py").write_text(POOLED)
    assert run("solve small.json --method pooled.py:Pooled").status == 0
    assert run("worst-case --nodes 2 --requests 1 --method pooled.py:Pickled").status == 0


def test_a_file_that_the_method_leaves_open_is_written(run):
    assert run("solve small.json --method unruly.py:logs").status == 0
    assert Path("log.txt").read_text().startswith("xxx")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("cancelled", "raised CancelledError in line 12 of unruly.py\n"),
        ("interrupts", "raised KeyboardInterrupt in line 12"),
        ("reads", "raised EOFError"),
        ("dies", "the process of unruly.py:dies exited with status 1"),
        ("crashes", "the process of unruly.py:crashes "),
    ],
)
def test_any_failure_is_bad_input(run, name, message):
    for command in "solve small.json", "worst-case --nodes 3":
        done = run(f"{command} --method unruly.py:{name}")
        assert (done.status, done.out) == (2, "")
        assert message in done.err
    rows = rows_of(run(f"compare small.json --methods ntg,unruly.py:{name} --json"))
    assert [row["status"] for row in rows] == ["checked", "no answer"]


@pytest.mark.parametrize(("name", "delivers"), [("hangs_late", True), ("holds_the_lock", False)])
def test_a_method_that_never_returns_keeps_what_it_has_delivered(run, name, delivers):
    done = run(f"solve small.json --method unruly.py:{name} --time-limit 1 -o out.json")
    assert (done.status, done.out.splitlines()[1]) == (0, "stopped at the time limit")
    assert bool(json.loads(Path("out.json").read_text())["throughput"]) == delivers


def test_the_limit_holds_for_an_import_and_in_every_command(run):
    Path("stuck.py").write_text("while True: pass")
    (row,) = rows_of(run("compare small.json --methods stuck.py:rank --time-limit 0.3 --json"))
    assert (row["throughput"], row["note"]) == (0, "stopped at the time limit")
    done = run("size small.json --target 50% --method unruly.py:hangs --time-limit 1")
    assert (done.status, "Time ran out before" in done.out) == (3, True)
    done = run("worst-case --nodes 3 --method unruly.py:hangs --time-limit 1")
    assert (done.status, "time ran out while unruly.py:hangs was" in done.err) == (3, True)


@pytest.mark.slow
def test_a_search_that_meets_a_hang_says_so(run):
    done = run("worst-case --nodes 4 --method unruly.py:hangs_in_a_crowd --time-limit 4")
    assert "which cut the search short" in done.err
    assert (done.status, "checked; stopped at the time limit" in done.out) == (0, True)


def test_no_process_of_the_method_is_left_running(run):
    assert run("solve small.json --method unruly.py:starts_a_process").status == 2

    def is_running():
        try:
            return psutil.Process(int(Path("pid").read_text())).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    for _ in range(100):  # The signal takes a moment.
        time.sleep(0.05 if is_running() else 0)
    assert not is_running()


def test_every_report_says_that_the_run_was_cut_short(run):
    method = "--method unruly.py:hangs_late --time-limit 0.5"
    assert "the time limit" in run(f"solve small.json {method} -o cut.json").out
    done = run(f"explain small.json {method}")
    assert "stopped at the time limit" in done.out
    assert "unruly.py:hangs_late has used the time" in done.err
    for command in "explain", "explain --request 59", "check":
        done = run(f"{command} small.json cut.json")
        assert "stopped at the time limit" in done.out + done.err
    for options in "", "--request 59":
        facts = json.loads(run(f"explain small.json cut.json --json {options}").out)
        assert facts["stop_reason"] == "time_limit"
    for how in (
        *(f"cut.json --kind {k}" for k in ("schedule", "load", "prices")),
        f"-B 1,2 {method}",
    ):
        assert run(f"plot small.json {how} -o cut.svg").status == 0
        assert "stopped at the time limit" in Path("cut.svg").read_text()
    assert run("plot small.json --method ntg -o whole.svg").status == 0
    assert "stopped" not in Path("whole.svg").read_text() + run("explain small.json").out
