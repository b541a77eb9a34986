"""Read and write instances and schedules."""

from pktref.files.instances import read_instance, write_instance
from pktref.files.schedules import read_schedule, write_schedule

__all__ = ["read_instance", "read_schedule", "write_instance", "write_schedule"]
