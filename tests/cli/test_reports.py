import csv
import io
import json
import signal
from contextlib import nullcontext
from pathlib import Path

import pytest

import pktref
from pktref import Instance
from pktref.cli import main
from pktref.files import write_instance


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command beside five requests for one link, and return status, output and errors."""
    monkeypatch.chdir(tmp_path)
    rows = "".join(f"{name},0,1,10\n" for name in "abcde")
    Path("five.csv").write_text(f"id,source,destination,release\n{rows}")
    assert main(["convert", "five.csv", "-B", "1", "-c", "1", "-o", "five.json"]) == 0
    for name, second in (("valid", "SF"), ("invalid", "F")):
        actions = ["F", second, None, None, None]
        document = {"format": "pktref-schedule", "version": 1, "actions": actions}
        Path(f"{name}.json").write_text(json.dumps(document))

    def run_command(command):
        capsys.readouterr()
        return main(command.split()), *capsys.readouterr()

    return run_command


def test_explain_solves_first(run):
    status, output, errors = run("explain five.csv -B 2 -c 1 --json")
    found = json.loads(output)
    assert (status, errors, found["throughput"], found["bound"]) == (0, "", 3, 3)
    assert found["periods"][0]["rejected"] == 2


def test_explain_finds_prices_for_a_schedule_that_has_none(run):
    status, output, errors = run("explain five.json valid.json -B 3")
    assert status == 0
    assert output.startswith("delivered 2 of 5; no schedule delivers more than 4")
    assert "no prices" in errors


def test_explain_one_request_by_id_or_position(run):
    by_id = run("explain five.json valid.json --id d --json")
    assert by_id == run("explain five.json valid.json --request 3 --json")
    assert [b["holder_ids"] for b in json.loads(by_id[1])["blockers"]] == [["a"], ["b"]]


def test_explain_exits_1_on_an_invalid_schedule(run):
    status, output, errors = run("explain five.json invalid.json")
    assert (status, output) == (1, "")
    assert "carries 2 packets in step 10" in errors


def test_compare_sweeps_lists_and_ranges_in_each_form(run):
    command = "compare five.csv -B 1..2,4 -c 1 -c 2 --methods fifo"
    rows = list(csv.DictReader(io.StringIO(run(f"{command} --format csv")[1])))
    assert [row["throughput"] for row in rows if row["method"] == "fifo"] == list("235345")
    assert run(f"{command} -o sweep.json") == (0, "", "")
    assert len(json.loads(Path("sweep.json").read_text())["gains"]) == 7
    assert "B 2 -> 4 at c = 1         +2  exactly 2" in run(command)[1]


def test_compare_takes_the_network_from_a_json_instance(run):
    rows = json.loads(run("compare five.json --json")[1])["rows"]
    assert [row["method"] for row in rows] == ["priced", "ntg", "ftg", "lis", "fifo"]
    assert {(row["buffer"], row["capacity"], row["bound"]) for row in rows} == {(1, 1, 2)}


@pytest.mark.parametrize(("error", "status"), [("CheckError", 1), ("NoAnswerError", 3)])
def test_compare_prints_its_rows_and_fails_when_the_methods_do(run, monkeypatch, error, status):
    def fail(*_, **__):
        raise getattr(pktref, error)("planted")

    monkeypatch.setattr("pktref.analysis.comparison.solve", fail)
    outcome = run("compare five.json")
    assert outcome[0] == status
    assert "fifo on B = 1, c = 1: planted" in outcome[1]


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ("five.json --method ntg", "rising: forwarded"),
        ("five.json invalid.json --zoom 10:", "NOT VALID"),
        ("long.csv -B 1 -c 1 --method ntg", "mean load"),
        ("long.csv -B 1 -c 1 --method ntg --zoom 100:120", "rising: forwarded"),
        ("five.json valid.json --kind load", "mean load"),
        ("five.json valid.json --kind prices", "mean price"),
        ("five.json --kind funnel", "left after each step"),
        ("five.json --kind tiles --category very-short", "SW quadrant"),
        ("five.csv -B 1,2 -c 1", "proved bound"),
    ],
)
def test_plot_draws_the_kind_asked_for(run, arguments, text):
    rows = "".join(f"0,1,{step}\n" for step in range(400))
    Path("long.csv").write_text(f"source,destination,release\n{rows}")
    assert run(f"plot {arguments} -o picture.svg")[:2] == (0, "")
    assert text in Path("picture.svg").read_text()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("explain five.json --id z", "no request has the id 'z'"),
        ("explain five.json --id a --request 0", "not both"),
        ("explain five.json missing.json", "missing.json"),
        ("compare five.csv -B 1,x -c 1", "-B takes whole numbers from 0"),
        ("compare five.csv -B 1 -c 0..2", "-c takes whole numbers from 1"),
        ("compare five.csv -B 1..99999999999 -c 1", "over 1,000 sizes"),
        ("compare five.csv -B 1,2", "-c"),
        ("compare five.json --methods ntg,best", "unknown method 'best'"),
        ("compare five.json --json --format csv", "not both"),
        ("compare five.json -o five.json", "also the input"),
        ("plot five.json -o a.gif", ".png, .svg or .pdf"),
        ("plot five.json -o missing/a.png", "does not exist"),
        ("plot five.json -o a.png --zoom 9:3", "--zoom takes"),
        ("plot five.json valid.json -o a.png --zoom 50:60", "the traffic is in steps 10 to"),
        ("plot five.json -o a.png --kind load -B 1,2", "lists are for --kind sweep"),
        ("plot five.json valid.json -o a.png --kind funnel", "SCHEDULE does not apply"),
        ("plot five.json valid.json -o a.png --method ntg", "not both"),
        ("plot five.json -o a.png --method ntg,lis", "one method"),
    ],
)
def test_bad_usage_exits_2_with_the_cause(run, command, message):
    status, output, errors = run(command)
    assert (status, output) == (2, "")
    assert message in errors
    assert not Path("a.png").exists()


def test_the_files_of_size_can_be_checked_where_links_change(run):
    changes = [(0, 0, 12, 0), (0, 12, 13, 9)]
    write_instance(Instance(2, 5, 0, [(0, 1, 10)] * 5, changes=changes), "gated.json")
    assert run("size gated.json --vary capacity --target 80% -o yes.json --proof no.json")[0] == 0
    assert "valid: delivers 4" in run("check yes.json.instance.json yes.json")[1]
    status, output, _ = run("check no.json.instance.json no.json --json")
    assert (status, json.loads(output)["bound"]) == (0, 3)


@pytest.mark.parametrize(
    ("module", "command", "field"),
    [
        ("size", "size five.json --target 80%", "at_least"),
        ("worst_case", "worst-case --method ftg --nodes 3 --requests 3", "ratio"),
    ],
)
def test_ctrl_c_prints_the_answer_so_far(run, monkeypatch, module, command, field):
    press = nullcontext(lambda *_: signal.raise_signal(signal.SIGINT))
    monkeypatch.setattr(f"pktref.cli.{module}.progress_line", lambda *_: press)
    status, output, _ = run(f"{command} --json")
    assert status == 130
    assert json.loads(output)[field] >= 0
