"""Three segments: swapping whatever is ready, against a fixed tree. The ratio is a formula."""

import numpy as np
import sympy

import markovq as mq
from markovq.figures import plot_file

p, a = sympy.symbols("p a")
dynamic, fixed = (mq.Repeater(3, p, a, s).waiting_time().mean() for s in ("dynamic", "doubling"))
ratio = sympy.lambdify((p, a), dynamic / fixed, "math")
swaps = np.linspace(0.001, 1, 100)
with plot_file("dynamic_against_fixed.svg") as ax:
    for link in (0.01, 0.5, 0.75, 0.9):
        ax.plot(swaps, ratio(link, swaps), label=f"$p$ = {link}")
    ax.set(xlabel="Swap probability $a$", ylabel="Mean waiting time, dynamic / fixed", xlim=(0, 1))
    ax.legend()
