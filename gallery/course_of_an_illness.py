"""An illness in continuous time, with made-up rates per year, for one column of a journal."""

import markovq as mq
from markovq.figures import Math

rates = [[-0.11, 0.1, 0, 0, 0.01], [0, -0.92, 0.3, 0.6, 0.02], [0, 0, -0.7, 0.2, 0.5]]
rates += [[0, 0.15, 0, -0.16, 0.01], [0, 0, 0, 0, 0]]
chain = mq.Chain.from_generator(rates, ["well", "early", "late", "remission", "dead"])
relapse = ("remission", "early")
style = {"edge_labels": {relapse: Math(r"\rho = 0.15")}, "edge_colors": {relapse: "#d55e00"}}
style |= {"blocks": {"In treatment": {"early", "late"}}, "colors": {"dead": "dimgrey"}}
chain.draw("course_of_an_illness.svg", width=3.4, font_size=8, **style)
