"""The unverified part of verified-paper: its arguments, what it refuses, and what it prints."""

import json
import subprocess
import sys

import pytest

# The instance of proofs/Examples/Runs.v, where Coq itself computes the schedules of seeds 0 and 3.
LATE_LINE = {
    "format": "pktref-instance",
    "version": 2,
    "nodes": 8,
    "buffer": 16,
    "capacity": 16,
    "requests": [
        {"source": source, "destination": destination, "release": 10**12}
        for source, destination in [(0, 7), (2, 3), (0, 7), (0, 7)]
    ],
}
SEED_0, SEED_3 = ["F" * 7, None, "F" * 7, None], [None, "F", None, None]
ONE = {"source": 0, "destination": 1, "release": 0}
CLOSURE = {"link": 0, "from": 0, "until": 1, "capacity": 0}


@pytest.fixture
def run(program, tmp_path):
    """Give a function that runs verified-paper on LATE_LINE, with some keys changed.

    The argument "FILE" stands for the path of that instance.
    """

    def run(*arguments, stdout=subprocess.PIPE, **changes):
        path = tmp_path / "instance.json"
        path.write_text(json.dumps(LATE_LINE | changes))
        named = [path if argument == "FILE" else argument for argument in arguments]
        command = [program.with_name("verified-paper"), *named]
        return subprocess.run(
            command, stdout=stdout, stderr=subprocess.PIPE, text=True, check=False
        )

    return run


@pytest.mark.parametrize(
    ("arguments", "actions"),
    [
        (["FILE"], SEED_0),
        (["FILE", "--seed", "3"], SEED_3),
        (["--seed", "3", "FILE"], SEED_3),
        (["FILE", "--seed", str(2**64 + 3)], SEED_3),
    ],
)
def test_it_gives_the_schedules_that_coq_computes(run, arguments, actions):
    assert json.loads(run(*arguments).stdout)["actions"] == actions


@pytest.mark.parametrize(
    ("changes", "delivered"),
    [
        ({}, 2),
        ({"buffer": [16] * 8, "capacity": [16] * 7}, 2),
        ({"version": 3, "delays": [1] * 7, "changes": [], "waiting": "anywhere"}, 2),
        ({"buffer": 10**9, "capacity": 10**9}, 3),
        ({"nodes": 10**6, "requests": [ONE | {"release": 2**62, "weight": 1}]}, 1),
        ({"nodes": 1, "requests": []}, 0),
    ],
)
def test_both_checkers_accept_what_it_prints(run, agreed, changes, delivered):
    printed = run("FILE", **changes).stdout
    verdict = agreed(LATE_LINE | changes, printed.encode())
    assert (verdict["ok"], verdict["value"]) == (True, delivered)


def test_pktref_check_accepts_it_too(run, write):
    paths = write(LATE_LINE, run("FILE").stdout.encode())
    command = [sys.executable, "-m", "pktref", "check", *paths]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (0, "valid: delivers 2\n")


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"requests": [ONE | {"deadline": 9}]}, "deadlines"),
        ({"requests": [ONE | {"weight": 2}]}, "weights"),
        ({"buffer": 0}, "buffers of 0"),
        ({"buffer": [1] * 7 + [2]}, "buffers of different sizes"),
        ({"capacity": [1] * 6 + [2]}, "links of different capacities"),
        ({"buffer": 0, "requests": [ONE | {"weight": 2}]}, "weights or buffers of 0"),
        ({"version": 3, "capacity": 0}, "links of capacity 0"),
        ({"version": 3, "delays": [1] * 6 + [2]}, "delays"),
        ({"version": 3, "changes": [CLOSURE]}, "changes of capacity"),
        ({"version": 3, "waiting": "source"}, "waiting only at the source"),
    ],
)
def test_it_refuses_by_name_what_the_paper_does_not_cover(run, changes, named):
    done = run("FILE", **changes)
    assert (done.returncode, done.stdout) == (2, "")
    assert f"instance.json: the paper does not cover {named}, which" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "start"),
    [
        ([], "usage: "),
        (["FILE", "FILE"], "usage: "),
        (["FILE", "--seed"], "usage: "),
        (["--json"], "usage: "),
        (["no-such.json"], "error: cannot read no-such.json"),
        *(
            (["FILE", "--seed", seed], "error: --seed must be a whole number")
            for seed in ("", "-1", "1.5", "0x10")
        ),
    ],
)
def test_bad_arguments_are_named(run, arguments, start):
    done = run(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith(start)


def test_help_is_no_error(run):
    done = run("--help")
    assert (done.returncode, done.stdout[:21]) == (0, "usage: verified-paper")


def test_a_schedule_that_cannot_be_written_is_an_error(run, tmp_path):
    path = tmp_path / "schedule.json"
    path.touch()
    with path.open() as read_only:
        done = run("FILE", stdout=read_only)
    assert done.returncode == 2
    assert done.stderr.startswith("error: cannot write the schedule")


def test_no_real_number_is_extracted(program):
    extracted = program.with_name("verified.ml").read_text()
    assert "let seeded_schedule" in extracted
    assert "RbaseSymbols" not in extracted
