"""The questions that can be asked of a chain. `Chain`'s methods of the same names document them.

A chain and the user's own names of states enter. Numbers, tables by state, distributions and the
report of `analyze` leave. Each module loads on first use, since building a chain needs no SciPy.
"""

from typing import TYPE_CHECKING

from markovq.lazy import lazy_exports

if TYPE_CHECKING:
    from markovq.chain.queries import (
        attribution,
        every_start,
        intervals,
        long_run,
        questions,
        sampling,
        sensitivities,
    )
    from markovq.chain.queries.over_time import horizons

__all__ = [
    "attribution",
    "every_start",
    "horizons",
    "intervals",
    "long_run",
    "questions",
    "sampling",
    "sensitivities",
]

_MODULES = [{"horizons": "over_time.horizons"}.get(name, name) for name in __all__]

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_exports(__name__, {f".{name}": [] for name in _MODULES})
