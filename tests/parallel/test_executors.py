import itertools
import os
import sys
import threading
from concurrent.futures import Executor, ProcessPoolExecutor
from multiprocessing import get_context

import pytest

from pktref import InputError, NoAnswerError
from pktref.parallel.executors import cluster_executor, concurrency, local_executor, run_all


def test_results_keep_task_order_when_a_later_task_ends_first():
    second_done = threading.Event()

    def task(index):
        assert second_done.wait(60) if index == 0 else not second_done.set()
        return index

    with local_executor(2) as executor:
        assert list(run_all(executor, task, range(5), in_flight=2)) == [0, 1, 2, 3, 4]


def test_tasks_are_taken_lazily_and_cancelled_on_exit():
    release, started, tasks = threading.Event(), [], itertools.count()

    def task(index):
        started.append(index)
        return index and release.wait(60)

    with local_executor(1) as executor:
        results = run_all(executor, task, tasks, in_flight=4)
        assert next(results) == 0
        results.close()
        release.set()
        executor.shutdown()
    assert next(tasks) == 4
    assert started in ([0], [0, 1])


def test_a_tasks_error_is_its_own_and_the_executors_is_no_answer():
    with local_executor(1) as executor, pytest.raises(ValueError, match="invalid literal"):
        list(run_all(executor, int, ["x"], in_flight=1))
    with pytest.raises(NoAnswerError, match="no more tasks"):
        list(run_all(executor, int, ["1"], in_flight=1))
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:  # noqa: SIM117
        with pytest.raises(NoAnswerError, match="dropped a task"):
            list(run_all(pool, os._exit, [1], in_flight=1))


def test_width_is_the_executors_own_where_it_has_one():
    with local_executor(3) as executor:
        assert (concurrency(executor, 9), concurrency(Executor(), 9)) == (3, 9)


def test_without_dask_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "pktref.parallel.cluster", raising=False)
    with pytest.raises(InputError, match=r"pip install '.\[dask\]'"), cluster_executor(""):
        pass
