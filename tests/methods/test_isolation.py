import logging
import os
import signal
import subprocess
import sys
import textwrap
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from pktref import InputError, Instance, NoAnswerError
from pktref.methods.contract import Settings
from pktref.methods.isolation import run_isolated

INSTANCE = Instance(2, 1, 1, [(0, 1, 0)])
METHODS = """
import ctypes, logging, os, signal
from pktref import Certificate, InputError, Schedule
from pktref.methods.contract import Offer

def chatty(instance, settings, submit):
    print("noise", flush=True)
    logging.getLogger("pktref.test").warning("seed %d", settings.seed)
    submit(Offer(Schedule([None])))
    submit(Offer(Schedule(["F"]), Certificate(len(instance.requests))))
    return settings.seed == 0

def stuck(instance, settings, submit):
    submit(Offer(certificate=Certificate(os.getpid())))
    ctypes.PyDLL(None).sleep(600)  # Native code that keeps the interpreter's lock.

def failing(instance, settings, submit):
    if settings.seed == 3:
        os.kill(os.getpid(), signal.SIGKILL)
    if settings.seed == 4:
        os.write(2, b"last words")
        os._exit(7)
    raise [InputError("our own"), KeyError("a bug"), MemoryError()][settings.seed]
"""
UNGUARDED_SCRIPT = """
    import isolated_methods, pktref
    from pktref.methods.isolation import run_isolated
    from pktref.methods.contract import Settings
    print("started", flush=True)
    try:
        show = lambda offer: print(offer.certificate.bound, flush=True)
        run_isolated(isolated_methods.stuck, pktref.Instance(2, 1, 1), Settings(), show)
    except KeyboardInterrupt:
        print("interrupted")
"""


@pytest.fixture
def methods(tmp_path, monkeypatch):
    (tmp_path / "isolated_methods.py").write_text(METHODS)
    monkeypatch.syspath_prepend(tmp_path)
    yield __import__("isolated_methods")
    del sys.modules["isolated_methods"]


def assert_ends(pid):
    for _ in range(600):
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return
        except psutil.NoSuchProcess:
            return
        time.sleep(0.05)
    os.kill(pid, signal.SIGKILL)
    pytest.fail("the child is still running")


@pytest.mark.parametrize("seed", [0, 1])
def test_offers_notices_and_the_verdict_come_back(methods, seed, caplog, capfd):
    offers = []
    with ThreadPoolExecutor(1) as unpicklable:
        settings = Settings(seed=seed, executor=unpicklable)
        assert run_isolated(methods.chatty, INSTANCE, settings, offers.append) is (seed == 0)
    assert [offer.schedule for offer in offers] == [[None], ["F"]]
    assert caplog.record_tuples == [("pktref.test", logging.WARNING, f"seed {seed}")]
    assert capfd.readouterr() == ("", "")


def test_neither_the_working_folder_nor_a_start_up_hook_gets_in_the_way(
    methods, tmp_path, monkeypatch
):
    for name, text in [("here/pickle.py", "1 / 0"), ("hook/sitecustomize.py", "print(flush=True)")]:
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path / "here")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "hook"))
    assert run_isolated(methods.chatty, INSTANCE, Settings(), lambda offer: None)


@pytest.mark.parametrize(
    ("seed", "kind", "message"),
    [
        (0, InputError, "^our own$"),
        (1, NoAnswerError, "KeyError: 'a bug'"),
        (2, NoAnswerError, "ran out of memory"),
        (3, NoAnswerError, "signal 9, perhaps for lack of memory"),
        (4, NoAnswerError, "status 7: last words"),
    ],
)
def test_a_failure_is_one_of_our_errors(methods, seed, kind, message):
    with pytest.raises(kind, match=message):
        run_isolated(methods.failing, INSTANCE, Settings(seed=seed), print)


def test_the_child_is_killed_at_the_stop_time(methods, monkeypatch):
    offers = []
    # Time runs out once the offer is in, however slow the machine.
    monkeypatch.setattr(Settings, "seconds_left", lambda self: -1 if offers else 60)
    assert run_isolated(methods.stuck, INSTANCE, Settings(), offers.append) is False
    assert_ends(offers[0].certificate.bound)


@pytest.mark.parametrize("seconds", [-1, 0.01])
def test_a_stop_time_before_the_child_is_ready_is_no_crash(methods, seconds):
    large = Instance(2, 1, 1, [(0, 1, 0)] * 20_000)  # More than a pipe holds.
    settings = Settings(stop_time=time.monotonic() + seconds)
    assert run_isolated(methods.stuck, large, settings, print) is False


@pytest.mark.skipif(sys.platform != "linux", reason="sends Linux signals")
@pytest.mark.parametrize("ctrl_c", [True, False])
def test_the_child_of_an_unguarded_script_ends_with_it(methods, tmp_path, ctrl_c):
    (tmp_path / "script.py").write_text(textwrap.dedent(UNGUARDED_SCRIPT))
    with subprocess.Popen(
        [sys.executable, tmp_path / "script.py"],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as script:
        assert script.stdout.readline() == "started\n"
        child = int(script.stdout.readline())
        if ctrl_c:
            os.killpg(script.pid, signal.SIGINT)
        else:
            script.kill()
        assert script.stdout.read() == ("interrupted\n" if ctrl_c else "")
    assert_ends(child)
