"""Time reading an instance, checking its schedule and writing that again, within one process."""

import json
import sys
import time
from pathlib import Path

from pktref.check import assert_valid
from pktref.files import read_instance, write_schedule
from pktref.model.certificate import Certificate
from pktref.model.result import Result, StopReason
from pktref.model.schedule import Schedule


def phases(instance_path: str, schedule_path: str) -> list[float]:
    """The seconds to read, to check and to write, each as ``pktref solve`` does it."""
    stored = json.loads(Path(schedule_path).read_bytes())
    proof = Certificate(**stored["certificate"]) if stored.get("certificate") else None
    result = Result(
        Schedule(stored["actions"]), stored["method"], 0, StopReason.COMPLETED, 0, proof
    )
    del stored
    began = time.perf_counter()
    instance = read_instance(instance_path)
    read = time.perf_counter()
    assert_valid(instance, result)
    checked = time.perf_counter()
    write_schedule(result, schedule_path, instance=instance)
    return [read - began, checked - read, time.perf_counter() - checked]


if __name__ == "__main__":
    print(json.dumps(phases(*sys.argv[1:])))
