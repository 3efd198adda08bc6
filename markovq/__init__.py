"""Absorbing Markov chains as NetworkX graphs, and the exact waiting time of quantum repeaters."""

from typing import TYPE_CHECKING

from markovq.errors import (
    AccuracyError,
    MarkovqError,
    MarkovqWarning,
    PluginError,
    TooLargeError,
)
from markovq.lazy import lazy_exports

if TYPE_CHECKING:
    from markovq import figures, progress, testing
    from markovq.chain.chain import Chain
    from markovq.chain.distribution import Distribution
    from markovq.formats import read
    from markovq.repeater import approximations, checks, closed_forms, engine
    from markovq.repeater.draws import Discard, Draw, Restart
    from markovq.repeater.explorer import explore
    from markovq.repeater.hookspecs import hookimpl
    from markovq.repeater.joins import Join, Leaf
    from markovq.repeater.model import Model
    from markovq.repeater.options import Option, Result
    from markovq.repeater.protocol import Protocol
    from markovq.repeater.repeater import Repeater
    from markovq.repeater.rules import Rule
    from markovq.repeater.schemes import Move, Scheme
    from markovq.repeater.shortcuts import NoShortcut
    from markovq.repeater.state import Link, State
    from markovq.repeater.sweeps import sweep
    from markovq.repeater.trees import Fork, SwapTree
    from markovq.size_limits import Limits, current_limits, limits

__version__ = "0.1.0"

__all__ = [
    "AccuracyError",
    "Chain",
    "Discard",
    "Distribution",
    "Draw",
    "Fork",
    "Join",
    "Leaf",
    "Limits",
    "Link",
    "MarkovqError",
    "MarkovqWarning",
    "Model",
    "Move",
    "NoShortcut",
    "Option",
    "PluginError",
    "Protocol",
    "Repeater",
    "Restart",
    "Result",
    "Rule",
    "Scheme",
    "State",
    "SwapTree",
    "TooLargeError",
    "approximations",
    "checks",
    "closed_forms",
    "current_limits",
    "engine",
    "explore",
    "figures",
    "hookimpl",
    "limits",
    "progress",
    "read",
    "sweep",
    "testing",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        ".chain.chain": ["Chain"],
        ".chain.distribution": ["Distribution"],
        ".figures": [],
        ".formats": ["read"],
        ".progress": [],
        ".repeater.approximations": [],
        ".repeater.checks": [],
        ".repeater.closed_forms": [],
        ".repeater.draws": ["Discard", "Draw", "Restart"],
        ".repeater.engine": [],
        ".repeater.explorer": ["explore"],
        ".repeater.hookspecs": ["hookimpl"],
        ".repeater.joins": ["Join", "Leaf"],
        ".repeater.model": ["Model"],
        ".repeater.options": ["Option", "Result"],
        ".repeater.protocol": ["Protocol"],
        ".repeater.repeater": ["Repeater"],
        ".repeater.rules": ["Rule"],
        ".repeater.schemes": ["Move", "Scheme"],
        ".repeater.shortcuts": ["NoShortcut"],
        ".repeater.state": ["Link", "State"],
        ".repeater.sweeps": ["sweep"],
        ".repeater.trees": ["Fork", "SwapTree"],
        ".size_limits": ["Limits", "current_limits", "limits"],
        ".testing": [],
    },
)
