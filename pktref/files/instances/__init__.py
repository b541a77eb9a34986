"""Instances: the reader of each form beside its writer."""

from pktref.files.instances.read_and_write import read_instance, write_instance

__all__ = ["read_instance", "write_instance"]
