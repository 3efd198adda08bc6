"""Hypothesis strategies for small random chains."""

from fractions import Fraction

from hypothesis import strategies as st

from markovq import Chain


@st.composite
def edge_lists(draw, *, max_states=7, durations=(1,), absorbing=True, rewards=(), exact=True):
    """Edges `(u, v, probability, duration, rewards)` among the states "s0", "s1", ...

    With `absorbing`, every state can reach one that absorbs; without it there may be closed
    classes. Weights are few and small, so that states often behave alike.
    """
    count = draw(st.integers(2, max_states))
    moving = draw(st.integers(max(1, count - 3), count - 1))
    edges = []
    for u in range(moving):
        targets = draw(st.lists(st.integers(0, count - 1), max_size=3))
        if absorbing:
            targets.append(draw(st.integers(u + 1, count - 1)))
        elif set(targets) <= {u}:
            targets.append(draw(st.integers(0, count - 1).filter(lambda v, u=u: v != u)))
        weights = [draw(st.integers(1, 3)) for _ in targets]
        for v, weight in zip(targets, weights, strict=True):
            probability = Fraction(weight, sum(weights))
            duration = draw(st.sampled_from(durations))
            earned = {name: draw(st.integers(0, 2)) for name in rewards}
            edges.append(
                (f"s{u}", f"s{v}", probability if exact else float(probability), duration, earned)
            )
    return edges


def chains(*, holding="fixed", **options):
    """Chains that start in "s0". The options are those of `edge_lists`."""
    return edge_lists(**options).map(lambda edges: Chain.from_edges(edges, "s0", holding=holding))


as_floats = Chain._in_floats
