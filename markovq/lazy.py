"""Package attributes that load on first use, since NumPy, SciPy and NetworkX are slow to import."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any


def lazy_exports(
    package: str, modules: Mapping[str, list[str]]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return ``__getattr__`` and ``__dir__`` for a package that exports its modules' names.

    A module listed with no names is exported itself.
    """
    home = {name: module for module, names in modules.items() for name in names}
    whole = {module.rpartition(".")[2]: module for module, names in modules.items() if not names}

    def __getattr__(name: str) -> Any:
        if name in whole:
            value = import_module(whole[name], package)
        elif name in home:
            value = getattr(import_module(home[name], package), name)
        else:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        setattr(sys.modules[package], name, value)
        return value

    return __getattr__, lambda: sorted([*home, *whole])
