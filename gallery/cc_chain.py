"""Two segments that pause while news of a failed swap travels. A subscript is a pause."""

import sympy

import markovq as mq

p, a = sympy.symbols("p a")
mq.Repeater(2, p, a, cc=True).chain().draw("cc_chain.svg")
