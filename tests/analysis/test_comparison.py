import csv
import io
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

import pktref
import pktref.check
from pktref.analysis import comparison
from pktref.analysis.comparison import summarize
from pktref.model.generators import generate
from pktref.report import Gain, Row, compare

INSTANCE = generate("uniform", nodes=6, steps=6, requests=36, buffer=1, capacity=1, seed=3)


def timeless(comparison):
    return [replace(row, seconds=0) for row in comparison.rows]


def test_rows_are_what_solve_gives_against_the_priced_bound():
    rows = compare(INSTANCE, ["fifo", "ntg"]).rows
    results = [pktref.solve(INSTANCE, method=m) for m in ("priced", "fifo", "ntg")]
    assert [(r.method, r.throughput) for r in rows] == [(r.method, r.throughput) for r in results]
    assert {row.bound for row in rows} == {results[0].bound}
    assert rows[1].share == results[1].throughput / results[0].bound


def test_the_proved_range_holds_the_true_gain():
    gains = compare(INSTANCE, [], buffers=[2, 1], capacities=[1, 2]).gains
    best = {
        (b, c): pktref.check.optimum(replace(INSTANCE, buffer=b, capacity=c)).value
        for b in (1, 2)
        for c in (1, 2)
    }
    assert len(gains) == 4
    for gain in gains:
        assert 0 < gain.at_least <= best[gain.after] - best[gain.before] <= gain.at_most


def test_schedules_carry_up_and_bounds_carry_down():
    runs = [
        Row(1, 1, "priced", "checked", 10, 13),
        Row(2, 1, "priced", "checked", 20, 29),
        Row(3, 1, "priced", "checked", 19, 22),
        Row(4, 1, "priced", "no answer", note="time ran out"),
    ]
    comparison = summarize(40, None, runs)
    assert [row.bound for row in comparison.rows] == [13, 22, 22, None]
    assert comparison.gains == (Gain((1, 1), (2, 1), 10, 7, 12), Gain((2, 1), (3, 1), 0, 0, 2))
    assert "B 1 -> 2 at c = 1        +10  7 to 12" in str(comparison)
    assert "priced on B = 4, c = 1: time ran out" in str(comparison)


def test_a_share_below_the_bound_never_reads_100_percent():
    assert "99.99%" in str(summarize(10**6, None, [Row(1, 1, "priced", "checked", 999_999, 10**6)]))


def test_a_users_policy_is_run_like_ours():
    rows = compare(INSTANCE, ["ftg"], policies={"mine": lambda p: -p.destination}).rows
    assert rows[2].throughput == rows[1].throughput < rows[0].throughput


def test_a_failing_solver_is_a_row_that_says_so():
    nothing = [None] * len(INSTANCE.requests)
    solvers = {
        "rash": lambda instance: ["F" * request.distance for request in instance.requests],
        "forger": lambda _: pktref.StoredSchedule(nothing, certificate=pktref.Certificate(0)),
        "number": lambda _: 36,
        "crash": lambda _: 1 / 0,
        "silent": lambda _: None,
        "idle": lambda _: nothing,
    }
    comparison = compare(INSTANCE, [], solvers=solvers)
    statuses = ["checked", *["invalid"] * 3, *["no answer"] * 2, "checked"]
    assert [row.status for row in comparison.rows] == statuses
    assert [row.throughput for row in comparison.rows[1:]] == [None] * 5 + [0]
    assert {row.bound for row in comparison.rows} == {pktref.solve(INSTANCE).bound}
    assert "crash on B = 1, c = 1: raised ZeroDivisionError" in str(comparison)


def test_only_a_policy_in_a_file_loses_its_name_from_the_note(tmp_path):
    (tmp_path / "mine.py").write_text("def rank(packet):\n    return 1 / 0\n")

    def fail(_):
        raise pktref.InputError("v1:fast gave up")

    rows = compare(INSTANCE, [f"{tmp_path}/mine.py:rank"], solvers={"v1:fast": fail}).rows
    assert [row.note for row in rows[1:]] == [
        "raised ZeroDivisionError in line 2 of mine.py: division by zero",
        "raised InputError: v1:fast gave up",
    ]


def test_a_method_out_of_time_is_a_row_that_says_so():
    row = compare(INSTANCE, ["paper"], time_limit=1e-9).rows[1]
    assert (row.status, row.throughput) == ("no answer", None)
    assert "time" in row.note


def test_names_stay_text_in_every_form():
    name = "=1+1\x1b[0m"
    comparison = compare(INSTANCE, [], policies={name: lambda p: 0})
    assert "\x1b" not in str(comparison)
    saved = list(csv.DictReader(io.StringIO(comparison.as_csv())))[1]
    assert not saved["method"].startswith("=")
    assert int(saved["throughput"]) == comparison.rows[1].throughput
    assert json.loads(json.dumps(comparison.as_dict()))["rows"][1]["method"] == name


class CountingExecutor(ThreadPoolExecutor):
    submitted = 0

    def submit(self, *args, **kwargs):
        self.submitted += 1
        return super().submit(*args, **kwargs)


def test_a_sweep_is_one_task_a_run_and_so_cannot_deadlock_a_single_thread():
    seen = []
    with CountingExecutor(1) as executor:
        sweep = {"methods": ["lis"], "buffers": [1, 2, 3]}
        there = compare(INSTANCE, **sweep, executor=executor, progress=lambda *p: seen.append(p))
    assert executor.submitted == 6
    assert seen == [(done, 6) for done in range(1, 7)]
    assert timeless(there) == timeless(compare(INSTANCE, **sweep, workers=2))


def test_a_sweep_on_a_cluster_equals_the_local_one():
    distributed = pytest.importorskip("distributed")
    from pktref.parallel.executors import cluster_executor

    sweep = {"methods": ["lis"], "buffers": [1, 2], "policies": {"mine": lambda p: p.release}}
    layout = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp://"}
    with (
        distributed.LocalCluster(host="127.0.0.1", dashboard_address=None, **layout) as cluster,
        cluster_executor(cluster.scheduler_address) as executor,
    ):
        there = compare(INSTANCE, **sweep, executor=executor)
    assert timeless(there) == timeless(compare(INSTANCE, **sweep))


def test_ctrl_c_stops_the_runs_that_are_still_in_threads(monkeypatch):
    started, released, outcomes = threading.Event(), threading.Event(), []

    def solve(instance, method, *, progress, **_):
        if instance.buffer == 1:
            started.wait(60)
            raise KeyboardInterrupt
        started.set()
        released.wait(60)
        with pytest.raises(pktref.NoAnswerError) as stop:
            progress(None)
        outcomes.append(str(stop.value))

    monkeypatch.setattr(comparison, "solve", solve)
    with ThreadPoolExecutor(2) as executor:
        with pytest.raises(KeyboardInterrupt):
            compare(INSTANCE, [], buffers=[1, 2], executor=executor)
        released.set()
    assert outcomes == ["the comparison was abandoned"]


def test_no_requests():
    rows = compare(pktref.Instance(2, 1, 1), ["ntg"]).rows
    assert [(row.throughput, row.bound, row.share) for row in rows] == [(0, 0, 1.0)] * 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": ["best"]}, "unknown method 'best'"),
        ({"buffers": []}, "at least one"),
        ({"buffers": 3}, "must be a list"),
        ({"capacities": [1, 0]}, "at least 1"),
        ({"policies": {"ntg": len}}, "is taken"),
        ({"executor": "tcp://", "buffers": [1, 2]}, "executor must be"),
        ({"policies": [len]}, "must map names"),
        ({"solvers": {"mine": 3}}, "'mine' does not"),
        ({"time_limit": -1, "buffers": [1, 2]}, "time limit"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(pktref.InputError, match=message):
        compare(INSTANCE, **options)
