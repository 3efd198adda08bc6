"""Changes of quality within a step: every path honours them, or refuses."""

import json
import math
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import markovq as mq
from tests.repeater.outsiders import Crosstalk, Loss

CASES = json.loads(Path(__file__).with_name("crosstalk.json").read_text())["cases"]
NOISE = {"werner": 0.9, "coherence_time": 40, "dephasing_time": 60}
SWAP = mq.Join(1).operation
HALF = mq.Operation(lambda a, b: (0.5, a.x * b.x / 2, a.y * b.y / 2, a.z * b.z / 2))
COMPARE = mq.Operation(
    lambda a, b: (
        (1 + a.z * b.z) / 2,
        (a.x * b.x + a.y * b.y) / 2,
        (a.x * b.y + a.y * b.x) / 2,
        (a.z + b.z) / 2,
    )
)


def rule(**parts):
    return type("Own", (mq.Rule,), parts)()


def assert_simulated(r, runs=400):
    mean, link = mq.mean_delivery(r)
    found = r.estimate(runs, rng=1)
    for name, right in ("mean", mean), ("error_x", link.error_x), ("error_z", link.error_z):
        assert abs(getattr(found, name) - right) <= 4.5 * found.standard_error(name) + 1e-12


def assert_alike(one, other):
    (mean, link), (right_mean, right_link) = map(mq.mean_delivery, (one, other))
    assert (mean, *link) == pytest.approx((right_mean, *right_link), rel=1e-10)


@pytest.mark.parametrize("case", CASES)
def test_crosstalk(case):
    keywords = dict(case["repeater"])
    r = mq.Repeater(plugins=[Crosstalk(keywords.pop("crosstalk"))], **keywords)
    found = r.waiting_time().mean(), r.link_quality().werner
    assert found == pytest.approx((case["mean"], case["werner"]), rel=1e-9)
    assert_simulated(r, 300)


def degraded(state, links, **factors):
    for link in links:
        state = mq.Degrade(link, **factors)(state)
    return state


def retagged(link):
    return mq.Draw.surely(lambda s: s.without(link).adding(link.set("seen", True)))


W, D = math.exp(-2 / 10), math.exp(-2 / 30)
AS_MEMORIES = [
    {"end": lambda _, s: [mq.Draw.surely(mq.Degrade(x, W, D)) for x in s.links]},
    {"end": lambda _, s: [mq.Draw.surely(lambda t: degraded(t, s.links, werner=W, dephasing=D))]},
    {
        "end": lambda _, s: [
            draw
            for x in s.links
            for draw in (
                mq.Draw.maybe(1 - W, mq.Degrade(x, werner=0)),
                mq.Draw.surely(mq.Degrade(x, dephasing=D)),
            )
        ]
    },
    {
        "tags": {"seen": False},
        "end": lambda _, s: [
            draw
            for x in s.links
            for draw in (
                mq.Draw.surely(mq.Degrade(x, werner=W)),
                retagged(x),
                mq.Draw.surely(mq.Degrade(x, dephasing=D)),
            )
        ],
    },
    {
        "max_age": 1,
        "attempted": lambda _, state, failed: degraded(
            state, [x for x in state.links if x.age], werner=W, dephasing=D
        ),
    },
]


@settings(max_examples=20, phases=[Phase.generate])
@given(
    st.sampled_from(AS_MEMORIES),
    st.sampled_from([[0.6, 0.1], [1.0, 0.3], [0.4, 0.5, 0.7]]),
    st.sampled_from(["doubling", "dynamic"]),
    st.sampled_from(
        [{}, {"cutoff": 3}, {"deadline": 4}, {"cc": True}, {"memories": 2}, {"signals": "every"}]
    ),
    st.sampled_from([[], [Loss(0.1)]]),
)
def test_degrading_each_stored_link_is_decay(parts, p, scheme, keywords, others):
    p = p[:2] if "memories" in keywords else p
    keywords = {"deadline": 9} if keywords == {"deadline": 4} and len(p) == 2 else keywords
    r = mq.Repeater(len(p), p, 0.8, scheme, werner=0.95, swap_werner=0.9, **keywords)
    idle = rule(max_age=parts.get("max_age", 0), swap_chance=lambda _, run, a: a)
    decaying = r.replace(coherence_time=10, dephasing_time=30, plugins=[idle, *others])
    assert_alike(r.replace(plugins=[rule(**parts), *others]), decaying)


@pytest.mark.parametrize("parts", AS_MEMORIES[::2])
@pytest.mark.parametrize("keywords", [{"cutoff": 12}, {"memories": 2}])
def test_skipped_steps_degrade_too(parts, keywords):
    assert_simulated(mq.Repeater(2, [0.1, 0.05], plugins=[rule(**parts)], **keywords), 250)


def test_throughput_and_the_optimal_scheme():
    for keywords in {"segments": 2, "memories": 2}, {"segments": 3, "scheme": "optimal"}:
        r = mq.Repeater(p=0.4, a=0.8, **keywords)
        own = r.replace(plugins=[rule(**AS_MEMORIES[0])])
        plain = r.replace(coherence_time=10, dephasing_time=30)
        ask = "throughput" if "memories" in keywords else "link_quality"
        assert vars(getattr(own, ask)())["error_x"] == pytest.approx(getattr(plain, ask)().error_x)
    _, high = (
        own.replace(scheme="dynamic", segments=2, memories=2).throughput(0.2).intervals["werner"]
    )
    assert high < 0.9


def after_swap(state, run, ok):
    span = run[0].left, run[-1].right
    return degraded(state, [x for x in state.links if ok and x[:2] == span], werner=0.8)


def test_a_join_may_restate_a_degrade():
    step = {"swapped": lambda _, *given: after_swap(*given)}
    restated = rule(**step, join=lambda _, fork, join: replace(join, werner=0.8 * join.werner))
    r = mq.Repeater(3, 0.4, 0.8, plugins=[restated], **NOISE)
    assert mq.delivery_of(r).method == "tree engine"
    for own in r, r.replace(plugins=[rule(**step)]):
        assert_alike(own, r.replace(plugins=[], swap_werner=0.8))


def roundabout(name):
    """Reach a name in a way that reading the code does not show."""
    return getattr(mq, name)


@pytest.mark.parametrize("hidden", [False, True])
@pytest.mark.parametrize(
    "keywords", [{}, {"scheme": "asap", "a": 1}, {"cutoff": 4}, {"cutoff": 60, "p": 0.05}]
)
def test_no_fast_method_ignores_a_degrade(hidden, keywords):
    def plainly(_, s):
        return [mq.Draw.surely(mq.Degrade(x, W)) for x in s.links]

    def covertly(_, s):
        return [mq.Draw.surely(roundabout("Degrade")(x, W)) for x in s.links]

    careless = rule(
        end=covertly if hidden else plainly,
        join=lambda _, fork, join: join,
        outlined=lambda _, outline: outline,
        rescaled=lambda self, scale: self,
    )
    r = mq.Repeater(**{"segments": 2, "p": 0.3, "a": 0.8} | keywords)
    own = r.replace(plugins=[careless])
    assert own.estimate(100, rng=1).werner < 0.9
    own = r.replace(plugins=[careless])
    assert own.link_quality().werner == pytest.approx(
        r.replace(coherence_time=10).link_quality().werner, rel=1e-6
    )
    rows = {row["method"]: row["why_not"] for row in own.methods(quality=True)}
    assert [name for name, why in rows.items() if not why] == ["chain", "step_sampler"]
    assert rows["tree"] == "Own of the plugin 'Own' degrades links within a step"


def swapping(operation, draw=mq.Draw.operating):
    """A rule that makes the swaps itself."""

    def act(_, state):
        for a, b in state.adjacent():
            return draw(operation, a, b, a._replace(right=b.right, age=max(a.age, b.age)))
        return None

    return rule(act=act, max_age=0, join=lambda _, fork, join: join)


@pytest.mark.parametrize("keywords", [{}, {"cutoff": 3}, {"deadline": 5}, {"memories": 2}])
def test_an_operation_can_be_a_swap(keywords):
    r = mq.Repeater(2 if "memories" in keywords else 3, 0.4, 0.5, "dynamic", **NOISE, **keywords)
    own = r.replace(plugins=[swapping(HALF)])
    assert own.waiting_time().pmf(3) == pytest.approx(r.waiting_time().pmf(3))
    assert own.lumped_chain().absorption_time().std() == pytest.approx(r.waiting_time().std())
    assert own.throughput().rate == pytest.approx(r.throughput().rate)
    if "memories" not in keywords:  # the core takes the older of equal links
        assert_alike(own, r)


def test_the_changes_of_an_operation_can_be_weighted():
    def sometimes(operation, a, b, into):
        own = mq.Draw.operating(operation, a, b, into).changes
        return mq.Draw(*[(w / 4, f) for w, f in own], (0.25, mq.Discard(a, b)), (0.5, None))

    r = mq.Repeater(2, 0.4, 0.5, **NOISE)
    own = r.replace(plugins=[swapping(SWAP, sometimes)])
    assert_alike(own, r)
    assert_alike(own.replace(deadline=3), r.replace(deadline=3))


def comparing(method, reach=lambda: mq.Draw.operating):
    def draws(state):
        raw = [link for link in state.links if not link.get("pure")]
        return [
            reach()(COMPARE, a, b, a.set("pure", True)) for a, b in pairwise(raw) if a[:2] == b[:2]
        ]

    answer = draws if method == "end" else lambda state: next(iter(draws(state)), None)
    return rule(
        **{method: lambda _, state: answer(state)},
        tags={"pure": False},
        slots=lambda _, segment, count: 2,
        holds=lambda _, link, segments: [*segments] * (1 + link.get("pure")),
        offers_link=lambda _, state, link: link.get("pure"),
        merged=lambda _, run, link: link.set("pure", True),
    )


@pytest.mark.parametrize("reach", [lambda: mq.Draw.operating, lambda: roundabout("Draw").operating])
def test_distillation_by_steps_is_that_of_the_tree_engine(reach):
    def own():
        return mq.Repeater(2, [0.3, 0.5], 0.8, plugins=[comparing("act", reach)], **NOISE)

    right = mq.Repeater(2, [0.3, 0.5], 0.8, distill=1, distill_rule=COMPARE, **NOISE)
    assert_alike(own(), right)
    assert own().chain().absorption_time().std() == pytest.approx(right.waiting_time().std())
    assert abs(own().simulate(300, rng=1).mean() / right.waiting_time().mean() - 1) < 0.15


def test_operations_at_the_end_of_a_step():
    assert_simulated(mq.Repeater(2, 0.2, plugins=[comparing("end")], **NOISE | {"werner": 0.6}))


def test_what_cannot_follow_is_refused():
    r = mq.Repeater(2, 0.4, 0.8, plugins=[swapping(HALF)], **NOISE)
    assert [row["method"] for row in r.methods() if row["serves"]] == ["chain", "step_sampler"]
    crosstalk = r.replace(plugins=[Crosstalk(0.1)], coherence_time=None, dephasing_time=None)
    for question, reason in [
        (lambda: r.waiting_time(method="tree"), "Own of .* operates on links"),
        (lambda: r.waiting_time(failure_time=1), "counts no failed swaps"),
        (lambda: r.replace(scheme="optimal").waiting_time(), "The scheme 'optimal'"),
        (r.best_policy, "Own"),
        (r.best_protocol, "Own"),
        (crosstalk.best_protocol, "Crosstalk"),
        (crosstalk.replace(distill=1).waiting_time, "Crosstalk"),
        (crosstalk.replace(distill=1).chain, "Crosstalk"),
        (lambda: crosstalk.replace(distill=1).simulate(1), "Crosstalk"),
    ]:
        with pytest.raises(mq.MarkovqError, match=reason):
            question()


def test_a_degrade_leaves_the_wait_exact():
    r = mq.Repeater(3, Fraction(1, 3), Fraction(1, 2))
    assert r.replace(plugins=[Crosstalk(0.1)]).waiting_time().mean() == r.waiting_time().mean()


def operating(choose):
    def act(_, state):
        return mq.Draw.operating(SWAP, *choose(*state.links)) if len(state.links) == 2 else None

    return {"act": act}


def at_the_end(draws):
    return {"end": lambda _, s: draws(*s.links) if len(s.links) == 2 else []}


def joining(a, b):
    return mq.Draw.operating(SWAP, a, b, a)


@pytest.mark.parametrize("question", ["waiting_time", "link_quality", "estimate"])
@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (at_the_end(lambda a, b: mq.Draw.surely(mq.Degrade(a, 1.2))), "werner=1.2"),
        (at_the_end(lambda a, b: mq.Draw.surely(mq.Degrade(a, 1, math.nan))), "dephasing=nan"),
        (at_the_end(lambda a, b: mq.Draw.surely(mq.Degrade([a, b]))), "one link"),
        (at_the_end(lambda a, b: mq.Draw.surely(mq.Degrade(mq.Link(0, 3)))), "not in the state"),
        ({"generated": lambda _, s: mq.Degrade(mq.Link(0, 1), 0.5)(s)}, "not in the state"),
        (
            {"act": lambda _, s: mq.Draw.surely(mq.Degrade(*s.links[:1])) if s.links else None},
            "tag",
        ),
        (operating(lambda a, b: (a, a, a)), "twice"),
        (operating(lambda a, b: (a, mq.Link(0, 3), a)), "not in the state"),
        (operating(lambda a, b: (a, b, mq.Link(0, 4))), "outside the repeater"),
        (operating(lambda a, b: (a, b, mq.Link(0, 1))) | {"tags": {"x": 0}}, "tags"),
        (at_the_end(lambda a, b: [joining(a, b), joining(b, a)]), "twice"),
    ],
)
def test_a_mistake_names_its_rule(parts, message, question):
    r = mq.Repeater(3, 0.5, plugins=[rule(**parts)], **NOISE)
    with pytest.raises(mq.PluginError, match=f"Own of the plugin.*{message}"):
        getattr(r, question)()


@pytest.mark.parametrize(
    ("segments", "quality", "serves"), [(16, False, False), (12, True, False), (12, False, True)]
)
def test_methods_forecasts_the_chain_of_a_rule_that_no_formula_counts(segments, quality, serves):
    r = mq.Repeater(segments, 0.3, 0.7, plugins=[rule(swapped=lambda _, *x: after_swap(*x))])
    assert {x["method"]: x["serves"] for x in r.methods(quality=quality)}["chain"] == serves
