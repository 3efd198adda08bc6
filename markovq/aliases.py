"""Other names under which public modules can be imported. Both names give the same module."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_SHORT = {
    "approximations": "repeater.theory.approximations",
    "checks": "repeater.model.checks",
    "closed_forms": "repeater.theory.closed_forms",
    "engine": "repeater.methods.tree",
}
# Where release 0.1 defined its public names. Users' programs and pickles may say so.
_RELEASED = {
    "chain.distribution": "distribution.base",
    "chain.scaled": "distribution.scaled",
    "repeater.approximations": "repeater.theory.approximations",
    "repeater.checks": "repeater.model.checks",
    "repeater.closed_forms": "repeater.theory.closed_forms",
    "repeater.draws": "repeater.model.draws",
    "repeater.explorer": "chain.build.explorer",
    "repeater.engine": "repeater.methods.tree",
    "repeater.explicit": "repeater.methods.explicit",
    "repeater.explicit.explorer": "chain.build.explorer",
    "repeater.long_run": "repeater.methods",
    "repeater.long_run.rates": "repeater.delivery",
    "repeater.shortcuts": "repeater.protocol.as_tree",
    "repeater.many_trees": "repeater.methods.tree.many_trees",
    "repeater.simulate": "repeater.methods.simulation",
    "repeater.simulate.estimates": "repeater.methods.simulation.estimates",
    "repeater.hookspecs": "repeater.plugins.hookspecs",
    "repeater.joins": "repeater.model.joins",
    "repeater.options": "repeater.plugins.declarations",
    "repeater.rules": "repeater.model.rules",
    "repeater.schemes": "repeater.model.schemes",
    "repeater.state": "repeater.model.state",
    "repeater.sweeps": "sweeps",
    "repeater.sweeps.run": "sweeps.run",
    "repeater.sweeps.table": "sweeps.table",
    "repeater.trees": "repeater.model.trees",
    "figures.distribution_plot": "figures.plots.distribution_plot",
    "figures.drawing": "figures.diagrams.drawing",
    "figures.plot_files": "figures.picture_files",
    "figures.sweep_plot": "figures.plots.sweep_plot",
}
ALIASES = {f"markovq.{old}": f"markovq.{new}" for old, new in (_SHORT | _RELEASED).items()}


class _Importer:
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in ALIASES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(ALIASES[module.__name__])


def install() -> None:
    """Let `import` find the aliases."""
    # First, or a module within an aliased package would be loaded a second time.
    sys.meta_path.insert(0, _Importer())
