"""Read and write schedules, as JSON or as a table."""

from pktref.files.schedules.read_and_write import read_schedule, write_schedule

__all__ = ["read_schedule", "write_schedule"]
