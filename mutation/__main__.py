"""``python -m mutation``: plant a random sample of bugs, one at a time, in a copy of the code."""

import argparse
import multiprocessing
import os
import random
import resource
import shutil
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

from mutation.operators import Mutant, mutants_of

ROOT = Path(__file__).resolve().parents[1]
# Loaded once, for all mutants. pktref is not among them, since each has its own.
_LIBRARIES = "hypothesis highspy mip networkx numba psutil scipy.sparse.csgraph scipy.special"
_MEMORY = 6 * 2**30
# A mutant that takes this many times as long as the true code, and these seconds more, hangs.
_PATIENCE, _GRACE = 4, 15

_processes = multiprocessing.get_context("forkserver")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m mutation", description=__doc__)
    parser.add_argument("--sample", type=int, default=320, help="how many mutants to try")
    parser.add_argument("--seed", type=int, default=0, help="picks the sample")
    parser.add_argument("--only", nargs="+", default=[""], metavar="FILE:LINE", help="pick these")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    options = parser.parse_args()
    _processes.set_forkserver_preload(_LIBRARIES.split())
    modules = sorted(p for p in (ROOT / "pktref" / "paper").rglob("*.py") if p.stem != "__init__")
    every = [mutant for path in modules for mutant in mutants_of(path)]
    every = [mutant for mutant in every if mutant.description.startswith(tuple(options.only))]
    sample = random.Random(options.seed).sample(every, min(options.sample, len(every)))

    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(options.workers) as pool:
        judge = Judge(Path(folder))
        fates = Counter[str]()
        for mutant, (fate, row) in zip(sample, pool.map(judge.fate, sample), strict=True):
            fates[fate] += 1
            print(f"{fate:10}{row:26}{mutant.description}", flush=True)
    changing = len(sample) - fates["harmless"]
    print(f"{len(sample)} of {len(every):,} mutants; {changing} change a result: {dict(fates)}")
    print(f"the suite stops {1 - fates['SURVIVES'] / max(1, changing):.1%} of those")
    return 0


class Judge:
    """Knows the true code's results, and how long each row takes on it."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.original = folder, folder / "original"
        for package in ("pktref", "checkers"):
            shutil.copytree(ROOT / package, self.original / package)
        self.digest = _isolated(self.original, _digest, 120)
        timings = _isolated(self.original, _time_rows, 600)
        if {self.digest, timings} & {None, "crashed"}:
            raise SystemExit("the code fails as it is: run `pktref lemmas`")
        self.rows = {}
        for line in str(timings).splitlines():
            row, seconds, *files = line.split()
            self.rows[row] = float(seconds), files

    def fate(self, mutant: Mutant) -> tuple[str, str]:
        """What became of the mutant, and in which row."""
        with tempfile.TemporaryDirectory(dir=self.folder) as name:
            copy = Path(shutil.copytree(self.original, Path(name) / "code"))
            target = copy / mutant.path.relative_to(ROOT)
            target.write_text(mutant.source(target.read_text()))
            if _isolated(copy, _digest, _GRACE) == self.digest:
                return "harmless", ""
            # The rows about the mutant's own file first, and then the quickest.
            order = [(target.name not in files, s, row) for row, (s, files) in self.rows.items()]
            for _, seconds, row in sorted(order):
                outcome = _isolated(copy, partial(_holds, row), _PATIENCE * seconds + _GRACE)
                if outcome != "holds":
                    return "hangs" if outcome is None else "killed", row
        return "SURVIVES", ""


def _isolated(code: Path, job: Callable[[], str], seconds: float) -> str | None:
    """What ``job`` returns in a process that imports ``code``. None if it takes too long."""
    receiving, sending = _processes.Pipe(duplex=False)
    process = _processes.Process(target=_serve, args=(code, job, sending))
    process.start()
    sending.close()
    try:
        return str(receiving.recv()) if receiving.poll(seconds) else None
    except EOFError:
        return "crashed"
    finally:
        process.kill()
        process.join()


def _serve(code: Path, job: Callable[[], str], sending: Connection) -> None:
    sys.path.insert(0, str(code))
    resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())
    sending.send(job())


def _digest() -> str:
    from mutation.results import digest

    return digest()


def _holds(row: str) -> str:
    from pktref.lemmas import check_statement

    return "holds" if check_statement(row).holds else "fails"


def _time_rows() -> str:
    from pktref import paper
    from pktref.lemmas import check_statement, statement_ids

    lines = []
    for row in statement_ids():
        began, outcome = time.monotonic(), check_statement(row)
        assert outcome.holds, row
        files = [getattr(paper, f).__module__.rpartition(".")[2] + ".py" for f in outcome.functions]
        lines.append(" ".join([row, str(time.monotonic() - began), *files]))
    return "\n".join(lines)


if __name__ == "__main__":
    # A child process can find these functions only under the module's real name.
    from mutation.__main__ import main as run

    sys.exit(run())
