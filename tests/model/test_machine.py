import os
import subprocess
import sys

import pytest

from checkers.input.memory import require_room
from pktref import NoAnswerError
from pktref.model import machine

MIB = 2**20


@pytest.fixture
def groups(tmp_path, monkeypatch):
    for module in "pktref.model.machine", "checkers.input.memory":
        monkeypatch.setattr(f"{module}.MEMBERSHIP", tmp_path / "membership")
        monkeypatch.setattr(f"{module}.GROUPS", tmp_path)

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return write


def test_the_limit_of_a_group_above_counts_and_cache_is_free(groups):
    groups({"membership": "0::/a/b", "a/b/memory.max": "max", "a/b/memory.current": MIB})
    groups({"a/memory.max": 9 * MIB, "a/memory.current": 5 * MIB})
    groups({"a/memory.stat": f"anon 1\ninactive_file {2 * MIB}"})
    assert machine.available_memory() == 6 * MIB


def test_a_version_1_container_sees_its_own_group_as_the_root(groups):
    groups({"membership": "5:cpu,cpuacct:/x\n4:memory:/docker/x\n0::/"})
    groups({"memory/memory.limit_in_bytes": 8 * MIB, "memory/memory.usage_in_bytes": MIB})
    machine.require_memory(7 * MIB, "it", "")
    with pytest.raises(NoAnswerError) as refusal:
        machine.require_memory(3 * 2**30, "the model", "Try less.")
    assert str(refusal.value) == (
        "the model needs about 3.0 GiB of memory, and 7 MiB is free. Try less."
    )


def test_without_control_groups_the_machine_sets_the_limit(groups):
    assert MIB < machine.available_memory() < 2**50


def test_cached_files_are_free_however_recently_used_and_the_checkers_agree(groups, monkeypatch):
    groups({"membership": "0::/a/b", "a/b/memory.max": 900 * MIB, "a/b/memory.current": 890 * MIB})
    groups({"a/b/memory.stat": f"inactive_file {10 * MIB}\nactive_file {500 * MIB}"})
    assert machine.available_memory() == 520 * MIB
    require_room(500 * MIB, "it")
    with pytest.raises(MemoryError):
        require_room(530 * MIB, "it")


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 8),
        ({"cpu.max": "max 100000"}, 8),
        ({"cpu.max": "250000 100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"a/b/cpu.max": "max 100000", "a/cpu.max": "200000 100000"}, 2),
        ({"a/b/cpu.max": "150000 50000", "cpu.max": "400000 100000"}, 3),
        ({"cpu/a/cpu.cfs_quota_us": "200000", "cpu/a/cpu.cfs_period_us": "100000"}, 2),
    ],
)
def test_the_cores_keep_a_containers_quota(files, expected, groups, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(8), raising=False)
    groups({"membership": "3:cpu,cpuacct:/a/b\n0::/a/b", **files})
    assert machine.available_cores() == expected


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux cuts a process's name")
def test_a_name_that_is_cut_in_mid_letter_is_no_obstacle():
    program = """
import ctypes, checkers.input.memory, pktref.model.machine
ctypes.CDLL(None).prctl(15, "расписание".encode())
pktref.model.machine.require_memory(2**26, "", "")
checkers.input.memory.require_room(2**28, "")
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
