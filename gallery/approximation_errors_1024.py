"""The errors of the approximations for 1024 segments of 22 km, against the exact mean."""

import numpy as np

import markovq as mq
from markovq.figures import plot_file

swaps = [0.1, 0.15, 0.25, 0.45, 0.7, 0.85, 0.95, 1]
rows = [mq.approximations.compare(mq.Repeater(1024, np.exp(-1), a)) for a in swaps]
errors = [{each.name: 100 * abs(each.relative_error) for each in row} for row in rows]
labels = {
    "nested 512|2": "Nested as (512, 2)",
    "nested 2|2|...|2": "Nested as (2, …, 2)",
    "(3/2a)^d / p": r"$(3/2a)^d\,/\,p$",
    "nested 32|32": "Nested as (32, 32)",
}
with plot_file("approximation_errors_1024.svg", size=(3.4, 2.7)) as ax:
    for name, label in labels.items():
        ax.semilogy(swaps, [row[name] for row in errors], marker=".", label=label)
    ax.set(xlabel="Swap probability $a$", ylabel="Error (%)", xlim=(0, 1.01))
    ax.figure.legend(ncols=2, loc="outside upper center")
