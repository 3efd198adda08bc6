"""Any absorbing Markov chain. Nothing here knows of repeaters."""

from typing import TYPE_CHECKING

from markovq.lazy import lazy_exports

if TYPE_CHECKING:
    from markovq.chain.chain import Chain
    from markovq.chain.edges import Edges
    from markovq.chain.typeset import Span, TypesetName
    from markovq.distribution.base import Distribution

__all__ = ["Chain", "Distribution", "Edges", "Span", "TypesetName"]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        ".chain": ["Chain"],
        "markovq.distribution.base": ["Distribution"],
        ".edges": ["Edges"],
        ".typeset": ["Span", "TypesetName"],
    },
)
