"""Read and write instances and schedules."""

from pktref.files.reading import read_instance, read_schedule
from pktref.files.writing import write_instance, write_schedule

__all__ = ["read_instance", "read_schedule", "write_instance", "write_schedule"]
