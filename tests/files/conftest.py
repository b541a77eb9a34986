import pytest

from pktref import InputError
from pktref.files import read_instance


@pytest.fixture
def read(tmp_path):
    """Read an instance from text or bytes, with B = c = 1 unless told otherwise."""

    def read(content, name="trips.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        network = {} if name.endswith(".json") else {"buffer": 1, "capacity": 1}
        return read_instance(path, **network | options)

    return read


@pytest.fixture
def beside(tmp_path):
    """Write a table that is read beside the log."""

    def beside(name, *lines):
        (tmp_path / name).write_text("\n".join(lines), "utf-8")
        return tmp_path / name

    return beside


@pytest.fixture
def refusal(read, tmp_path):
    """The message with which ``read`` refuses."""

    def refusal(*arguments, **options):
        with pytest.raises(InputError) as raised:
            read(*arguments, **options)
        return str(raised.value).replace(f"{tmp_path}/", "")

    return refusal
