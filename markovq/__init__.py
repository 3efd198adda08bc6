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
    from markovq import testing
    from markovq.chain.chain import Chain
    from markovq.chain.distribution import Distribution
    from markovq.formats import read
    from markovq.repeater import approximations, closed_forms
    from markovq.repeater.hookspecs import hookimpl
    from markovq.repeater.model import Model
    from markovq.repeater.options import Option, Result
    from markovq.repeater.repeater import Repeater
    from markovq.repeater.rules import Draw, Restart, Rule
    from markovq.repeater.schemes import Move, Scheme
    from markovq.repeater.state import Link, State
    from markovq.repeater.sweeps import sweep
    from markovq.size_limits import Limits, limits

__version__ = "0.1.0"

__all__ = [
    "AccuracyError",
    "Chain",
    "Distribution",
    "Draw",
    "Limits",
    "Link",
    "MarkovqError",
    "MarkovqWarning",
    "Model",
    "Move",
    "Option",
    "PluginError",
    "Repeater",
    "Restart",
    "Result",
    "Rule",
    "Scheme",
    "State",
    "TooLargeError",
    "approximations",
    "closed_forms",
    "hookimpl",
    "limits",
    "read",
    "sweep",
    "testing",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        ".chain.chain": ["Chain"],
        ".chain.distribution": ["Distribution"],
        ".formats": ["read"],
        ".repeater.approximations": [],
        ".repeater.closed_forms": [],
        ".repeater.hookspecs": ["hookimpl"],
        ".repeater.model": ["Model"],
        ".repeater.options": ["Option", "Result"],
        ".repeater.repeater": ["Repeater"],
        ".repeater.rules": ["Draw", "Restart", "Rule"],
        ".repeater.schemes": ["Move", "Scheme"],
        ".repeater.state": ["Link", "State"],
        ".repeater.sweeps": ["sweep"],
        ".size_limits": ["Limits", "limits"],
        ".testing": [],
    },
)
