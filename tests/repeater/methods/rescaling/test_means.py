"""Rescaled moments and link quality against full chains."""

import pytest

import markovq as mq
from markovq.repeater.methods.rescaling import means
from markovq.repeater.methods.rescaling.clocks import Clock
from markovq.repeater.methods.rescaling.ladder import Ladder
from tests.repeater.methods import full_chain
from tests.repeater.methods.explicit.long_cutoffs import LONG_CUTOFFS
from tests.repeater.methods.rescaling.random_models import errors_of, is_covered, random_model

REFERENCE_ERROR = 1e-10


def is_moderate(keywords):
    p = keywords["p"]
    return (
        keywords["segments"] <= 4
        and max(p if isinstance(p, list) else [p]) * keywords["cutoff"] <= 3
    )


def ladder_of(r):
    return Ladder(Clock.of(r.protocol), rivalled=False)


def werner_of(r, ladder):
    (decay,) = means.decays(ladder, [r.model.noise.depolarising], None)
    return decay.value * 0.99**r.segments, decay.relative


@pytest.mark.parametrize(
    ("keywords", "mean", "std", "werner"), [case for case in LONG_CUTOFFS if is_moderate(case[0])]
)
def test_moderate_references_are_met_to_eight_digits(keywords, mean, std, werner):
    r = mq.Repeater(**keywords)
    t = r.waiting_time(method="rescaled")
    assert t.method == "rescaled chains"
    assert t.mean() == pytest.approx(mean, rel=min(1e-8, t.error + REFERENCE_ERROR))
    assert t.std() == pytest.approx(std, rel=1e-8)
    if werner:
        assert werner_of(r, ladder_of(r))[0] == pytest.approx(werner, rel=1e-8)


@pytest.mark.parametrize(
    ("keywords", "mean", "std", "werner"),
    [c for c in LONG_CUTOFFS if not is_moderate(c[0]) and c[0]["segments"] <= 6],
)
def test_the_other_references_are_met_within_the_stated_error(keywords, mean, std, werner):
    r = mq.Repeater(**keywords)
    with mq.limits(states=20_000):
        ladder = ladder_of(r)
        found = [(*means.moment(ladder, 1), mean), (*means.variance(ladder), std**2)]
        if werner:
            value, relative = werner_of(r, ladder)
            found.append((value, value * relative, werner))
    for value, error, right in found:
        assert abs(value - right) <= error + REFERENCE_ERROR * right
        assert error < 0.01 * right


@pytest.mark.parametrize("seed", range(24))
def test_the_estimated_errors_cover_the_true_ones(seed):
    errors = errors_of(random_model(seed, most_states=6000), finest=12)
    assert {name: pair for name, pair in errors.items() if not is_covered(*pair)} == {}


@pytest.mark.parametrize(
    ("seed", "name"),
    [(1111, "quality"), (2039, "variance"), (2137, "cdf"), (4118, "cdf"), (5032, "mean")],
)
def test_results_that_converge_irregularly_are_covered(seed, name):
    true, estimated = errors_of(random_model(seed, most_states=12_000), finest=14)[name]
    assert true <= estimated <= 1e-3


def test_a_cutoff_that_is_never_reached_changes_nothing():
    t = mq.Repeater(4, 0.3, 0.9, cutoff=10**6).waiting_time()
    plain = mq.Repeater(4, 0.3, 0.9).waiting_time()
    assert (t.mean(), t.var(), t.cdf(9)) == pytest.approx((plain.mean(), plain.var(), plain.cdf(9)))
    assert t.error < 1e-9


@pytest.mark.parametrize("within", [40, 230, 20_000])
def test_the_decay_of_the_runs_that_meet_a_deadline(within):
    r = mq.Repeater(3, [0.01, 0.02, 0.01], 0.5, cutoff=60, coherence_time=300)
    rates = [r.model.noise.depolarising]
    (found,) = means.decays(ladder_of(r), rates, within)
    (right,) = full_chain.mean_decays(r.protocol, rates, within)
    assert abs(found.value - right) <= found.error + 1e-11
    assert found.error < 1e-6
