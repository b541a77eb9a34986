"""How much of its checked bound a method delivers in a given time."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import takewhile
from pathlib import Path
from statistics import fmean

from benchmarks import table
from benchmarks.cases import FAMILIES
from benchmarks.measure import Case, solve

CASES = tuple(name for name, family in FAMILIES.items() if family.requests >= 10_000)


def share(cases: Iterable[Case], limits: Sequence[float], folder: Path, *, method: str) -> None:
    """A row for each case and limit, then a summary over the seeds. Limit 0 is default effort."""
    table.header(
        *("instance", "seed", "time limit", "delivered", "checked bound", "share"),
        *("rejected", "gap"),
        *("seconds", "seconds to check", "peak MiB", "note"),
    )
    shares: defaultdict[tuple[str, str], list[float]] = defaultdict(list)
    for case in cases:
        for limit in limits:
            outcome = solve(case, folder / "schedule.json", method=method, limit=limit or None)
            rejected = None if outcome.value is None else _rejected(folder / "schedule.json")
            shown = f"{limit:g}" if limit else "none"
            table.row(
                *(case.name, case.seed, shown, outcome.value, outcome.bound),
                *(table.percent(outcome.share()), rejected, outcome.gap()),
                *(outcome.run.seconds, outcome.check_seconds),
                *(table.mebibytes(outcome.run), outcome.run.failure),
            )
            # A run that failed counts as 0, so that no summary hides it.
            shares[case.name, shown].append(outcome.share() or 0.0)
    if any(len(found) > 1 for found in shares.values()):
        table.header("instance", "time limit", "seeds", "mean share", "worst share")
        for key, found in shares.items():
            table.row(*key, len(found), table.percent(fmean(found)), table.percent(min(found)))


def _rejected(schedule: Path) -> int:
    """Counted a line at a time, as the harness must stay small."""
    with schedule.open() as lines:
        return sum(line.count("null") for line in takewhile(lambda x: '"ids"' not in x, lines))
