"""Formulas and fractions: from the repeater's parameters to its mean, or to a refusal."""

from fractions import Fraction

import sympy

import markovq as mq
from markovq.chain import number_columns
from markovq.numeric import fields
from tests.benchmarks.harness import duration, header, measure, row

SYMBOLS = sympy.symbols("p a")
FRACTIONS = Fraction(3, 10), Fraction(7, 10)


def mean(segments, chances, scheme="doubling"):
    for small in (SYMBOLS, FRACTIONS):
        mq.Repeater(2, *small).waiting_time().mean()  # loads the modules

    def work():
        sympy.core.cache.clear_cache()
        for cached in (fields._formulas_in, number_columns._is_plain):
            cached.cache_clear()
        try:
            return mq.Repeater(segments, *chances, scheme).waiting_time().mean()
        except mq.TooLargeError:
            return None

    return work


def mean_by_sympy(segments, chances, scheme="doubling"):
    """Solve (I - Q) K = 1 with SymPy's fraction-free solver. Making the lumped Q is not timed."""
    chain = mq.Repeater(segments, *chances, scheme).lumped_chain()
    transient = [i for i, state in enumerate(chain.states) if state not in chain.absorbing_states]
    Q = sympy.Matrix(chain.matrix()).extract(transient, transient)

    def work():
        sympy.core.cache.clear_cache()
        matrix = (sympy.eye(Q.rows) - Q).to_DM()
        above, below = matrix.solve_den(sympy.ones(Q.rows, 1).to_DM(matrix.domain))
        field = matrix.domain.get_field()
        return field.to_sympy(field.convert(above[0, 0].element) / field.convert(below))

    return work


def value(result):
    """Return a formula's value at `FRACTIONS`, so that every result can be checked."""
    return sympy.S(result).xreplace(dict(zip(SYMBOLS, map(sympy.S, FRACTIONS), strict=True)))


def solved(title, segments, chances, scheme="doubling", *, baseline=True):
    ours = measure(mean, segments, chances, scheme, repeat=3)
    floats = mq.Repeater(segments, *map(float, FRACTIONS), scheme)
    assert abs(value(ours.value) / floats.waiting_time().mean() - 1) < 1e-11
    theirs = "not run"
    if baseline:
        plain = measure(mean_by_sympy, segments, chances, scheme)
        assert value(plain.value) == value(ours.value)
        theirs = duration(plain.seconds)
    cells = len(floats.lumped_chain()), duration(ours.seconds), f"{ours.megabytes:.0f} MB"
    row(title, *cells, theirs)


def refused(title, *arguments):
    found = measure(mean, *arguments)
    outcome = "refused" if found.value is None else "solved"
    row(title, outcome, duration(found.seconds), f"{found.megabytes:.0f} MB")


def run():
    titles = "Lumped states", "markovq", "Peak memory", "SymPy, solve alone"
    header("The mean as a formula in p and a, or as a fraction", "Repeater", *titles)
    solved("4 segments, formula", 4, SYMBOLS)
    solved("4 segments, sequential, formula", 4, SYMBOLS, "sequential")
    solved("4 segments, dynamic, formula", 4, SYMBOLS, "dynamic")
    solved("8 segments, formula", 8, SYMBOLS, baseline=False)
    solved("8 segments, fraction", 8, FRACTIONS)
    solved("16 segments, fraction", 16, FRACTIONS, baseline=False)

    header("Requests too large", "Repeater", "Outcome", "Time", "Peak memory")
    refused("16 segments, formula", 16, SYMBOLS)
    refused("1024 segments, formula", 1024, SYMBOLS)
    refused("7 segments, dynamic, formula", 7, SYMBOLS, "dynamic")
    refused("8 segments, a symbol each", 8, (sympy.symbols("p0:8"), SYMBOLS[1]))
    refused("32 segments, fraction", 32, FRACTIONS)
