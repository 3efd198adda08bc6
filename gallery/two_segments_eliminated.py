"""Two segments, with the zero-time edges eliminated."""

import sympy

import markovq as mq

p, a = sympy.symbols("p a")
mq.Repeater(2, p, a).chain().eliminate_zero_time().draw("two_segments_eliminated.svg")
