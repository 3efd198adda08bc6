"""Diagrams of chains and swap trees, and plots of distributions, chains and sweeps.

A chain, a tree, a distribution or a table enters. A picture leaves, as a file or on Matplotlib
axes, or with others on the HTML page of a report.
"""

from typing import TYPE_CHECKING

from markovq.lazy import lazy_exports

if TYPE_CHECKING:
    from markovq.figures.diagrams.diagram_options import DiagramOptions
    from markovq.figures.diagrams.drawing import draw, draw_tree, layout, to_graphviz
    from markovq.figures.lettering.text import Math
    from markovq.figures.picture_files import plot_file
    from markovq.figures.plots.distribution_plot import plot
    from markovq.figures.plots.matrix_plot import plot_matrix
    from markovq.figures.plots.region_plot import plot_regions
    from markovq.figures.plots.repeater_plots import plot_fidelities, plot_key_rate
    from markovq.figures.plots.sensitivity_plot import plot_sensitivities
    from markovq.figures.plots.shares_plot import plot_shares
    from markovq.figures.plots.sweep_plot import plot_sweep

__all__ = [
    "DiagramOptions",
    "Math",
    "draw",
    "draw_tree",
    "layout",
    "plot",
    "plot_fidelities",
    "plot_file",
    "plot_key_rate",
    "plot_matrix",
    "plot_regions",
    "plot_sensitivities",
    "plot_shares",
    "plot_sweep",
    "to_graphviz",
]

if not TYPE_CHECKING:  # or a type checker would accept any name
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            ".plots.distribution_plot": ["plot"],
            ".diagrams.diagram_options": ["DiagramOptions"],
            ".diagrams.drawing": ["draw", "draw_tree", "layout", "to_graphviz"],
            ".lettering.text": ["Math"],
            ".picture_files": ["plot_file"],
            ".plots.matrix_plot": ["plot_matrix"],
            ".plots.region_plot": ["plot_regions"],
            ".plots.repeater_plots": ["plot_fidelities", "plot_key_rate"],
            ".plots.sensitivity_plot": ["plot_sensitivities"],
            ".plots.shares_plot": ["plot_shares"],
            ".plots.sweep_plot": ["plot_sweep"],
        },
    )
