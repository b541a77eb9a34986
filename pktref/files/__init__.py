"""Read and write instances and schedules."""

import sys

from pktref.files.instances import read_instance, write_instance
from pktref.files.schedules import read_schedule, write_schedule

__all__ = ["read_instance", "read_schedule", "write_instance", "write_schedule"]

# Where pickles from release 1.0 look for these functions.
for _moved in ("reading", "writing"):
    sys.modules[f"{__name__}.{_moved}"] = sys.modules[__name__]
