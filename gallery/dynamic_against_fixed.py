"""Three segments: swapping whatever is ready, against a fixed tree."""

import numpy as np

import markovq as mq
from markovq.figures import plot_file


def mean(p, a, scheme):
    return mq.Repeater(3, p, a, scheme).waiting_time(method="chain").mean()


swaps = np.linspace(0.02, 1, 25)
with plot_file("dynamic_against_fixed.svg") as ax:
    for p in (0.01, 0.3, 0.6, 0.9):
        ratios = [mean(p, a, "dynamic") / mean(p, a, "doubling") for a in swaps]
        ax.plot(swaps, ratios, label=f"$p$ = {p}")
    ax.set(xlabel="Swap probability $a$", ylabel="Mean waiting time, dynamic / fixed", xlim=(0, 1))
    ax.legend()
