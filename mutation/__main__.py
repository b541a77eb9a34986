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
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Self

from mutation.operators import Mutant, mutants_of

ROOT = Path(__file__).resolve().parents[1]
# Loaded once, for all mutants. pktref is not among them, since each has its own.
_LIBRARIES = "hypothesis highspy mip networkx numba psutil scipy.sparse.csgraph scipy.special"
_MEMORY = 6 * 2**30
# A mutant that takes this many times as long as the true code, and these seconds more, hangs.
_PATIENCE, _GRACE = 3, 12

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
        self.rows: dict[str, tuple[float, list[Path]]] = {}
        with _Copy(self.original) as code:
            self.digest = code.run(_digest, 120)
            for row in str(code.run(_ids, 120)).split():
                began = time.monotonic()
                if code.run(partial(_holds, row), 600) != "holds":
                    raise SystemExit(f"{row} fails on the code as it is")
                files = str(code.run(partial(_files, row), 60)).split()
                self.rows[row] = time.monotonic() - began, [*map(Path, files)]

    def fate(self, mutant: Mutant) -> tuple[str, str]:
        """What became of the mutant, and in which row."""
        target = mutant.path.relative_to(ROOT)
        with tempfile.TemporaryDirectory(dir=self.folder) as name:
            copy = Path(shutil.copytree(self.original, Path(name) / "code"))
            (copy / target).write_text(mutant.source((copy / target).read_text()))
            with _Copy(copy) as code:
                if code.run(_digest, _GRACE) == self.digest:
                    return "harmless", ""
                # The rows about the mutant's own file or folder first, and then the quickest.
                order = [
                    (target not in files, target.parent not in [f.parent for f in files], s, row)
                    for row, (s, files) in self.rows.items()
                ]
                for *_, seconds, row in sorted(order):
                    outcome = code.run(partial(_holds, row), _PATIENCE * seconds + _GRACE)
                    if outcome != "holds":
                        return "hangs" if outcome is None else "killed", row
        return "SURVIVES", ""


class _Copy:
    """A process that imports the code in ``folder``. It starts anew after a hang or a crash."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.process: BaseProcess | None = None

    def run(self, job: Callable[[], str], seconds: float) -> str | None:
        """What ``job`` returns, or None if it takes too long."""
        if self.process is None:
            self.pipe, theirs = _processes.Pipe()
            self.process = _processes.Process(target=_serve, args=(self.folder, theirs))
            self.process.start()
            theirs.close()
        self.pipe.send(job)
        answered = self.pipe.poll(seconds)
        with suppress(EOFError, OSError):
            if answered:
                return str(self.pipe.recv())
        self.__exit__()
        return "crashed" if answered else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.process is not None:
            self.process.kill()
            self.process.join()
        self.process = None


def _serve(folder: Path, pipe: Connection) -> None:
    sys.path.insert(0, str(folder))
    resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())
    while True:
        pipe.send(pipe.recv()())


def _digest() -> str:
    from mutation.results import digest

    return digest()


def _ids() -> str:
    from pktref.lemmas import statement_ids

    return " ".join(statement_ids())


def _holds(row: str) -> str:
    from pktref.lemmas import check_statement

    return "holds" if check_statement(row).holds else "fails"


def _files(row: str) -> str:
    from pktref import paper
    from pktref.lemmas.rows import STATEMENTS

    modules = (getattr(paper, name).__module__ for name in STATEMENTS[row].functions)
    return " ".join(module.replace(".", "/") + ".py" for module in modules)


if __name__ == "__main__":
    # A child process can find these functions only under the module's real name.
    from mutation.__main__ import main as run

    sys.exit(run())
