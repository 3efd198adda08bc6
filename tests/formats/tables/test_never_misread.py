"""A random chain, in any layout and under any headings, reads back rightly or is refused."""

import random
from collections import Counter
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markovq as mq
from tests.formats.helpers import recorded_warnings
from tests.formats.tables.random_tables import LAYOUTS, random_table
from tests.formats.tables.test_deciding import HINT, in_python, typed


def shares(path, **options):
    with recorded_warnings():
        chain = mq.read(path, exact=True, **options)
    edges, total = chain.edges, Counter()
    for source, target, share in zip(edges.source, edges.target, edges.probability, strict=True):
        total[chain.states[source], chain.states[target]] += share
    return total


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=12)
@given(seed=st.integers(0, 10**6))
def test_a_table_is_read_rightly_or_refused(tmp_path_factory, layout, seed):
    table, path = (
        random_table(random.Random(seed), layout),
        tmp_path_factory.getbasetemp() / "t.csv",
    )
    path.write_text(table.text)
    assert shares(path, **table.stated) == table.probabilities
    try:
        assert shares(path) == table.probabilities
    except mq.MarkovqError as error:
        offered = HINT.findall(str(error))[: len(error.readings)]
        assert [in_python(keywords) for keywords, _ in offered] == list(error.readings)
        for (_, flags), reading in zip(offered[:2], error.readings, strict=False):
            assert shares(path, **typed(flags)) == shares(path, **reading)


def test_most_tables_are_read_at_once(saved):
    read = 0
    for seed in range(45):
        table = random_table(random.Random(seed), LAYOUTS[seed % len(LAYOUTS)])
        with suppress(mq.MarkovqError):
            read += shares(saved(table.text)) == table.probabilities
    assert read >= 33
