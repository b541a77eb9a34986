"""The schedule that ``explain`` and ``plot`` are about: a file's, or one found first."""

from dataclasses import dataclass, replace
from typing import Annotated

from typer import Argument

from pktref.cli.clock import elapsed, time_left
from pktref.cli.options import executor_at
from pktref.cli.progress import progress_line
from pktref.cli.status import tell
from pktref.files.schedules import read_schedule
from pktref.model.certificate import Certificate
from pktref.model.instance import Instance
from pktref.model.result import Result, StoredSchedule

ScheduleArgument = Annotated[
    str | None,
    Argument(metavar="SCHEDULE", help="A schedule file. Without one, it is solved for first."),
]


@dataclass(frozen=True)
class Solving:
    """A command's options for ``solve``."""

    seed: int
    time_limit: float | None
    workers: int | None
    scheduler: str | None
    solvers: str | None = None

    @property
    def is_out_of_time(self) -> bool:
        return self.time_limit is not None and elapsed() >= self.time_limit

    def run(self, instance: Instance, method: str) -> Result:
        from pktref.solving import solve

        with executor_at(self.scheduler) as executor, progress_line(method) as progress:
            return solve(
                instance,
                method=method,
                seed=self.seed,
                time_limit=time_left(self.time_limit),
                workers=self.workers,
                executor=executor,
                progress=progress,
                solvers=self.solvers,
            )


def schedule_and_prices(
    instance: Instance,
    path: str | None,
    solving: Solving,
    *,
    method: str = "priced",
    needs_prices: bool,
) -> tuple[Result | StoredSchedule, Certificate | None]:
    """The schedule and, if prices are needed and it has none, those of ``priced``."""
    from pktref.check import assert_valid

    schedule: Result | StoredSchedule
    if path is None:
        schedule = solving.run(instance, method)
    else:
        schedule = read_schedule(path, instance=instance)
    if schedule.certificate is not None or not needs_prices:
        return schedule, None
    assert_valid(instance, schedule)  # Before the wait for prices, not after.
    tell("pktref: the schedule has no prices, so they come from a run of priced")
    return schedule, replace(solving, solvers=None).run(instance, "priced").certificate
