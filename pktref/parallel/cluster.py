"""Dask behind one typed door.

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
# Even at the stop time, a busy scheduler gets this long before it is called gone.
_ANSWER_SECONDS = 5.0


@contextmanager
def connect(address: str) -> Iterator[Executor]:
    """Join the cluster at ``address``, without becoming Dask's default client."""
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
    """The cluster of a Dask client, or of its executor, whose restrictions then hold."""
    if isinstance(executor, ClientExecutor):
        return Cluster(executor._client, executor._kwargs)
    return Cluster(executor, {}) if isinstance(executor, Client) else None


class Cluster:
    """A Dask client that is never waited on without a limit."""

    def __init__(self, client: Client, options: Mapping[str, object]) -> None:
        if client.asynchronous:
            raise InputError("an asynchronous Dask client cannot serve: make a plain Client")
        self._client: Any = client
        self._options = options

    def threads(self) -> int:
        return sum(self._ask(self._client.nthreads, _connect_timeout()).values())

    def submit(self, function: Callable[[_Task], _Value], task: _Task) -> Future[_Value]:
        self._require_connection()
        # As bytes, which Dask cannot mistake for a graph, and under a key that is never reused.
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
            # Workers that look idle may be sending the result, so the stop time spares them.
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
        try:
            return asyncio.run_coroutine_threadsafe(coroutine, self._client.loop.asyncio_loop)
        except (RuntimeError, AttributeError):
            coroutine.close()
            raise _gone() from None

    def _require_connection(self) -> None:
        if self._client.status != "running":
            raise _gone()


def _run_on_worker(version: str, call: bytes) -> bytes:
    """Return the task's own error as a value, so that what Dask raises is the cluster's fault."""
    if version != __version__:
        raise RuntimeError(f"a worker has pktref {__version__}, and the client {version}")
    function, task = pickle.loads(call)
    try:
        return bytes(dumps((function(task), None)))
    except Exception as error:
        return bytes(dumps((None, error)))


def _connect_timeout() -> float:
    """Dask's own setting, so that a cluster which is slow to scale up can raise it."""
    return float(parse_timedelta(dask.config.get("distributed.comm.timeouts.connect")))


def _gone() -> NoAnswerError:
    return NoAnswerError(
        "the Dask cluster has shut down, or its scheduler no longer answers. "
        "Start it again, or solve without it."
    )


def _failed(error: Exception) -> NoAnswerError:
    if isinstance(error, CancelledError | OSError):
        return _gone()
    return NoAnswerError(
        f"the Dask cluster could not run a task: {' '.join(str(error).split())} "
        f"(its scheduler and workers all need pktref {__version__}, and enough memory)"
    )
