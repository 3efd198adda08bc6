"""How much classical communication lengthens the wait, for 8 and 16 segments."""

import markovq as mq
from markovq.figures import plot_file


def ratio(n: int, p: float, a: float) -> float:
    slow, quick = (mq.Repeater(n, p, a, cc=cc).waiting_time().mean() for cc in (True, False))
    return slow / quick


links = [0.05, 0.25, 0.45, 0.6, 0.7, 0.8, 0.88, 0.95, 1]
with plot_file("cc_ratio.svg", size=(6.4, 2.4), ncols=2, sharey=True) as axes:
    for n, ax in zip((8, 16), axes, strict=True):
        for a in (0.5, 0.9, 0.95, 0.98):
            ax.plot(links, [ratio(n, p, a) for p in links], label=f"$a$ = {a}")
        ax.set(title=f"{n} segments", xlabel="Link probability $p$", xlim=(0, 1))
    axes[0].set_ylabel("Ratio of mean waiting times")
    axes[0].legend()
    ax.figure.get_layout_engine().set(wspace=0.06)
