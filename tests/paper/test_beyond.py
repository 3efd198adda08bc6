"""The same kinds of result for protocols that the paper does not treat."""

import subprocess
import sys
from fractions import Fraction

import pytest
import sympy

import markovq as mq
from tests.paper.printed import K2, A, P, a, p, q, same, t

loss = sympy.Symbol("loss")


class Loss(mq.Rule):
    """Each stored link is lost with some chance at the end of every step."""

    def __init__(self, risk):
        self.risk = risk

    def end(self, state):
        return [mq.Draw.maybe(self.risk, mq.Discard(link)) for link in state.links]


def test_a_rule_of_one_s_own_gives_a_formula():
    mean = mq.Repeater(2, p, a, plugins=[Loss(loss)]).waiting_time().mean()
    # A round starts with no link. One that is stored waits until it is matched or lost.
    stored, stay = 2 * p * q * (1 - loss), q * (1 - loss)
    assert same(mean, (1 + stored / (1 - stay)) / (a * (p**2 + stored * p / (1 - stay))))
    assert same(mean.subs(loss, 0), K2)


def test_a_rule_s_symbol_makes_a_formula_of_exact_chances():
    formula = mq.Repeater(3, P, A, plugins=[Loss(loss)]).waiting_time().mean()
    exact = mq.Repeater(3, P, A, plugins=[Loss(Fraction(1, 5))]).waiting_time().mean()
    assert formula.subs(loss, Fraction(1, 5)) == exact


@pytest.mark.parametrize(
    ("segments", "options"),
    [
        (3, {"scheme": "asap", "cc": True}),
        (3, {"scheme": "dynamic", "cutoff": 1, "cc": True}),
        (3, {"cutoff": 1, "cutoff_rule": "wait"}),
        (2, {"memories": 2}),
    ],
    ids=str,
)
def test_formulas_agree_with_fractions_and_floats(segments, options):
    formulas, fractions, floats = (
        mq.Repeater(segments, *chances, **options).waiting_time()
        for chances in [(p, a), (P, A), (0.3, 0.7)]
    )
    half = Fraction(1, 2)
    for formula, fraction, number in [
        (formulas.mean(), fractions.mean(), floats.mean()),
        (formulas.moment(3), fractions.moment(3), floats.moment(3)),
        (formulas.pmf(3), fractions.pmf(3), floats.pmf(3)),
        (formulas.pgf(t), fractions.pgf(half), floats.pgf(0.5)),
    ]:
        assert formula.xreplace({p: sympy.S(P), a: sympy.S(A), t: sympy.S(half)}) == fraction
        assert number == pytest.approx(fraction, rel=1e-11)


def test_the_formula_for_eight_segments():
    formula = mq.Repeater(8, p, a).waiting_time().mean()
    exact = mq.Repeater(8, P, A).waiting_time().mean()
    assert formula.xreplace({p: sympy.S(P), a: sympy.S(A)}) == exact
    assert mq.Repeater(8, 0.3, 0.7).waiting_time().mean() == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize(
    ("segments", "chance", "scheme"),
    [(16, p, "doubling"), (8, sympy.symbols("p0:8"), "doubling"), (12, p, "dynamic")],
    ids=["16", "a symbol each", "dynamic"],
)
def test_a_request_too_large_for_formulas_is_refused(segments, chance, scheme):
    with pytest.raises(mq.TooLargeError, match="symbolic_states"):
        mq.Repeater(segments, chance, a, scheme).waiting_time().mean()


def test_floats_load_neither_sympy_nor_flint():
    script = """
import sys
import markovq as mq
for scheme in ("doubling", "dynamic"):
    time = mq.Repeater(4, 0.3, 0.7, scheme, cc=True).waiting_time()
    time.mean(), time.std(), time.pmf(5), time.median(), time.tail(), time.pgf(0.5)
mq.Repeater(2, 0.3, 0.7).waiting_time(failure_time=0.5).var()
mq.closed_forms.deterministic_mean(100, 0.1), mq.approximations.nested("4|2", 0.1, 0.5)
print(sorted({"sympy", "flint"} & sys.modules.keys()))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
