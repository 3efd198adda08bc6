"""Ages as arrays give the chain that the explorer finds, or stand aside."""

import pickle
from fractions import Fraction as F

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markovq as mq
from markovq.repeater.methods.ages.age_chain import age_chain
from markovq.repeater.methods.ages.numbering import Numbering
from markovq.repeater.methods.explicit.mean_decay import GuessingChain
from markovq_plugins.dynamic import Dynamic
from tests.repeater.methods import full_chain
from tests.repeater.outsiders import FailingFibre, Loss, Rightmost


def rule(**parts):
    return type("Own", (mq.Rule,), parts)()


def crowded(_, state):
    """Unlike independent losses, this one minds whether the cutoff comes first."""
    return [mq.Draw.maybe(0.3, mq.Discard(state.links[0]))] if len(state.links) == 1 else []


def edges(chain):
    return {(u, v): p for u, v, p in chain.graph.edges(data="probability")}


def by_ages(r, families=None):
    return age_chain(r.protocol, {} if families is None else families).as_chain()


def assert_plain(r, families=None):
    plain = edges(r.chain().eliminate_zero_time())
    assert edges(by_ages(r, families)) == pytest.approx(plain, rel=1e-12, abs=0)


EXTRAS = [
    {},
    {"cc": True},
    {"reuse": True},
    {"deadline": 5},
    {"plugins": [Loss(0.1)]},
    {"plugins": [rule(end=crowded)], "cc": True},
    {"plugins": [FailingFibre(1, 0.1, 0.5)]},
]


@st.composite
def repeaters(draw):
    def some(values, count):
        return draw(st.lists(st.sampled_from(values), min_size=count, max_size=count))

    n, scheme = draw(st.integers(1, 4)), draw(st.sampled_from(["doubling", "dynamic", "asap"]))
    keywords = {"cutoff": draw(st.integers(2, 3)), **draw(st.sampled_from(EXTRAS))}
    if scheme != "asap" and n <= 3 and draw(st.booleans()):
        keywords = {"cutoff": n + 2, "memories": 2, "cc": draw(st.booleans())}
    return mq.Repeater(
        n,
        some([0.3, 0.6, 1e-6, 1.0], n),
        some([0.4, 1.0], n - 1),
        scheme,
        cutoff_rule=draw(st.sampled_from(["link", "all"])),
        coherence_time=some([0.5, 9, 1e4], n + 1),
        **keywords,
    )


@settings(max_examples=25)
@given(repeaters())
def test_arrays_agree_with_the_explorer(r):
    assert age_chain(r.protocol, {})
    assert_plain(r)
    t, plain = full_chain.waiting_time(r.protocol), r.chain().absorption_time()
    assert (t.mean(), t.var()) == pytest.approx((plain.mean(), plain.var()), rel=1e-11, abs=1e-20)
    assert t.error < 1e-11
    for name in ("pmf", "cdf", "sf"):
        for steps in (np.arange(30), 1000):
            assert getattr(t, name)(steps) == pytest.approx(getattr(plain, name)(steps), 1e-9, 0)

    rates, guessing = [r.model.noise.depolarising, lambda node: 0.1], GuessingChain(r.protocol)
    expected = [guessing.mean_decay(rate) for rate in rates]
    assert full_chain.mean_decays(r.protocol, rates) == pytest.approx(expected, rel=1e-11)
    steps = np.array([20, 1, 3, 3000])
    expected = [guessing.decay_until(rate, steps) / plain.cdf(steps) for rate in rates]
    assert full_chain.decays_by(r.protocol, rates, steps) == pytest.approx(
        np.array(expected), 1e-10
    )


def test_an_outsiders_scheme_needs_to_promise_nothing():
    r = mq.Repeater(4, 0.3, 0.6, Rightmost(), cutoff=3)
    assert age_chain(r.protocol, {})
    assert_plain(r)


class Fresh(Dynamic):
    name, max_age = "fresh", 1

    def moves(self, state):
        return [move for move in super().moves(state) if not move.runs[0][0].age]


OLD = mq.Link(0, 1, 3)


@pytest.mark.parametrize(
    "keywords",
    [
        {"scheme": Fresh()},
        {"scheme": "optimal"},
        {"plugins": [rule(chance=lambda _, s, i, p: p / 2 if OLD in s.links else p)]},
        {"plugins": [rule(swap_chance=lambda _, run, a: {OLD: 1.0}.get(run[0], a))]},
        {"plugins": [rule(swap_chance=lambda _, run, a: a / (1 + (run[0][2:] == run[1][2:])))]},
        {"plugins": [rule(swap_chance=lambda _, run, a: a * 0.9 ** run[0][2])]},
        {"plugins": [rule(swap_chance=lambda _, run, a: a / [1, 1, 1, 2][run[0][2]])]},
        {"plugins": [rule(merged=lambda _, run, link: link.set("age", 0))]},
        {"plugins": [rule(merged=lambda _, run, link: link._replace(age=run[0][2]))]},
        {"plugins": [rule(end=lambda _, s: [mq.Draw.surely(mq.Discard(mq.Link(0, 1, 2)))])]},
        {"plugins": [rule(end=crowded, order=-20)]},
        {
            "plugins": [
                rule(swapped=lambda _, s, run, ok: s if ok else s.adding(mq.Link(*run[0][:2])))
            ]
        },
        {"plugins": [Loss(0.1)], "memories": 2},
    ],
)
def test_whatever_reads_or_sets_ages_is_left_to_the_explorer(keywords):
    r = mq.Repeater(3, 0.4, 0.6, cutoff=3, **keywords)
    with pytest.raises(mq.MarkovqError, match="chain of ages cannot serve"):
        r.waiting_time(method="ages")
    assert full_chain.size(r.protocol) is None
    assert r.waiting_time().mean() == pytest.approx(r.chain().absorption_time().mean(), rel=1e-12)


def test_a_rule_that_acts_in_circles_is_left_to_the_explorer():
    def act(_, state):
        settled = mq.Draw.maybe(0.5, lambda s: s.set("open", False))
        return settled if state.get("open") else None

    circles = rule(data={"open": False}, act=act, generated=lambda _, s: s.set("open", True))
    r = mq.Repeater(3, 0.4, 0.6, cutoff=3, coherence_time=9)
    other, rates = r.replace(plugins=[circles]), [r.model.noise.depolarising]
    assert other.link_quality().werner == pytest.approx(r.link_quality().werner, rel=1e-12)
    within = full_chain.mean_decays(r.protocol, rates, within=4)
    assert full_chain.mean_decays(other.protocol, rates, 4) == pytest.approx(within, rel=1e-12)


def test_a_graph_is_reweighed_for_another_p_but_not_for_another_a():
    r = mq.Repeater(3, 0.3, 0.6, "dynamic", cutoff=3, cc=True)
    families = {}
    graph = age_chain(r.protocol, families).graph
    for changes, shared in [({"p": [0.1, 0.2, 0.9]}, True), ({"a": 0.5}, False), ({"p": 1}, False)]:
        assert (age_chain(r.replace(**changes).protocol, families).graph is graph) == shared
        assert_plain(r.replace(**changes), families)


def test_only_the_name_asked_for_is_made():
    named = []
    spy = rule(label=lambda _, state: named.append(state) or "", chance=lambda _, s, i, p: p)
    chain = by_ages(mq.Repeater(3, 0.3, 0.6, cutoff=30, plugins=[spy]))
    assert not named
    assert (chain.states[0], chain.states[-1]) == ("000", "[111]")
    assert len(named) < 20 < 1000 < len(chain)
    assert pickle.loads(pickle.dumps(chain)).states == chain.states


def test_the_distribution_can_be_pickled():
    t = mq.Repeater(3, 0.3, 0.6, cutoff=3).waiting_time()
    assert pickle.loads(pickle.dumps(t)).mean() == pytest.approx(t.mean(), rel=1e-13)


def test_states_that_no_label_tells_apart_get_numbers():
    fibre = FailingFibre(1, 0.1, 0.5)
    fibre.label = lambda state: ""
    chain = by_ages(mq.Repeater(2, 0.3, cutoff=2, plugins=[fibre]))
    assert len(set(chain.states)) == len(chain)
    assert {"01(2)", "01(2) #2"} <= set(chain.states)


def test_a_run_that_can_get_stuck_is_refused():
    r = mq.Repeater(3, 0.5, cutoff=4, plugins=[FailingFibre(1, 1e-20, 0)])
    with pytest.raises(mq.MarkovqError, match="no link is ever delivered"):
        r.waiting_time()


@pytest.mark.parametrize("p", [F(1, 2**30), F(1, 8), 1 - F(1, 2**20)])
@pytest.mark.parametrize("a", [F(1, 2**10), 1])
def test_the_stated_error_covers_the_true_one(p, a):
    r = mq.Repeater(3, [p, p, F(3, 4)], a, "dynamic", cutoff=4, cc=True)
    exact, t = r.waiting_time(), r.replace(p=[float(p), float(p), 0.75], a=float(a)).waiting_time()
    assert abs(F(t.mean()) / exact.mean() - 1) <= t.error < 1e-11
    assert t.var() == pytest.approx(float(exact.var()), rel=1e-11)


def test_a_rare_but_long_outage_keeps_its_digits():
    def moments(number):
        fibre = FailingFibre(1, number(1, 10**12), number(1, 10**11))
        t = mq.Repeater(2, number(1, 2), number(1, 2), cutoff=2, plugins=[fibre]).waiting_time()
        return float(t.mean()), float(t.var())

    assert moments(lambda top, bottom: top / bottom) == pytest.approx(moments(F), rel=1e-12)


@given(st.lists(st.lists(st.integers(0, 2**53), max_size=9)), st.integers(0, 9000))
@settings(max_examples=20)
def test_keys_are_numbered_as_they_come(batches, count):
    numbering, known = Numbering(), {}
    for batch in [*batches, range(0, 7 * count, 7), *batches]:
        keys = np.array(batch, np.int64)
        assert numbering.find(keys).tolist() == [known.get(key, -1) for key in batch]
        new = sorted({*batch} - known.keys())
        numbering.add(np.array(new, np.int64))
        known |= {key: number for number, key in enumerate(new, len(known))}
