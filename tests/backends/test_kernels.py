"""What pktref assumes of numba's cache, each in fresh processes."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

SCRIPT = """
import logging, numpy, pktref.model.version, sys
logging.basicConfig(stream=sys.stdout, format="%(message)s")
pktref.model.version.__version__ = sys.argv[1]
import loops
loops.first.py_func.__module__ = "pktref.loops"
sys.modules["pktref.loops"] = loops
print(loops.first(numpy.arange(7, 9)), "numba.np.linalg" in sys.modules)
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "loops.py").write_text(
        "from pktref.backends.kernels import kernel\n@kernel\ndef first(a):\n    return a[0]\n"
    )

    def run(version="1", cache_home="home"):
        env = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / cache_home), "HOME": str(tmp_path)}
        env.pop("NUMBA_CACHE_DIR", None)
        command = [sys.executable, "-c", SCRIPT, version]
        lines = subprocess.check_output(command, cwd=tmp_path, env=env, text=True).splitlines()
        compiled = len(lines) == 2 and lines[0].startswith("compiling the solver")
        assert lines[-1] == f"7 {compiled}"
        return "compiled" if compiled else "cached"

    return run


def test_a_new_release_or_a_damaged_cache_compiles_again(run, tmp_path):
    assert [run(), run(), run(version="2")] == ["compiled", "cached", "compiled"]
    for file in tmp_path.glob("__pycache__/*.nb?"):
        file.write_bytes(b"damaged")
    assert [run(), run()] == ["compiled", "cached"]


def test_folders_that_cannot_be_written(run, tmp_path):
    # A file in the folder's place stops root too, which permissions would not.
    (tmp_path / "__pycache__").touch()
    assert [run(), run()] == ["compiled", "cached"]
    if sys.platform == "linux":
        assert run(cache_home="loops.py") == "compiled"


def test_a_few_bytes_zeroed_inside_an_entry(run, tmp_path):
    run()
    (entry,) = tmp_path.glob("__pycache__/*.nbc")
    code = entry.read_bytes()
    entry.write_bytes(code[:1024] + bytes(512) + code[1536:])
    assert [run(), run()] == ["compiled", "cached"]


def test_an_entry_that_an_upgrade_could_not_replace_is_not_run(run, tmp_path):
    source = (tmp_path / "loops.py").read_text()
    (tmp_path / "loops.py").write_text(source.replace("a[0]", "a[0] + 0"))
    run()
    (entry,) = tmp_path.glob("__pycache__/*.nbc")
    old = entry.read_bytes()
    (tmp_path / "loops.py").write_text(source)
    run()
    entry.write_bytes(old)
    assert run() == "compiled"


def test_a_numba_whose_private_parts_have_changed(run, tmp_path):
    source = (tmp_path / "loops.py").read_text()
    changed = "import numba.core.caching as c\nc.FunctionCache = c.NullCache\n"
    (tmp_path / "loops.py").write_text(changed + source)
    assert [run(), run()] == ["compiled", "compiled"]
