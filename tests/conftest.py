import __future__

import inspect
import signal
import sys
import textwrap
from operator import attrgetter
from pathlib import Path
from types import CodeType

import pytest
from hypothesis import HealthCheck, settings

# Derandomized, so that a run is repeatable. The properties are exact: they raise no false alarm.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, and some tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)

WORKLOADS = Path(__file__).resolve().parents[2] / "shared" / "workloads"
# nodes, buffer, capacity
NETWORKS = {
    "uniform-80": (8, 1, 1),
    "uniform-300": (16, 2, 1),
    "bursty-400": (16, 2, 2),
    "local-600": (32, 1, 1),
    "uniform-1k": (32, 2, 2),
    "bus-line": (36, 2, 2),
    "chip-row": (8, 1, 1),
    "uniform-10k": (64, 2, 2),
    "bursty-10k": (64, 2, 2),
    "local-20k": (256, 2, 1),
}


@pytest.fixture(scope="session")
def workloads():
    """The folder of reference traces."""
    if not WORKLOADS.is_dir():
        pytest.skip("the reference traces are not part of this repository")
    return WORKLOADS


@pytest.fixture(scope="session")
def workload(workloads):
    """Load a reference trace by name, on the network that its figures were taken for."""
    import numpy as np

    import pktref

    def load(name):
        rows = np.loadtxt(workloads / f"{name}.csv", dtype=np.int64, delimiter=",", skiprows=1)
        return pktref.Instance(*NETWORKS[name], rows)

    return load


@pytest.fixture
def plant(monkeypatch):
    """Edit a function of pktref.paper, so that every module that imported it gets the bug."""
    import pktref.paper.section5_randomized.step1_flow.column_generation  # noqa: F401

    def plant(name, text, bug):
        modules = [module for key, module in sys.modules.items() if key.startswith("pktref.paper.")]
        (function,) = {attrgetter(name)(m) for m in modules if hasattr(m, name.split(".")[0])}
        before, found, after = textwrap.dedent(inspect.getsource(function)).rpartition(text)
        assert found, f"{name} no longer reads {text!r}: plant this bug anew"
        function = getattr(function, "__func__", function)
        module = compile(before + bug + after, name, "exec", __future__.annotations.compiler_flag)
        codes = [constant for constant in module.co_consts if isinstance(constant, CodeType)]
        monkeypatch.setattr(function, "__code__", codes[-1])

    return plant
