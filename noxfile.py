"""The project's checks. Plain ``nox`` runs those that CI runs."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import nox

ROOT = Path(__file__).resolve().parent
PYTHONS = ["3.11", "3.12", "3.13"]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]

nox.options.sessions = ["lint", "typecheck", "proofs", "tests", "wheel"]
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
    """The tests, doctests and manual, with branch coverage of the paper and of the checkers."""
    if session.posargs:
        tool(session, "pytest", *session.posargs)
        return
    tool(session, "pytest", "-q", "-n", "auto", "--dist", "worksteal", "--cov", "--cov-report=")
    for package in ("pktref/paper", "checkers"):
        options = f"--include={package}/*", "--skip-covered", "--fail-under=95"
        tool(session, "coverage", "report", *options)


@nox.session(python=False)
def lemmas(session: nox.Session) -> None:
    """The lemma suite. Try: nox -s lemmas -- --thorough"""
    tool(session, "pktref", "lemmas", *session.posargs)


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
    extras = PROJECT["optional-dependencies"]
    wanted = PROJECT["dependencies"] + extras["dask"] + extras["tables"]
    oldest = [re.sub(r">=([^,]+).*", r"==\1", requirement) for requirement in wanted]
    for_tests = "pytest", "pytest-xdist", "pandas", "polars", "openpyxl", "ipython", "jsonschema"
    session.install("-e", ".", *oldest, *for_tests)
    session.run("pytest", "-q", "-n", "auto", "--dist", "worksteal", *session.posargs)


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
