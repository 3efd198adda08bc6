"""Run Graphviz: the copy in pygraphviz's wheel, or where there is none, that of the system."""

import graphviz

from markovq.errors import MarkovqError


def rendered(source: str, engine: str, ending: str) -> bytes:
    """Return DOT source as Graphviz renders it."""
    try:
        import pygraphviz
    except ImportError:
        return _by_the_system(source, engine, ending)
    graph = pygraphviz.AGraph(string=source)
    data = graph.draw(format=ending, prog=engine)
    graph.close()
    return data


def _by_the_system(source: str, engine: str, ending: str) -> bytes:
    try:
        return graphviz.pipe(engine, ending, source.encode(), quiet=True)
    except graphviz.ExecutableNotFound:
        raise MarkovqError(
            "Placing the states of a diagram needs Graphviz, and neither the library pygraphviz "
            "nor the program dot is here. Install Graphviz from https://graphviz.org/download and "
            "put dot on the PATH, or give the position of every state. Plots need no Graphviz."
        ) from None
