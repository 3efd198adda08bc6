"""Draw a chain or a swap tree.

    chain -> Diagram (what to show) -> Scene (where) -> SVG, PDF, PNG or TikZ

Graphviz places the states. Its curves and its type differ between outputs and machines, so the
arrows and the text are laid out here, once, and every painter copies the same scene.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from markovq.atomic import replacing
from markovq.chain.chain import Chain
from markovq.errors import MarkovqError
from markovq.figures.diagrams.chain_diagram import diagram_of
from markovq.figures.diagrams.diagram import Diagram, printable
from markovq.figures.diagrams.diagram_options import DiagramOptions, checked_options
from markovq.figures.diagrams.layout.scene import compose
from markovq.figures.diagrams.painters import tikz
from markovq.figures.diagrams.painters.dot import digraph_of
from markovq.figures.diagrams.painters.svg import svg_of
from markovq.figures.diagrams.tree_diagram import tree_diagram_of
from markovq.figures.picture_files import DIAGRAM_ENDINGS, checked_ending

if TYPE_CHECKING:
    import graphviz
    from matplotlib.axes import Axes

_MOST_NOTEBOOK_EDGES = 150


def draw(
    chain: Chain,
    path: str | os.PathLike[str] | None = None,
    *,
    ax: Axes | None = None,
    **options: Unpack[DiagramOptions],
) -> None:
    """Draw a chain's diagram to a file, or onto the Matplotlib axes `ax`.

    Parameters
    ----------
    chain
        The chain.
    path
        The file. Its ending picks the format: `.svg`, `.pdf`, `.png`, `.tex` (a whole LaTeX file
        with a TikZ picture), `.tikz` (the picture alone), or `.dot` or `.gv`.
    ax
        Matplotlib axes, in place of a file. The diagram is scaled to fit them.
    **options
        Any of the following.

        - `direction`: where time runs: `"right"`, `"down"`, `"left"` or `"up"`.
        - `engine`: Graphviz's `"dot"`, `"neato"`, `"fdp"`, `"circo"` or `"twopi"`.
        - `positions`: `{state: (x, y)}` on any scale, in place of an engine.
        - `labels`: `{state: label}`, a function of the state, or `"members"` to list the states
          that each state of a lumped chain stands for. A label is text, a number or a formula.
        - `edge_labels`: `{(source, target): label}`, a function of source, target and
          probability, or `False` for none.
        - `digits`: the significant digits of a float; 3 by default.
        - `abbreviations`: `{name: formula}`, each defined below the diagram. The default is
          q = 1 - p.
        - `highlight`: a state, a label's name, or a list of these.
        - `shade`: `"visits"`, `"time"` (to absorption) or `{state: number}`.
        - `blocks`: `True` frames the states that `lump` merges; or give a partition.
        - `weighted`: `True` makes likelier edges wider.
        - `loops`: `False` hides edges from a state to itself.
        - `min_probability`: hides rarer edges.
        - `around`, `steps`: only the states within `steps` edges (default 1) after the state
          `around` (default the start), or before it if it absorbs.
        - `legend`: `False` leaves out the notes below the diagram.

    Raises
    ------
    TooLargeError
        If the diagram would pass the limit `diagram_states`. `plot_matrix` shows any chain.

    Examples
    --------
    >>> mq.figures.draw(mq.Repeater(2, 0.3, 0.5).chain(), "two.svg", shade="visits")
    """
    _send(lambda: _diagram(chain, options), path, ax)


def to_graphviz(chain: Chain, **options: Unpack[DiagramOptions]) -> graphviz.Digraph:
    """Return a chain's diagram as a `graphviz.Digraph`, with the options of `draw`.

    State i is the node `s{i}`, counted among those drawn. Its `pipe` and `render` work without a
    system Graphviz, and use Graphviz's own curves and type.

    Parameters
    ----------
    chain
        The chain.
    **options
        As for `draw`.

    Returns
    -------
    graphviz.Digraph
        The diagram, to be changed or rendered.

    Raises
    ------
    TooLargeError
        If the diagram would pass the limit `diagram_states`.

    Examples
    --------
    >>> "s0 -> s1" in mq.figures.to_graphviz(mq.Chain.from_edges([("a", "b", 1)])).source
    True
    """
    return digraph_of(_diagram(chain, options))


def diagram_svg(chain: Chain) -> str:
    """Return a chain's diagram as SVG text."""
    return svg_of(compose(_diagram(chain, {})))


def tree_svg(pairs: Any, rounds: Any) -> str:
    """Return a swap tree's diagram as SVG text."""
    return svg_of(compose(tree_diagram_of(pairs, {}, rounds)))


def notebook_svg(chain: Chain) -> str | None:
    """Return a chain's diagram as SVG text, or None if it cannot be shown unasked."""
    if len(chain.edges) > _MOST_NOTEBOOK_EDGES:
        return None
    try:
        return diagram_svg(chain)
    except MarkovqError:  # too large, or there is no Graphviz
        return None


def draw_tree(
    pairs: Any,
    path: str | os.PathLike[str] | None = None,
    *,
    ax: Axes | None = None,
    labels: Mapping[Hashable, Any] | None = None,
    rounds: Mapping[tuple[int, int], int] | Iterable[Sequence[int]] | None = None,
    legend: bool = True,
) -> None:
    """Draw a swap tree: the segments in a row, a dot for a swap, and a ring for a distillation.

    Parameters
    ----------
    pairs
        Nested pairs of segments, such as `((0, 1), 2)` or `repeater.swap_tree()`.
    path
        The file, as for `draw`.
    ax
        Matplotlib axes, in place of a file.
    labels
        `{segment: label}`, in place of the segments' numbers.
    rounds
        The rounds of distillation on each link, as `{(left, right): count}` or as a list of
        `[left, right, count]`. `left` and `right` are the nodes at the link's ends.
    legend
        Whether a note below the tree explains the rings.

    Raises
    ------
    MarkovqError
        If `pairs` is no tree, or `rounds` names a link that it does not have.

    Examples
    --------
    >>> mq.figures.draw_tree(((0, 1), 2), "tree.svg", rounds={(0, 1): 2, (0, 2): 1})
    """
    _send(lambda: tree_diagram_of(pairs, labels or {}, rounds, legend), path, ax)


def _diagram(chain: Chain, options: Mapping[str, Any]) -> Diagram:
    if not isinstance(chain, Chain):
        raise MarkovqError(
            f"A diagram shows a Chain, but this is a {type(chain).__name__}. Give "
            "repeater.chain(), or make one with Chain(graph) or Chain.from_matrix(matrix)."
        )
    return diagram_of(chain, checked_options(options))


def _send(diagram: Callable[[], Diagram], path: str | os.PathLike[str] | None, ax: Any) -> None:
    if (path is None) == (ax is None):
        raise MarkovqError(
            "Give either a file name, such as 'chain.svg', or Matplotlib axes as ax."
        )
    if path is None:
        from markovq.figures.diagrams.painters.canvas import paint

        paint(compose(printable(diagram())), ax)
        return
    ending = checked_ending(path, DIAGRAM_ENDINGS)
    with replacing(path) as scratch:
        scratch.write_bytes(_encoded(diagram(), ending))


def _encoded(diagram: Diagram, ending: str) -> bytes:
    if ending in (".dot", ".gv"):
        return digraph_of(diagram).source.encode()
    if ending == ".svg":
        return svg_of(compose(diagram)).encode()
    scene = compose(printable(diagram))
    if ending in (".tex", ".tikz"):
        return (tikz.document_of if ending == ".tex" else tikz.picture_of)(scene).encode()
    from markovq.figures.diagrams.painters.canvas import picture_of

    return picture_of(scene, ending)
