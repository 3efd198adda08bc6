"""The fixed schemes for three, four and five segments, apart from those with parts exchanged."""

from markovq.figures import draw_tree, plot_file

trees: list[list[object]] = [
    [((0, 1), 2), ((0, 1), (2, 3)), (((0, 1), 2), 3)],
    [(((0, 1), 2), (3, 4)), (((0, 1), (2, 3)), 4), ((((0, 1), 2), 3), 4)],
]
with plot_file("fixed_trees.svg", size=(6, 2.8), nrows=2, ncols=3) as axes:
    for row, column in zip(trees, axes, strict=True):
        for tree, ax in zip(row, column, strict=True):
            draw_tree(tree, ax=ax)
            middle, bottom = sum(ax.get_xlim()) / 2, ax.get_ylim()[0]
            ax.set(xlim=(middle - 70, middle + 70), ylim=(bottom, bottom + 98))  # one scale
