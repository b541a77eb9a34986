"""Let a module export names whose own modules are imported only when they are first used."""

from collections.abc import Callable, Mapping
from importlib import import_module


def on_first_use(
    namespace: dict[str, object], homes: Mapping[str, str]
) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """Return the ``__getattr__`` and the ``__dir__`` of a module that loads its names lazily.

    Args:
        namespace: The module's ``globals()``, to which each name is added once it is loaded.
        homes: For each module below ``pktref``, the names to take from it, separated by spaces. A
            name that equals its module's stands for the module itself.
    """
    home_of = {name: home for home, names in homes.items() for name in names.split()}

    def load(name: str) -> object:
        if name not in home_of:
            raise AttributeError(f"module {namespace['__name__']!r} has no attribute {name!r}")
        module = import_module(f"pktref.{home_of[name]}")
        namespace[name] = module if name == home_of[name] else getattr(module, name)
        return namespace[name]

    return load, lambda: sorted({*namespace, *home_of})
