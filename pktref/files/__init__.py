"""Read and write instances and schedules."""

from typing import TYPE_CHECKING

from pktref.lazy import on_first_use

# Many commands need only one of the two halves, so each loads on first use.
if TYPE_CHECKING:
    from pktref.files.instances import read_instance, write_instance
    from pktref.files.schedules import read_schedule, write_schedule
else:
    _HOMES = {
        "files.instances": "read_instance write_instance",
        "files.schedules": "read_schedule write_schedule",
    }
    __getattr__, __dir__ = on_first_use(globals(), _HOMES)

__all__ = ["read_instance", "read_schedule", "write_instance", "write_schedule"]
