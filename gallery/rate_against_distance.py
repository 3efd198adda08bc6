"""Links per second over a fibre, for several numbers of segments."""

import numpy as np

import markovq as mq
from markovq.figures import plot_file

with plot_file("rate_against_distance.svg") as ax:
    for n in (1, 4, 16, 64, 256):
        lengths = np.linspace(50**0.25, min(330 * n, 20_000) ** 0.25, 14) ** 4
        repeaters = [mq.Repeater.from_fiber(n, length, a=0.9) for length in lengths]
        rates = [1 / repeater.waiting_time(unit="s").mean() for repeater in repeaters]
        ax.loglog(lengths, rates, label=n)
    ax.set(xlabel="Distance (km)", ylabel="Rate (links per s)", xlim=(50, 20_000), ylim=(1e-3, 3e5))
    ax.legend(title="Segments", loc="center left", bbox_to_anchor=(1, 0.5))
