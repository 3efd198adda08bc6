"""The key rate of a real route against its length, beside the repeaterless bound."""

import markovq as mq

hardware = {"a": 0.5, "efficiency": 0.5, "werner": 0.995}
routes = {
    f"Memories of {seconds} s": mq.Repeater.from_route(
        [42, 67, 31, 88], dephasing_seconds=seconds, **hardware
    )
    for seconds in (100, 10, 1)
}
with mq.figures.plot_file("route_against_bound.svg") as ax:
    mq.figures.plot_key_rate(routes, ax, lengths_km=range(20, 601, 20))
