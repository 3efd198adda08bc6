"""The paper's symbols, the formulas that several tests need, and exact comparison."""

from fractions import Fraction
from math import comb

import sympy

p, a, t, v = sympy.symbols("p a t v")
q = 1 - p

P, A = Fraction(3, 10), Fraction(7, 10)

P1 = sympy.Matrix([[q, p], [0, 1]])
P2 = sympy.Matrix(
    [
        [q**2 + (1 - a) * p**2, p * q, p * q, a * p**2],
        [(1 - a) * p, q, 0, a * p],
        [(1 - a) * p, 0, q, a * p],
        [0, 0, 0, 1],
    ]
)

K2 = (1 + 2 * q) / (a * p * (2 - p))
VARIANCE_2 = K2**2 - (2 * p**3 - 3 * p**2 - 2 * p + 4) / (a * p**2 * (2 - p) ** 2)
K3 = (
    a**2 * (p**4 - 5 * p**3 + 10 * p**2 - 10 * p + 4)
    + a * (2 * p**4 - 9 * p**3 + 17 * p**2 - 16 * p + 6)
    + (-4 * p**3 + 16 * p**2 - 23 * p + 12)
) / (a**2 * p * (2 - p) * (a * (-(p**3) + 3 * p**2 - 4 * p + 2) + 2 * p**2 - 5 * p + 4))
K3_DYNAMIC = (
    a**2 * (p**4 - 4 * p**3 + 6 * p**2 - 5 * p + 2)
    + a * (2 * p**4 - 10 * p**3 + 21 * p**2 - 22 * p + 9)
    + (-4 * p**3 + 16 * p**2 - 22 * p + 11)
) / (a**2 * p * (2 - p) * (a * (-(p**3) + 2 * p**2 - 2 * p + 1) + 3 * p**2 - 7 * p + 5))
K4 = (
    2 * a**2 * p**4 * (p - 1) * (2 * p - 3)
    - a * (20 * p**5 - 72 * p**4 + 93 * p**3 - 53 * p**2 + 10 * p + 4)
    + 3 * (3 - 2 * p) ** 2 * (2 * p**2 - 3 * p + 2)
) / (a**2 * p * (2 - p) * (a * p**2 - (a + 2) * p + 3) * (-a * p**3 + 4 * p**2 - 6 * p + 4))


def deterministic_mean(n, q):
    """The mean for a = 1, as Section II's alternating sum."""
    return sum((-1) ** (j + 1) * comb(n, j) / (1 - q**j) for j in range(1, n + 1))


def deterministic_mean_with_cutoff(n, q, m):
    """The mean for a = 1 and a cutoff m, as in Section II."""
    waited = m - sum((1 - q**i) ** n for i in range(1, m))
    return (1 - (1 - q**m) ** n + (1 - q**n) * waited) / (
        (1 - q ** (m + 1)) ** n - q**n * (1 - q**m) ** n
    )


def same(one, other):
    """Whether two formulas are the same rational function. Floats in either make them differ."""
    difference = sympy.S.One * one - other
    if (sympy.S.One * one).has(sympy.Float) or difference.has(sympy.Float):
        return False
    return sympy.QQ.frac_field(p, *difference.free_symbols - {p}).from_sympy(difference) == 0


def same_entries(one, other):
    one, other = sympy.Matrix(one), sympy.Matrix(other)
    return one.shape == other.shape and all(map(same, one, other))


def matrix_in_order(chain, states):
    """The chain's matrix in the paper's order. `states` must name every state, between spaces."""
    order = [chain.index(state) for state in states.split()]
    assert sorted(order) == list(range(len(chain)))
    return sympy.Matrix(chain.matrix()).extract(order, order)


def at_zero(formula, symbol):
    """The limit of a rational function as the symbol goes to 0."""
    return sympy.factor(formula).subs(symbol, 0)


def squared_spread(time):
    """The limit of (sigma / mean)^2 for small p."""
    return at_zero(time.var() / time.mean() ** 2, p)
