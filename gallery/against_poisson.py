"""The waiting time of 16 segments against a Poisson variable with the same mean."""

import numpy as np
from scipy.stats import poisson

import markovq as mq
from markovq.figures import plot_file

repeater = mq.Repeater(16, p=0.5, a=0.5)
time = repeater.waiting_time()
steps, rng = np.arange(1, 700), np.random.default_rng(1)
with plot_file(
    "against_poisson.svg", size=(3.4, 3.2), nrows=2, sharex=True, height_ratios=(2, 1)
) as (top, bottom):
    time.plot(top, upto=700, label="$K_{16}$")
    top.plot(steps, poisson.pmf(steps, time.mean()), label="Poisson")
    top.axvline(time.mean(), color="black", linestyle=":", linewidth=0.7, label="Mean")
    top.set(xlabel="", xlim=(0, 700), ylim=(0, 0.042))
    top.legend()
    for row, runs in enumerate([repeater.simulate(200, rng), rng.poisson(time.mean(), 200)]):
        bottom.plot(runs, row + rng.uniform(-0.35, 0.35, 200), "o", markersize=1.6, mew=0)
    bottom.set_yticks([0, 1], ["$K_{16}$", "Poisson"])
    bottom.set(xlabel="$t$ (steps), 200 random runs of each")
