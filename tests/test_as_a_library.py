"""pktref inside other people's programs: forked workers, data frames, notebooks and signals."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest

import pktref
from checkers.__main__ import main as standalone
from pktref import files, online, paper, report
from pktref.check import check_schedule
from pktref.cli import main
from pktref.files import write_instance

pytestmark = pytest.mark.slow

LINE = pktref.generate("bursty", nodes=10, steps=20, requests=90)
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and signals")


def run_script(text, *arguments):
    command = [sys.executable, "-c", text, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, timeout=300)


@posix_only
def test_a_worker_forked_after_the_parent_has_solved():
    done = run_script("""
import multiprocessing, pktref
line = pktref.generate("bursty", nodes=10, steps=20, requests=90)
def delivered():
    return [pktref.solve(line, method).throughput for method in ("paper", "priced", "exact")]
first = delivered()
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(first == pool.apply_async(delivered).get(timeout=120))
""")
    assert done.stdout == "True\n", done.stderr


def test_numpy_scalars_are_numbers():
    options = {"seed": np.int8(0), "workers": np.uint8(1), "gap": np.float16(0)}
    result = pktref.solve(LINE, time_limit=np.float32(60), **options)
    assert result.throughput == result.bound == pktref.solve(LINE).bound


@pytest.mark.parametrize("dtype", [None, "string", "object", "category"])
def test_a_missing_value_in_a_frame_is_a_rejection(dtype):
    routes = pytest.importorskip("pandas").Series(["F", "SF", None], dtype=dtype)
    report = check_schedule(pktref.Instance(2, 1, 1, [(0, 1, 0)] * 3), routes)
    assert (report.ok, report.throughput) == (True, 2)


def test_a_figure_shows_in_a_fresh_notebook():
    pytest.importorskip("IPython")
    done = run_script("""
import pktref, pktref.report
from IPython.core.interactiveshell import InteractiveShell
figure = pktref.report.plot_schedule(pktref.Instance(2, 1, 1, [(0, 1, 0)]), ["F"])
print(*InteractiveShell.instance().display_formatter.format(figure)[0])
""")
    assert "image/png" in done.stdout, done.stderr


@posix_only
@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_either_signal_keeps_the_best_schedule(tmp_path, number, status):
    write_instance(LINE, tmp_path / "line.json")
    script = f"""
import os, signal, sys, time, pktref.cli
from pktref.methods.priced import search
signal.signal(signal.SIGINT, signal.default_int_handler)
search.search = lambda *_: (os.kill(os.getpid(), {int(number)}), time.sleep(200))
sys.exit(pktref.cli.main())
"""
    done = run_script(script, "solve", tmp_path / "line.json", "-o", tmp_path / "best.json")
    assert done.returncode == status, done.stderr
    stored = json.loads((tmp_path / "best.json").read_text())
    assert stored["stop_reason"] == "interrupted"
    assert stored["actions"] == list(pktref.solve(LINE, "ntg").schedule)


@posix_only
def test_ctrl_c_during_the_first_imports():
    done = run_script(
        """
import os, signal, sys, pktref.cli
signal.signal(signal.SIGINT, signal.default_int_handler)
class Press:
    def find_spec(self, name, *_):
        if name == "typer":
            os.kill(os.getpid(), signal.SIGINT)
sys.meta_path.insert(0, Press())
sys.exit(pktref.cli.main())
""",
        "--version",
    )
    assert (done.returncode, done.stderr) == (130, "")


@pytest.mark.parametrize("letter", ["\x1b", "\x9b", "\u202e"])
def test_control_letters_never_reach_the_terminal(tmp_path, capsys, letter):
    write_instance(pktref.Instance(2, 1, 1, [(0, 1, 0)], [f"a{letter}b"]), tmp_path / "line.json")
    statuses = [
        main(["convert", str(tmp_path / "line.json")]),
        main(["convert", f"missing{letter}.json"]),
        main(["convert", f"--wrong{letter}"]),
        standalone([f"missing{letter}.json", "other.json"]),
    ]
    assert statuses == [0, 2, 2, 2]
    assert letter not in "".join(capsys.readouterr())


def test_an_argument_of_the_wrong_type_is_named(tmp_path):
    instance = pktref.Instance(2, 1, 1, [(0, 1, 0)])
    result, path = pktref.solve(instance), tmp_path / "out.svg"
    for function, *others in [
        (report.compare,),
        (report.explain_request, result, 0),
        (report.plot_tiles,),
        (report.plot_funnel,),
        (report.plot_sweep,),
        (report.plot_worst_case,),
        (report.save_plot, path),
        (files.write_instance, path),
        (lambda wrong: files.write_schedule(result, path, instance=wrong),),
        (lambda wrong: files.read_schedule(path, instance=wrong),),
        (online.run_policy, id),
        (paper.best_of_four,),
        (result.columns,),
    ]:
        with pytest.raises(pktref.InputError, match=r"must be an? \w+, not list"):
            function([instance, instance], *others)
