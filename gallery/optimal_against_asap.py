"""What the optimal policy gains over swapping as soon as possible: four segments, cutoff 2."""

import numpy as np

import markovq as mq
from markovq.figures import plot_file


def gain(p: float, a: float) -> float:
    asap = mq.Repeater(4, p, a, "asap", cutoff=2).waiting_time()
    best = mq.Repeater(4, p, a, "optimal", cutoff=2, simultaneous=True).waiting_time()
    return 100 * (1 - best.mean() / asap.mean())


links = np.linspace(0.1, 0.9, 5)
with plot_file("optimal_against_asap.svg") as ax:
    for a, marker in [(0.5, "o"), (1, "s")]:
        ax.plot(links, [gain(p, a) for p in links], marker=marker, label=f"$a$ = {a}")
    ax.set(xlabel="Link probability $p$", ylabel="Mean waiting time saved (%)", xlim=(0, 1))
    ax.legend(loc="upper center")
