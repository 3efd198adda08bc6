"""Chains as plain values to compare, and random chains to write."""

import warnings
from contextlib import contextmanager
from fractions import Fraction

from hypothesis import strategies as st

import markovq as mq


def probabilities(chain):
    """Return {(u, v): probability}."""
    edges, states = chain.edges, chain.states
    ends = zip(edges.source.tolist(), edges.target.tolist(), edges.probability, strict=True)
    return {(states[u], states[v]): p for u, v, p in ends}


def structure(chain):
    """Return the states, with their types, and all that is on the edges."""
    edges = chain.edges
    columns = [edges.source, edges.target, edges.probability, edges.duration]
    columns += [edges.rewards[name] for name in sorted(edges.rewards)]
    rows = set(zip(*(column.tolist() for column in columns), strict=True))
    names = [(type(state), state) for state in chain.states]
    return names, rows, sorted(edges.rewards), sorted(chain.accruing), chain.holding, chain.kind


def everything(chain):
    return structure(chain), chain.start, dict(chain.labels)


@contextmanager
def recorded_warnings():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", mq.MarkovqWarning)
        yield caught


AWKWARD = [
    *("=A1", "+1", "-x", "@a", "'q", "''=b", "", " a ", "a,b", "a;b", 'say "hi"', "a\nb", "a\tb"),
    *("Total", "1", "01", "1.0", "1/2", "1,5", "1.234", "from", "to", "p", "# c", "---", "a|b"),
    *(
        "é",
        "e\u0301",
        "<b>&",
        "a > b",
        "init",
        "time ",
        "[x]",
        "a:b",
        "sep=;",
        "symbols: p",
        "A",
        "a",
    ),
]
DURATIONS = [Fraction(text) for text in ("0", "1", "2", "1/3", "1.234", "1e-20", "1e22", "1000")]
REWARDS = [Fraction(text) for text in ("0", "1", "-1", "-2/7", "-1.234", "12.5", "1e-9")]
texts = st.sampled_from(AWKWARD) | st.text(st.characters(exclude_categories=["C"]), max_size=5)
names = st.recursive(
    texts
    | st.integers()
    | st.none()
    | st.floats(allow_nan=False)
    | st.binary(max_size=2)
    | st.sampled_from(REWARDS)
    | st.text(max_size=3),
    lambda inner: (
        st.tuples(inner, inner) | st.tuples(inner) | st.frozensets(st.integers(), max_size=2)
    ),
    max_leaves=3,
)


@st.composite
def chains(draw, names=names, timed=True, by_state=False, marked=True, words=texts):
    """Draw a chain of floats or fractions. With `by_state`, a state's edges share their amounts."""
    states = draw(st.lists(names, min_size=2, max_size=5, unique=True))
    number = draw(st.sampled_from([float, Fraction]))
    holding = draw(st.sampled_from(["fixed", "exponential"])) if timed else "fixed"
    reward_names = draw(st.lists(words, max_size=2, unique=True)) if timed else []
    positions = st.integers(0, len(states) - 1)
    least = 1 if holding == "exponential" and by_state else 0
    durations = st.sampled_from(DURATIONS[least:]) if timed else st.just(1)
    amounts = st.tuples(durations, *[st.sampled_from(REWARDS)] * len(reward_names))
    rows = []
    for source in range(len(states) - 1):
        targets = draw(st.lists(positions, min_size=1, max_size=3, unique=by_state or not timed))
        targets += [len(states) - 1] * (source == 0 and len(states) - 1 not in targets)
        weights = [draw(st.integers(1, 9)) for _ in targets]
        shared = draw(amounts)
        for target, weight in zip(targets, weights, strict=True):
            values = Fraction(weight, sum(weights)), *(shared if by_state else draw(amounts))
            rows.append((source, target, *map(number, values)))
    source, target, probability, duration, *rewards = zip(*rows, strict=True)
    accruing = [
        name
        for name, values in zip(reward_names, rewards, strict=True)
        if holding == "exponential" and all(values) and all(duration) and draw(st.booleans())
    ]
    starts = [None, {1: 1}, {0: number(0.5), 1: number(0.5)}, {0: number(0.25), 1: number(0.75)}]
    return mq.Chain.from_arrays(
        source,
        target,
        probability,
        duration,
        states=states,
        start=draw(st.sampled_from(starts)) if marked else None,
        rewards=dict(zip(reward_names, rewards, strict=True)),
        labels=draw(st.dictionaries(words, st.lists(positions), max_size=2)) if marked else None,
        holding=holding,
        accruing=accruing,
    )
