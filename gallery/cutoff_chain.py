"""Two segments whose memories keep a link for two steps. A superscript is a link's age."""

import sympy

import markovq as mq

p, a = sympy.symbols("p a")
mq.Repeater(2, p, a, cutoff=2).chain().eliminate_zero_time().draw("cutoff_chain.svg")
