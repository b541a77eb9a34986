"""The commands, gathered into one program."""

import io
import sys
from collections.abc import Sequence
from contextlib import nullcontext, redirect_stderr
from importlib import import_module
from typing import Annotated, TextIO

import typer

from pktref.model.version import __version__
from pktref.text.phrases import printable, printable_lines

COMMANDS = (
    "solve",
    "check",
    "explain",
    "compare",
    "size",
    "plot",
    "convert",
    "generate",
    "lemmas",
    "worst-case",
)


def application(names: Sequence[str] = COMMANDS) -> typer.Typer:
    """The program, with the named commands loaded."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_pktref)
    for name in names:
        module = name.replace("-", "_")
        app.command(name)(getattr(import_module(f"pktref.cli.{module}"), module))
    return app


def run(words: list[str]) -> None:
    # Only the command that runs is imported, since start-up is most of a small instance's time.
    named = [word for word in words[:1] if word in COMMANDS]
    names = [] if words == ["--version"] else named or COMMANDS
    # typer prints a wrong word back as it is.
    with redirect_stderr(_Escaped(sys.stderr)) if any(map(_is_unsafe, words)) else nullcontext():
        typer.main.get_command(application(names)).main(words, prog_name="pktref")


def _is_unsafe(word: str) -> bool:
    return printable(word) != word


class _Escaped(io.StringIO):
    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self._stream = stream

    def write(self, text: str) -> int:
        return self._stream.write(printable_lines(text))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"pktref {__version__}")
        raise typer.Exit


def _pktref(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Schedule packets on a line network, with answers that an independent checker confirms.

    \b
    Examples:
      pktref generate uniform --nodes 16 --steps 40 --requests 300 -o line.json
      pktref solve line.json -o schedule.json
      pktref check line.json schedule.json
      pktref compare trips.csv -B 1,2,4 -c 2

    Exit status: 0 done, 1 a check failed, 2 bad input, 3 no answer, 130 interrupted,
    143 terminated.
    """
