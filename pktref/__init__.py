"""Throughput scheduling on a line network, with answers that an independent checker confirms."""

from importlib import import_module
from typing import TYPE_CHECKING

from pktref.model.version import __version__

# Loaded on first use, so that the command line can answer Ctrl-C before numpy has loaded.
if TYPE_CHECKING:
    from pktref.model.certificate import Certificate
    from pktref.model.errors import CheckError, InputError, NoAnswerError, PktrefError
    from pktref.model.generators import generate
    from pktref.model.instance import Instance
    from pktref.model.request import Request
    from pktref.model.result import CategoryTrace, Interrupted, Progress, Result, StopReason
    from pktref.model.schedule import Schedule
    from pktref.model.stored import StoredSchedule
    from pktref.solving import METHODS, solve
else:

    def __getattr__(name: str) -> object:
        if name not in (*__all__, "check"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        values = "certificate errors generators instance request result schedule stored"
        for home in ["solving", *(f"model.{module}" for module in values.split())]:
            members = vars(import_module(f"pktref.{home}"))
            globals().update({key: members[key] for key in __all__ if key in members})
        return globals()[name]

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
