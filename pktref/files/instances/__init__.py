"""Read and write instances, as JSON or as a table with its stops, changes and timetable."""

from pktref.files.instances.read_and_write import read_instance, write_instance

__all__ = ["read_instance", "write_instance"]
