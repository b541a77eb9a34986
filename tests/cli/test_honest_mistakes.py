"""An easy mistake gets a notice, and never a silent answer to another question."""

import json
from pathlib import Path

import pytest

from pktref import Instance
from pktref.files import write_instance

LOG = "log.csv -B 1 -c 1"
BOTH = "--columns deadline=due,weight=fare"


@pytest.fixture(autouse=True)
def log(run):
    Path("log.csv").write_text(
        "id,from,to,time,due,fare\n1,0,1,10,5,7\n2,0,1,10,20,2\n3,0,1,10,,1\n"
    )


def schedule(**members):
    whole = {"format": "pktref-schedule", "version": 1, "actions": ["F", "SF", None]} | members
    Path("mine.json").write_text(json.dumps(whole))


def test_columns_may_be_given_twice(run):
    twice = run(f"solve {LOG} --columns deadline=due --columns weight=fare")
    assert twice.out == run(f"solve {LOG} {BOTH}").out
    assert "value 3 of 10" in twice.out


def test_a_deadline_written_as_a_duration(run):
    assert "1 request would be late even with no wait" in run(f"solve {LOG} {BOTH}").err
    assert "would be late" not in run(f"solve {LOG} --max-wait 0").err


def test_a_violation_gives_the_ids_beside_the_positions(run):
    schedule(actions=["F", "F", None])
    assert "(requests 0, 1); ids '1', '2'\n" in run(f"check {LOG} mine.json").out


@pytest.mark.parametrize(
    ("members", "notice"),
    [
        ({"value": 7}, '"value" is not checked'),
        ({"bound": 2}, '"bound" is not checked'),
        ({"ids": [2, 1, 3]}, "in another order"),
        ({"actions": ["F"]}, "every request needs an entry"),
    ],
)
def test_a_schedule_that_says_other_than_was_meant(run, members, notice):
    schedule(ids=[1, 2, 3])
    assert notice not in run(f"check {LOG} mine.json").err
    schedule(**members)
    assert notice in run(f"check {LOG} mine.json").err


def test_an_option_left_out_of_the_check(run):
    run(f"solve {LOG} {BOTH} -o out.json")
    assert "options that it was solved with" in run(f"check {LOG} out.json").err


@pytest.mark.parametrize("command", ["solve", "convert"])
def test_an_output_named_for_a_format_that_is_only_read(run, command):
    assert "written as plain JSON" in run(f"{command} {LOG} -o out.parquet").err


def test_only_the_missing_size_is_asked_for(run):
    assert run("solve log.csv -c 1").err.endswith("Pass the buffer size with -B.\n")


@pytest.mark.parametrize(
    "outputs",
    [
        "size small.json --target 70% -o a.json --proof ./a.json",
        "size small.json --target 70% -o a.json --proof link.json",
        "size small.json --target 70% -o - --proof -",
        "size closing.json --vary capacity --target 1 -o a.json --proof ./a.json.instance.json",
        "worst-case --method ntg --nodes 3 -o a.json --witness ./a.json",
    ],
)
def test_no_two_outputs_are_the_same_file(run, outputs):
    Path("link.json").symlink_to("a.json")
    write_instance(Instance(2, 1, 1, [(0, 1, 0)], changes=[(0, 5, 6, 0)]), "closing.json")
    done = run(outputs)
    assert (done.status, "are the same file" in done.err) == (2, True)
    assert not Path("a.json").exists()


def test_a_sweep_says_that_its_capacities_replace_those_of_changes(run):
    write_instance(Instance(2, 0, 1, [(0, 1, 0)] * 5, changes=[(0, 0, 1, 4)]), "wide.json")
    assert "A single -c does not" in run("compare wide.json -c 2,3").err
    assert "replaces" not in run("compare wide.json -c 2").err


def test_the_list_of_commands_has_whole_summaries(run):
    commands = run("--help").out.partition("Commands:")[2]
    assert "..." not in commands
    assert "faster links buy." in " ".join(commands.split())
