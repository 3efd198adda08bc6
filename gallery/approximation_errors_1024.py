"""The errors of the approximations for 1024 segments of 22 km, against the exact mean."""

import numpy as np

import markovq as mq
from markovq.figures import plot_file

swaps = np.linspace(0.1, 1, 13)
rows = [mq.approximations.compare(mq.Repeater(1024, np.exp(-1), a))[:4] for a in swaps]
errors = [[100 * abs(each.relative_error) for each in row] for row in rows]
names = ["$" + each.name.removeprefix("nested ").replace("|", r"\,|\,") + "$" for each in rows[0]]
with plot_file("approximation_errors_1024.svg") as ax:
    ax.semilogy(swaps, errors, label=names)
    ax.set(xlabel="Swap probability $a$", ylabel="Error (%)", xlim=(0, 1))
    ax.legend(ncols=2, loc="upper left")
