"""The audit on real runs, from Python and from the command line."""

import pickle

import pytest
from hypothesis import given, settings

import pktref
from pktref import check, paper
from pktref.cli import main
from pktref.files import write_instance
from pktref.strategies import instances

MIXED = pktref.generate("uniform", nodes=20, steps=20, requests=300, buffer=6, capacity=5)


@settings(max_examples=40)
@given(instances(max_nodes=30, max_requests=30, max_release=2**62, max_buffer=9, max_capacity=9))
def test_every_run_passes(instance):
    assert check.check_paper_run(instance, paper.best_of_four(instance)).ok


@pytest.mark.slow
def test_a_day_of_local_trips_passes(very_short_optimum):
    day = pktref.generate("local", nodes=36, steps=200, requests=4_000, buffer=2, capacity=2)
    result = pktref.solve(day, "paper", audit=True)
    assert (result.audit.ok, len(result.audit.steps)) == (True, 32)
    assert result.throughput == very_short_optimum(day)


def test_a_record_is_plain_data():
    record = paper.best_of_four(MIXED).record()
    assert b"pktref" not in pickle.dumps(record)
    assert b"numpy" not in pickle.dumps(record)
    record["categories"]["long"]["prices"] = {}
    failing = [step for step in check.check_paper_run(MIXED, record).steps if not step.ok]
    assert [(step.category, step.step) for step in failing] == [("long", "fractional flow")]


def test_the_command_prints_each_step_and_exits_1_on_a_fault(tmp_path, capsys, monkeypatch):
    write_instance(MIXED, tmp_path / "in.json")
    command = ["solve", str(tmp_path / "in.json"), "--method", "paper", "--audit"]
    assert main(command) == 0
    assert capsys.readouterr().out.count("\nok ") == 32
    monkeypatch.setattr(paper.Parameters, "side_limit", 1)
    assert main(command) == 1
    assert "FAILS  short       parameters        side_limit is 1" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pktref.solve(MIXED, audit=True), "audit applies to paper only"),
        (lambda: pktref.solve(MIXED, "paper", audit=True, time_limit=9), "takes no time limit"),
        (lambda: check.check_paper_run(MIXED, pktref.solve(MIXED, "ntg")), "audit=True"),
        (lambda: check.check_paper_run(MIXED, paper.run_category(MIXED, "long")), "one category"),
        (lambda: check.check_paper_run(MIXED, {}), "run has no 'categories'"),
    ],
)
def test_a_wrong_call_is_explained(call, message):
    with pytest.raises(pktref.InputError, match=message):
        call()
