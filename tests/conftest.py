import __future__

import inspect
import logging
import signal
import sys
import textwrap
from operator import attrgetter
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


@pytest.fixture(autouse=True)
def no_hidden_failure(request, monkeypatch):
    """Fail a test in which the default solver salvages an answer, unless it reads the notices."""
    notices, logger = [], logging.getLogger("pktref")
    monkeypatch.setattr(logger, "filters", [lambda record: not notices.append(record.getMessage())])
    yield
    if not {"caplog", "capsys"} & {*request.fixturenames}:
        assert not [text for text in notices if "the answer is the best so far" in text]


@pytest.fixture
def plant(monkeypatch):
    """Edit a function of pktref.paper, so that every module that imported it gets the bug."""
    import pktref.paper.section5_randomized.step1_flow.path_generation  # noqa: F401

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
