"""Long traces and long lines at default effort, and the checker on a million requests."""

import json
from collections.abc import Sequence
from pathlib import Path

from benchmarks import table
from benchmarks.cases import Family
from benchmarks.measure import run, solve

# 17 requests a step.
_TRACE = Family("uniform", 64, 58_824, 1_000_000, 2, 2)
_TENTH = _TRACE.shrunk(0.1)
# The family, the workers if not the default, and the row that the time is compared with.
_SOLVES: dict[str, tuple[Family, int | None, str | None]] = {
    "100k": (_TENTH, None, None),
    "1m": (_TRACE, None, "100k"),
    "two-workers": (_TENTH, 2, None),
    "one-worker": (_TENTH, 1, "two-workers"),
    "long-line": (Family("local", 5_000, 80, 200_000, 2, 1), None, None),
}
ROWS = (*_SOLVES, "checker")


def scale(rows: Sequence[str], folder: Path, *, method: str, size: float) -> None:
    """Reading, checking and writing are part of ``seconds``, and are timed again on their own."""
    if chosen := [name for name in _SOLVES if name in rows]:
        _solves(chosen, folder, method, size)
    if "checker" in rows:
        _checker(folder, size)


def _solves(names: Sequence[str], folder: Path, method: str, size: float) -> None:
    table.header(
        *("row", "nodes", "requests", "delivered", "checked bound", "share", "seconds"),
        *("peak MiB", "read", "check", "write", "note"),
    )
    schedule, seconds = folder / "schedule.json", dict[str | None, float]()
    for name in names:
        family, workers, base = _SOLVES[name]
        family = family.shrunk(size)
        case = family.write(f"{family.kind}-{family.requests}", folder)
        outcome = solve(case, schedule, *(("--workers", workers) if workers else ()), method=method)
        note, phases = outcome.run.failure, [None] * 3
        if not note:
            seconds[name] = outcome.run.seconds
            phases = json.loads(run("benchmarks.phases", case.path, schedule).required().output)
            if base in seconds:
                note = f"{seconds[name] / seconds[base]:.2f} times as long as {base}"
        table.row(
            *(name, family.nodes, family.requests, outcome.value, outcome.bound),
            *(table.percent(outcome.share()), outcome.run.seconds, table.mebibytes(outcome.run)),
            *(*phases, note),
        )


def _checker(folder: Path, size: float) -> None:
    family, schedule = _TRACE.shrunk(size), folder / "schedule.json"
    case = family.write(f"{family.kind}-{family.requests}", folder)
    run("pktref", "solve", case.path, "--method", "ntg", "-o", schedule).required()
    table.header("command, on an `ntg` schedule", "requests", "seconds", "peak MiB")
    for command in (["pktref", "check"], ["checkers"]):
        check = run(command[0], *command[1:], case.path, schedule).required()
        shown = f"`python -m {' '.join(command)}`"
        table.row(shown, family.requests, check.seconds, table.mebibytes(check))
