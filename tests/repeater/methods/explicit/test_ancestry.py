"""Link quality under outsiders' rules: right where it is defined, and refused where it is not."""

import math
from collections import defaultdict
from functools import cache

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import markovq as mq
from tests.plain_repeater import PlainRepeater, agrees
from tests.repeater.methods import full_chain
from tests.repeater.outsiders import Distil, Loss


def rule(**parts):
    return type("Own", (mq.Rule,), parts)()


def ticked(_, state):
    waiting = [link for link in state.links if link.get("wait")]
    return state.without(*waiting).adding(*[x.set("wait", x.get("wait") - 1) for x in waiting])


def heralding(steps):
    return rule(
        tags={"wait": steps},
        generated=ticked,
        allows=lambda _, state, run: not any(link.get("wait") for link in run),
    )


def twins(state):
    pairs = zip(state.links, state.links[1:], strict=False)
    return [(a, b) for a, b in pairs if a[:2] == b[:2]]


@st.composite
def small_rules(draw):
    left, age, share = draw(st.integers(0, 1)), draw(st.integers(0, 2)), draw(st.floats(0.5, 0.9))
    known = mq.Link(left, left + 1, age)

    def shifted(link):
        return link._replace(left=link.left + 1, right=link.right + 1)

    choices = [
        rule(max_age=0, chance=lambda _, state, i, p: p if known in state.links else p * share),
        rule(chance=lambda _, state, i, p: p * share ** (len(state.links) % 2)),
        rule(
            max_age=0, swap_chance=lambda _, run, a: a if shifted(run[0]) == run[1] else a * share
        ),
        rule(max_age=0, swap_chance=lambda _, run, a: a * share if run[0] in {known} else a),
        rule(end=lambda _, state: [mq.Draw.maybe(share, mq.Discard(known))]),
        rule(end=lambda _, state: [mq.Draw.maybe(1 - share, mq.Restart(left, left + 1))]),
        rule(swapped=lambda _, state, run, ok: state if ok else state.adding(run[-left])),
        rule(max_age=2, merged=lambda _, run, link: link._replace(age=run[-left].age)),
        rule(
            data={"dead": False},
            chance=lambda _, state, i, p: 0 if i == left and state.get("dead") else p,
            attempted=lambda _, state, failed: state.set("dead", left in failed),
        ),
        rule(generated=lambda _, s: s._replace(links=tuple(mq.Link(*x) for x in s.links))),
        Loss(1 - share),
        heralding(2),
    ]
    return draw(st.lists(st.sampled_from(choices), min_size=1, max_size=2, unique=True))


def enumerated(protocol, costs):
    """Return {(step, decay): chance} of the delivery. Each link's decay is a sum of `costs`."""

    @cache
    def step(state):
        ends = defaultdict(float)
        for chance, after in protocol.outcomes(state):
            for end, share in step(after) if after.phase in ("swap", "end") else [(after, 1)]:
                ends[end] += chance * share
        return ends.items()

    @cache
    def inside(before, after):
        old = list(enumerate(before.links))
        return [[i for i, y in old if x.left <= y.left < x.right] for x in after.links]

    running, delivered, steps = {(protocol.start, ()): 1.0}, defaultdict(float), 0
    while sum(running.values()) > 1e-8:
        steps, following = steps + 1, defaultdict(float)
        for (state, decays), weight in running.items():
            for after, chance in step(state):
                summed = [sum([decays[i] for i in own]) for own in inside(state, after)]
                if after.phase == "delivered":
                    delivered[steps, summed[0]] += weight * chance
                else:
                    stored = [costs[x.left] + costs[x.right] for x in after.links]
                    following[after, tuple(map(sum, zip(summed, stored, strict=True)))] += (
                        weight * chance
                    )
        running = {key: weight for key, weight in following.items() if weight > 1e-13}
    return delivered


@settings(max_examples=40)
@given(
    small_rules(),
    st.sampled_from([2, 3]),
    st.sampled_from(["doubling", "dynamic", "asap"]),
    st.sampled_from([{}, {"cutoff": 2}, {"cutoff": 3, "cutoff_rule": "all"}, {"cutoff": 3}]),
)
def test_quality_is_that_of_a_plain_enumeration(rules, n, scheme, keywords):
    # Two heralding delays in turn outlast the cutoff 2, so nothing would be delivered.
    assume(n == 2 or keywords != {"cutoff": 2} or not any(rule.tags for rule in rules))
    fresh, costs = [0.99, 0.9, 0.95][:n], [1, 2, 1, 1][: n + 1]
    r = mq.Repeater(n, [0.9, 0.8, 0.85][:n], 0.95, scheme, plugins=rules, werner=fresh, **keywords)
    assert r.link_quality().werner == pytest.approx(math.prod(fresh), rel=1e-14)

    r = r.replace(coherence_time=[20 / cost for cost in costs])
    runs = enumerated(r.protocol, costs).items()
    decay = sum(chance * math.exp(-decay / 20) for (_, decay), chance in runs)
    assert r.link_quality().werner == pytest.approx(math.prod(fresh) * decay, abs=2e-8)
    assert r.waiting_time().mean() == pytest.approx(sum(w * t for (t, _), w in runs), rel=1e-6)

    early = [(chance, decay) for (steps, decay), chance in runs if steps <= 6]
    decay = sum(w * math.exp(-decay / 20) for w, decay in early) / sum(w for w, _ in early)
    found = full_chain.mean_decays(r.protocol, [r.model.noise.depolarising], within=6)
    assert found == pytest.approx([decay], rel=1e-10)


def test_a_link_rebuilt_from_all_its_fields_is_the_same_link():
    rebuilds = rule(generated=lambda _, s: s._replace(links=tuple(mq.Link(*x) for x in s.links)))
    r = mq.Repeater(3, 0.4, 0.8, "dynamic", memories=2, coherence_time=9)
    expected = r.link_quality().werner
    assert r.replace(plugins=[rebuilds]).link_quality().werner == pytest.approx(expected, rel=1e-12)


def test_a_rule_may_look_for_a_link():
    looks = rule(chance=lambda _, s, i, p: p * (i == 0 or mq.Link(0, 1) in s.links), max_age=0)
    r = mq.Repeater(2, 0.4, 0.8, coherence_time=100, plugins=[looks])
    assert r.link_quality().werner == pytest.approx(0.9519246178, rel=1e-9)


@pytest.mark.parametrize("keywords", [{}, {"memories": 2}, {"cutoff": 2}, {"cutoff": 1}])
def test_a_rule_sees_the_same_states_for_every_result(keywords):
    def seen_by(question):
        seen = set()

        def note(answer):
            def method(_, state, *more):
                assert all(type(link) is mq.Link for link in state.links)
                seen.add(repr(state))
                return answer(state, *more)

            return method

        spy = rule(
            chance=note(lambda s, i, p: p), allows=note(lambda s, run: True), end=note(lambda s: ())
        )
        question(mq.Repeater(3, 0.4, 0.8, "dynamic", coherence_time=9, plugins=[spy], **keywords))
        return seen

    assert seen_by(lambda r: r.link_quality()) == seen_by(lambda r: r.chain())


def purified(a, b):
    return lambda state: state.without(a, b).adding(b.set("pure", True))


def raw_twins(state):
    return [(a, b) for a, b in twins(state) if not a.get("pure") and not b.get("pure")]


def marked(state):
    """The first of two steps: one twin is chosen to be used up."""
    for a, b in raw_twins(state):
        state = state.without(a).adding(a.set("pure", True)) if a == b else state
    return state


DISTILLERS = {
    "in end": {
        "end": lambda _, s: [
            mq.Draw((0.9, purified(a, b)), (0.1, mq.Discard(a, b))) for a, b in raw_twins(s)
        ]
    },
    "in generated": {
        "generated": lambda _, s: purified(*raw_twins(s)[0])(s) if raw_twins(s) else s
    },
    "by discarding alone": {
        "end": lambda _, s: [
            mq.Draw((0.9, mq.Discard(a)), (0.1, mq.Discard(a, b))) for a, b in twins(s)
        ]
    },
    "by two draws": {
        "end": lambda _, s: [
            draw
            for a, b in twins(s)
            for draw in (mq.Draw.surely(mq.Discard(a)), mq.Draw.maybe(0.1, mq.Discard(b)))
        ]
    },
    "in two steps": {
        "generated": lambda _, s: marked(s),
        "end": lambda _, s: [mq.Draw.surely(mq.Discard(*[x for x in s.links if x.get("pure")]))],
    },
    "as a new link": {
        "end": lambda _, s: [
            mq.Draw.surely(lambda t: t.without(a, b).adding(mq.Link(*a)))  # noqa: B023
            for a, b in twins(s)
        ]
    },
}


@pytest.mark.parametrize("noise", [{"werner": 0.9}, {"coherence_time": 9}])
@pytest.mark.parametrize("keywords", [{}, {"cutoff": 3}, {"scheme": "dynamic"}])
@pytest.mark.parametrize("way", DISTILLERS)
def test_distillation_is_refused_however_it_is_written(way, keywords, noise):
    distiller = rule(tags={"pure": False}, **DISTILLERS[way])
    r = mq.Repeater(2, 0.5, 0.5, memories=2, plugins=[distiller], **keywords, **noise)
    assert r.waiting_time().mean() > 1
    with pytest.raises(mq.PluginError, match="not defined here: Own"):
        r.link_quality()


@pytest.mark.parametrize("noise", [{"werner": 0.9}, {"coherence_time": 9}])
@pytest.mark.parametrize(
    "maker",
    [
        Distil(0.9),
        rule(swapped=lambda _, s, run, ok: s if ok else s.adding(mq.Link(0, 1))),
        rule(swapped=lambda _, s, run, ok: s.adding(run[0]) if ok else s),
        rule(merged=lambda _, run, link: run[0] if link.right - link.left == 2 else link),
        rule(generated=lambda _, s: s._replace(links=tuple(mq.Link(*x[:2]) for x in s.links))),
    ],
)
def test_a_rule_that_makes_links_is_refused(maker, noise):
    with pytest.raises(mq.PluginError, match="not defined here"):
        mq.Repeater(3, 0.5, 0.5, plugins=[maker], **noise).link_quality()


def test_the_tree_engine_does_not_hide_such_a_rule():
    refreshes = rule(
        uniform=True,
        generated=lambda _, s: s._replace(links=tuple(mq.Link(*x[:2]) for x in s.links)),
        join=lambda _, fork, join: join,
    )
    with pytest.raises(mq.PluginError, match="history is unknown"):
        mq.Repeater(64, 0.01, 0.5, plugins=[refreshes], coherence_time=99).link_quality()


@pytest.mark.parametrize("scheme", ["doubling", "dynamic"])
def test_each_of_equal_links_is_lost_by_its_own_draw(scheme):
    keywords = {"scheme": scheme, "memories": 3, "coherence_time": 6}
    _, werners = PlainRepeater(2, [0.5, 0.05], 0.9, loss=0.15, **keywords).sample(6000)
    r = mq.Repeater(2, [0.5, 0.05], 0.9, plugins=[Loss(0.15)], **keywords)
    assert agrees(werners, r.link_quality().werner)


@pytest.mark.parametrize("rules", [[], [heralding(2)], [Loss(0.3)]])
def test_equal_links_are_used_in_the_order_that_their_ages_would_give(rules):
    r = mq.Repeater(2, [0.9, 0.7], 0.9, "dynamic", memories=2, coherence_time=5, plugins=rules)
    with_ages = r.replace(cutoff=12).link_quality().werner
    assert r.link_quality().werner == pytest.approx(with_ages, rel=1e-7)
