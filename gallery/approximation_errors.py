"""The errors of three approximations to the mean, for 16 and 32 segments of length L₀.

In the nesting (n/2, 2), each pair of segments counts as one; (2, …, 2) repeats that at every level.
"""

import numpy as np

import markovq as mq
from markovq.figures import plot_file


def errors(n: int, p: float, a: float) -> list[float]:
    chance = p
    for _ in range(n.bit_length() - 1):  # as nested((2, 2, ...), p, a), but quicker
        chance = 1 / mq.closed_forms.two_segment_mean(chance, a)
    halved = mq.approximations.nested((n // 2, 2), p, a)
    guesses = [halved, 1 / chance, mq.approximations.three_halves(n, p, a)]
    exact = mq.Repeater(n, p, a).waiting_time().mean()
    return [mq.approximations.percent_error(guess, exact) for guess in guesses]


swaps = [0.1, 0.15, 0.25, 0.4, 0.6, 0.85, 1]
names = ["Nested as ($n$/2, 2)", "Nested as (2, …, 2)", r"$(3/2a)^d\,/\,p$"]
with plot_file(
    "approximation_errors.svg", size=(6.4, 3.6), nrows=2, ncols=3, sharex=True, sharey=True
) as rows:
    for n, row in zip((16, 32), rows, strict=True):
        for length, ax in zip((100, 22, 10), row, strict=True):
            table = np.array([errors(n, np.exp(-length / 22), a) for a in swaps])
            ax.fill_between(swaps, table[:, 0], table[:, 1], color="0.88", linewidth=0)
            ax.semilogy(swaps, table, label=names)
            ax.set(title=f"$n$ = {n}, $L_0$ = {length} km", xlim=(0, 1), xticks=(0, 0.5, 1))
        row[0].set_ylabel("Error (%)")
    ax.figure.get_layout_engine().set(wspace=0.08)
    ax.figure.supxlabel("Swap probability $a$", fontsize=9)
    ax.figure.legend(handles=ax.lines, loc="outside upper center", ncols=3)
