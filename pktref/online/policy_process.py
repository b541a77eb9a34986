"""Run a user's file in a child process, where nothing that it does can spoil our own answer.

What it prints goes to standard error, its modules and its working folder are its own, and a time
limit ends it even if it never returns.
"""

import math
import pickle
import time
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from threading import TIMEOUT_MAX, Timer
from typing import Any

from pktref.methods.contract import Offer, Settings, Submit
from pktref.model.errors import PktrefError
from pktref.model.instance import Instance
from pktref.model.schedule import Schedule
from pktref.online.engine import Line, PolicyRun, new_run, trips_in
from pktref.online.user_code import load_policy, reporting_errors
from pktref.parallel.processes import Child
from pktref.text.notices import notice

# A call gets this many seconds however late it begins, as the child's start-up is not its fault.
_LEAST_SECONDS = 0.25
# A run that is still in the user's code this long after its stop time hands in what it has.
_OVERRUN_SECONDS = 0.1
# If it has not even done that after this long, it is killed.
_KILL_SECONDS = 0.8
# The least and the most seconds that the user's code gets to save its files and exit.
_EXIT_SECONDS = 0.5, 60.0


def search(instance: Instance, settings: Settings, submit: Submit) -> bool:
    """Submit the schedule of the method ``FILE.py:NAME``, and return whether it is complete."""
    with closing(PolicyProcess(settings.method)) as process:
        outcome = process.play(instance, settings.stop_time)
        submit(Offer(outcome.schedule))
    return outcome.complete


class PolicyProcess:
    """The child process of one method ``FILE.py:NAME``. It starts whenever it is needed.

    Attributes:
        longest_call: The seconds of the longest call that has returned.
    """

    def __init__(self, method: str) -> None:
        self.method, self.longest_call = method, 0.0
        self._child: Child | None = None
        self._exit_by = math.inf

    def loads_in(self, seconds: float) -> bool:
        """Return whether the file loads in time. Raise ``InputError`` if it has no such policy."""
        stop_time = time.monotonic() + seconds
        with suppress(TimeoutError):
            self.call(partial(_load, self.method), (), lambda: stop_time - time.monotonic())
            return True
        return False

    def play(self, instance: Instance, stop_time: float = math.inf) -> PolicyRun:
        """Load the file anew, and run its policy until ``time.monotonic`` passes ``stop_time``."""
        handed_in: list[PolicyRun] = []

        def seconds_left() -> float:
            return 0 if handed_in else stop_time + _KILL_SECONDS - time.monotonic()

        with suppress(TimeoutError):
            play = partial(_play, self.method)
            handed_in[:] = [self.call(play, (instance, stop_time), seconds_left, handed_in.append)]
        nothing = [None] * len(instance.requests)
        return handed_in[0] if handed_in else PolicyRun(Schedule(nothing), False, 0)

    def call(
        self,
        function: Callable[..., object],
        arguments: tuple[object, ...],
        seconds_left: Callable[[], float],
        receive: Callable[[Any], None] = lambda _: None,
    ) -> Any:
        """Return what ``function`` returns in the child, as ``Child.call`` does."""
        began = math.inf

        def hear(message: object) -> None:
            nonlocal began
            if message is _begun:
                began = time.monotonic()
            else:
                receive(message)

        def allowed() -> float:
            return max(seconds_left(), began + _LEAST_SECONDS - time.monotonic())

        if self._child is None or not self._child.is_alive:
            self.close()  # One may have been killed just as it answered.
            self._child = Child(self.method, echo=True)
        self._exit_by = time.monotonic() + seconds_left()
        try:
            value = self._child.call(
                pickle.dumps(partial(_begun, function)), arguments, hear, allowed
            )
        except PktrefError:
            self.close()
            raise
        except BaseException:
            child, self._child = self._child, None
            child.close()  # It may still be at work on this call.
            raise
        self.longest_call = max(self.longest_call, time.monotonic() - began)
        return value

    def close(self) -> None:
        """Let the child process exit, if there is one. Kill it if that takes too long."""
        if self._child is not None:
            child, self._child = self._child, None
            least, most = _EXIT_SECONDS
            if not child.close(patience=min(max(self._exit_by - time.monotonic(), least), most)):
                notice(self.method, "its process was slow to exit, and was killed")


def _begun(function: Callable[..., object], *arguments: Any) -> object:
    """Tell the parent that a call has begun, by sending it this function, and make the call."""
    arguments[-1](_begun)
    return function(*arguments)


def _load(method: str, _send: object) -> None:
    load_policy(method)


def _play(
    method: str, instance: Instance, stop_time: float, send: Callable[[PolicyRun], None]
) -> PolicyRun:
    """Do the work of ``PolicyProcess.play``. If the policy overruns, ``send`` what there is."""
    stop_time = max(stop_time, time.monotonic() + _LEAST_SECONDS)
    policy = load_policy(method)
    with reporting_errors(method, in_child=True):
        run = new_run(Line(instance.network), trips_in(instance), policy)
        seconds = min(stop_time + _OVERRUN_SECONDS - time.monotonic(), TIMEOUT_MAX)
        alarm = Timer(seconds, lambda: send(run.outcome(instance, complete=False)))
        alarm.start()
        try:
            complete = run.play(stop_time)
        finally:
            alarm.cancel()
            alarm.join()
    return run.outcome(instance, complete=complete)
