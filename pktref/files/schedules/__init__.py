"""Schedules: the reader of each form beside its writer."""

from pktref.files.schedules.read_and_write import read_schedule, write_schedule

__all__ = ["read_schedule", "write_schedule"]
