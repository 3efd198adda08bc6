"""How much classical communication lengthens the wait, for 8 and 16 segments."""

import numpy as np

import markovq as mq
from markovq.figures import plot_file


def mean(*model, cc):
    return mq.Repeater(*model, cc=cc).waiting_time().mean()


links = np.linspace(0.02, 1, 15)
with plot_file("cc_ratio.svg", size=(6.4, 2.4), ncols=2, sharey=True) as axes:
    for n, ax in zip((8, 16), axes, strict=True):
        for a in (0.3, 0.5, 0.7, 0.9):
            ratios = [mean(n, p, a, cc=True) / mean(n, p, a, cc=False) for p in links]
            ax.plot(links, ratios, label=f"$a$ = {a}")
        ax.set(title=f"{n} segments", xlabel="Link probability $p$", xlim=(0, 1))
    axes[0].set_ylabel("Mean waiting time, with / without")
    axes[0].legend()
