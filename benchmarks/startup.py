"""The first run after installing, which compiles, and the runs after it."""

from pathlib import Path
from statistics import median

from benchmarks import table
from benchmarks.cases import FAMILIES
from benchmarks.measure import ROOT, run

EXAMPLE = ROOT / "examples" / "small.json"


def startup(folder: Path, *, method: str, repeats: int) -> None:
    """Start from an empty cache. The last row shows any kernel that the example did not need."""
    cache = {"NUMBA_CACHE_DIR": str(folder / "cache")}
    larger = FAMILIES["uniform-small"].write("larger", folder).path
    table.header("run", "seconds", "peak MiB", "says that it compiles")
    for name, path, times in [
        ("the example, first run", EXAMPLE, 1),
        (f"the example, median of the next {repeats}", EXAMPLE, repeats),
        ("then 300 requests", larger, 1),
    ]:
        runs = [
            run("pktref", "solve", path, "--method", method, environment=cache).required()
            for _ in range(times)
        ]
        said = "yes" if any("compiling" in each.errors for each in runs) else "no"
        table.row(
            name, median(each.seconds for each in runs), max(map(table.mebibytes, runs)), said
        )


def warm_up(folder: Path) -> None:
    """Fill the cache of compiled code, so that no measurement includes compiling."""
    case = FAMILIES["uniform-small"].write("warm-up", folder)
    run("pktref", "solve", case.path).required()
