"""The project's checks. Plain ``nox`` runs the quick ones, and .ci/run names the others."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from dataclasses import dataclass
from itertools import chain, product
from pathlib import Path

import nox
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parent
PYTHONS = ["3.11", "3.12", "3.13", "3.14"]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = [PROJECT["optional-dependencies"][extra] for extra in ("dask", "tables")]
IN_PARALLEL = ["-q", "-n", "auto", "--dist", "worksteal"]

nox.options.sessions = ["lint", "typecheck", "proofs", "tests"]
nox.options.error_on_missing_interpreters = True


def tool(session: nox.Session, name: str, *arguments: str) -> None:
    """Run a program of the environment that nox is in, which has the ``dev`` extra."""
    session.run(str(Path(sys.executable).with_name(name)), *arguments)


@nox.session(python=False)
def lint(session: nox.Session) -> None:
    """Style, and the direction of imports."""
    tool(session, "ruff", "check")
    tool(session, "ruff", "format", "--check")
    tool(session, "lint-imports")


@nox.session(python=False)
def typecheck(session: nox.Session) -> None:
    """mypy --strict on all source."""
    tool(session, "mypy")


@nox.session(python=False)
def proofs(session: nox.Session) -> None:
    """Check every proof and what it assumes, and build the verified checker."""
    probe = [sys.executable, str(ROOT / "proofs" / "toolchain.py")]
    tools = subprocess.run(probe, stdout=subprocess.PIPE, text=True, check=False)
    if tools.returncode:
        stop = session.error if os.environ.get("PKTREF_REQUIRE_PROOFS") else session.skip
        stop(tools.stdout.strip())
    session.run("make", "-s", "-C", "proofs", *(session.posargs or [f"-j{os.cpu_count() or 1}"]))


@nox.session(python=False)
def tests(session: nox.Session) -> None:
    """The tests, the doctests, the manual's examples and the lemma suite, less the slow tests."""
    if session.posargs:
        tool(session, "pytest", *session.posargs)
        return
    # Measuring slows the tests down, so it is done only on request.
    is_measured = bool(os.environ.get("PKTREF_COVERAGE"))
    coverage = ["--cov", "--cov-report="] if is_measured else []
    tool(session, "pytest", *IN_PARALLEL, "-m", "not slow", *coverage)
    for package in ("pktref/paper", "checkers") if is_measured else ():
        options = f"--include={package}/*", "--skip-covered", "--fail-under=95"
        tool(session, "coverage", "report", *options)


@nox.session(python=False)
def slow_tests(session: nox.Session) -> None:
    """The tests of the tests, such as the planted bugs, and the longest cross-checks."""
    tool(session, "pytest", *IN_PARALLEL, "-m", "slow")


@nox.session(python=False)
def lemmas(session: nox.Session) -> None:
    """The lemma suite. Try: nox -s lemmas -- --thorough"""
    tool(session, "pktref", "lemmas", *session.posargs)


@nox.session
def docs(session: nox.Session) -> None:
    """The manual as a site, in build/site. A warning fails it."""
    session.install("-e", ".[docs]")
    site = ROOT / "build" / "site"
    shutil.rmtree(site, ignore_errors=True)
    with tempfile.TemporaryDirectory() as pages:
        session.run("python", "docs/site/gather.py", pages)
        options = "-q", "--fail-on-warning", "-c", "docs/site", "-d", f"{pages}/.doctrees"
        session.run("python", "-m", "sphinx", *options, pages, str(site))
    session.log(f"open {site / 'index.html'}")


@nox.session(python=False)
def pictures(session: nox.Session) -> None:
    """Redraw docs/images by the manual's own commands. A picture that has none fails it."""
    tool(session, "python", "docs/site/pictures.py")


@nox.session
def benchmark(session: nox.Session) -> None:
    """A benchmark suite. Try: nox -s benchmark -- --help"""
    session.install("-e", ".", "ortools")
    session.run("python", "-m", "benchmarks", *(session.posargs or ["peers"]))


@nox.session
def mutants(session: nox.Session) -> None:
    """Mutation tests of the schedule checker. For all checkers: nox -s mutants -- 'checkers.*'"""
    session.install("-e", ".[dev]", "mutmut>=3.10")
    session.run("mutmut", "run", *(session.posargs or ["checkers.schedule.*"]))
    session.run("mutmut", "results")


@nox.session(python=False)
def paper_mutants(session: nox.Session) -> None:
    """Mutation tests of pktref/paper, with the lemma suite alone as the judge."""
    tool(session, "python", "-m", "mutation", *session.posargs)


@nox.session
def wheel(session: nox.Session) -> None:
    """Use the built wheel in a clean environment, with a sample of the lemma suite."""
    session.install(built_wheel(session))
    use_installed(session, lemma_ids=["crossbar", "bounded-length-integral"])


@nox.session(python=PYTHONS)
@nox.parametrize("source", ["wheel", "git"])
def install(session: nox.Session, source: str) -> None:
    """Use the built wheel, or the last commit through its git URL, on each supported Python."""
    session.install(built_wheel(session) if source == "wheel" else f"git+{ROOT.as_uri()}")
    use_installed(session, lemma_ids=session.posargs)


@nox.session(python=PYTHONS[0])
def floors(session: nox.Session) -> None:
    """The tests, on the oldest version of each dependency that pyproject.toml allows."""
    wanted = chain(PROJECT["dependencies"], *EXTRAS)
    oldest = [re.sub(r"^([^;]*)>=", r"\1==", requirement) for requirement in wanted]
    oldest.append("cbcbox==2.902")  # The oldest CBC that mip allows, and the one of older Macs.
    for_tests = ["pytest", "pytest-xdist", "ipython", "jsonschema", "pandas", "polars", "duckdb"]
    for_tests += ["odfpy", "openpyxl", "xlsxwriter", "xlwt"]
    session.install("-e", ".", *oldest, *for_tests)
    session.run("pytest", *IN_PARALLEL, *session.posargs)


@nox.session
def platforms(session: nox.Session) -> None:
    """Plain pip finds wheels on each platform and Python. Try: nox -s platforms -- macos-14"""
    session.install("--upgrade", "pip")
    faults = []
    targets = [Target(*pair) for pair in product(PLATFORMS, PYTHONS)]
    chosen = [target for target in targets if all(word in str(target) for word in session.posargs)]
    if not chosen:
        session.error(f"choose from: {', '.join(PLATFORMS)}; {', '.join(PYTHONS)}")
    for target in chosen:
        try:
            session.log(f"{target}: {check_wheels(session, target)}")
        except NoWheelError as error:
            faults.append(f"{target}: {error}")
            session.warn(faults[-1])
    if faults:
        session.error("\n".join(["pip does not get wheels on", *faults]))


@nox.session(python=False)
def readme(session: nox.Session) -> None:
    """The README's two set-up commands, each in a fresh clone of the last commit."""
    commands = re.findall(r"^python3 -m venv .*", (ROOT / "README.md").read_text(), re.MULTILINE)
    for command in commands:
        with tempfile.TemporaryDirectory() as clone, session.chdir(clone):
            session.run("git", "clone", "-q", str(ROOT), ".")
            session.run("bash", "-c", command)


def built_wheel(session: nox.Session) -> str:
    folder = Path(session.create_tmp()).resolve() / "wheel"
    shutil.rmtree(folder, ignore_errors=True)
    session.run("python", "-m", "pip", "wheel", "-q", "--no-deps", "-w", str(folder), ".")
    return str(next(folder.glob("*.whl")))


def use_installed(session: nox.Session, lemma_ids: list[str]) -> None:
    """What a user does first, in a folder outside the checkout."""
    with tempfile.TemporaryDirectory() as folder, session.chdir(folder):
        for command in (
            "pktref generate uniform --nodes 12 --steps 20 --requests 120 -B 2 -c 1 -o in.json",
            "pktref solve in.json --method paper",
            "pktref solve in.json --method exact",
            "pktref solve in.json -o out.json",
            "pktref check in.json out.json",
            "python -m checkers in.json out.json",
            "pktref plot in.json out.json -o out.png",
        ):
            session.run(*command.split())
        session.run("pktref", "lemmas", *lemma_ids)
        session.install("mypy")
        script = shutil.copy(ROOT / "examples" / "check_my_schedule.py", folder)
        session.run("python", script)
        session.run("mypy", "--strict", script)


def manylinux(machine: str) -> list[str]:
    """The wheel tags of glibc 2.28. Given one, pip does not infer the older ones."""
    versions = ["2014", *(f"_2_{minor}" for minor in range(17, 29))]
    return [f"manylinux{version}_{machine}" for version in versions]


# Each platform's system and machine, as markers name them, and its wheel tags.
PLATFORMS = {
    "linux-x86": ("Linux", "x86_64", manylinux("x86_64")),
    "linux-arm": ("Linux", "aarch64", manylinux("aarch64")),
    "macos-14-arm": ("Darwin", "arm64", ["macosx_14_0_arm64"]),
    "macos-15-arm": ("Darwin", "arm64", ["macosx_15_0_arm64"]),
    "macos-14-intel": ("Darwin", "x86_64", ["macosx_14_0_x86_64"]),
    "macos-15-intel": ("Darwin", "x86_64", ["macosx_15_0_x86_64"]),
    "windows-x86": ("Windows", "AMD64", ["win_amd64"]),
}
# The README's limits name these.
NO_WHEEL = {("macos-14-intel", "3.14"): "numba", ("macos-15-intel", "3.14"): "numba"}
# Later releases of mip need a cbcbox that has neither wheel nor source here, so pip goes back.
FALLS_BACK = {"macos-14-arm": "mip", "macos-14-intel": "mip"}


class NoWheelError(Exception):
    """A user's pip would fail, or would build from source."""


@dataclass(frozen=True)
class Target:
    platform: str
    python: str

    def __str__(self) -> str:
        return f"{self.platform}, Python {self.python}"

    def needs(self, requirement: Requirement, extra: str) -> bool:
        """Whether the marker holds here. ``pip --platform`` would ask that of the host."""
        system, machine, _ = PLATFORMS[self.platform]
        environment = {
            "os_name": "nt" if system == "Windows" else "posix",
            "sys_platform": "win32" if system == "Windows" else system.lower(),
            "platform_system": system,
            "platform_machine": machine,
            "python_version": self.python,
            "python_full_version": f"{self.python}.0",
            "extra": extra,
        }
        return requirement.marker is None or requirement.marker.evaluate(environment)


@dataclass(frozen=True)
class Release:
    version: str
    requires: list[str]
    is_wheel: bool


def check_wheels(session: nox.Session, target: Target) -> str:
    """Confirm that pktref, alone or with an extra, gets wheels only. Say which matter most."""
    base = PROJECT["dependencies"]
    missing = NO_WHEEL.get((target.platform, target.python))
    if missing:
        try:
            resolve(session, target, [missing + str(bounds(target, base, {})[missing])])
        except NoWheelError as error:
            if f"No matching distribution found for {missing}" not in str(error):
                raise
        else:
            raise NoWheelError(f"{missing} has a wheel now: update NO_WHEEL and the README")
        base = [line for line in base if Requirement(line).name != missing]

    wheels = resolve_wheels(session, target, [*base, *chain(*EXTRAS)])

    # Plain pip takes the newest release in bounds, even if only an older one has a wheel.
    # An extra may tighten a bound, so those of the plain install come last and prevail.
    loosest: dict[str, SpecifierSet] = {}
    for lines in [*(base + extra for extra in EXTRAS), base]:
        loosest |= bounds(target, lines, wheels)
    wanted = [f"{name}{bound}" for name, bound in loosest.items()]
    for name, first in resolve(session, target, wanted, sources=True).items():
        if not first.is_wheel:
            raise NoWheelError(f"pip would build {name} {first.version} from source")
        if first.version != wheels[name].version and name != FALLS_BACK.get(target.platform):
            raise NoWheelError(f"{name} {first.version} needs something that may have no wheel")
    found = [
        f"{name} {wheels[name].version}" for name in ("mip", "cbcbox", "numba") if name in wheels
    ]
    return ", ".join(found) + (f"; as expected, no wheel of {missing}" if missing else "")


def resolve_wheels(session: nox.Session, target: Target, lines: list[str]) -> dict[str, Release]:
    """Resolve to wheels, and again while the target's markers ask for more than the host's."""
    needed = [line for line in lines if target.needs(Requirement(line), "")]
    wanted = [line.partition(";")[0] for line in needed]
    while True:
        wheels = resolve(session, target, wanted)
        unmet = [
            f"{name}{bound}"
            for name, bound in bounds(target, lines, wheels).items()
            if name not in wheels or not bound.contains(wheels[name].version, prereleases=True)
        ]
        if not unmet:
            return wheels
        wanted += unmet


def bounds(target: Target, lines: list[str], known: dict[str, Release]) -> dict[str, SpecifierSet]:
    """The versions allowed of each package that ``lines`` need, directly or through ``known``."""
    allowed: dict[str, SpecifierSet] = {}
    pending, seen = [(line, "") for line in lines], set()
    while pending:
        line, parent_extra = pending.pop()
        requirement = Requirement(line)
        if not target.needs(requirement, parent_extra):
            continue
        name = canonicalize_name(requirement.name)
        allowed[name] = allowed.get(name, SpecifierSet()) & requirement.specifier
        for extra in ("", *requirement.extras):
            if name in known and (name, extra) not in seen:
                seen.add((name, extra))
                pending += [(child, extra) for child in known[name].requires]
    return allowed


def resolve(
    session: nox.Session, target: Target, wanted: list[str], *, sources: bool = False
) -> dict[str, Release]:
    """What pip picks. For another platform it takes either sources or dependencies, not both."""
    command = [str(Path(session.bin, "python")), "-m", "pip", "install", "--dry-run", "--quiet"]
    command += ["--ignore-installed", "--report=-", f"--target={session.create_tmp()}"]
    command += [f"--platform={tag}" for tag in PLATFORMS[target.platform][2]]
    command += [f"--python-version={target.python}"]
    command += ["--no-deps" if sources else "--only-binary=:all:", *wanted]
    pip = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    if pip.returncode:
        errors = re.findall(r"^error: (.*)", pip.stderr, re.IGNORECASE | re.MULTILINE)
        raise NoWheelError("; ".join(errors) or pip.stderr)
    return {
        canonicalize_name(item["metadata"]["name"]): Release(
            version=item["metadata"]["version"],
            requires=item["metadata"].get("requires_dist", []),
            is_wheel=item["download_info"]["url"].endswith(".whl"),
        )
        for item in json.loads(pip.stdout)["install"]
    }
