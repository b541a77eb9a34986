"""The public names, signatures and flags. What fixtures/surface.txt lists must keep working.

After adding to the surface, rewrite the list with ``python tests/test_surface.py``.
"""

import dataclasses
import enum
import inspect
import pickle
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
import typer

from pktref.cli.dispatch import application

PINNED = Path(__file__).parent / "fixtures" / "surface.txt"
ROOMS = ("", ".check", ".files", ".lemmas", ".online", ".paper", ".report", ".strategies")
PUBLIC = {
    f"pktref{room}.{name}": getattr(module, name)
    for room in ROOMS
    for module in [import_module(f"pktref{room}")]
    for name in module.__all__
}
CALLABLES = {name: value for name, value in PUBLIC.items() if callable(value)}


def ours(value):
    return getattr(value, "__module__", "").startswith(("pktref", "checkers"))


def signature(function):
    """Without annotations, which each Python prints its own way."""
    found = inspect.signature(function)
    plain = [p.replace(annotation=p.empty) for p in found.parameters.values()]
    text = str(found.replace(parameters=plain, return_annotation=found.empty))
    return re.sub(r" at 0x\w+", "", text)


def members(cls):
    """Public attributes by name, with the function behind each, if there is one."""
    found = dict.fromkeys(getattr(cls, "_fields", ()))
    if dataclasses.is_dataclass(cls):
        found |= dict.fromkeys(field.name for field in dataclasses.fields(cls))
    for base in filter(ours, reversed(cls.__mro__)):
        for name, value in vars(base).items():
            function = getattr(value, "__func__", value)
            found[name] = function if inspect.isfunction(function) else None
    return {
        name: function
        for name, function in sorted(found.items())
        if not name.startswith("_") or (name in ("__init__", "__new__") and ours(function))
    }


def surface():
    for name, value in sorted(PUBLIC.items()):
        if inspect.isclass(value) and issubclass(value, enum.Enum):
            yield from (f"{name}.{member.name} = {member.value!r}" for member in value)
        elif inspect.isclass(value):
            yield f"class {name}"
            for member, function in members(value).items():
                yield f"{name}.{member}{signature(function) if function else ''}"
        else:
            yield name + (signature(value) if callable(value) else "")
    for name, command in typer.main.get_command(application()).commands.items():
        for option in command.params:
            yield f"pktref {name} {' '.join(option.opts)}"


def test_the_surface_is_the_pinned_one():
    assert list(surface()) == PINNED.read_text().splitlines()


def extends(line, earlier):
    """The same line, or its signature with more parameters at the end, each with a default."""
    if not earlier.endswith(")") or not line.startswith(f"{earlier[:-1]}, "):
        return line == earlier
    added = re.sub(r"\(.*\)", "", line[len(earlier) + 1 : -1])
    return all("=" in parameter or parameter == "*" for parameter in added.split(", "))


@pytest.mark.parametrize("release", ["1.0.0", "1.1.0", "1.2.0"])
def test_a_released_surface_is_only_extended(release):
    today = list(surface())
    released = PINNED.with_name(f"surface-{release}.txt").read_text().splitlines()
    assert [old for old in released if not any(extends(line, old) for line in today)] == []
    assert not extends("f(a, b=1, c)", "f(a)")


@pytest.mark.parametrize("release", ["1.1.0", "1.2.0"])
def test_each_released_name_is_found_by_a_process_that_has_imported_nothing(release):
    """A pickle names a class or a function by the module in which it was defined."""
    script = """
import importlib, pickle, sys
for line in open(sys.argv[1]):
    public, module, name = line.split()
    found = pickle.loads(f"c{module}\\n{name}\\n.".encode())
    assert found is getattr(importlib.import_module(public), name), line
"""
    places = PINNED.with_name(f"modules-{release}.txt")
    subprocess.run([sys.executable, "-c", script, places], check=True)


def test_pickles_of_the_third_release_load():
    stored = pickle.loads(PINNED.with_name("public-1.2.0.pickle").read_bytes())
    assert stored["names"] == {name: PUBLIC[name] for name in stored["names"]}
    gated, result, riders, explanation, sizing, trap = stored["values"]
    assert (gated.delays, gated.changes, gated.waiting) == ((4, 1), [(0, 10, 20, 0)], "source")
    assert PUBLIC["pktref.check.assert_valid"](gated, result).bound == 3
    assert riders.legend.timetable.vehicles[0] == "bus 1"
    assert (explanation.throughput, sizing.attainable.enough, trap.ratio) == (4, 2, 1.5)


def test_pickles_of_the_second_release_load():
    stored = pickle.loads(PINNED.with_name("public-1.1.0.pickle").read_bytes())
    assert stored["names"] == {name: PUBLIC[name] for name in stored["names"]}
    instance, result, explanation, sizing, audit = stored["values"]
    assert PUBLIC["pktref.check.assert_valid"](instance, result).bound == 8
    assert result.columns(instance)["direction"][-1] == "down"
    assert (explanation.value, sizing.enough, audit.ok) == (8, 2, True)


def test_pickles_of_the_first_release_load():
    stored = pickle.loads(PINNED.with_name("public-1.0.0.pickle").read_bytes())
    assert stored["names"] == {name: PUBLIC[name] for name in stored["names"]}
    instance, run, promise, *_, by_paper, by_priced, stop, report = stored["values"]
    assert PUBLIC["pktref.check.assert_valid"](instance, run.schedule).throughput == 2
    assert run.trace[3].left["requests"] == 2
    assert promise == PUBLIC["pktref.paper.guarantee"](12, 3, 3)
    assert (by_paper.throughput, by_priced.bound, stop.result.method) == (2, 6, "ntg")
    assert report.violations[0].kind == "wrong_count"
    assert pickle.loads(pickle.dumps(run)) == run


def functions():
    """Each public function, and each public method that is written here."""
    for name, value in CALLABLES.items():
        parts = members(value).items() if inspect.isclass(value) else [("", value)]
        for member, function in parts:
            if ours(function) and not member.startswith("_"):
                yield pytest.param(function, id=f"{name}.{member}".rstrip("."))


@pytest.mark.parametrize("function", functions())
def test_a_public_function_describes_its_parameters_and_its_result(function):
    text, found = inspect.getdoc(function) or "", inspect.signature(function)
    described = re.findall(r"^    \**(\w+):", text.partition("Args:")[2], re.MULTILINE)
    assert [name for name in found.parameters if name not in ("self", "cls", *described)] == []
    if found.return_annotation not in (None, "None"):
        assert re.search(r"^(Returns|Yields):", text, re.MULTILINE)


def test_no_public_signature_holds_any():
    for name, value in CALLABLES.items():
        for part in [value, *(members(value).values() if inspect.isclass(value) else ())]:
            assert not re.search(r"\bAny\b", str(written_annotations(part))), name


def written_annotations(value):
    """From the source, since numpy's own aliases expand to types with Any inside."""
    if value is None or not ours(value):
        return ""
    try:
        source = inspect.getsource(inspect.unwrap(value))
    except (OSError, TypeError):
        return ""  # Generated, as a dataclass's __init__ is.
    return re.sub(r'""".*?"""|#[^\n]*', "", source, flags=re.DOTALL)


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in surface()))
