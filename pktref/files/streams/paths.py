"""Tell which file or standard stream a path stands for."""

import os
from pathlib import Path
from typing import TypeAlias

from pktref.text.phrases import printable

FilePath: TypeAlias = str | os.PathLike[str]


def is_standard_stream(path: FilePath) -> bool:
    """Return whether ``path`` is ``-``, which stands for standard input or output."""
    return os.fspath(path) == "-"


def is_standard_output(path: FilePath | None) -> bool:
    """Return whether ``path`` is ``-``, or another name of standard output like ``/dev/stdout``."""
    if path is None:
        return False
    try:
        return is_standard_stream(path) or _is_same_file(Path(path).stat(), os.fstat(1))
    except (OSError, ValueError):
        return False


def leads_to(given: FilePath, target: Path) -> bool:
    """Return whether the input ``given``, which may be ``-``, is the existing file ``target``."""
    try:
        status = os.fstat(0) if is_standard_stream(given) else Path(given).stat()
    except OSError:
        return False
    return _is_same_file(status, target.stat()) or Path(given).resolve() == target


def _is_same_file(one: os.stat_result, other: os.stat_result) -> bool:
    """Return whether two ``stat`` results are known to be of the same file.

    An inode number of 0 proves nothing: some file systems, and Windows' consoles, give it to every
    file.
    """
    return one.st_ino != 0 and os.path.samestat(one, other)


def name_of(path: FilePath, stream: str) -> str:
    """Return the name by which messages call a path, which is ``stream`` if the path is ``-``."""
    return stream if is_standard_stream(path) else printable(os.fspath(path))
