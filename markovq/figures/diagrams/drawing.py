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
from markovq.errors import MarkovqError, without_warnings
from markovq.figures.diagrams.chain_diagram import diagram_of
from markovq.figures.diagrams.diagram import Diagram
from markovq.figures.diagrams.diagram_options import DiagramOptions, checked_options
from markovq.figures.diagrams.layout.arranging import positions_of
from markovq.figures.diagrams.layout.scene import compose
from markovq.figures.diagrams.painters import tikz
from markovq.figures.diagrams.painters.dot import digraph_of
from markovq.figures.diagrams.painters.svg import svg_of
from markovq.figures.diagrams.positions import write_positions
from markovq.figures.diagrams.printable import printable
from markovq.figures.diagrams.selection import part_of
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

    Names are shown literally, and control characters as escapes. If no installed font has a
    character, PDF, PNG and TikZ show its code point and warn; SVG leaves it to the reader's fonts.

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

        Layout:

        - `width`: the picture's width in inches. The direction and the spacing are chosen to fit,
          and the type keeps its size. If it cannot fit, the picture is wider, and a warning names
          a width and a type that would do.
        - `font_size`: the size of all type in points. By default names have 10, and labels 9.
        - `direction`: where time runs: `"right"`, `"down"`, `"left"` or `"up"`. By default to the
          right, or down if that fits `width` better.
        - `engine`: Graphviz's `"dot"` (default), which orders the states from the start to the
          end; or `"neato"`, `"fdp"`, `"circo"` or `"twopi"`, which suit a walk on a grid or a ring.
        - `positions`: `{state: (x, y)}` with y upwards, or a JSON file of the same. The states
          that it leaves out are placed around the others. Positions like those of `layout` are
          kept as they are, unless something would be hidden. If they pass `width`, they are
          squeezed sideways. Any others are scaled to fit.
        - `bends`: `{(source, target): degrees}`. An edge bends to its left by this angle, as with
          TikZ's `bend left`, and 0 is straight. A loop or a stub points in this direction: 0 is
          right, and 90 up.

        Text:

        - `labels`: `{state: label}`, a function of the state, or `"members"` to list the states
          that each state of a lumped chain stands for. A label is literal text, a `Math`, a number
          or a SymPy formula.
        - `edge_labels`: `{(source, target): label}`, a function of source, target and
          probability, or `False` for none.
        - `digits`: the significant digits of a float; 3 by default. None is rounded to 0 or 1.
        - `abbreviations`: `{name: formula}`, each defined below the diagram. The default is
          q = 1 - p, and `{}` gives none.
        - `legend`: `False` leaves out the notes below the diagram.

        Emphasis:

        - `highlight`: a state, the name of one of the chain's `labels`, or a list of these.
        - `colors`: `{state: colour}`, for the fill. A key may also be the name of one of the
          chain's `labels`. A colour is any of Matplotlib's, such as `"gold"` or `"#d55e00"`.
        - `edge_colors`: `{(source, target): colour}`.
        - `shade`: `"visits"`, `"time"` (to absorption) or `{state: number}`.
        - `blocks`: frames around sets of states. `True` frames those that `lump` merges; or give a
          list of sets, or `{title: set}`. A function of the state may stand for a set. If one frame
          would enclose other states too, each member gets its own, marked with the title or a
          letter.
        - `weighted`: `True` makes likelier edges wider.

        What to show:

        - `stubs`: states, given as for `highlight`. Each edge into one of them is drawn as a short
          arrow that names it. Loops stay loops.
        - `loops`: `False` hides edges from a state to itself.
        - `min_probability`: hides rarer edges.
        - `around`, `steps`: only the states within `steps` edges (default 1) after the state
          `around` (default the start), or before it if it absorbs.

        `weighted`, `min_probability` and a `shade` by name need a chain without symbols.

    Raises
    ------
    TooLargeError
        If the diagram would pass the limit `diagram_states`. `plot_matrix` shows any chain.

    Examples
    --------
    >>> mq.figures.draw(mq.Repeater(2, 0.3, 0.5).chain(), "two.svg", shade="visits")
    """
    _send(lambda: _diagram(chain, options), path, ax)


def layout(
    chain: Chain,
    *,
    save: str | os.PathLike[str] | None = None,
    **options: Unpack[DiagramOptions],
) -> dict[Any, tuple[float, float]]:
    """Return the positions that `draw` would give the states.

    Passed back as `positions`, beside the same options, they give the same picture. So change an
    entry to move one state. They are in points, for labels of 9 points, with y upwards. If you give
    `positions` for some states, those come back unchanged, and the rest on the same scale.

    Parameters
    ----------
    chain
        The chain.
    save
        A JSON file to write them to as well, one state to a line. `positions` takes its name.
    **options
        As for `draw`.

    Returns
    -------
    dict
        `{state: (x, y)}` for the states that are drawn.

    Raises
    ------
    TooLargeError
        If the diagram would pass the limit `diagram_states`.

    Examples
    --------
    >>> chain = mq.Repeater(2, 0.3, 0.5).chain()
    >>> places = mq.figures.layout(chain, save="places.json")
    >>> x, y = places["01"]
    >>> chain.draw("moved.svg", positions={"01": (x, y + 20)})
    >>> mq.Repeater(2, 0.1, 0.5).chain().draw("other_p.svg", positions="places.json")
    """
    if save is not None:
        checked_ending(save, (".json",))
    with without_warnings():
        centres = positions_of(printable(_diagram(chain, options), ".tikz")).tolist()
    states = (chain.states[at] for at in part_of(chain, checked_options(options)).states.tolist())
    places = {state: (at.real, at.imag) for state, at in zip(states, centres, strict=True)}
    if save is not None:
        write_positions(save, places)
    return places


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
    return _encoded(_diagram(chain, {}), ".svg").decode()


def tree_svg(pairs: Any, rounds: Any) -> str:
    """Return a swap tree's diagram as SVG text."""
    return _encoded(tree_diagram_of(pairs, {}, rounds), ".svg").decode()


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
    width: float | None = None,
    font_size: float | None = None,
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
    width, font_size
        The picture's width in inches, and the size of its type in points. A tree that is too wide
        gets a warning.

    Raises
    ------
    MarkovqError
        If `pairs` is no tree, or `rounds` names a link that it does not have.

    Examples
    --------
    >>> mq.figures.draw_tree(((0, 1), 2), "tree.svg", rounds={(0, 1): 2, (0, 2): 1})
    """
    _send(lambda: tree_diagram_of(pairs, labels or {}, rounds, legend, width, font_size), path, ax)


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

        paint(compose(printable(diagram(), ".png")), ax)
        return
    ending = checked_ending(path, DIAGRAM_ENDINGS)
    with replacing(path) as scratch:
        scratch.write_bytes(_encoded(diagram(), ending))


def _encoded(diagram: Diagram, ending: str) -> bytes:
    if ending in (".dot", ".gv"):
        return digraph_of(diagram).source.encode()
    scene = compose(printable(diagram, ending))
    if ending == ".svg":
        return svg_of(scene).encode()
    if ending in (".tex", ".tikz"):
        return (tikz.document_of if ending == ".tex" else tikz.picture_of)(scene).encode()
    from markovq.figures.diagrams.painters.canvas import picture_of

    return picture_of(scene, ending)
