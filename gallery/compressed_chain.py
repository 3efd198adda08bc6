"""The compressed chain of two segments: eliminated, then lumped."""

import sympy

import markovq as mq

p, a = sympy.symbols("p a")
chain = mq.Repeater(2, p, a).chain().eliminate_zero_time().lump()
chain.draw("compressed_chain.svg", labels="members")
