"""The ratios that worst-case finds, against those that it must reach."""

import json
from collections.abc import Sequence
from pathlib import Path
from unittest.mock import patch

from benchmarks import table
from benchmarks.measure import BenchmarkError, Case, checked, run, solve

# Method, nodes, buffer and the ratio to reach, with links of capacity 1.
TARGETS = (
    ("ntg", 8, 1, 2.5),
    ("ntg", 16, 1, 3.1),
    ("ntg", 16, 2, 2.55),
    ("ftg", 8, 1, 4.7),
    ("examples/admission.py:nearest_to_go", 8, 1, 2.2),
)
# Method, the largest slack and the largest weight. Without them, lsf and hwf are lis.
POLICIES = (
    ("ntg", None, 1),
    ("ftg", None, 1),
    ("lis", None, 1),
    ("fifo", None, 1),
    ("lsf", 4, 1),
    ("hwf", None, 4),
)
LINES = (4, 8, 16, 32)
_GROWTH_ATTEMPTS = 48


def targets(seeds: Sequence[int], limit: float, folder: Path) -> None:
    """Whole commands. Both sides of each ratio are taken again from the files."""
    instance, witness, own = (folder / f"{name}.json" for name in ("trap", "witness", "own"))
    table.header("method", "n", "B", "seed", "found", "ratio", "target", "met", "seconds")
    for method, nodes, buffer, target in TARGETS:
        for seed in seeds:
            flags: list[object] = ["--method", method, "--nodes", nodes, "-B", buffer, "--json"]
            flags += ["--seed", seed, "-o", instance, "--witness", witness]
            flags += ["--time-limit", limit] if limit else []
            search, case = run("pktref", "worst-case", *flags).required(), Case(method, instance)
            claim = json.loads(search.output)
            offline, online = claim["offline"], claim["online"]
            again = checked(case, search, witness).value, solve(case, own, method=method).value
            if again != (offline, online):
                raise BenchmarkError(f"{method}: the files give {again}, not {offline, online}")
            found = f"{offline} / {online}", claim["ratio"]
            met = "yes" if claim["ratio"] >= target else "NO"
            table.row(method, nodes, buffer, seed, *found, target, met, search.seconds)


def growth() -> None:
    """At B = c = 1, with seed 0 and a counted effort, so that any machine prints the same."""
    from pktref.report import worst_case

    table.header("method", *(f"n = {nodes}" for nodes in LINES))
    for method, slack, weight in POLICIES:
        with patch("pktref.adversary.search.ATTEMPTS", _GROWTH_ATTEMPTS):
            found = [worst_case(method, n, max_slack=slack, max_weight=weight) for n in LINES]
        flags = f" --max-slack {slack}" * bool(slack) + f" --max-weight {weight}" * (weight > 1)
        cells = (
            f"{f.offline} / {f.online} = {f.offline * 100 // f.online / 100:.2f}" for f in found
        )
        table.row(f"`{method}{flags}`", *cells)
