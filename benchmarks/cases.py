"""The instances to measure on: generated families, and files passed in."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.measure import BenchmarkError, Case, run


@dataclass(frozen=True)
class Family:
    """The arguments of ``pktref generate``. With ``idle``, every so many steps an hour passes."""

    kind: str
    nodes: int
    steps: int
    requests: int
    buffer: int
    capacity: int
    idle: int | None = None
    more: tuple[str, ...] = ()

    def shrunk(self, factor: float) -> Family:
        """The same traffic a step, for a shorter time."""
        steps, requests = (max(1, round(size * factor)) for size in (self.steps, self.requests))
        return replace(self, steps=steps, requests=requests)

    def write(self, name: str, folder: Path, seed: int = 0) -> Case:
        path = folder / f"{name}-{seed}.json"
        sizes = ("--nodes", self.nodes, "--steps", self.steps, "--requests", self.requests)
        network = ("-B", self.buffer, "-c", self.capacity)
        if not path.exists():
            arguments = (self.kind, *sizes, *network, *self.more, "--seed", seed, "-o", path)
            run("pktref", "generate", *arguments).required()
            if self.idle:
                run("benchmarks.unix_times", path, self.idle).required()
        return Case(name, path, seed=seed)


FAMILIES = {
    "uniform-small": Family("uniform", 16, 40, 300, 2, 1),
    "bursty-small": Family("bursty", 16, 64, 400, 2, 2),
    "local-small": Family("local", 32, 40, 600, 1, 1),
    "hotspot-small": Family("hotspot", 16, 40, 300, 2, 1),
    "uniform-medium": Family("uniform", 32, 100, 1_000, 2, 2),
    "uniform": Family("uniform", 64, 600, 10_000, 2, 2),
    "bursty": Family("bursty", 64, 600, 10_000, 2, 2),
    "local": Family("local", 256, 150, 20_000, 2, 1),
    "hotspot": Family("hotspot", 64, 600, 10_000, 2, 2),
    "adversarial": Family("adversarial", 32, 200, 10_000, 2, 2),
    "wide": Family("uniform", 256, 180, 4_000, 2, 2),
    "light": Family("uniform", 32, 6_000, 40_000, 2, 3),
    "due": Family("uniform", 64, 600, 10_000, 2, 2, more=("--max-slack", "8")),
    "fares": Family("uniform", 64, 600, 10_000, 2, 2, more=("--weights", "distance")),
    "deep-buffers": Family("uniform", 32, 600, 10_000, 50, 1),
    "huge-buffers": Family("uniform", 32, 600, 10_000, 300, 2),
    "wide-links": Family("uniform", 32, 40, 10_000, 1, 50),
    "huge-links": Family("bursty", 16, 20, 20_000, 2, 300),
    "both-huge": Family("uniform", 16, 20, 20_000, 200, 200),
    "unix-times": Family("uniform", 32, 600, 10_000, 2, 2, idle=30),
}


def file_case(argument: str) -> Case:
    """``FILE`` for a JSON instance, and ``FILE:B:c`` for a table."""
    match = re.fullmatch(r"(.+):(\d+):(\d+)", argument)
    path = Path(match[1] if match else argument).resolve()
    if not path.is_file():
        raise BenchmarkError(
            f"{argument!r} is no FILE or FILE:B:c, and none of the families {', '.join(FAMILIES)}"
        )
    return Case(path.stem, path, ("-B", match[2], "-c", match[3]) if match else ())


def cases(names: Sequence[str], seeds: int, size: float, folder: Path) -> Iterator[Case]:
    """Each file once, and each family once a seed. A wrong name is refused before any is run."""
    files = {name: file_case(name) for name in names if name not in FAMILIES}
    for name in names:
        if name in files:
            yield files[name]
        else:
            family = FAMILIES[name].shrunk(size)
            yield from (family.write(name, folder, seed) for seed in range(seeds))
