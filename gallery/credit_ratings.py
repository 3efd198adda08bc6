"""A dense chain is best seen as its matrix, and by where a cohort is over time."""

import markovq as mq
from markovq.figures import plot_file, plot_matrix, plot_shares

percent = {
    "AA": [91, 8, 0.8, 0.2, 0, 0],
    "A": [2, 91, 6, 0.7, 0.2, 0.1],
    "BBB": [0.2, 4, 89, 5, 1.5, 0.3],
    "BB": [0, 0.5, 6, 83, 9, 1.5],
    "B": [0, 0.2, 0.8, 7, 84, 8],
    "D": [0, 0, 0, 0, 0, 100],
}
matrix = [[entry / 100 for entry in row] for row in percent.values()]
ratings = mq.Chain.from_matrix(matrix, states=list(percent), start="BBB")
with plot_file("credit_ratings.svg", size=(6.8, 2.7), ncols=2) as axes:
    plot_matrix(ratings, axes[0])
    plot_shares(ratings, axes[1], upto=50).set_xlabel("Years")
    axes[0].figure.get_layout_engine().set(wspace=0.08)
