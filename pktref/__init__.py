"""Throughput scheduling on a line network, with answers that an independent checker confirms."""

from pktref.model.certificate import Certificate
from pktref.model.errors import CheckError, InputError, NoAnswerError, PktrefError
from pktref.model.generators import generate
from pktref.model.instance import Instance
from pktref.model.request import Request
from pktref.model.result import CategoryTrace, Interrupted, Progress, Result, StopReason
from pktref.model.schedule import Schedule
from pktref.model.stored import StoredSchedule
from pktref.model.version import __version__
from pktref.solving import METHODS, solve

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
