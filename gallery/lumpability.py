"""Lumpability: 01 and 10 reach every block with equal probabilities, so they can merge."""

import sympy

import markovq as mq

p, a = sympy.symbols("p a")
mq.Repeater(2, p, a).chain().draw("lumpability.svg", blocks=True)
