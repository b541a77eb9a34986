"""Run one method on one network, and turn whatever happens into a row."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

from pktref.check import check_schedule
from pktref.files.messages import counted
from pktref.model.errors import CheckError, InputError, NoAnswerError
from pktref.model.instance import Instance
from pktref.model.result import Progress
from pktref.report.comparison import Row
from pktref.report.journeys import AnySchedule
from pktref.solving import solve

Solver: TypeAlias = Callable[[Instance], AnySchedule]


@dataclass(frozen=True)
class Runner:
    """Runs pktref's own methods. ``abandoned`` stops a run in a thread, which Ctrl-C cannot."""

    seed: int
    time_limit: float | None
    workers: int | None = 1
    executor: Executor | None = None
    abandoned: threading.Event | None = None

    def __call__(self, task: tuple[Instance, str]) -> Row:
        instance, method = task
        row = partial(Row, instance.buffer, instance.capacity, method)
        began = time.monotonic()
        try:
            result = solve(
                instance,
                method=method,
                seed=self.seed,
                time_limit=self.time_limit,
                workers=self.workers,
                executor=self.executor,
                progress=self._stop_if_abandoned,
            )
        except NoAnswerError as error:
            return row("no answer", seconds=time.monotonic() - began, note=str(error))
        except CheckError as error:
            return row("invalid", seconds=time.monotonic() - began, note=str(error))
        return row("checked", result.throughput, result.bound, seconds=result.seconds)

    def _stop_if_abandoned(self, _: Progress) -> None:
        if self.abandoned is not None and self.abandoned.is_set():
            raise NoAnswerError("the comparison was abandoned")


def run_guest(instance: Instance, name: str, solver: Solver) -> Row:
    """Run a user's solver in this thread, and put its answer and its claims to the checker."""
    row = partial(Row, instance.buffer, instance.capacity, name)
    began = time.monotonic()
    try:
        answer = solver(instance)
    except Exception as error:  # Whatever the user's code raises, the other rows still count.
        note = f"raised {type(error).__name__}: {error}"
        return row("no answer", seconds=time.monotonic() - began, note=note)
    if answer is None:
        return row("no answer", seconds=time.monotonic() - began, note="returned None")
    try:
        report = check_schedule(instance, answer)
    except InputError as error:
        return row("invalid", seconds=time.monotonic() - began, note=str(error))
    seconds = time.monotonic() - began
    if not report.ok:
        note = f"{counted(len(report.violations), 'violation')}, first: {report.violations[0]}"
        return row("invalid", seconds=seconds, note=note)
    return row("checked", report.throughput, report.bound, seconds=seconds)
