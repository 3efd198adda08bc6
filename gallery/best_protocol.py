"""The best protocol for four segments against distance, beside two fixed ones."""

import markovq as mq
from markovq.figures import draw_tree, plot_file

hardware = {"a": 0.9, "werner": 0.97, "coherence_seconds": 2, "distill_rule": "dejmps"}
lengths = 100, 200, 300, 350, 380, 400
repeaters = {km: mq.Repeater.from_fiber(4, km, **hardware) for km in lengths}
best = {km: r.best_protocol(max_distill=1) for km, r in repeaters.items()}
results = {
    "The best": best,
    "Segments distilled": {km: r.replace(distill=1).link_quality() for km, r in repeaters.items()},
    "No distillation": {km: r.link_quality() for km, r in repeaters.items()},
}
panels = {"size": (6.8, 2.4), "ncols": 4, "width_ratios": (1.7, 1, 1, 1)}
with plot_file("best_protocol.svg", **panels) as (ax, *trees):
    for name, found in results.items():
        rates = [found[km].secret_key_rate / r.step_seconds for km, r in repeaters.items()]
        ax.semilogy(lengths, rates, marker=".", label=name, nonpositive="mask")
    ax.set(xlabel="Distance (km)", ylabel="Secret key rate (bits per s)")
    ax.legend(loc="lower left")
    for km, panel in zip((100, 300, 400), trees, strict=True):
        draw_tree(best[km].scheme, ax=panel, rounds=best[km].distill, legend=False)
        bottom = panel.get_ylim()[0]  # one baseline for all three
        panel.set(title=f"The best at {km} km", ylim=(bottom, bottom + 85))
    ax.figure.text(0.7, 0.12, "A dot is a swap; a ring is a round of distillation.", ha="center")
