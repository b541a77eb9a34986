"""Redraw every picture in docs/images, by the commands of the pages that show it."""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
IMAGES = ROOT / "docs" / "images"
PROGRAMS = {"python": [sys.executable], "pktref": [sys.executable, "-m", "pktref"]}


def commands(page: str) -> list[str]:
    """Those of the console blocks, up to the last that draws, and any in the text that draws."""
    found: list[str] = re.findall(r"^\$ (.*)", page.replace("\\\n", " "), re.MULTILINE)
    while found and ".png" not in found[-1]:
        found.pop()
    return found + re.findall(r"`((?:python|pktref) [^`]*(?:\.png| docs/images))`", page)


def draw(page: str) -> dict[str, bytes]:
    """The pictures that the page both shows and draws."""
    shown = re.findall(r"\]\(images/([^)]+)\)", page)
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(ROOT / "examples", Path(folder, "examples"))
        for command in commands(page) if shown else []:
            program, *arguments = shlex.split(command, comments=True)
            done = subprocess.run([*PROGRAMS[program], *arguments], cwd=folder, check=False)
            if done.returncode and f"# exits {done.returncode}" not in command:
                raise SystemExit(f"failed: {command}")
        return {
            file.name: file.read_bytes() for file in Path(folder).rglob("*") if file.name in shown
        }


if __name__ == "__main__":
    drawn: dict[str, bytes] = {}
    for source in sorted((ROOT / "docs").glob("*.md")):
        drawn |= draw(source.read_text("utf-8"))
    if missing := sorted({file.name for file in IMAGES.iterdir()} - drawn.keys()):
        raise SystemExit(f"no page shows and draws {', '.join(missing)}; nothing was redrawn")
    for name, picture in drawn.items():
        (IMAGES / name).write_bytes(picture)
    print(f"redrew {len(drawn)} pictures")
