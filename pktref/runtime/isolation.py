"""Run a method in a child process, so that a stop time or Ctrl-C holds whatever a solver does.

The child is a fresh interpreter. ``multiprocessing`` would run the user's script again, or
fork a process that has threads.
"""

import logging
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from dataclasses import replace
from typing import IO

from pktref.model.errors import NoAnswerError, PktrefError
from pktref.model.instance import Instance
from pktref.runtime.child import GREETING
from pktref.runtime.method import Offer, Search, Settings, Submit

_BOOTSTRAP = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from pktref.runtime import child; getattr(child, sys.argv[2])(int(sys.argv[1]))"
)
# The child is told to stop this much sooner, so that its last offer arrives before it is killed.
_MARGIN_SECONDS = 0.2
_POLL_SECONDS = 0.2


def run_isolated(method: Search, instance: Instance, settings: Settings, submit: Submit) -> bool:
    """Run ``method``, which must be importable, and pass on its offers as they come.

    The child never outlives this call or this process. Its pktref errors are raised here, and
    any other failure of it is a NoAnswerError. It gets no executor.
    """
    if settings.seconds_left() <= 0:
        return False
    margin = min(_MARGIN_SECONDS, settings.seconds_left() / 10)
    inner = replace(settings, executor=None, stop_time=settings.stop_time - margin)
    job = pickle.dumps(sys.path) + pickle.dumps((method, instance, inner), protocol=5)
    messages: queue.SimpleQueue[object] = queue.SimpleQueue()
    with tempfile.TemporaryFile() as noise:
        child = start_child("serve", noise)
        relay = threading.Thread(target=_relay, args=(child, job, messages), daemon=True)
        try:
            relay.start()
            finished = _follow(child, messages, settings, submit)
        finally:
            child.kill()
            child.wait()
            if relay.is_alive():
                relay.join()
            for pipe in filter(None, (child.stdin, child.stdout)):
                with suppress(OSError):
                    pipe.close()
        if finished is None:
            raise NoAnswerError(exit_message(child.returncode, noise))
    return finished


def start_child(entry: str, noise: IO[bytes]) -> subprocess.Popen[bytes]:
    """A process that reads ``sys.path``, and then runs that function of ``runtime.child``."""
    # -P: a file such as pickle.py in the working folder must not shadow the library.
    command = [sys.executable, "-P", "-c", _BOOTSTRAP, str(os.getpid()), entry]
    try:
        return subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=noise
        )
    except OSError as error:
        raise NoAnswerError(f"could not start the solver's process: {error}") from None


def _relay(child: subprocess.Popen[bytes], job: bytes, messages: queue.SimpleQueue[object]) -> None:
    """Do all that can block on the child's pipes. None marks their end."""
    assert child.stdin
    assert child.stdout
    try:
        # A child killed in the middle of a message leaves a pickle that fails in any way.
        with suppress(Exception):
            child.stdin.write(job)
            child.stdin.flush()
            if any(line.endswith(GREETING) for line in child.stdout):
                while True:
                    messages.put(pickle.load(child.stdout))
    finally:
        messages.put(None)


def _follow(
    child: subprocess.Popen[bytes],
    messages: queue.SimpleQueue[object],
    settings: Settings,
    submit: Submit,
) -> bool | None:
    """Whether the method ran to its end, or None if the child died by itself."""
    late = False
    while True:
        if not late and settings.seconds_left() <= 0:
            late = True
            child.kill()  # What it has already sent still counts.
        try:
            wait = _POLL_SECONDS if late else min(_POLL_SECONDS, max(0, settings.seconds_left()))
            message = messages.get(timeout=wait)
        except queue.Empty:
            continue
        match message:
            case Offer():
                submit(message)
            case logging.LogRecord():
                logger = logging.getLogger(message.name)
                if logger.isEnabledFor(message.levelno):
                    logger.handle(message)
            case PktrefError():
                raise message
            case bool():
                return message
            case _:
                with suppress(subprocess.TimeoutExpired):
                    child.wait(1)  # For its own exit status, rather than that of our kill.
                return False if late else None


def exit_message(status: int, noise: IO[bytes]) -> str:
    noise.seek(max(0, noise.seek(0, os.SEEK_END) - 500))
    last_line = noise.read().decode(errors="replace").strip().splitlines()[-1:]
    how = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
    hint = ", perhaps for lack of memory" if status == -9 else ""
    return ": ".join([f"the solver's process {how}{hint}", *last_line])
