import os
import stat
import subprocess
import sys

import pytest

from pktref import InputError
from pktref.files.streams.atomic_write import atomic_write, require_writable


@pytest.fixture
def earlier(tmp_path):
    path = tmp_path / "out.json"
    path.write_text("earlier")
    return path


def write(path, then=None):
    with atomic_write(path) as file:
        file.write(b"new")
        if then:
            raise then


def test_a_failed_write_leaves_the_earlier_file_and_nothing_else(earlier):
    with pytest.raises(KeyboardInterrupt):
        write(earlier, then=KeyboardInterrupt)
    assert (earlier.read_text(), list(earlier.parent.iterdir())) == ("earlier", [earlier])


def test_a_killed_write_leaves_the_earlier_file(earlier):
    script = (
        "import sys, time; from pktref.files.streams.atomic_write import atomic_write\n"
        "with atomic_write(sys.argv[1]) as file:\n"
        "    file.write(b'half'); file.flush(); print('writing', flush=True); time.sleep(60)"
    )
    with subprocess.Popen([sys.executable, "-c", script, earlier], stdout=subprocess.PIPE) as child:
        assert child.stdout.readline().strip() == b"writing"
        child.kill()
    assert earlier.read_text() == "earlier"


def test_a_link_is_followed_and_the_mode_is_kept(earlier):
    earlier.chmod(0o640)
    link = earlier.with_name("link")
    link.symlink_to(earlier)
    write(link)
    assert link.is_symlink()
    assert (earlier.read_text(), stat.S_IMODE(earlier.stat().st_mode)) == ("new", 0o640)


def test_a_pipe_is_written_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    require_writable(pipe)
    write(pipe)
    assert (os.read(reader, 9), pipe.is_fifo()) == (b"new", True)
    os.close(reader)


@pytest.mark.parametrize(
    ("name", "cause"), [("no/out", "its folder does not exist"), ("", "it names a folder")]
)
def test_an_unwritable_path_is_explained(tmp_path, name, cause):
    for attempt in (require_writable, write):
        with pytest.raises(InputError, match=cause):
            attempt(tmp_path / name)


def test_the_input_is_known_under_any_name(earlier):
    link = earlier.with_name("link")
    link.symlink_to(earlier)
    with pytest.raises(InputError, match="is also the input"):
        require_writable(link, inputs=(earlier,))
