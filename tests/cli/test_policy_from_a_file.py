"""A user's own online policy, named on the command line as ``--method FILE.py:NAME``."""

import json
import shutil
from pathlib import Path

import pytest

FAULTY = """
import sys
from dataclasses import dataclass

number = 7

def divides(packet):
    return 1 / 0

def exits(packet):
    sys.exit(0)

def forgets(packet):
    pass

def two(packet, view):
    return 0

def takes_a_view(view):
    return view.held

def chatty(packet):
    print("thinking")
    return packet.destination

@dataclass
class Rash:
    setting: "int" = 1
    def decide(self, view):
        return [p for own in view.held.values() for p in own], []

class Needy(Rash):
    def __init__(self, setting):
        pass

def mixes(packet):
    return "late" if packet.index % 2 else 0

class Fussy(Rash):
    def decide(self, view):
        held = [p for own in view.held.values() for p in own] * (view.buffers[0] > 50)
        return held[:1], held[1:]

class Mute:
    pass
"""


@pytest.fixture(autouse=True)
def files(tmp_path):
    shutil.copy(Path(__file__).parents[2] / "examples" / "admission.py", tmp_path)
    (tmp_path / "mine.py").write_text(FAULTY)
    (tmp_path / "typo.py").write_text("def rank(packet)\n")
    (tmp_path / "lacking.py").write_text("\nimport no_such_library\n")


def test_every_command_that_names_an_online_method_takes_a_file(run):
    ranking, algorithm = "admission.py:nearest_to_go", "admission.py:Booking"
    for command in "solve small.json", "size small.json --target 70%":
        mine, built_in = (run(f"{command} --method {name}").out for name in (ranking, "ntg"))
        assert mine.replace(ranking, "ntg") == built_in != ""
    assert run(f"solve small.json --method {algorithm} -o mine.json").status == 0
    delivered = json.loads(run("check small.json mine.json --json").out)["throughput"]
    rows = json.loads(run(f"compare small.json -B 2,3 --methods {algorithm} --json").out)["rows"]
    assert (rows[1]["method"], rows[1]["throughput"]) == (algorithm, delivered)
    assert "B = 1: delivered" in run(f"size small.json --target 60% --method {algorithm}").out
    assert run(f"plot small.json --method {algorithm} -o mine.svg").status == 0


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("absent.py:rank", "cannot read the method's file absent.py: No such file"),
        ("~no-such-user/a.py:rank", "cannot read the method's file ~no-such-user/a.py"),
        ("mine.py", "must name a policy in the file, as in mine.py:Mine"),
        ("mine.py:absent", "mine.py has no 'absent'. It defines divides, exits,"),
        ("typo.py:rank", "importing typo.py raised SyntaxError: expected ':' (typo.py, line 1)"),
        ("lacking.py:rank", "importing lacking.py raised ModuleNotFoundError in line 2 of lacking"),
        ("mine.py:number", "mine.py:number is not a policy"),
        ("mine.py:two", "mine.py:two is not a policy"),
        ("mine.py:Mute", "mine.py:Mute is not a policy"),
        ("mine.py:Needy", "mine.py:Needy needs arguments"),
        ("mine.py:takes_a_view", "or a class with a method decide(view)"),
        ("mine.py:divides", "divides raised ZeroDivisionError in line 8 of mine.py: division by"),
        ("mine.py:exits", "mine.py:exits raised SystemExit in line 11"),
        ("mine.py:forgets", "mine.py:forgets: the rank of request"),
        ("mine.py:mixes", "mine.py:mixes: the ranks at node"),
        ("mine.py:Rash", "mine.py:Rash: illegal move in step"),
    ],
)
def test_a_fault_gets_a_clear_message(run, method, message):
    done = run(f"solve small.json --method {method}")
    assert (done.status, done.out) == (2, "")
    assert message in done.err


def test_compare_keeps_its_other_rows(run):
    done = run("compare small.json --methods ntg,mine.py:divides,mine.py:Rash --json")
    rows = json.loads(done.out)["rows"]
    assert [row["status"] for row in rows] == ["checked", "checked", "no answer", "invalid"]
    assert rows[2]["note"].startswith("raised ZeroDivisionError in line 8")
    assert rows[3]["note"].startswith("illegal move in step")
    assert (done.status, run("compare small.json --methods mine.py:absent").status) == (1, 2)


@pytest.mark.parametrize(
    "command",
    [
        "solve small.json --method ",
        "size small.json --target 1 --method ",
        "compare small.json --methods ntg,",
        "worst-case --nodes 3 -B unlimited --method ",
    ],
)
def test_no_output_replaces_the_methods_file(run, command):
    assert "is also the input" in run(f"{command}mine.py:chatty -o mine.py").err
    assert Path("mine.py").read_text() == FAULTY


def test_size_claims_nothing_of_the_sizes_at_which_an_algorithm_was_not_run(run):
    Path("two.csv").write_text("from,to,time\n0,1,0\n0,1,0\n")
    assert "delivered 2" in run("solve two.csv -c 1 -B 51 --method mine.py:Fussy").out
    size = "size two.csv -c 1 --target 1 --method mine.py:Fussy"
    assert "the least buffer for mine.py:Fussy, if any, is from 1 on" in run(size).out
    assert json.loads(run(f"{size} --json").out)["untried"] == [3, 10**9]


def test_what_a_method_prints_stays_out_of_the_schedule(run):
    done = run("solve small.json --method mine.py:chatty -o -")
    assert json.loads(done.out)["throughput"] == 46
    assert "thinking" in done.err


def test_the_manual_shows_the_example_as_it_is(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "online.md").read_text("utf-8")
    shown = page.split("```python\n")[1].split("```")[0]
    assert "def decide" in shown
    assert shown in (tmp_path / "admission.py").read_text()
