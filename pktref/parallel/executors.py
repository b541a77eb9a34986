"""Run independent tasks on any ``concurrent.futures`` executor: local threads, or Dask."""

from __future__ import annotations

import math
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from itertools import islice
from threading import Thread
from typing import TYPE_CHECKING, TypeVar

from pktref.model.errors import InputError, NoAnswerError
from pktref.model.limits import whole_number
from pktref.model.machine import available_cores

if TYPE_CHECKING:
    from pktref.parallel.cluster import Cluster

_Task = TypeVar("_Task")
_Value = TypeVar("_Value")


def usable_workers(asked: int | None) -> int:
    """Return the number of threads to use: as ``asked``, or by default one for each core.

    It is at most twice the cores, as more threads would only crowd each other past a time limit.
    """
    cores = available_cores()
    return cores if asked is None else min(whole_number("workers", asked, 1), 2 * cores)


@contextmanager
def local_executor(workers: int) -> Iterator[Executor]:
    """Yield a pool of threads. Leaving it waits for no task, so that Ctrl-C is answered at once."""
    executor = ThreadPoolExecutor(workers, thread_name_prefix="pktref")
    try:
        yield executor
    finally:
        executor.shutdown(wait=False, cancel_futures=True)


def cluster_executor(address: str) -> AbstractContextManager[Executor]:
    """Return a context that yields an executor on the Dask cluster at a scheduler's ``address``.

    Leaving the context closes the connection, and the cluster stays up.
    """
    try:
        from pktref.parallel.cluster import connect  # Dask is optional, and slow to import.
    except ImportError:
        raise InputError(
            "a cluster needs Dask: in pktref's folder, pip install '.[dask]'"
        ) from None
    return connect(address)


def is_executor(value: object) -> bool:
    """Return whether ``run_all`` can use ``value``: an executor, or a Dask client in its place."""
    return isinstance(value, Executor) or _cluster(value) is not None


def concurrency(executor: Executor, default: int) -> int:
    """Return how many tasks ``executor`` runs at once, or ``default`` if it does not say."""
    cluster = _cluster(executor)
    count = cluster.threads() if cluster else getattr(executor, "_max_workers", None)
    return count if isinstance(count, int) and count > 0 else default


def run_all(
    executor: Executor,
    function: Callable[[_Task], _Value],
    tasks: Iterable[_Task],
    *,
    in_flight: int,
    stop_time: float = math.inf,
) -> Generator[_Value, None, None]:
    """Run ``function`` on each task through ``executor``, and yield the values in task order.

    Tasks are taken lazily: at most ``in_flight`` have been submitted and not yet yielded.
    A task's own error is raised as it is, and the executor's failure as NoAnswerError. Closing
    the iterator cancels what has not started. ``stop_time`` stops no task: it only cuts short the
    wait for a cluster that is doing nothing.

    >>> with local_executor(2) as executor:
    ...     list(run_all(executor, abs, [-3, 1, -2], in_flight=2))
    [3, 1, 2]
    """
    cluster = _cluster(executor)
    waiting = iter(tasks)
    running: deque[Future[_Value]] = deque()
    try:
        while True:
            for task in islice(waiting, max(1, in_flight) - len(running)):
                running.append(_submit(cluster or executor, function, task))
            if not running:
                return
            value = _result(cluster, running[0], stop_time)
            running.popleft()
            yield value
    finally:
        for future in running:
            future.cancel()


def start_task(
    executor: Executor, function: Callable[[_Task], _Value], task: _Task, stop_time: float
) -> Callable[[], _Value]:
    """Submit one task, and return a function that waits for its value or raises as ``run_all``."""
    cluster = _cluster(executor)
    future = _submit(cluster or executor, function, task)
    return lambda: _result(cluster, future, stop_time)


def in_background(function: Callable[[_Task], _Value], task: _Task) -> Future[_Value]:
    """Start ``function(task)`` on a thread of its own, and return its future.

    The thread is a daemon, so after Ctrl-C the process can exit without waiting for it.
    """
    future: Future[_Value] = Future()

    def run() -> None:
        try:
            future.set_result(function(task))
        except BaseException as error:
            future.set_exception(error)

    Thread(target=run, daemon=True).start()
    return future


def _result(cluster: Cluster | None, future: Future[_Value], stop_time: float) -> _Value:
    """Wait for a task's value, and raise ``NoAnswerError`` if the executor has lost the task."""
    if cluster:
        cluster.wait_for(future, stop_time)
    try:
        return future.result()
    except (BrokenExecutor, CancelledError) as error:
        raise NoAnswerError(f"the executor dropped a task: {error!r}") from None


def _submit(
    executor: Executor | Cluster, function: Callable[[_Task], _Value], task: _Task
) -> Future[_Value]:
    """Submit a task, and raise ``NoAnswerError`` if the executor has shut down."""
    try:
        return executor.submit(function, task)
    except NoAnswerError:
        raise
    except RuntimeError as error:
        raise NoAnswerError(f"the executor takes no more tasks: {error}") from None


def _cluster(executor: object) -> Cluster | None:
    """Return the ``Cluster`` behind ``executor``, or None if it is not Dask's."""
    if "distributed" not in sys.modules:
        return None  # Then it cannot be Dask's, and Dask is slow to import.
    from pktref.parallel.cluster import cluster_behind

    return cluster_behind(executor)
