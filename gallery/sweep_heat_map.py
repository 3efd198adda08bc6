"""A sweep of eight segments over p and a, as a heat map."""

import numpy as np

import markovq as mq
from markovq.figures import plot_file

if __name__ == "__main__":  # the sweep's worker processes import this file
    grid = {"p": np.geomspace(1e-3, 1, 13), "a": np.linspace(0.1, 1, 10)}
    table = mq.sweep(grid, segments=8)
    with plot_file("sweep_heat_map.svg") as ax:
        table.plot("p", "mean", "a", ax, kind="heatmap")
