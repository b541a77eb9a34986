"""Gather the manual into a folder that Sphinx can build: python docs/site/gather.py FOLDER

The pages stay plain Markdown. Whatever only the site needs is added to these copies: the menu,
a reference page for each public module, and a page for each source file that the manual links to.
"""

import inspect
import os
import re
import shutil
import sys
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
README = ROOT / "README.md"
PAGES = [README, ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
ROOMS = ("", ".files", ".check", ".report", ".online", ".strategies", ".paper", ".lemmas")
MODULES = {f"pktref{room}": import_module(f"pktref{room}") for room in ROOMS}
NOT_OURS = "BaseException, Enum, Mapping, Sequence, int, str, tuple"
LANGUAGES = {".py": "python", ".v": "coq", ".json": "json", ".cff": "yaml"}


def copy_of(path: Path) -> Path:
    """Where a file of the repository is among the copies."""
    if path == README:
        return Path("index.md")
    place = path.relative_to(ROOT)
    return place if path in PAGES or path.suffix == ".png" else Path("source", f"{place}.md")


def write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")


def listing(path: Path) -> str:
    language = LANGUAGES.get(path.suffix, "text")
    head = f"---\norphan: true\nnosearch: true\n---\n# {path.relative_to(ROOT).as_posix()}\n\n"
    return f"{head}`````{{code-block}} {language}\n:force:\n\n{path.read_text('utf-8')}`````\n"


def section_of(value: object) -> str:
    if inspect.isclass(value):
        return "Errors" if issubclass(value, BaseException) else "Classes"
    return "Functions" if callable(value) else "Constants"


def reference(module: str) -> str:
    values = {name: getattr(MODULES[module], name) for name in MODULES[module].__all__}
    members = "\n   :members:\n   :undoc-members:\n   :inherited-members: " + NOT_OURS
    entries = {
        "Functions": ".. autofunction:: {name}",
        "Classes": ".. autoclass:: {name}" + members,
        "Errors": ".. autoexception:: {name}" + members,
        "Constants": ".. py:data:: {name}\n   :value: {value!r}",
    }
    blocks = [f"{module}\n{'=' * len(module)}", f".. automodule:: {module}"]
    for section, entry in entries.items():
        if names := sorted(name for name in values if section_of(values[name]) == section):
            blocks.append(f"{section}\n{'-' * len(section)}")
            blocks += [entry.format(name=name, value=values[name]) for name in names]
    return "\n\n".join(blocks) + "\n"


def toctree(entries: Iterable[str], caption: str = "") -> str:
    options = [":hidden:", f":caption: {caption}"] if caption else [":maxdepth: 1"]
    return "\n".join(["", "```{toctree}", *options, "", *entries, "```", ""])


def menu(readme: str) -> str:
    """The README's table of pages has a row for each part of the menu."""
    rows = re.findall(r"^\| \*\*(\w+)\*\* \|(.*)", readme, re.MULTILINE)
    link = re.compile(r"\[([^]]+)\]\(([^)]+)\.md\)")
    return "".join(
        toctree((f"{title} <{page}>" for title, page in link.findall(links)), caption)
        for caption, links in rows
    )


def adapt(page: Path, folder: Path) -> str:
    """The page with its links led to the copies, and its dotted names to the reference."""

    def relink(link: re.Match[str]) -> str:
        target = (page.parent / link[1]).resolve()
        if not target.is_file():
            return link[0]  # Sphinx warns of it.
        if copy_of(target).parts[0] == "source":
            write(folder / copy_of(target), listing(target))
        return "](" + Path(os.path.relpath(copy_of(target), copy_of(page).parent)).as_posix()

    parts = re.split(r"(^```.*?^```)", page.read_text("utf-8"), flags=re.MULTILINE | re.DOTALL)
    for prose in range(0, len(parts), 2):
        parts[prose] = re.sub(r"\]\(([^):#]+)(?=[#)])", relink, parts[prose])
        parts[prose] = re.sub(r"`(pktref\.[\w.]+)`(?!\])", r"{py:obj}`\1`", parts[prose])
    return "".join(parts)


def gather(folder: Path) -> None:
    shutil.copytree(ROOT / "docs" / "images", folder / "docs" / "images")
    for module in MODULES:
        write(folder / "reference" / f"{module}.rst", reference(module))
    additions = {
        README: menu(README.read_text("utf-8")),
        ROOT / "docs" / "api.md": "\n## Every public name\n"
        + toctree(f"/reference/{module}" for module in MODULES),
    }
    for page in PAGES:
        write(folder / copy_of(page), adapt(page, folder) + additions.get(page, ""))


if __name__ == "__main__":
    gather(Path(sys.argv[1]))
