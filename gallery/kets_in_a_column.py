"""Two segments in one column of a journal, with kets for names and a title on each block."""

import sympy

import markovq as mq
from markovq.figures import Math

chain = mq.Repeater(2, *sympy.symbols("p a")).chain()
bell, none = r"\ket{\Phi^+}", r"\ket{\varnothing}"
kets = {"00": none + none, "01": none + bell, "10": bell + none, "11": bell + bell, "[11]": bell}
labels = {state: Math(ket) for state, ket in kets.items()}
blocks = {"One link": {"01", "10"}, "Swap": {"11"}, "End to end": {"[11]"}}
chain.draw("kets_in_a_column.svg", labels=labels, blocks=blocks, width=3.4, font_size=8)
