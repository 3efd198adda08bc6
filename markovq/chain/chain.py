"""The chain itself: an immutable set of states and edges, and everything one can ask of it.

Its methods are sorted by job into the files of `methods`. Here are the graph constructor and the
ways out to files and pictures.
"""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, Unpack

from markovq.chain.methods.analysing import Analysing
from markovq.chain.methods.building import Building, named
from markovq.chain.methods.estimating import Estimating
from markovq.chain.methods.over_time import OverTime
from markovq.chain.methods.reshaping import Reshaping
from markovq.chain.methods.until_absorption import UntilAbsorption

if TYPE_CHECKING:
    import graphviz
    import networkx as nx
    from matplotlib.axes import Axes

    from markovq.figures import DiagramOptions


class Chain(Building, Estimating, Reshaping, UntilAbsorption, OverTime, Analysing):
    """An absorbing Markov chain, made from a NetworkX `DiGraph` or `MultiDiGraph`.

    A state with no way out, or only a self-loop, absorbs. Floats give floats, `Fraction`s give
    exact results, and SymPy symbols give formulas. A chain never changes: its methods return new
    ones. A method's `target` or `given` is a state, a label's name (a state of that name wins), a
    function that is true for the states meant, or a list or set of these. A name is never taken
    for an index.

    Parameters
    ----------
    graph
        Each edge carries `probability`, `duration` (default 1; 0 makes a zero-time edge) and
        optionally `rewards={name: value}`. Nodes are any hashables and may carry `labels`. The
        graph attribute `holding="exponential"` makes each duration the mean of an exponential wait,
        during which the rewards listed in the graph attribute `accruing` are earned evenly.
    start
        A state, or `{state: probability}`. By default the graph attribute `start`, or else the
        first state that does not absorb.
    normalize
        Rescale each state's values to sum to one. Without it, only sums within 1e-3 of one are
        rescaled, with a warning beyond 1e-9.

    Raises
    ------
    MarkovqError
        If an edge has no probability, or a state's probabilities do not sum to one.
    TooLargeError
        If the chain has more states or edges than the limits allow.

    Notes
    -----
    A reward that an edge lacks is 0 there, and none may be called `"time"`. Other attributes are
    ignored, with a warning if the name plainly means a duration or a reward.

    One symbol makes the whole chain symbolic, and else one float makes it one of floats, as do
    whole numbers alone. Among symbols, a float counts as the decimal that it prints as. Formulas
    must sum to one identically, and a part such as `exp(-t)` counts as one more symbol.

    In a chain with periods or of a higher order, a plain name as a target means all of its states,
    and a function is given the plain names. As a start, a name means the first period, or the
    beginning of a path. If no path began with it, a run starts in its histories, as often as each
    was seen. After `lump` or `write`, answers come by the tuples, and the names remain as labels.

    Examples
    --------
    >>> import networkx as nx
    >>> graph = nx.DiGraph()
    >>> graph.add_edge("idle", "idle", probability=0.75)
    >>> graph.add_edge("idle", "done", probability=0.25)
    >>> mq.Chain(graph).absorption_time().mean()
    4.0
    """

    def __init__(self, graph: nx.DiGraph, start: Any = None, *, normalize: bool = False) -> None:
        from markovq.chain.build.graphs import describe_graph, start_of

        description = describe_graph(graph)
        self._take_on(named(description, start_of(graph) if start is None else start), normalize)

    def write(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write the chain to a file, whole or not at all.

        Parameters
        ----------
        path
            The file. Its suffix names the format; JSON keeps the most.
        **options
            Those of `markovq.formats.write`.

        Raises
        ------
        MarkovqError
            If the format is unknown, or cannot hold this chain.

        Examples
        --------
        >>> mq.Chain.from_edges([("a", "a", 0.75), ("a", "b", 0.25)]).write("chain.json")
        >>> mq.read("chain.json")
        <Chain: 2 states (1 absorbing), 2 edges>
        """
        from markovq import formats

        formats.write(self, path, **options)

    def draw(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        ax: Axes | None = None,
        **options: Unpack[DiagramOptions],
    ) -> None:
        """Draw the chain's diagram to a file, or onto Matplotlib axes.

        Parameters
        ----------
        path
            The file. Its suffix picks the format: svg, pdf, png, tex, tikz, dot or gv.
        ax
            Matplotlib axes, in place of a file.
        **options
            Layout: `width`, `font_size`, `direction`, `engine`, `positions`, `bends`. Text:
            `labels`, `edge_labels`, `digits`, `abbreviations`, `legend`. Emphasis: `highlight`,
            `colors`, `edge_colors`, `shade`, `blocks`, `weighted`. What to show: `stubs`, `loops`,
            `min_probability`, `around`, `steps`. `figures.draw` describes each.

        Raises
        ------
        TooLargeError
            If the diagram would be too crowded. `figures.plot_matrix` shows a dense chain.

        Examples
        --------
        >>> mq.Repeater(2, 0.3, 0.5).chain().draw("two.svg", direction="down")
        """
        from markovq import figures

        figures.draw(self, path, ax=ax, **options)

    def to_graphviz(self, **options: Any) -> graphviz.Digraph:
        """Return the chain's diagram as an object of the `graphviz` package.

        Parameters
        ----------
        **options
            Those of `draw`.

        Returns
        -------
        graphviz.Digraph

        Raises
        ------
        TooLargeError
            If the diagram would be too crowded.

        Examples
        --------
        >>> "digraph" in mq.Chain.from_edges([("a", "b", 1)]).to_graphviz().source
        True
        """
        from markovq import figures

        return figures.to_graphviz(self, **options)

    def _repr_svg_(self) -> str | None:
        from markovq.figures.diagrams.drawing import notebook_svg

        return notebook_svg(self)
