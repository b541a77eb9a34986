"""How a file or a standard stream is named."""

import os
from pathlib import Path
from typing import TypeAlias

FilePath: TypeAlias = str | os.PathLike[str]


def is_standard_stream(path: FilePath | None) -> bool:
    """Whether ``path`` is ``-``, which stands for standard input or output."""
    return path is not None and os.fspath(path) == "-"


def is_standard_output(path: FilePath | None) -> bool:
    """Whether ``path`` is ``-`` or another name for standard output, as ``/dev/stdout`` is."""
    try:
        return path is not None and (
            is_standard_stream(path) or os.path.samestat(Path(path).stat(), os.fstat(1))
        )
    except (OSError, ValueError):
        return False


def name_of(path: FilePath) -> str:
    """What messages call this input."""
    return "standard input" if is_standard_stream(path) else os.fspath(path)
