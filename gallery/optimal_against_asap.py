"""What the optimal policy gains over swapping as soon as possible: four segments, cutoff 2."""

import numpy as np

import markovq as mq
from markovq.figures import plot_file


def gain(p, a):
    model = {"segments": 4, "p": p, "a": a, "cutoff": 2}
    asap = mq.Repeater(**model, scheme="asap").waiting_time()
    best = mq.Repeater(**model, scheme="optimal", simultaneous=True).waiting_time()
    return 100 * (1 - best.mean() / asap.mean())


links = np.linspace(0.1, 0.9, 9)
with plot_file("optimal_against_asap.svg") as ax:
    for a, marker in [(0.5, "o"), (0.75, "s"), (1, "D")]:
        ax.plot(links, [gain(p, a) for p in links], marker=marker, label=f"$a$ = {a}")
    ax.set(xlabel="Link probability $p$", ylabel="Mean waiting time saved (%)", xlim=(0, 1))
    ax.legend(loc="upper center")
