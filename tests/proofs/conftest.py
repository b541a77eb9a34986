import contextlib
import fcntl
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from checkers.__main__ import main

PROOFS = Path(__file__).resolve().parents[2] / "proofs"


@pytest.fixture(scope="session")
def proofs():
    """Return the folder of the proofs, or skip if the tools that build them are missing."""
    probe = [sys.executable, PROOFS / "toolchain.py"]
    tools = subprocess.run(probe, stdout=subprocess.PIPE, text=True, check=False)
    if tools.returncode:
        stop = pytest.fail if os.environ.get("PKTREF_REQUIRE_PROOFS") else pytest.skip
        stop(tools.stdout.strip())
    return PROOFS


@pytest.fixture(scope="session")
def program(proofs):
    """Return the path of verified-check, after running make in one test process at a time."""
    with (proofs / "Makefile").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        built = subprocess.run(["make", "-C", proofs], capture_output=True, text=True, check=False)
    assert built.returncode == 0, built.stderr
    return proofs / "_build" / "verified-check"


@pytest.fixture(scope="session")
def write(tmp_path_factory):
    """Give a function that writes an instance and a schedule, and returns their paths.

    Each of the two is a JSON document or bytes.
    """
    folder = tmp_path_factory.mktemp("files")

    def write(*documents):
        paths = folder / "instance.json", folder / "schedule.json"
        for path, data in zip(paths, documents, strict=True):
            path.write_bytes(data if isinstance(data, bytes) else json.dumps(data).encode())
        return [str(path) for path in paths]

    return write


@pytest.fixture(scope="session")
def agreed(program, write):
    """Give a function that runs both checkers, requires the same outcome, and returns it.

    The verified checker gets a thirty-second of the usual stack, so that a deep recursion shows.
    """

    def outcome(status, printed):
        report = json.loads(printed) if status < 2 else {}
        return {"status": status, **{key: report.get(key) for key in ("ok", "value", "bound")}}

    def agreed(instance, schedule):
        arguments = ["--json", *write(instance, schedule)]
        command = ["sh", "-c", 'ulimit -s 256 && exec "$@"', "sh", program, *arguments]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert done.returncode in (0, 1, 2), done.stderr
        assert done.stderr.startswith("error: ") == (done.returncode == 2), done.stderr
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            status = main(arguments)
        verified = outcome(done.returncode, done.stdout)
        assert verified == outcome(status, printed.getvalue()), done.stdout + done.stderr
        return verified

    return agreed
