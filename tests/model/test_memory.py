import pytest

from checkers.input.memory import require_room
from pktref import NoAnswerError
from pktref.model import memory

MIB = 2**20


@pytest.fixture
def groups(tmp_path, monkeypatch):
    monkeypatch.setattr("checkers.input.memory._MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr("checkers.input.memory._GROUPS", tmp_path)

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return write


def test_the_limit_of_a_group_above_counts_and_cache_is_free(groups):
    groups({"membership": "0::/a/b", "a/b/memory.max": "max", "a/b/memory.current": MIB})
    groups({"a/memory.max": 9 * MIB, "a/memory.current": 5 * MIB})
    groups({"a/memory.stat": f"anon 1\ninactive_file {2 * MIB}"})
    assert memory.available_memory() == 6 * MIB


def test_a_version_1_container_sees_its_own_group_as_the_root(groups):
    groups({"membership": "5:cpu,cpuacct:/x\n4:memory:/docker/x\n0::/"})
    groups({"memory/memory.limit_in_bytes": 8 * MIB, "memory/memory.usage_in_bytes": MIB})
    memory.require_memory(7 * MIB, "it", "")
    with pytest.raises(NoAnswerError) as refusal:
        memory.require_memory(3 * 2**30, "the model", "Try less.")
    assert str(refusal.value) == (
        "the model needs about 3.0 GiB of memory, and 7 MiB is free. Try less."
    )


def test_without_control_groups_the_machine_sets_the_limit(groups):
    assert MIB < memory.available_memory() < 2**50


def test_cached_files_are_free_however_recently_used_and_the_checkers_agree(groups, monkeypatch):
    groups({"membership": "0::/a/b", "a/b/memory.max": 900 * MIB, "a/b/memory.current": 890 * MIB})
    groups({"a/b/memory.stat": f"inactive_file {10 * MIB}\nactive_file {500 * MIB}"})
    assert memory.available_memory() == 520 * MIB
    require_room(500 * MIB, "it")
    with pytest.raises(MemoryError):
        require_room(530 * MIB, "it")
