"""Time whole commands, and have ``pktref check`` judge what they wrote.

Linux starts a child's peak memory at its parent's. So the harness holds no large instance itself.
"""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


class BenchmarkError(Exception):
    """A step that the measurements rest on has failed."""


@dataclass(frozen=True)
class Run:
    """A finished command. ``peak`` is the resident bytes of its largest process."""

    seconds: float
    peak: int
    status: int
    overran: bool
    output: str
    errors: str

    @property
    def failure(self) -> str | None:
        if self.overran:
            return "killed: overran"
        if self.status:
            return ": ".join([f"exit {self.status}", *self.errors.strip().splitlines()[-1:]])
        return None

    def required(self) -> Run:
        if self.failure:
            raise BenchmarkError(self.failure)
        return self


def run(
    module: str,
    *arguments: object,
    kill_after: float | None = None,
    environment: Mapping[str, str] | None = None,
) -> Run:
    """Run ``python -m module``, and kill it with all its children if it overruns."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    overran = threading.Event()
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=errors,
            cwd=ROOT,
            env={**os.environ, **(environment or {})},
            start_new_session=True,
        )

        def kill() -> None:
            overran.set()
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

        watchdog = threading.Timer(kill_after or threading.TIMEOUT_MAX, kill)
        try:
            watchdog.start()
            _, status, usage = os.wait4(process.pid, 0)
        except BaseException:
            kill()
            raise
        finally:
            watchdog.cancel()
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        output.seek(0)
        errors.seek(0)
        return Run(
            seconds, peak, process.returncode, overran.is_set(), output.read(), errors.read()
        )


@dataclass(frozen=True)
class Case:
    """An instance file, and the flags that reading it needs."""

    name: str
    path: Path
    flags: tuple[str, ...] = ()
    seed: int = 0


@dataclass(frozen=True)
class Measurement:
    """A solver's run, with the value and the bound as the checker found them."""

    run: Run
    value: int | None = None
    bound: int | None = None
    check_seconds: float | None = None

    def gap(self) -> int | None:
        """The most that a better schedule could add."""
        return None if self.bound is None or self.value is None else self.bound - self.value

    def share(self, bound: int | None = None) -> float | None:
        """The value over the run's own bound, or else over the one given."""
        bound = bound if self.bound is None else self.bound
        if self.value is None or bound is None:
            return None
        return self.value / bound if bound else 1.0


def checked(case: Case, solving: Run, schedule: Path) -> Measurement:
    """Judge the schedule that a run wrote, if it wrote one. An invalid one ends the benchmark."""
    if solving.failure or not schedule.exists():
        return Measurement(solving)
    check = run("pktref", "check", case.path, schedule, *case.flags, "--json")
    if check.status == 1:
        raise BenchmarkError(f"{case.name}: the schedule failed its check: {check.output[:300]}")
    report = json.loads(check.required().output)
    return Measurement(solving, report["value"], report["bound"], check.seconds)


def solve(
    case: Case,
    schedule: Path,
    *flags: object,
    method: str,
    limit: float | None = None,
    kill_after: float | None = None,
    without: str | None = None,
) -> Measurement:
    """Run ``pktref solve`` from the instance's file to the schedule's, and check the result."""
    schedule.unlink(missing_ok=True)
    flags += ("--method", method, "--seed", case.seed, "-o", schedule)
    if limit is not None:
        flags += ("--time-limit", limit)
    program = ("benchmarks.without", without) if without else ("pktref",)
    solving = run(*program, "solve", case.path, *case.flags, *flags, kill_after=kill_after)
    return checked(case, solving, schedule)
