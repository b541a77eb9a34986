import json
import math
import os
import random
import threading
from dataclasses import replace
from fractions import Fraction

import numpy as np
import psutil
import pytest

import pktref
from pktref.adversary import annealing, attempt, search
from pktref.adversary.attempt import Limits, Recipe, opponent_of
from pktref.adversary.shrinking import Shrinker
from pktref.check import assert_valid, optimum
from pktref.cli import main
from pktref.online import run_policy
from pktref.online.priorities import POLICIES
from pktref.parallel.processes import in_processes
from pktref.report import plot_worst_case, worst_case


@pytest.fixture(autouse=True)
def little_effort(monkeypatch):
    monkeypatch.setattr(search, "ATTEMPTS", 24)
    monkeypatch.setattr(search, "MOST_WORK", 200_000)


@pytest.fixture
def in_this_process(monkeypatch):
    """Make a policy impossible to send, so that no time goes on starting child processes."""
    monkeypatch.setattr("cloudpickle.dumps", None)


def true_ratio(instance, method):
    online = pktref.solve(instance, method).value
    return Fraction(optimum(instance).value, online) if online else 0


@pytest.mark.parametrize("policy", POLICIES)
def test_the_annealers_two_values_are_real(policy):
    dice = np.random.default_rng(0)
    for seed in range(25):
        sizes = dice.integers([2, 0, 1, 1, -1, 1], [10, 4, 4, 50, 4, 6]).tolist()
        opponent = opponent_of(policy, Limits(*sizes))
        objective = {"temperature": 9, "target": 9, "excess_cost": 1}
        fields = {"slots": sizes[3], "random_state": seed, **objective}
        for find in opponent(Recipe(np.empty((0, annealing.ROUTE), np.int64), 400, fields)):
            instance, witness = attempt.instance_and_witness(opponent.limits, find.rows)
            assert assert_valid(instance, witness).value == find.offline
            result = pktref.solve(instance, policy)
            assert result.value == find.online
            assert run_policy(instance, POLICIES[policy].rank) == result.schedule


@pytest.mark.parametrize(
    ("method", "options"),
    [("ntg", {}), ("fifo", {"capacity": 2}), ("lsf", {"max_slack": 2}), ("hwf", {"max_weight": 3})],
)
def test_the_ratio_is_real_and_needs_every_request(method, options):
    found = worst_case(method, 4, requests=9, **options)
    requests, ratio = [*found.instance.requests], Fraction(found.offline, found.online)
    assert found.is_minimal
    assert 1 < ratio == true_ratio(found.instance, method)
    assert assert_valid(found.instance, found.witness).value == found.offline
    assert len(requests) <= 9
    assert all((r.deadline is None) == ("max_slack" not in options) for r in requests)
    assert max(r.weight for r in requests) <= options.get("max_weight", 1)
    for index in range(len(requests)):
        fewer = replace(found.instance, requests=requests[:index] + requests[index + 1 :])
        assert true_ratio(fewer, method) < ratio


def test_the_compiled_annealer_does_what_its_source_says(monkeypatch):
    """Undefined behaviour would let a seed's answer depend on how the kernels were loaded."""

    def end_state():
        sizes = {"nodes": 6, "buffer": 1, "capacity": 1, "max_slack": -1, "max_weight": 1}
        objective = {"temperature": 0.3, "target": 4, "excess_cost": 3}
        fields = {"slots": 20, "random_state": 12345, "sign": 1, **objective}
        board = annealing.new_board(np.empty((0, annealing.ROUTE), np.int64), **sizes, **fields)
        annealing.anneal(board, 200)
        return int(board["random_state"]), int(board["best_offline"]), int(board["best_online"])

    compiled = end_state()
    for name, value in [*vars(annealing).items()]:
        monkeypatch.setattr(annealing, name, getattr(value, "py_func", value))
    # Plain numpy has attributes only on records, and shifts within the type that it is given.
    wide = [
        (name, np.int64 if kind.base.kind == "i" else kind.base, kind.shape)
        for name, (kind, _) in annealing._BOARD.fields.items()
    ]
    monkeypatch.setattr(annealing, "_BOARD", np.dtype((np.record, wide)))
    with np.errstate(over="ignore"):
        assert end_state() == compiled


def test_shrinking_improves_the_witness_and_drops_what_is_spare():
    instance = pktref.Instance(3, 0, 1, [(0, 2, 5), (0, 1, 5), (1, 2, 6), (0, 1, 5), (0, 1, 9)])
    shrinker = Shrinker(
        instance, pktref.Schedule([None] * 5), lambda i: pktref.solve(i, "ftg").schedule
    )
    shrinker.shrink(math.inf)
    assert sorted(shrinker.state[0].requests) == [(0, 1, 0), (0, 2, 0), (1, 2, 1)]
    assert (shrinker.state[1].throughput, shrinker.is_minimal) == (2, True)


def test_the_search_finds_what_no_generator_does(monkeypatch):
    monkeypatch.setattr(search, "MOST_WORK", 1_000_000)
    assert worst_case("ntg", 8).ratio >= 2.25


def test_a_seed_gives_one_answer_on_any_number_of_workers():
    one, two, other = (worst_case("lis", 7, seed=s, workers=w) for s, w in [(1, 1), (1, 2), (2, 2)])
    assert (one.instance, one.witness.schedule) == (two.instance, two.witness.schedule)
    assert one.instance != other.instance


def test_a_function_runs_in_processes_with_the_same_answer(monkeypatch):
    def find():
        return worst_case(lambda packet: -packet.destination, 4, requests=8, workers=2)

    others = set(psutil.Process().children())
    found = find()
    assert found.ratio > 1.5
    assert set(psutil.Process().children()) <= others
    monkeypatch.setattr("cloudpickle.dumps", None)
    assert find().instance == found.instance


def test_what_cannot_be_sent_runs_here():
    lock = threading.Lock()
    with in_processes(lambda _: os.getpid(), 1, "mine") as call:
        assert call(None) != os.getpid()
    with in_processes(lambda _: (lock.locked(), os.getpid()), 1, "mine") as call:
        assert call(None) == (False, os.getpid())


@pytest.mark.usefixtures("in_this_process")
def test_a_method_that_delivers_nothing_has_no_bound():
    class OneHopOnly:
        def decide(self, view):
            own = (p for own in view.held.values() for p in own[:1])
            return [p for p in own if p.destination == p.node + 1], []

    found = worst_case(OneHopOnly, 4)
    assert (found.ratio, len(found.instance.requests), found.is_minimal) == (math.inf, 1, True)
    assert json.loads(json.dumps(found.as_dict(), allow_nan=False))["ratio"] is None
    assert str(found).startswith("ratio unbounded: on 1 request, OneHopOnly delivers 0")


@pytest.mark.usefixtures("in_this_process")
@pytest.mark.parametrize(
    ("method", "message"),
    [
        (lambda packet: random.random(), "not deterministic: it gave different answers"),
        (
            lambda packet: 1 / (packet.node - 2),
            r"raised ZeroDivisionError in line(.|\n)* were \[\(",
        ),
        ("priced", "'priced' is not an online method"),
        (7, "int is not a policy"),
    ],
)
def test_a_faulty_method_gets_a_clear_message(method, message):
    with pytest.raises(pktref.InputError, match=message):
        worst_case(method, 6)


def test_ctrl_c_keeps_the_best_so_far():
    def press_ctrl_c(offline, online):
        if offline > online:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stop:
        worst_case("ftg", 5, progress=press_ctrl_c)
    found = stop.value.worst_case
    assert assert_valid(found.instance, found.witness).value == found.offline > found.online


def test_the_picture_shows_where_a_packet_is_dropped():
    found = worst_case("ftg", 3, 0, requests=3)
    left, right = plot_worst_case(found).axes
    assert [sorted(len(line.get_xdata()) for line in axes.lines) for axes in (left, right)] == [
        [1, 1, 3],
        [1, 2, 2],
    ]


def test_the_two_files_reproduce_the_ratio(tmp_path, monkeypatch, capsys):
    def run(line):
        return main(line.split()), *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    search = "worst-case --method ftg --nodes 5 --requests 12"
    found = json.loads(run(f"{search} -o trap.json --witness best.json --plot trap.svg --json")[1])
    assert json.loads(run("check trap.json best.json --json")[1])["value"] == found["offline"]
    assert run("solve trap.json --method ftg")[1].startswith(f"delivered {found['online']} of")
    assert found["ratio"] == found["offline"] / found["online"] > 2
    assert (tmp_path / "trap.svg").exists()
    for wrong in "-o a.json --witness a.json", "--plot trap.txt", "--nodes 1", "-c 0":
        assert run(f"{search} {wrong}")[:2] == (2, "")
