"""Throughput scheduling on a line network, with answers that an independent checker confirms."""

from importlib import import_module
from typing import TYPE_CHECKING

import pktref.compat  # noqa: F401
from pktref.model.version import __version__

# Loaded on first use, so that the command line can answer Ctrl-C before numpy has loaded.
if TYPE_CHECKING:
    from pktref.model.certificate import Certificate
    from pktref.model.errors import CheckError, InputError, NoAnswerError, PktrefError
    from pktref.model.generators import generate
    from pktref.model.instance import Instance
    from pktref.model.request import Request
    from pktref.model.result import (
        CategoryTrace,
        Interrupted,
        Progress,
        Result,
        StopReason,
        StoredSchedule,
    )
    from pktref.model.schedule import Schedule
    from pktref.solving import METHODS, solve
else:
    _MODULES = {
        **dict.fromkeys(["METHODS", "solve"], "solving"),
        **dict.fromkeys(["CheckError", "InputError"], "model.errors"),
        **dict.fromkeys(["NoAnswerError", "PktrefError"], "model.errors"),
        **dict.fromkeys(["CategoryTrace", "Interrupted", "Progress"], "model.result"),
        **dict.fromkeys(["Result", "StopReason", "StoredSchedule"], "model.result"),
        "Certificate": "model.certificate",
        "Instance": "model.instance",
        "Request": "model.request",
        "Schedule": "model.schedule",
        "generate": "model.generators",
    }

    def __getattr__(name: str) -> object:
        if name == "check":
            return import_module("pktref.check")
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals().setdefault(name, getattr(import_module(f"pktref.{_MODULES[name]}"), name))

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "METHODS",
    "CategoryTrace",
    "Certificate",
    "CheckError",
    "InputError",
    "Instance",
    "Interrupted",
    "NoAnswerError",
    "PktrefError",
    "Progress",
    "Request",
    "Result",
    "Schedule",
    "StopReason",
    "StoredSchedule",
    "__version__",
    "generate",
    "solve",
]
