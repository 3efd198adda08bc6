"""Two segments. A step makes links, and a swap takes no time."""

import sympy

import markovq as mq

p, a = sympy.symbols("p a")
mq.Repeater(2, p, a).chain().draw("two_segments.svg")
