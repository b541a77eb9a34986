"""Write a file whole or not at all, and in pieces, so that a large one needs little memory."""

import errno
import gzip
import io
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from pktref.files.streams.paths import FilePath, is_standard_output, leads_to, name_of
from pktref.model.errors import InputError

PIECE_LETTERS = 2**21


@contextmanager
def atomic_write(path: FilePath) -> Iterator[BinaryIO]:
    """Yield a binary file that takes the place of ``path`` once the block ends without error.

    A symbolic link is followed. Standard output, devices and pipes cannot be replaced, so they
    are written directly.
    """
    with _explained(path):
        if is_standard_output(path):
            with _standard_output() as file:
                yield file
        elif (target := _replaceable(path)) is None:
            with Path(path).open("wb") as file:
                yield file
        else:
            with _draft(target) as (draft, file):
                yield file
                file.flush()
                os.fsync(file.fileno())
                file.close()
                draft.replace(target)


def require_writable(path: FilePath | None, *, inputs: tuple[FilePath | None, ...] = ()) -> None:
    """Raise ``InputError`` if ``path`` cannot be written, or is one of the ``inputs``.

    A command calls this before long work, so that it does not fail only at the end.
    """
    if path is None or is_standard_output(path):
        return
    with _explained(path):
        if (target := _replaceable(path)) is None:
            return
        name = os.fspath(path)
        if target.exists():
            if any(leads_to(given, target) for given in inputs if given is not None):
                raise InputError(f"{name} is also the input. Choose another name.")
            try:
                target.open("r+b").close()
            except PermissionError:  # On Windows, a file that Excel has open cannot be replaced.
                if os.access(target, os.R_OK):
                    raise OSError(errno.EBUSY, "another program has it open") from None
        with _draft(target):
            pass


@contextmanager
def _standard_output() -> Iterator[BinaryIO]:
    """Yield a binary file that writes to standard output, whatever ``sys.stdout`` has become."""
    if sys.stdout is None:
        raise OSError(errno.EBADF, "standard output is closed")
    sys.stdout.flush()
    binary = getattr(sys.stdout, "buffer", None)
    if binary is None:  # A notebook's output takes text only.
        yield (collected := io.BytesIO())
        sys.stdout.write(collected.getvalue().decode(errors="replace"))
    elif isinstance(binary, io.FileIO):  # Unbuffered, it could drop the rest of a short write.
        with os.fdopen(binary.fileno(), "wb", closefd=False) as file:
            yield file
    else:
        yield binary
    sys.stdout.flush()


def _replaceable(path: FilePath) -> Path | None:
    """Return the regular file that ``path`` leads to or would create.

    Return None for a device or a pipe, and raise ``OSError`` if the path cannot be written.
    """
    given = Path(path)
    if given.is_dir() or os.fspath(path).endswith(("/", os.sep)):
        raise OSError(errno.EISDIR, "it names a folder")
    try:
        mode = given.stat().st_mode
    except FileNotFoundError:
        if not given.resolve().parent.is_dir():
            raise OSError(errno.ENOENT, "its folder does not exist") from None
        return given.resolve()
    if not os.access(given, os.W_OK):
        raise OSError(errno.EACCES, "it is read-only")
    return given.resolve() if stat.S_ISREG(mode) else None


@contextmanager
def _draft(target: Path) -> Iterator[tuple[Path, BinaryIO]]:
    """Yield the path and the open file of a temporary file beside ``target``.

    It gets the target's permissions. It is deleted after the block, unless it has been renamed.
    """
    # tempfile is no use here, as only their owner can read its files.
    draft = target.with_name(f".pktref-{os.urandom(6).hex()}.tmp")
    file = draft.open("xb")
    try:
        with file:
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            yield draft, file
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _explained(path: FilePath) -> Iterator[None]:
    """Turn an ``OSError`` in the block, except a broken pipe, into an ``InputError``."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        name = name_of(path, "standard output")
        raise InputError(f"cannot write {name}: {error.strerror or error}") from None


def write_pieces(path: FilePath, pieces: Iterable[str]) -> None:
    """Write the ``pieces`` of a text atomically as UTF-8, with gzip if ``path`` ends in ``.gz``."""
    encoded = (piece.encode(errors="backslashreplace") for piece in pieces)
    with atomic_write(path) as file:
        if os.fspath(path).lower().endswith(".gz"):
            with gzip.GzipFile("", "wb", compresslevel=1, fileobj=file, mtime=0) as packed:
                packed.writelines(encoded)
        else:
            file.writelines(encoded)


def joined(items: Iterable[str], separator: str) -> Iterator[str]:
    """Yield the text of ``separator.join(items)`` in pieces, none of which splits an item."""
    batch, size, lead = [], 0, ""
    for item in items:
        batch.append(item)
        if (size := size + len(item)) > PIECE_LETTERS:
            yield lead + separator.join(batch)
            batch, size, lead = [], 0, separator
    if batch:
        yield lead + separator.join(batch)
