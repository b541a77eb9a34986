"""The share of the bound over whole instances drawn at random, and what each heuristic earns."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import fmean

from benchmarks import table
from benchmarks.measure import Case, run, solve


def drawn(numbers: Iterable[int], folder: Path, *, real: bool = False) -> Iterable[Case]:
    for number in numbers:
        path = folder / f"shape-{number}.json"
        words = run("benchmarks.draw", number, path, *["real"] * real).required().output.strip()
        yield Case(f"{number}: {words}", path)


def shapes(cases: Iterable[Case], without: Sequence[str], folder: Path, *, limit: float) -> None:
    """A row for each case, with a column for each heuristic to go ``without``. Then a summary."""
    table.header("instance", "seconds", "peak MiB", "share", *(f"no {name}" for name in without))
    schedule, rows = folder / "schedule.json", []
    for case in cases:
        whole, *others = (
            solve(case, schedule, method="priced", limit=limit or None, without=switch)
            for switch in (None, *without)
        )
        # A run that failed counts as 0, so that no summary hides it.
        rows.append([outcome.share() or 0.0 for outcome in (whole, *others)])
        shares = map(table.percent, rows[-1])
        table.row(case.name, whole.run.seconds, table.mebibytes(whole.run), *shares)
    table.header("solver", "instances", "optimal", "at 99%", "mean", "worst", "largest loss")
    for index, name in enumerate(["whole", *(f"no {name}" for name in without)]):
        own = [row[index] for row in rows]
        loss = max(row[0] - row[index] for row in rows)
        counts = len(own), own.count(1.0), sum(share >= 0.99 for share in own)
        table.row(name, *counts, *map(table.percent, (fmean(own), min(own), loss)))
