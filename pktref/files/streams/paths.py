"""How a file or a standard stream is named."""

import os
from pathlib import Path
from typing import TypeAlias

from pktref.text.phrases import printable

FilePath: TypeAlias = str | os.PathLike[str]


def is_standard_stream(path: FilePath) -> bool:
    """Whether ``path`` is ``-``, which stands for standard input or output."""
    return os.fspath(path) == "-"


def is_standard_output(path: FilePath | None) -> bool:
    """Whether ``path`` is ``-`` or another name for standard output, as ``/dev/stdout`` is."""
    if path is None:
        return False
    try:
        return is_standard_stream(path) or _is_same_file(Path(path).stat(), os.fstat(1))
    except (OSError, ValueError):
        return False


def leads_to(given: FilePath, target: Path) -> bool:
    try:
        status = os.fstat(0) if is_standard_stream(given) else Path(given).stat()
    except OSError:
        return False
    return _is_same_file(status, target.stat()) or Path(given).resolve() == target


def _is_same_file(one: os.stat_result, other: os.stat_result) -> bool:
    """Some file systems, and Windows' consoles, give every file the number 0."""
    return one.st_ino != 0 and os.path.samestat(one, other)


def name_of(path: FilePath, stream: str) -> str:
    """What messages call this input."""
    return stream if is_standard_stream(path) else printable(os.fspath(path))
