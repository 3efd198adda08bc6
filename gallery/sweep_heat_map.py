"""A sweep of eight segments over p and a, as a heat map."""

import numpy as np

import markovq as mq
from markovq.figures import plot_file

grid = {"p": np.geomspace(0.01, 1, 9), "a": np.linspace(0.3, 1, 8)}
table = mq.sweep(grid, segments=8, workers=1)
with plot_file("sweep_heat_map.svg") as ax:
    table.plot("p", "mean", "a", ax, kind="heatmap")
