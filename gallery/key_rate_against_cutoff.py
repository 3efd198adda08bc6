"""A short cutoff wastes links, and a long one lets them decay: the key rate peaks between."""

import numpy as np

import markovq as mq
from markovq.figures import plot_file

cutoffs = np.unique(np.geomspace(4, 600, 24).round().astype(int)).tolist()
with plot_file("key_rate_against_cutoff.svg") as ax:
    for time in (3000, 1500, 800):
        repeater = mq.Repeater(4, 0.02, 0.5, werner=0.99, coherence_time=time)
        qualities = [repeater.replace(cutoff=m, cutoff_rule="wait").link_quality() for m in cutoffs]
        ax.semilogx(cutoffs, [quality.secret_key_rate for quality in qualities], label=time)
    ax.set(xlabel="Cutoff (steps)", ylabel="Secret key rate (bits per step)", ylim=(0, None))
    ax.legend(title="Coherence time (steps)", loc="upper left", alignment="left")
