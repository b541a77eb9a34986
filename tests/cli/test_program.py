import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import pktref
from pktref.cli.dispatch import COMMANDS
from pktref.cli.progress import describe_solving, progress_line
from pktref.files import read_instance
from pktref.model.generators import generate

PROGRAM = [sys.executable, "-m", "pktref"]


def test_version(run):
    assert run("--version").out == f"pktref {pktref.__version__}\n"


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_has_examples(run, command):
    shown = run(f"{command} --help")
    assert shown.status == 0
    assert f"\n    pktref {command}" in shown.out


def test_generate_and_convert_write_the_same_canonical_json(run):
    line = "generate bursty --nodes 9 --steps 5 --requests 30 -B 2 -c 3 --seed 4"
    run(f"{line} -o a.json")
    expected = generate("bursty", nodes=9, steps=5, requests=30, buffer=2, capacity=3, seed=4)
    assert read_instance("a.json") == expected
    run(f"{line} -o a.csv")
    assert run("convert a.csv -B 2 -c 3 --nodes 9").out == run(line).out
    assert run(line).out == Path("a.json").read_text()


def test_a_field_name_may_hold_a_comma(run):
    Path("t.csv").write_text("on;off;day,hour\n0;1;5\n")
    shown = run("convert t.csv -B 1 -c 1 --columns release=day,hour,SOURCE=on,destination=off")
    assert json.loads(shown.out)["requests"] == [{"source": 0, "destination": 1, "release": 5}]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve absent.json", "cannot read absent.json: No such file"),
        ("solve .", "cannot read ."),
        ("solve small.csv", "Pass the buffer size with -B"),
        ("solve small.csv -B -1 -c 1", "buffer (B) must be at least 0, not -1"),
        ("solve small.json -c -1", "capacity (c) must be at least 0, not -1"),
        ("solve small.csv -B 1 -c 1 --nodes 2", "is out of range: the nodes are 0 to 1"),
        ("solve small.json --method best", "choose from priced"),
        ("solve small.json --gap 5", "as in 0.01 or 1%"),
        ("solve small.json --time-limit nan", "--time-limit must be above 0"),
        ("solve small.json --method ntg --max-length 3", "exact only"),
        ("solve small.json --frobnicate", "--frobnicate"),
        ("solve small.csv --columns on,off", "--columns takes pairs"),
        ("solve small.csv --columns id=a,id=b", "names id twice"),
        ("check small.json small.json", "The instance comes first"),
        ("check small.json small.csv", "no column for actions"),
        ("check - -", "only one of the files"),
        ("convert small.json -o small.json", "is also the input"),
        ("generate zipf --nodes 3 --steps 1 --requests 1", "unknown kind"),
        ("frobnicate", "frobnicate"),
    ],
)
def test_bad_input_exits_2(run, line, message):
    refused = run(line)
    assert (refused.status, refused.out) == (2, "")
    assert message in refused.err


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (pktref.CheckError("wrong\x1b[0m"), 1, "pktref: error: wrong\\x1b[0m"),
        (pktref.NoAnswerError("gave up"), 3, "pktref: error: gave up"),
        (MemoryError(), 3, "out of memory"),
        (EOFError(), 3, "This is a bug"),
        (ZeroDivisionError(), 3, "This is a bug"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_every_ending_has_its_status(run, monkeypatch, error, status, message):
    def fail(*arguments, **options):
        raise error

    monkeypatch.setattr("pktref.solving.solve", fail)
    ended = run("solve small.json -o s.json")
    assert (ended.status, Path("s.json").exists()) == (status, False)
    assert message in ended.err


@pytest.mark.parametrize("line", ["--version", "convert small.json"])
def test_a_closed_pipe_ends_quietly(run, line):
    reader, writer = os.pipe()
    os.close(reader)
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    command = [*PROGRAM, *line.split()]
    ended = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, env=buffered)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (3, b"")


def test_check_reads_a_pipe_and_loads_nothing_heavy(run):
    run("solve small.json --method ntg -o s.json")
    line = [sys.executable, "-X", "importtime", "-m", "pktref", "check", "-", "s.json"]
    ended = subprocess.run(line, input=Path("small.json").read_bytes(), capture_output=True)
    assert ended.stdout == b"valid: delivers 46\n"
    loaded = {row.split("|")[-1].strip() for row in ended.stderr.decode().splitlines()}
    assert "numpy" in loaded
    heavy = "rich charset_normalizer numba scipy networkx matplotlib hypothesis highspy mip"
    assert not loaded & set(heavy.split())


def test_help_loads_neither_the_solver_nor_the_reports():
    script = "import sys, pktref.cli; pktref.cli.main(['--help']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "pktref.cli.worst_case" in loaded
    assert not {"pktref.solving", "pktref.report", "numba", "matplotlib"} & set(loaded)


def test_progress_shows_on_a_terminal_and_is_wiped(monkeypatch):
    screen, terminal = os.openpty()
    with os.fdopen(terminal, "w") as stream:
        monkeypatch.setattr(sys, "stderr", stream)
        monkeypatch.setenv("TERM", "xterm")
        seen = b""
        with progress_line("priced", describe_solving) as progress:
            progress(pktref.Progress(1.0, 1980, 2000))
            for _ in range(9):
                if b"best" not in seen:
                    seen += os.read(screen, 999)
        stream.write("end")
    while not seen.endswith(b"end"):
        seen += os.read(screen, 999)
    os.close(screen)
    assert b"best 1,980, bound 2,000, gap 1.00%" in seen
    assert seen.endswith(b"\r\x1b[Kend")


def test_no_progress_when_piped(capsys):
    with progress_line("priced", describe_solving) as progress:
        assert progress is None
    assert capsys.readouterr().err == ""
