"""pktref's methods beside general solvers, on the same instances in the same run."""

import json
from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path

from benchmarks import table
from benchmarks.measure import Case, Measurement, checked, run, solve

GENERAL = ("highs", "cbc", "cp-sat", "pdlp")
SOLVERS = ("priced", "priced:3", *GENERAL, "ntg", "paper")
CASES = ("uniform-small", "bursty-small", "local-small", "uniform-medium")


def peers(
    cases: Iterable[Case], solvers: Sequence[str], folder: Path, *, limit: float, grace: float
) -> None:
    """A row for each case and solver. ``METHOD:SECONDS`` gives a solver a limit of its own.

    The share is of the run's own checked bound, or else of the best that an earlier row of the
    case has. A general solver's bound is its own claim. The ratio is to the first solver's time.
    """
    table.header(
        *("instance", "seed", "solver", "delivered", "checked bound", "share"),
        *("seconds", "time ratio", "peak MiB", "note"),
    )
    for case in cases:
        outcomes: list[Measurement] = []
        for solver in solvers:
            if solver.startswith(("cp-sat", "pdlp")) and find_spec("ortools") is None:
                table.row(case.name, case.seed, solver, *[None] * 6, "needs `pip install ortools`")
                continue
            outcome, note = _measure(case, solver, folder / "schedule.json", limit, grace)
            outcomes.append(outcome)
            best = min((each.bound for each in outcomes if each.bound is not None), default=None)
            table.row(
                *(case.name, case.seed, solver, outcome.value, outcome.bound),
                *(table.percent(outcome.share(best)), outcome.run.seconds),
                outcome.run.seconds / outcomes[0].run.seconds,
                *(table.mebibytes(outcome.run), outcome.run.failure or note),
            )


def _measure(
    case: Case, solver: str, schedule: Path, limit: float, grace: float
) -> tuple[Measurement, str]:
    name, _, seconds = solver.partition(":")
    own = float(seconds) if seconds else None
    kill_after = (own or limit) + grace
    if name not in GENERAL:
        outcome = solve(case, schedule, method=name, limit=own, kill_after=kill_after)
        return outcome, "proved optimal" if outcome.share() == 1 else ""
    schedule.unlink(missing_ok=True)
    arguments = (name, own or limit, case.path, schedule, *case.flags)
    outcome = checked(case, run("benchmarks.general", *arguments, kill_after=kill_after), schedule)
    if outcome.run.failure:
        return outcome, ""
    claims = json.loads(outcome.run.output.splitlines()[-1])
    verdict = "no bound" if claims["bound"] is None else f"claims at most {claims['bound']:,}"
    if name == "pdlp":
        verdict += ", a bound without a schedule"
    elif outcome.value is None:
        verdict = "no schedule"
    elif outcome.value == claims["bound"]:
        verdict = "claims optimal"
    return outcome, f"{verdict}; {claims['seconds']:.1f} s in the solver"
