"""Throughput scheduling on a line network, with answers that an independent checker confirms."""

from typing import TYPE_CHECKING

import pktref.compat  # noqa: F401 (it lets old pickles find the modules that have moved)
from pktref.lazy import on_first_use
from pktref.model.version import __version__

# The names load on first use, so that the command line can answer Ctrl-C before numpy has loaded.
if TYPE_CHECKING:
    from pktref.method_table import METHODS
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
    from pktref.solving import solve
else:
    __getattr__, __dir__ = on_first_use(
        globals(),
        {
            "check": "check",
            "model.certificate": "Certificate",
            "model.errors": "CheckError InputError NoAnswerError PktrefError",
            "model.generators": "generate",
            "model.instance": "Instance",
            "model.request": "Request",
            "model.result": "CategoryTrace Interrupted Progress Result StopReason StoredSchedule",
            "model.schedule": "Schedule",
            "method_table": "METHODS",
            "solving": "solve",
        },
    )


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
