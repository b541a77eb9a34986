"""Find the table that a zip archive holds, unless the archive is itself a workbook."""

import io
import posixpath
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO
from zipfile import ZipFile, ZipInfo

from pktref.files.containers.libraries import failure_explained
from pktref.model.errors import InputError
from pktref.text.notices import notice
from pktref.text.phrases import listed, printable, quoted

_WORKBOOK_PARTS = {"_rels/.rels", "xl/workbook.xml", "content.xml", "encrypted-package"}
_TABLE_ENDINGS = ".csv .tsv .txt .dat .json .jsonl .ndjson .parquet .xlsx .xlsm .xlsb .xls .ods"
_HIDDEN = re.compile(r"(^|/)(__MACOSX/|(\.|~\$)[^/]*$)")
_DOCUMENT = re.compile(r"(readme|licen[cs]e|copying|notice|changelog)([-_.][^.]*)?(\.(txt|md))?")


def part_name(path: str, folder: str = "") -> str:
    """Return the one spelling of a path in a workbook, from ``folder`` on if it is relative."""
    return (
        posixpath.normpath(posixpath.join("/", folder, path.replace("\\", "/"))).lstrip("/").lower()
    )


@contextmanager
def table_member(
    name: str, data: bytearray, table: str | None, how_to_pick: str
) -> Iterator[tuple[str, IO[bytes], str | None] | None]:
    """Yield the name and the open file of the member to read, and the sheet that is wanted in it.

    Yield None if ``data`` is a workbook. ``table`` and ``how_to_pick`` are as in ``read_content``.
    """
    with failure_explained(name, "zip data"), ZipFile(io.BytesIO(data)) as archive:
        start = min((part.header_offset for part in archive.infolist()), default=0)
        if start or b"PK\x05\x06" not in data.rstrip(b"\0")[-22 - len(archive.comment) :]:
            raise InputError(f"{name} has bytes outside its zip archive, as if files were joined")
        if _WORKBOOK_PARTS.intersection(map(part_name, archive.namelist())):
            yield None
            return
        member, sheet = _member(name, archive, table, how_to_pick)
        with archive.open(member) as file:
            yield f"{name} ({printable(member.filename)})", file, sheet


def _member(
    name: str, archive: ZipFile, table: str | None, how_to_pick: str
) -> tuple[ZipInfo, str | None]:
    """Return the member of a zip archive to read, and the name of the sheet to read in it, if any.

    ``table`` picks the member that it names. Otherwise the archive must hold just one table, and
    ``table`` is passed on as the name of a sheet.
    """
    paths = {i: PurePosixPath(i.filename) for i in archive.infolist() if not i.is_dir()}
    visible = [i for i in paths if not _HIDDEN.search(i.filename)]
    aliases = {i: [x.casefold() for x in (str(p), p.name, p.stem)] for i, p in paths.items()}
    named = [i for i in visible if table and table.casefold() in aliases[i]]
    if len(named) == 1:
        return named[0], None
    files = [i for i in visible if not _DOCUMENT.fullmatch(paths[i].name.lower())]
    # A name such as license_plates only looks like that of a document.
    files = files or [i for i in visible if "_" in paths[i].name]
    endings = {*_TABLE_ENDINGS.split()}
    tables = [i for i in files if endings & {s.lower() for s in paths[i].suffixes}] or files
    if len(tables) == 1:
        if others := [i.filename for i in files if i is not tables[0]]:
            notice(name, f"read {quoted(tables[0].filename)}, and not {listed(others)}")
        return tables[0], table
    if not tables:
        raise InputError(f"{name} is a zip archive with no table in it")
    lead = "several tables" if table is None else f"no one table named {quoted(table)}"
    choices = listed([i.filename for i in tables], 30)
    raise InputError(f"{name} has {lead}. {how_to_pick}: {choices}.")
