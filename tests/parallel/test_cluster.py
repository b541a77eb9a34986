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
from unittest.mock import patch

import numpy as np
import pytest

import pktref
from pktref import InputError, NoAnswerError
from pktref.cli import main
from pktref.files import read_schedule, write_instance
from pktref.methods.priced.plan.windows import routing_windows
from pktref.model.generators import generate
from pktref.parallel.executors import cluster_executor, concurrency, is_executor, run_all

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")

# Dask serves HTTP even with no dashboard, by default on a fixed port.
PRIVATE = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
CONNECT_TIMEOUT = "distributed.comm.timeouts.connect"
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


@pytest.fixture(scope="module")
def trace():
    """Return an instance so long that the solver cuts it into several windows of time."""
    return generate("uniform", nodes=8, steps=3300, requests=11_000, buffer=1, capacity=1, seed=0)


@pytest.fixture(scope="module")
def trace_file(trace, tmp_path_factory):
    path = tmp_path_factory.mktemp("cluster") / "trace.json"
    write_instance(trace, path)
    return str(path)


@pytest.fixture(scope="module")
def local_result(trace):
    cuts = []

    def spy(*arguments, **options):
        cuts.append(routing_windows(*arguments, **options))
        return cuts[-1]

    with patch("pktref.methods.priced.search.routing_windows", spy):
        result = pktref.solve(trace, seed=5, workers=1)
    assert len(cuts[0]) > 2, "the trace no longer makes several windows"
    return result


@pytest.fixture
def on_tasks(monkeypatch):
    """Return a function that sets a callback, which gets the count of tasks after each is sent."""

    def watch(callback):
        sent, submit = [], distributed.Client.submit

        def spy(client, *arguments, **options):
            future = submit(client, *arguments, **options)
            sent.append(future.key)
            callback(len(sent))
            return future

        monkeypatch.setattr(distributed.Client, "submit", spy)

    return watch


def test_the_command_gives_the_same_schedule_on_a_cluster(
    cluster, trace_file, local_result, on_tasks, tmp_path
):
    counts, output = [], tmp_path / "schedule.json"
    on_tasks(counts.append)
    options = ["--seed", "5", "--scheduler", cluster.scheduler_address, "-o", str(output)]
    assert main(["solve", trace_file, *options]) == 0
    assert local_result.schedule == list(read_schedule(output).actions)
    assert counts


def test_the_schedule_is_the_same_when_a_worker_is_killed_mid_run(
    cluster, client, trace, local_result, on_tasks
):
    pids, killed = client.run(os.getpid), []

    def kill_a_busy_worker(count):
        # Tasks 3 and 4 go out together. Frozen in between, no worker can finish before the kill.
        if count == 3:
            for pid in pids.values():
                os.kill(pid, signal.SIGSTOP)
        elif count == 4:
            for _ in range(600):
                if busy := [worker for worker, keys in client.processing().items() if keys]:
                    killed.append(busy[0])
                    break
                time.sleep(0.05)
            for worker, pid in pids.items():
                os.kill(pid, signal.SIGKILL if worker in killed else signal.SIGCONT)

    on_tasks(kill_a_busy_worker)
    result = pktref.solve(trace, seed=5, executor=client.get_executor())
    assert killed
    assert killed[0] not in cluster.scheduler.workers
    assert (result.schedule, result.certificate) == (
        local_result.schedule,
        local_result.certificate,
    )


def test_solving_on_a_cluster_that_shuts_down_is_a_clear_error(trace, trace_file, on_tasks, capsys):
    with start_cluster(1, processes=False) as doomed, client_of(doomed) as client:
        address, executor = doomed.scheduler_address, client.get_executor()
        on_tasks(lambda count: count == 3 and doomed.close())
        assert main(["solve", trace_file, "--scheduler", address]) == 3
        assert "the Dask cluster has shut down" in capsys.readouterr().err
        with pytest.raises(NoAnswerError, match="the Dask cluster has shut down"):
            pktref.solve(trace, executor=executor)
        with pytest.raises(NoAnswerError, match="the Dask cluster has shut down"):
            pktref.solve(trace, executor=client)


def test_a_client_its_executor_and_an_address_all_serve(cluster, client):
    with cluster_executor(cluster.scheduler_address) as ours:
        with pytest.raises(ValueError, match="No global client"):
            distributed.get_client()
        for executor in (client, client.get_executor(), ours):
            assert is_executor(executor)
            assert concurrency(executor, 9) == 2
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
    monkeypatch.setattr("pktref.parallel.cluster.__version__", "0.0.1")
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


def test_a_task_that_outlasts_the_stop_time_and_the_timeout_is_waited_for(client):
    with dask.config.set({CONNECT_TIMEOUT: "2s"}):
        assert results(client, time.sleep, [2.8], stop_time=time.monotonic()) == [None]


def test_a_restriction_that_no_worker_meets_is_an_error(client):
    executor = client.get_executor(resources={"absent": 1})
    with dask.config.set({CONNECT_TIMEOUT: "1s"}), pytest.raises(NoAnswerError, match="no workers"):
        results(executor, abs, [1])


def test_a_cluster_without_workers_is_an_error_by_the_stop_time():
    with start_cluster(0) as empty, client_of(empty) as client:
        assert concurrency(client, 9) == 9
        with pytest.raises(NoAnswerError, match="no workers for our tasks for 1 s"):
            results(client.get_executor(), abs, [1], stop_time=time.monotonic())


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
        for attempt in (lambda: concurrency(executor, 1), lambda: results(client, abs, [1])):
            with pytest.raises(NoAnswerError, match="has shut down"):
                attempt()


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
def test_a_scheduler_that_freezes_or_dies_is_an_error():
    command = [sys.executable, "-c", SCHEDULER_SCRIPT]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as scheduler:
        try:
            with cluster_executor(scheduler.stdout.readline().strip()) as executor:
                scheduler.send_signal(signal.SIGSTOP)
                with dask.config.set({CONNECT_TIMEOUT: "1s"}):  # noqa: SIM117
                    with pytest.raises(NoAnswerError, match="no longer answers"):
                        results(executor, abs, [1])
                threading.Timer(0.5, scheduler.kill).start()
                with pytest.raises(NoAnswerError, match="has shut down"):
                    results(executor, abs, [1])
        finally:
            scheduler.kill()


def test_an_address_with_no_scheduler_or_of_the_wrong_form_is_named():
    with socket.socket() as reserved, dask.config.set({CONNECT_TIMEOUT: "0.3s"}):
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
