"""Run tasks on a Dask cluster, with a clear error in place of any endless wait.

Dask's own executor reuses a result when two calls look alike, and waits for ever when it has
no workers, or loses its scheduler while fetching a result. So tasks go through its client.
"""

# mypy: disallow-untyped-calls=False

from __future__ import annotations

import asyncio
import logging
import pickle
import time
import uuid
from collections.abc import Callable, Coroutine, Iterator, Mapping
from concurrent.futures import CancelledError, Executor, Future, wait
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import dask.config
from dask.utils import parse_timedelta
from distributed import Client
from distributed.cfexecutor import ClientExecutor
from distributed.protocol.pickle import dumps

from pktref.model.errors import InputError, NoAnswerError
from pktref.model.version import __version__

_Task = TypeVar("_Task")
_Value = TypeVar("_Value")

_POLL_SECONDS = 0.25
_CONNECT_SECONDS = 10.0
# Even at the stop time, a busy scheduler gets this long to answer before we give up on it.
_ANSWER_SECONDS = 5.0


@contextmanager
def connect(address: str) -> Iterator[Executor]:
    """Yield an executor on the cluster at ``address``, without becoming Dask's default client."""
    seconds = min(_CONNECT_SECONDS, _connect_timeout())
    try:
        if not address.strip():
            raise ValueError("it is empty")
        client = Client(address, timeout=seconds, set_as_default=False)
    except OSError:
        raise NoAnswerError(
            f"no Dask scheduler answered at {address} within {seconds:g} s. "
            "Check the address, and that the cluster is up."
        ) from None
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"cannot use the scheduler address {address!r}: {error}. Write it as tcp://HOST:PORT."
        ) from None
    try:
        yield client.get_executor(pure=False)
    finally:
        # Closed while it is reconnecting, the client logs a failure that we have reported.
        log = logging.getLogger("distributed.client")
        was_disabled, log.disabled = log.disabled, True
        try:
            with suppress(OSError):
                client.close(timeout=2)
        finally:
            log.disabled = was_disabled


def cluster_behind(executor: object) -> Cluster | None:
    """Return a ``Cluster`` for a Dask client or its executor, and None for anything else.

    An executor's options, such as the workers that it is restricted to, apply to every task.
    """
    if isinstance(executor, ClientExecutor):
        return Cluster(executor._client, executor._kwargs)
    return Cluster(executor, {}) if isinstance(executor, Client) else None


class Cluster:
    """A wrapper of a Dask client that raises ``NoAnswerError`` where the client would hang."""

    def __init__(self, client: Client, options: Mapping[str, object]) -> None:
        if client.asynchronous:
            raise InputError("an asynchronous Dask client cannot serve: make a plain Client")
        self._client: Any = client
        self._options = options

    def threads(self) -> int:
        """Return the number of threads that the cluster's workers have in all."""
        return sum(self._ask(self._client.nthreads, _connect_timeout()).values())

    def submit(self, function: Callable[[_Task], _Value], task: _Task) -> Future[_Value]:
        """Send ``function(task)`` to the cluster, and return a local future for its value."""
        self._require_connection()
        # The call goes as bytes, which Dask cannot mistake for a graph, and under a new key.
        call = dumps((function, task))
        options = {**self._options, "key": f"pktref-{uuid.uuid4().hex}", "pure": False}
        try:
            remote = self._client.submit(_run_on_worker, __version__, call, **options)
        except Exception as error:
            raise _failed(error) from None

        async def fetch() -> _Value:
            try:
                outcome = await remote
            except Exception as error:
                raise _failed(error) from None
            finally:
                remote.release()
            value: _Value
            value, failure = pickle.loads(outcome)
            if failure is not None:
                raise failure
            return value

        return self._start(fetch())

    def wait_for(self, future: Future[_Value], stop_time: float) -> None:
        """Return once ``future`` is done. Raise if the cluster is gone, or stays idle."""
        last_busy = time.monotonic()
        while not future.done() and not wait([future], _POLL_SECONDS).done:
            left = stop_time - last_busy
            work = self._ask(
                self._client.processing, min(_connect_timeout(), max(left, _ANSWER_SECONDS))
            )
            # Workers that look idle may be sending the result. So the stop time shortens the wait
            # only if there are no workers at all.
            limit = _connect_timeout() if work else min(_connect_timeout(), max(left, 1.0))
            if any(work.values()):
                last_busy = time.monotonic()
            elif time.monotonic() - last_busy > limit and not future.done():
                raise NoAnswerError(
                    f"the Dask cluster has had no workers for our tasks for {limit:.0f} s. "
                    "Start some with `dask worker ADDRESS`."
                )
        if future.cancelled():
            raise _gone()

    def _ask(self, question: Callable[[], Any], seconds: float) -> Any:
        """Return the scheduler's answer to a method of the client, or raise after ``seconds``."""

        async def ask() -> Any:
            return await question()

        self._require_connection()
        answer = self._start(ask())
        give_up = time.monotonic() + seconds
        try:
            while not wait([answer], _POLL_SECONDS).done:
                self._require_connection()
                if time.monotonic() > give_up:
                    raise _gone()
            return answer.result()
        except Exception:
            raise _gone() from None
        finally:
            answer.cancel()

    def _start(self, coroutine: Coroutine[object, object, _Value]) -> Future[_Value]:
        """Run a coroutine on the client's event loop, and return a future for its value."""
        try:
            return asyncio.run_coroutine_threadsafe(coroutine, self._client.loop.asyncio_loop)
        except (RuntimeError, AttributeError):
            coroutine.close()
            raise _gone() from None

    def _require_connection(self) -> None:
        if self._client.status != "running":
            raise _gone()


def _run_on_worker(version: str, call: bytes) -> bytes:
    """Run a pickled function and task, and return the pickled pair of its value and its error.

    As the task's own error comes back as a value, any that Dask raises is the cluster's fault. One
    such fault is a worker whose pktref is not of the client's ``version``.
    """
    if version != __version__:
        raise RuntimeError(f"a worker has pktref {__version__}, and the client {version}")
    function, task = pickle.loads(call)
    try:
        return bytes(dumps((function(task), None)))
    except Exception as error:
        return bytes(dumps((None, error)))


def _connect_timeout() -> float:
    """Return Dask's timeout for connecting, in seconds. Users of a slow cluster can raise it."""
    return float(parse_timedelta(dask.config.get("distributed.comm.timeouts.connect")))


def _gone() -> NoAnswerError:
    """Return the error to raise when the scheduler cannot be reached."""
    return NoAnswerError(
        "the Dask cluster has shut down, or its scheduler no longer answers. "
        "Start it again, or solve without it."
    )


def _failed(error: Exception) -> NoAnswerError:
    """Return the error to raise when Dask itself has failed to run a task."""
    if isinstance(error, CancelledError | OSError):
        return _gone()
    return NoAnswerError(
        f"the Dask cluster could not run a task: {' '.join(str(error).split())} "
        f"(its scheduler and workers all need pktref {__version__}, and enough memory)"
    )
