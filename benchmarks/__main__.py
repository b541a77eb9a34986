"""Measure pktref as whole commands, and print Markdown tables. Run it on a quiet machine."""

import os
import platform
import re
import sys
import tempfile
from argparse import ArgumentDefaultsHelpFormatter, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from pathlib import Path

from benchmarks import peers, scale, shapes, share, small, startup, steps, worst_case
from benchmarks.cases import FAMILIES, cases
from benchmarks.measure import BenchmarkError
from pktref.methods.priced.tuning import SWITCHES


def _parser() -> ArgumentParser:
    parser = ArgumentParser(prog="python -m benchmarks", description=__doc__)
    suites = parser.add_subparsers(dest="suite", required=True)

    def suite(name: str, about: str | None, defaults: Sequence[str] = ()) -> ArgumentParser:
        own = suites.add_parser(
            name, help=about, description=about, formatter_class=ArgumentDefaultsHelpFormatter
        )
        if defaults:
            choices = f"FILE.json, FILE:B:c, or a family: {', '.join(FAMILIES)}"
            own.add_argument("cases", nargs="*", default=defaults, help=choices)
            own.add_argument("--seeds", type=_count, default=3, help="instances of each family")
        if name not in ("peers", "shapes", "small", "steps"):
            own.add_argument("--method", default="priced", help="the method to measure")
        if name not in ("startup", "small", "steps"):
            own.add_argument("--size", type=float, default=1.0, help="scale generated instances")
            own.add_argument("--no-warm-up", action="store_true", help="the cache is already full")
        return own

    own = suite("peers", peers.__doc__, peers.CASES)
    own.add_argument(
        "--solvers",
        type=_solvers,
        default=",".join(peers.SOLVERS),
        help="methods and general solvers, each NAME or NAME:SECONDS; ratios are to the first",
    )
    own.add_argument("--limit", type=float, default=60.0, help="seconds for a general solver")
    own.add_argument("--grace", type=float, default=45.0, help="kill a run this long past that")
    own = suite("share", share.__doc__, share.CASES)
    own.add_argument("--limits", type=_numbers, default="10", help="as in 10,60; 0 for no limit")
    own = suite("shapes", shapes.__doc__)
    own.add_argument("cases", nargs="*", help="files or families, in the place of drawn instances")
    own.add_argument("--count", type=_count, default=40, help="instances to draw")
    own.add_argument("--first", type=_count, default=1, help="the number of the first")
    own.add_argument("--real", action="store_true", help="draw delays, closures and no waiting")
    own.add_argument("--limit", type=float, default=10.0, help="seconds; 0 for no limit")
    own.add_argument("--without", nargs="+", choices=SWITCHES, default=(), help="each in turn")
    own = suite("small", small.__doc__)
    own.add_argument("--count", type=_count, default=1500, help="instances to draw")
    own = suite("scale", scale.__doc__)
    own.add_argument("rows", nargs="*", type=_row, default=scale.ROWS, help="the rows to run")
    own = suite("startup", startup.__doc__)
    own.add_argument("--repeats", type=_count, default=5, help="warm runs")
    own = suite("steps", steps.__doc__)
    own.add_argument("--nodes", type=_count, default=16, help="of the first instance")
    own.add_argument("--requests", type=_count, default=300, help="of the first instance")
    own = suites.add_parser("worst-case", help=worst_case.__doc__, description=worst_case.__doc__)
    own.add_argument("--seeds", type=_numbers, default="0,1,2", help="default: 0,1,2")
    own.add_argument("--limit", type=float, default=60.0, help="seconds, or 0 for none; default 60")
    own.add_argument("--growth", action="store_true", help="each policy as the line grows instead")
    return parser


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)


def _numbers(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


def _solvers(text: str) -> list[str]:
    for solver in text.split(","):
        if not re.fullmatch(r"[a-z-]+(:\d+(\.\d+)?)?", solver):
            raise ArgumentTypeError(f"{solver!r} is not NAME or NAME:SECONDS")
    return text.split(",")


def _row(name: str) -> str:
    if name not in scale.ROWS:
        raise ArgumentTypeError(f"{name!r} is none of {', '.join(scale.ROWS)}")
    return name


def _run(given: Namespace, folder: Path) -> None:
    if given.suite == "startup":
        startup.startup(folder, method=given.method, repeats=given.repeats)
        return
    if given.suite == "worst-case":
        if given.growth:
            worst_case.growth()
        else:
            worst_case.targets([int(seed) for seed in given.seeds], given.limit, folder)
        return
    if given.suite == "steps":
        steps.steps(given.nodes, given.requests)
        return
    if given.suite == "small":
        small.small(given.count)
        return
    if not given.no_warm_up:
        startup.warm_up(folder)
    if given.suite == "scale":
        scale.scale(given.rows, folder, method=given.method, size=given.size)
        return
    if given.suite == "shapes":
        drawn = shapes.drawn(range(given.first, given.first + given.count), folder, real=given.real)
        named = cases(given.cases, 1, given.size, folder)
        shapes.shapes(named if given.cases else drawn, given.without, folder, limit=given.limit)
        return
    chosen = cases(given.cases, given.seeds, given.size, folder)
    if given.suite == "peers":
        peers.peers(chosen, given.solvers, folder, limit=given.limit, grace=given.grace)
    else:
        share.share(chosen, given.limits, folder, method=given.method)


def main(arguments: Sequence[str] | None = None) -> int:
    given = _parser().parse_args(arguments)
    system = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    print(f"Python {platform.python_version()} on {system}")
    try:
        with tempfile.TemporaryDirectory(prefix="pktref-benchmark-") as folder:
            _run(given, Path(folder))
    except BenchmarkError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
