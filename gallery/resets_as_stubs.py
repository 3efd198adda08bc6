"""Two segments whose links are discarded at the age of 11. Stubs stand for the ways back."""

import markovq as mq

chain = mq.Repeater(2, 0.3, 0.5, cutoff=11).chain().eliminate_zero_time()
chain.draw("resets_as_stubs.svg", stubs=["00", "[11]"], width=7, font_size=8)
