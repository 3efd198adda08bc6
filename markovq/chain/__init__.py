"""Any absorbing Markov chain. Nothing here knows of repeaters.

A graph, a matrix, edges or observations enter `build`, and a `Chain` leaves. Its `methods` hand
over to `reduce` for smaller chains and to `queries` for answers, which rest on `linear`, `walks`
and `pmf`.
"""

from typing import TYPE_CHECKING

from markovq.lazy import lazy_exports

if TYPE_CHECKING:
    from markovq.chain.chain import Chain
    from markovq.chain.edges import Edges
    from markovq.chain.queries.analysis import Analysis
    from markovq.chain.queries.sampling import SamplePath
    from markovq.chain.queries.sensitivities import Sensitivities
    from markovq.chain.states import States
    from markovq.chain.typeset import Span, TypesetName
    from markovq.distribution.base import Distribution

__all__ = [
    "Analysis",
    "Chain",
    "Distribution",
    "Edges",
    "SamplePath",
    "Sensitivities",
    "Span",
    "States",
    "TypesetName",
]

if not TYPE_CHECKING:  # or a type checker would accept any name
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            ".chain": ["Chain"],
            "markovq.distribution.base": ["Distribution"],
            ".edges": ["Edges"],
            ".queries.analysis": ["Analysis"],
            ".queries.sampling": ["SamplePath"],
            ".queries.sensitivities": ["Sensitivities"],
            ".states": ["States"],
            ".typeset": ["Span", "TypesetName"],
        },
    )
