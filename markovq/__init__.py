"""Absorbing Markov chains as NetworkX graphs, and the exact waiting time of quantum repeaters."""

from typing import TYPE_CHECKING

from markovq import aliases
from markovq.errors import (
    AccuracyError,
    MarkovqError,
    MarkovqWarning,
    NoShortcut,
    PluginError,
    TooLargeError,
    warn,
    warnings_to,
)
from markovq.lazy import lazy_exports

if TYPE_CHECKING:
    from markovq import figures, progress, testing
    from markovq.bundled import Repeater
    from markovq.chain.build.explorer import explore
    from markovq.chain.chain import Chain
    from markovq.distribution.base import Distribution
    from markovq.distribution.tail import Tail
    from markovq.formats import read
    from markovq.formats.route_table import read_route
    from markovq.repeater.delivery import LongRun, delivery_of, long_run_of, mean_delivery
    from markovq.repeater.methods import tree as engine
    from markovq.repeater.methods.simulation.estimates import Estimate
    from markovq.repeater.methods.solver import Delivery
    from markovq.repeater.methods.tree.many_trees import TreeSolver
    from markovq.repeater.model import checks
    from markovq.repeater.model.draws import Degrade, Discard, Draw, Restart, StartOver
    from markovq.repeater.model.joins import Join, Leaf, Subtree
    from markovq.repeater.model.noise import Correlations, Noise
    from markovq.repeater.model.operations import Operation
    from markovq.repeater.model.outline import News, Outline
    from markovq.repeater.model.parameters import Model
    from markovq.repeater.model.route import Route
    from markovq.repeater.model.rules import Rule
    from markovq.repeater.model.schemes import Move, Scheme
    from markovq.repeater.model.state import Link, State
    from markovq.repeater.model.trees import Fork, SwapTree
    from markovq.repeater.plugins.declarations import Option, Result
    from markovq.repeater.plugins.hookspecs import hookimpl
    from markovq.repeater.protocol import Protocol
    from markovq.repeater.protocol.as_tree import TreeParts
    from markovq.repeater.theory import approximations, closed_forms
    from markovq.size_limits import Limits, current_limits, limits
    from markovq.sweeps import sweep

__version__ = "0.1.0"

aliases.install()

__all__ = [
    "AccuracyError",
    "Chain",
    "Correlations",
    "Degrade",
    "Delivery",
    "Discard",
    "Distribution",
    "Draw",
    "Estimate",
    "Fork",
    "Join",
    "Leaf",
    "Limits",
    "Link",
    "LongRun",
    "MarkovqError",
    "MarkovqWarning",
    "Model",
    "Move",
    "News",
    "NoShortcut",
    "Noise",
    "Operation",
    "Option",
    "Outline",
    "PluginError",
    "Protocol",
    "Repeater",
    "Restart",
    "Result",
    "Route",
    "Rule",
    "Scheme",
    "StartOver",
    "State",
    "Subtree",
    "SwapTree",
    "Tail",
    "TooLargeError",
    "TreeParts",
    "TreeSolver",
    "approximations",
    "checks",
    "closed_forms",
    "current_limits",
    "delivery_of",
    "engine",
    "explore",
    "figures",
    "hookimpl",
    "limits",
    "long_run_of",
    "mean_delivery",
    "progress",
    "read",
    "read_route",
    "sweep",
    "testing",
    "warn",
    "warnings_to",
]

if not TYPE_CHECKING:  # or a type checker would accept any name
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            ".chain.chain": ["Chain"],
            ".distribution.base": ["Distribution"],
            ".figures": [],
            ".formats": ["read"],
            ".formats.route_table": ["read_route"],
            ".repeater.model.route": ["Route"],
            ".progress": [],
            ".repeater.theory.approximations": [],
            ".repeater.model.checks": [],
            ".repeater.theory.closed_forms": [],
            ".repeater.model.draws": ["Degrade", "Discard", "Draw", "Restart", "StartOver"],
            ".engine": [],
            ".chain.build.explorer": ["explore"],
            ".repeater.plugins.hookspecs": ["hookimpl"],
            ".repeater.model.joins": ["Join", "Leaf", "Subtree"],
            ".repeater.model.operations": ["Operation"],
            ".repeater.model.parameters": ["Model"],
            ".repeater.plugins.declarations": ["Option", "Result"],
            ".repeater.model.noise": ["Correlations", "Noise"],
            ".repeater.model.outline": ["News", "Outline"],
            ".repeater.delivery": ["LongRun", "delivery_of", "long_run_of", "mean_delivery"],
            ".repeater.methods.solver": ["Delivery"],
            ".repeater.methods.simulation.estimates": ["Estimate"],
            ".distribution.tail": ["Tail"],
            ".repeater.methods.tree.many_trees": ["TreeSolver"],
            ".repeater.protocol": ["Protocol"],
            ".repeater.repeater": ["Repeater"],
            ".repeater.model.rules": ["Rule"],
            ".repeater.model.schemes": ["Move", "Scheme"],
            ".repeater.protocol.as_tree": ["TreeParts"],
            ".repeater.model.state": ["Link", "State"],
            ".sweeps": ["sweep"],
            ".repeater.model.trees": ["Fork", "SwapTree"],
            ".size_limits": ["Limits", "current_limits", "limits"],
            ".testing": [],
        },
    )
