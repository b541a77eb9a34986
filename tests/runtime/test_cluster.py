"""Real Dask clusters, started here on the loopback address."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
import uuid
from contextlib import contextmanager

import numpy as np
import pytest

from pktref import InputError, NoAnswerError
from pktref.runtime.workers import cluster_executor, is_executor, run_all, width

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")

# Dask serves HTTP even with no dashboard, by default on a fixed port.
PRIVATE = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
PATIENCE = "distributed.comm.timeouts.connect"
SCHEDULER_SCRIPT = f"""
import asyncio, distributed
async def serve():
    async with distributed.Scheduler(host="127.0.0.1", port=0, **{PRIVATE}) as scheduler:
        print(scheduler.address, flush=True)
        await asyncio.sleep(300)
asyncio.run(serve())
"""


def start_cluster(workers, processes=True):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=processes,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        scheduler_kwargs=PRIVATE,
        silence_logs=60,
    )


@contextmanager
def client_of(cluster):
    with distributed.Client(cluster.scheduler_address, set_as_default=False) as client:
        yield client


def results(executor, function, tasks, **options):
    return list(run_all(executor, function, tasks, in_flight=4, **options))


@pytest.fixture(scope="module")
def cluster():
    with start_cluster(2) as running:
        yield running


@pytest.fixture
def client(cluster):
    with client_of(cluster) as joined:
        joined.wait_for_workers(2, timeout=120)
        yield joined


def test_a_client_its_executor_and_an_address_all_serve(cluster, client):
    with cluster_executor(cluster.scheduler_address) as ours:
        with pytest.raises(ValueError, match="No global client"):
            distributed.get_client()
        for executor in (client, client.get_executor(), ours):
            assert is_executor(executor)
            assert width(executor, 9) == 2
            assert results(executor, lambda x: x * x, range(9)) == [x * x for x in range(9)]
    assert not is_executor(cluster)
    assert results(client, abs, [-1]) == [1]


def test_equal_tasks_are_neither_merged_nor_reused(client):
    executor = client.get_executor(pure=True)
    assert len(set(results(executor, lambda _: uuid.uuid4(), [0] * 6))) == 6


def test_a_task_arrives_as_it_was_sent(client):
    locked = np.arange(10**5)
    locked.flags.writeable = False
    # Dask would run the tuple as a call. Numba compiles anew if an array's flag changes.
    tasks = [(abs, -1), np.arange(10**5), locked]
    back = results(
        client, lambda task: (task, getattr(task, "flags", None) and task.flags["W"]), tasks
    )
    assert back[0][0] == (abs, -1)
    assert [(array.flags["W"], there) for array, there in back[1:]] == [
        (True, True),
        (False, False),
    ]


def test_a_tasks_own_error_comes_back(client):
    with pytest.raises(FileNotFoundError):
        results(client, os.stat, [""])


def test_a_worker_with_another_version_is_named(client, monkeypatch):
    monkeypatch.setattr("pktref.runtime.cluster.__version__", "0.0.1")
    with pytest.raises(NoAnswerError, match=r"a worker has pktref .*, and the client 0.0.1"):
        results(client, abs, [1])


def test_leaving_early_frees_the_cluster(cluster, client):
    running = run_all(client, time.sleep, [0] + [0.2] * 500, in_flight=500)
    next(running)
    running.close()
    for _ in range(200):
        if not cluster.scheduler.tasks:
            break
        time.sleep(0.1)
    assert not cluster.scheduler.tasks


def test_a_killed_worker_loses_no_result(client, tmp_path):
    def task(index):
        if index == 3 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return index

    assert results(client.get_executor(), task, range(12)) == list(range(12))
    assert (tmp_path / "killed").exists()


def test_a_task_longer_than_our_patience_is_waited_for(client):
    with dask.config.set({PATIENCE: "1s"}):
        assert results(client, time.sleep, [1.8]) == [None]


def test_a_restriction_that_no_worker_meets_is_an_error(client):
    executor = client.get_executor(resources={"absent": 1})
    with dask.config.set({PATIENCE: "1s"}), pytest.raises(NoAnswerError, match="no workers"):
        results(executor, abs, [1])


def test_a_cluster_without_workers_is_an_error_by_the_deadline():
    with start_cluster(0) as empty, client_of(empty) as client:
        assert width(client, 9) == 9
        with pytest.raises(NoAnswerError, match="no workers for our tasks for 1 s"):
            results(client.get_executor(), abs, [1], deadline=time.monotonic())


@pytest.mark.parametrize("owns_the_cluster", [False, True])
def test_a_shutdown_is_an_error_during_a_run_and_after_it(owns_the_cluster):
    with start_cluster(1, processes=False) as doomed:
        target = doomed if owns_the_cluster else doomed.scheduler_address
        with distributed.Client(target, set_as_default=False) as client:
            executor = client.get_executor()
            running = run_all(executor, time.sleep, [0.05] * 1000, in_flight=4)
            next(running)
            doomed.close()
            for attempt in (lambda: list(running), lambda: results(executor, abs, [1])):
                with pytest.raises(NoAnswerError, match="has shut down"):
                    attempt()
        for attempt in (lambda: width(executor, 1), lambda: results(client, abs, [1])):
            with pytest.raises(NoAnswerError, match="has shut down"):
                attempt()


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
def test_a_scheduler_that_freezes_or_dies_is_an_error():
    command = [sys.executable, "-c", SCHEDULER_SCRIPT]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as scheduler:
        try:
            with cluster_executor(scheduler.stdout.readline().strip()) as executor:
                scheduler.send_signal(signal.SIGSTOP)
                with dask.config.set({PATIENCE: "1s"}):  # noqa: SIM117
                    with pytest.raises(NoAnswerError, match="no longer answers"):
                        results(executor, abs, [1])
                threading.Timer(0.5, scheduler.kill).start()
                with pytest.raises(NoAnswerError, match="has shut down"):
                    results(executor, abs, [1])
        finally:
            scheduler.kill()


def test_an_address_with_no_scheduler_or_of_the_wrong_form_is_named():
    with socket.socket() as reserved, dask.config.set({PATIENCE: "0.3s"}):
        reserved.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{reserved.getsockname()[1]}"
        for address, kind, message in [
            (f"tcp://{place}", NoAnswerError, f"no Dask scheduler answered at tcp://{place}"),
            (f"smoke://{place}", InputError, "Write it as tcp://HOST:PORT"),
            (f"tcp://{place}x", InputError, "Write it as tcp://HOST:PORT"),
            (" ", InputError, "it is empty"),
        ]:
            with pytest.raises(kind, match=message), cluster_executor(address):
                pass
