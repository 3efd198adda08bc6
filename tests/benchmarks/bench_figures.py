"""What overlaps in the diagrams of ten chains, and the time to fit one to a column."""

import time

import sympy

import markovq as mq
from markovq.figures.diagrams.layout.arranging import arrange
from tests.benchmarks.harness import duration, header, row
from tests.figures.chains import diagram
from tests.figures.clutter import CHAINS, clutter_of


def _measured(chain, **options):
    drawn, begun = diagram(chain, **options), time.process_time()
    arranged = arrange(drawn)
    seconds = time.process_time() - begun
    return " / ".join(map(str, clutter_of(arranged))), duration(seconds)


def run():
    title = "Covered labels / covered states / crossings"
    header(title, "Chain", "States", "Edges", "Plain", "Time", "Stubs to the start", "Time")
    for name, make in CHAINS.items():
        chain = make()
        stubbed = _measured(chain, stubs=[chain.states[0]])
        row(name, len(chain), len(chain.edges), *_measured(chain), *stubbed)
    header("At 3.4 in, with type of 8 pt", "Chain", title, "Time")
    lumped = mq.Repeater(3, *sympy.symbols("p a")).lumped_chain()
    row("3 segments, lumped, in symbols", *_measured(lumped, width=3.4, font_size=8))
