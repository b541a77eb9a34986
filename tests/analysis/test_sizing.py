"""``size`` against exact optima. The examples are seeded, and raise no false alarm."""

import json
import math
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pktref
import pktref.report
from pktref import check
from pktref.analysis import sizing
from pktref.cli import main
from pktref.files import read_instance, write_instance
from pktref.report import size
from pktref.strategies import instances

CROWDED = instances(max_nodes=5, max_requests=12, max_release=2, max_slack=4, max_weight=3)
SHARES = st.sampled_from([0.5, 0.75, 1.0])
LEAST = {"buffer": 0, "capacity": 1}
BURSTS = pktref.generate("bursty", nodes=10, steps=40, requests=200, capacity=2, seed=1)


def first_size(instance, vary, share, value_at):
    needed = math.ceil(share * instance.weights.sum())
    sizes = range(LEAST[vary], len(instance.requests) + 2)
    return next((s for s in sizes if value_at(replace(instance, **{vary: s})) >= needed), None)


@pytest.mark.slow
@pytest.mark.parametrize("vary", LEAST)
@settings(max_examples=40)
@given(CROWDED, SHARES)
def test_the_size_is_the_first_whose_optimum_is_enough(vary, instance, share):
    found = size(instance, share, vary=vary)
    truth = first_size(instance, vary, share, lambda line: check.optimum(line).value)
    assert found.at_least == found.enough == truth
    if truth is not None:
        report = check.assert_valid(replace(instance, **{vary: truth}), found.result)
        assert report.value >= found.needed
    if truth != LEAST[vary]:
        below = replace(instance, **{vary: 10**6 if truth is None else truth - 1})
        assert check.certified_bound(below, found.proof.certificate) < found.needed


@pytest.mark.parametrize("policy", ["fifo", "ftg"])
@settings(max_examples=40)
@given(CROWDED, SHARES)
def test_a_policy_gets_the_first_size_at_which_it_is_enough(policy, instance, share):
    found = size(instance, share, method=policy)
    truth = first_size(instance, "buffer", share, lambda line: pktref.solve(line, policy).value)
    assert found.enough == truth
    if truth is not None:
        assert "Nothing is claimed of larger sizes" in str(found)


def test_prices_from_another_size_do_not_bring_their_bound_along():
    found = size(BURSTS, 0.97)
    assert found.at_least == found.enough > 4
    assert pktref.solve(replace(BURSTS, buffer=found.enough - 1)).bound < found.needed


@pytest.mark.parametrize(
    ("deadlines", "why"), [([0, 0, 9], "late even with no wait"), ([1, 1, 1], "links cannot carry")]
)
def test_it_says_why_no_size_is_enough(deadlines, why):
    found = size(pktref.Instance(2, 1, 1, [(0, 1, 0)] * 3, deadlines=deadlines), 0.5)
    assert (found.enough, found.at_least) == (None, None)
    assert "no buffer is enough: proved" in str(found)
    assert why in str(found)


def test_with_no_time_the_answer_is_a_true_range():
    rushed, truth = size(BURSTS, 0.97, time_limit=1e-6), size(BURSTS, 0.97).enough
    assert rushed.at_least < truth <= rushed.enough
    assert "Time ran out" in str(rushed)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_instance(BURSTS, "line.csv")


def test_the_command_writes_both_sides_of_the_proof(folder, capsys):
    line = "size line.csv -c 2 --target 90% --json -o enough.json --proof below.json"
    assert main(line.split()) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["enough"] == found["at_least"]

    def checked(name, buffer):
        main(["check", "line.csv", name, "-B", str(buffer), "-c", "2", "--json"])
        return json.loads(capsys.readouterr().out)

    assert checked("enough.json", found["enough"])["value"] >= 180
    assert not checked("enough.json", found["enough"] - 1)["ok"]
    assert checked("below.json", found["enough"] - 1)["bound"] < 180


def test_ctrl_c_keeps_the_range_so_far(folder, capsys, monkeypatch):
    def press(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(sizing, "run", press)
    assert main(["size", "line.csv", "-c", "2", "--target", "90%", "-o", "enough.json"]) == 130
    assert "the least buffer is from 0 to" in capsys.readouterr().out
    assert Path("enough.json").exists()


@pytest.mark.parametrize(
    "wrong", ["--target 0", "--target 95", "--target 1 --method paper", "--target 1 --proof p.csv"]
)
def test_bad_usage_exits_2(folder, wrong):
    assert main(["size", "line.csv", "-c", "2", *wrong.split()]) == 2


def test_the_buffer_for_a_log_with_a_longest_wait_is_the_first_whose_optimum_is_enough(tmp_path):
    log = pktref.generate("bursty", nodes=8, steps=40, requests=120, capacity=2, seed=1)
    write_instance(log, tmp_path / "log.csv")
    line = read_instance(tmp_path / "log.csv", buffer=1, capacity=2, max_wait=10)
    found = size(line, 0.9)
    assert found.at_least == found.enough > 1
    below, enough = (replace(line, buffer=b) for b in (found.enough - 1, found.enough))
    assert check.optimum(below).value < 108 <= check.optimum(enough).value


@pytest.mark.parametrize("method", ["priced", "fifo"])
def test_an_interrupt_is_not_called_a_lack_of_time(method):
    def interrupt(*_):
        raise KeyboardInterrupt

    instance = pktref.Instance(2, 1, 1, [(0, 1, 0)] * 9)
    with pytest.raises(KeyboardInterrupt) as stop:
        pktref.report.size(instance, 0.5, method=method, progress=interrupt)
    assert stop.value.sizing.reason.startswith("The search was interrupted before")
