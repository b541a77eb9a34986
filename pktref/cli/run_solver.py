"""Run the solver for a command, with its seed, time limit, workers, cluster and progress line."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument

from pktref import files
from pktref.cli import library
from pktref.cli.clock import MOMENT, elapsed, time_left
from pktref.cli.progress import describe_solving, progress_line
from pktref.cli.status import tell
from pktref.model.certificate import Certificate
from pktref.model.instance import Instance
from pktref.model.result import Result, StoredSchedule

ScheduleArgument = Annotated[
    str | None,
    Argument(metavar="SCHEDULE", help="A schedule file. Without one, it is solved for first."),
]


@dataclass(frozen=True)
class Solving:
    """The options of a command that say how to run the solver. Each is named after its flag."""

    seed: int
    time_limit: float | None
    workers: int | None
    scheduler: str | None
    solvers: str | None = None

    @property
    def is_out_of_time(self) -> bool:
        return self.time_limit is not None and elapsed() >= self.time_limit

    @contextmanager
    def solver(self, method: str, reserve: float = 0.0) -> Iterator[Callable[..., Result]]:
        """Yield ``solve`` with the method and these options filled in, and show its progress.

        ``reserve`` seconds of the time limit are held back for the work that follows.
        """
        line = progress_line(method, describe_solving)
        with executor_at(self.scheduler) as executor, line as progress:
            yield partial(
                library.solving.solve,
                method=method,
                seed=self.seed,
                time_limit=time_left(self.time_limit, reserve=reserve),
                workers=self.workers,
                executor=executor,
                progress=progress,
                solvers=self.solvers,
            )

    def run(self, instance: Instance, method: str) -> Result:
        """Solve the instance by this method, with these options."""
        with self.solver(method) as solve:
            return solve(instance)


def executor_at(scheduler: str | None) -> AbstractContextManager[Executor | None]:
    """Return a context that yields the cluster of ``--scheduler``, or None for the local cores."""
    return nullcontext() if scheduler is None else library.cluster_executor(scheduler)


def method_files(*methods: str) -> list[Path]:
    """Return the FILE of each ``FILE.py:NAME``. Each text may list several, with commas."""
    names = (name.strip() for text in methods for name in (text, *text.split(",")))
    return [library.file_of(name) for name in names if ":" in name]


def schedule_and_prices(
    instance: Instance, path: str | None, solving: Solving, *, method: str, needs_prices: bool
) -> tuple[Result | StoredSchedule, Certificate | None]:
    """Return the schedule to explain or draw, and separate prices for it if those are needed.

    The schedule is read from ``path``, or without one is found by ``method``. If it has no prices
    and the caller ``needs_prices``, they come from a run of ``priced``. Otherwise they are None.
    """
    schedule: Result | StoredSchedule
    if path is None:
        schedule = solving.run(instance, method)
    else:
        schedule = files.read_schedule(path, instance=instance)
    if schedule.certificate is not None or not needs_prices:
        return schedule, None
    library.check.assert_valid(instance, schedule)  # So that a fault is shown before the wait.
    tell("pktref: the schedule has no prices, so they come from a run of priced")
    limit = solving.time_limit
    if path is None and solving.is_out_of_time:
        tell(f"pktref: {method} has used the time, so that run gets only a moment")
        limit = elapsed() + MOMENT
    pricing = replace(solving, solvers=None, time_limit=limit)
    return schedule, pricing.run(instance, "priced").certificate
