"""Two time scales: a step takes the time τ, and a failed swap τ′."""

import sympy

import markovq as mq

p, a, step, restart = sympy.symbols("p a tau tau'")
graph = mq.Repeater(2, p, a).chain().graph.copy()
for _, target, edge in graph.edges(data=True):
    if edge["duration"] == 1:
        edge["duration"] = step
    elif target == "00":
        edge["duration"] = restart
mq.Chain(graph).draw("two_time_scales.svg")
