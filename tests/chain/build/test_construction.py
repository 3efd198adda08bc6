from decimal import Decimal
from fractions import Fraction as F

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import sympy
from scipy import sparse

import markovq as mq
from markovq import Chain, MarkovqError, MarkovqWarning, TooLargeError
from tests.chain.plain import edge_rows

p, a = sympy.symbols("p a")
NAN, INF = float("nan"), float("inf")
P = [[0.25, 0.75, 0], [0.5, 0, 0.5], [0, 0, 1]]


def table(chain):
    return {(u, v): probability for u, v, probability, _, _ in edge_rows(chain)}


@pytest.mark.parametrize(
    ("one", "other", "kind", "number"),
    [
        (0.25, 0.75, "float", float),
        (F(1, 4), 0.75, "float", float),
        (Decimal("0.25"), np.float32(0.75), "float", float),
        (sympy.sqrt(2) / 2, 1 - sympy.sqrt(2) / 2, "float", float),
        (F(1, 4), sympy.Rational(3, 4), "exact", F),
        (0.1 * p, 1 - p / 10, "symbolic", sympy.Expr),
    ],
)
def test_numbers_keep_their_kind(one, other, kind, number):
    chain = Chain.from_edges([(0, 1, one), (0, 2, other), (1, 2, 1)])
    assert chain.kind == kind
    values = [*chain.edges.probability, *chain.edges.duration, *chain.start.values()]
    assert all(isinstance(value, number) for value in values)


def test_integer_arrays_go_along_with_fractions():
    chain = Chain.from_arrays([0], [1], [F(1)], np.array([2]), rewards={"r": np.array([True])})
    assert chain.kind == "exact"
    assert edge_rows(chain) == [(0, 1, 1, 2, {"r": 1})]


def test_edges_are_sorted_and_merged_only_where_they_agree():
    edges = [(1, 2, 1), (0, 1, 0.25, 2), (0, 3, 0), (0, 1, 0.25), (0, 1, 0.25, 1, {"r": -1})]
    chain = Chain.from_edges([*edges, (0, 1, 0.25, 2), (2, 2, 0.5, 0), (2, 2, 0.5, 3)])
    assert edge_rows(chain) == [
        (1, 2, 1, 1, {"r": 0}),
        (0, 1, 0.25, 1, {"r": -1}),
        (0, 1, 0.25, 1, {"r": 0}),
        (0, 1, 0.5, 2, {"r": 0}),
    ]
    assert chain.absorbing_states == [2, 3]


def test_formulas_stay_as_written_and_hidden_zeros_are_found():
    zero = (p + 1) ** 2 - p**2 - 2 * p - 1
    chain = Chain.from_edges([(0, 1, 2 * p - p**2, zero), (0, 2, (1 - p) ** 2), (0, 3, zero)])
    assert edge_rows(chain) == [(0, 1, 2 * p - p**2, 0, {}), (0, 2, (1 - p) ** 2, 1, {})]


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ([], "no states"),
        (5, "give a list"),
        (pd.DataFrame([("a", "b", 1)]), "itertuples"),
        ([("a", "b", F(1, 10**400)), ("a", "a", 1.0)], "'a' -> 'b' .* beyond the range of floats"),
        ([("a", "b")], r"must be \(u, v, probability\)"),
        (["abc"], r"must be \(u, v, probability\)"),
        ([(["a"], "b", 1)], "not hashable"),
        ([("a", "b", NAN)], "probability of 'a' -> 'b' is nan"),
        ([("a", "b", None)], "is None"),
        ([("a", "b", "1/2")], "'1/2'; that is text"),
        ([("a", "b", 1j)], "real number"),
        ([("a", "b", p * sympy.I)], "real number"),
        ([("a", "b", p > 1)], "real number"),
        ([("a", "b", 1.5), ("a", "c", -0.5)], "'a' -> 'c' is -0.5"),
        ([("a", "b", 1.5), ("a", "b", -0.5)], "'a' -> 'b' is -0.5"),
        ([("a", "b", 1, -1)], "duration of 'a' -> 'b' is -1"),
        ([("a", "b", F(1), F(-1, 2))], "is -1/2"),
        ([("a", "b", 1, -1), ("b", "c", 1, p)], "is -1"),
        ([("a", "b", 1, INF)], "is inf"),
        ([("a", "b", 1, NAN), ("b", "c", 1, p)], "is nan"),
        ([("a", "b", 1, 10**400)], "beyond the range of floats"),
        ([("a", "b", 1, 1, {"cost": NAN})], "reward 'cost' of 'a' -> 'b' is nan"),
        ([("a", "b", 1, 1, {"time": 1})], "cannot be called 'time'"),
        ([("a", "b", 1, 1, {3: 1})], "must be a string"),
        ([("a", "b", 1, 1, 7)], "mapping"),
        ([("a", "a", 0.5)], r"'a' \(sum 0.5\)"),
        ([("a", "b", p)], r"'a' \(sum p\)"),
        ([("a", "b", 1e308), ("a", "c", 1e308)], "sum inf"),
        ([("a", "b", 30), ("a", "c", 69.9)], "percentages"),
        ([("a", "b", 3), ("a", "c", 4)], "counts"),
        ([("a", "b", 0.5), ("a", "c", 0.498)], "normalize=True"),
    ],
)
def test_bad_edges(edges, message):
    with pytest.raises(MarkovqError, match=message):
        Chain.from_edges(edges)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"target": [1, 1]}, "1 sources but 2 targets"),
        ({"target": [-1]}, "include -1"),
        ({"target": [1.0]}, "whole numbers"),
        ({"source": [[0], [1, 2]]}, "whole numbers"),
        ({"probability": [1, 1]}, "2 values for the probability"),
        ({"probability": np.ones((1, 1))}, "real number"),
        ({"states": ["a"]}, "include 1"),
        ({"states": ["a", "a"]}, "same name: 'a'"),
        ({"states": {"a", "b"}}, "in order"),
        ({"start": 0}, "index: probability"),
        ({"start": {2: 1}}, "include 2"),
        ({"labels": {"x": [2]}}, "label 'x' include 2"),
        ({"labels": ["x"]}, "mapping"),
        ({"holding": "exp"}, "'exponential'"),
    ],
)
def test_bad_arrays(changes, message):
    with pytest.raises(MarkovqError, match=message):
        Chain.from_arrays(**{"source": [0], "target": [1], "probability": [1], **changes})


def test_sums_that_are_right_keep_their_digits():
    chain = Chain.from_edges([(0, 1, 0.2), (0, 2, 0.7), (0, 3, 0.1)])
    assert chain.edges.probability.tolist() == [0.2, 0.7, 0.1]
    chain = Chain.from_edges([(0, v, F("0.3333333333")) for v in (1, 2, 3)])
    assert chain.edges.probability.tolist() == [F(1, 3)] * 3


@pytest.mark.parametrize("number", [float, F])
def test_rounded_rows_are_rescaled_with_one_warning(number):
    """After QuantEcon issue 591, where the missing mass led to a state that does not exist."""
    with pytest.warns(MarkovqWarning, match=r"0 \(sum .*1 \(sum") as caught:
        chain = Chain.from_matrix([[number("0.333333")] * 3, [number("0.333")] * 3, [0, 0, 1]])
    assert (len(caught), len(chain)) == (1, 3)
    assert chain.edges.probability.astype(float) == pytest.approx([1 / 3] * 6, rel=1e-15)


def test_a_transposed_matrix_is_recognised():
    """After issue 209 of the R package markovchain."""
    rows = [[F(1, 2), F(1, 4), 0], [F(1, 3), F(1, 4), 0], [F(1, 6), F(1, 2), 1]]
    with pytest.raises(MarkovqError, match=r"0 \(sum 3/4\), 1 \(sum 7/12\), 2 \(sum 5/3.*columns"):
        Chain.from_matrix(rows)
    assert Chain.from_matrix(np.array(rows).T).absorption_time().mean() == F(26, 7)


def test_normalize():
    assert table(Chain.from_edges([(0, 1, 1), (0, 2, 3)], normalize=True))[0, 2] == 0.75
    assert table(Chain.from_edges([(0, 1, p), (0, 2, a)], normalize=True))[0, 1] == p / (a + p)
    with pytest.raises(MarkovqError, match="cannot be rescaled"):
        Chain.from_edges([(0, 1, p), (0, 2, -p)], normalize=True)


@pytest.mark.parametrize(
    "form", [list, np.array, sparse.csr_array, sparse.coo_matrix, sympy.Matrix, pd.DataFrame]
)
def test_every_form_of_matrix(form):
    chain = Chain.from_matrix(form(P), states="xyz", labels={"goal": "z"})
    assert (chain.states, chain.labels) == (["x", "y", "z"], {"goal": {"z"}})
    assert chain.matrix().toarray().tolist() == P


def test_the_matrix_keeps_its_kind_and_adds_parallel_edges():
    edges = [(0, 1, p / 2, 1), (0, 1, p / 2, 2), (0, 0, 1 - p)]
    assert Chain.from_edges(edges).matrix() == sympy.Matrix([[1 - p, p], [0, 1]])
    exact = Chain.from_matrix(sympy.Matrix([[1, 2], [0, 3]]) / 3).matrix()
    assert exact.tolist() == [[F(1, 3), F(2, 3)], [0, 1]]
    assert {type(value) for value in exact.flat} == {F}


def test_a_dataframe_is_matched_by_name():
    frame = pd.DataFrame(P, index=list("xyz"), columns=list("xyz"))
    expected = table(Chain.from_matrix(P, "xyz"))
    assert table(Chain.from_matrix(frame[["z", "x", "y"]])) == expected
    assert table(Chain.from_matrix(frame.loc[["y", "x"]])) == expected
    assert table(Chain.from_matrix(frame.reset_index(drop=True))) == expected
    assert Chain.from_matrix(frame, states="zyx").states == ["z", "y", "x"]
    as_read = pd.DataFrame(P, columns=["0", "1", "2"])[["2", "0", "1"]].rename_axis("from")
    assert table(Chain.from_matrix(as_read)) == table(Chain.from_matrix(P, "012"))
    counts = pd.crosstab(pd.Series([0, 1, 1], name="from"), pd.Series([1, 2, 2], name="to"))
    with pytest.warns(MarkovqWarning, match="nothing leads to 0 and nothing leaves 2"):
        assert table(Chain.from_matrix(counts, normalize=True)) == {(0, 1): 1, (1, 2): 1}


@pytest.mark.parametrize("axis", ["index", "columns"])
def test_default_labels_on_one_axis_are_never_mixed_with_names(axis):
    for names in (list("xyz"), [10, 20, 30], range(5, 8)):
        chain = Chain.from_matrix(pd.DataFrame(P, **{axis: names}))
        assert (chain.states, chain.matrix().toarray().tolist()) == (list(names), P)
    for names in ([1, 2, 3], range(1, 4), ["1", "2", "3"], [2, 0, 1], [0, 1, "end"]):
        with pytest.raises(MarkovqError, match="by position"):
            Chain.from_matrix(pd.DataFrame(P, **{axis: names}))


def test_a_misspelt_column_is_reported():
    with pytest.warns(MarkovqWarning, match="leads to 'y' and nothing leaves 'Y'"):
        Chain.from_matrix(pd.DataFrame(P, list("xyz"), list("xYz")))


def test_totals_are_no_states():
    steps = pd.Series(list("aaabb")), pd.Series(list("abcac"))
    counts = pd.crosstab(*steps)
    for frame in (
        pd.crosstab(*steps, margins=True),
        pd.crosstab(*steps, margins=True, normalize="index"),
        counts.assign(Total=counts.sum(axis=1)),
        counts.assign(row_sum=counts.sum(axis=1)),
    ):
        for build in (Chain.from_matrix, Chain.from_generator):
            with pytest.raises(MarkovqError, match="totals"):
                build(frame, normalize=True)
    with pytest.warns(MarkovqWarning, match="'Gesamt' is the sum of the others"):
        Chain.from_matrix(pd.crosstab(*steps, margins=True, margins_name="Gesamt"), normalize=True)
    names = ["none", "some", "all"]
    frame = pd.DataFrame(P, names, names)
    assert Chain.from_matrix(frame).states == names
    assert Chain.from_matrix(4 * frame, names, normalize=True).states == names


def test_attributes_that_are_meant_to_count_are_not_ignored_silently():
    def graph(**attributes):
        return nx.DiGraph([(u, u + 1, {"probability": 1, **attributes}) for u in range(2)])

    for name in ("time", "durations", "Duration", "travel_time", "repairTime"):
        with pytest.warns(MarkovqWarning, match=f"'{name}', give the edges `duration="):
            Chain(graph(**{name: 3}))
    with pytest.warns(MarkovqWarning, match="rewards={'cost'.*rewards={'reward'") as caught:
        Chain(graph(cost=4, reward=1, rewards={"fuel": 2}))
    assert len(caught) == 1
    on_node = graph()
    on_node.nodes[0]["duration"] = 3
    with pytest.warns(MarkovqWarning, match="give the edges `duration="):
        Chain(on_node)
    Chain(graph(color="red", weight=2, timestamp=5, costume=1))
    chain = Chain(graph(time=3, duration=3, cost=4, rewards={"cost": 4}))
    assert edge_rows(Chain(chain.graph)) == edge_rows(chain)


@pytest.mark.parametrize(
    ("matrix", "states", "message"),
    [
        ([], None, "no states"),
        ([[0, 1], [1]], None, "row 1 has 1 entries"),
        ([0.5, 0.5], None, "Row 0"),
        ("chain.csv", None, "list of rows"),
        (np.ones((2, 3)), None, r"shape is \(2, 3\)"),
        (np.ones(2), None, r"shape is \(2,\)"),
        (sparse.eye(2, 3), None, "square"),
        (np.array([[NAN, 1], [0, 1]]), "ab", "'a' -> 'a' is nan"),
        (np.array([["1"]]), None, "text"),
        (P, "ab", "3 states but 2 names"),
        (pd.DataFrame(P, list("abc"), list("xyz")), None, "do not match"),
        (pd.DataFrame(P, columns=[1, 2, 3]), None, "do not match"),
        (pd.DataFrame(P, list("abb"), list("abb")), None, "same name"),
        (pd.DataFrame(P, list("abc"), list("abc")), "xyz", "differs"),
        (pd.DataFrame({"from": ["a"], "a": [1]}), None, "set_index"),
        (pd.DataFrame([[pd.NA, 1], [0, 1]]), None, "NA"),
    ],
)
def test_bad_matrices(matrix, states, message):
    with pytest.raises(MarkovqError, match=message):
        Chain.from_matrix(matrix, states)


def test_a_zero_row_of_a_generator_absorbs():
    """After issue 211 of the R package markovchain."""
    chain = Chain.from_generator([[F(-5), 2, 3], [1, -4, 3], [0, 0, 0]])
    assert chain.matrix().tolist() == [[0, F(2, 5), F(3, 5)], [F(1, 4), 0, F(3, 4)], [0, 0, 1]]
    assert chain.edges.duration.tolist() == [F(1, 5), F(1, 5), F(1, 4), F(1, 4)]
    assert (chain.holding, chain.absorption_time().mean()) == ("exponential", F(1, 3))


def test_generators_with_symbols_tiny_rates_or_no_diagonal():
    chain = Chain.from_generator([[-p - a, p, a], [0] * 3, [0] * 3])
    assert edge_rows(chain)[0] == (0, 1, p / (a + p), 1 / (a + p), {})
    for rates, normalize in (([[-4e-12, 4e-12], [0, 0]], False), ([[0, 4e-12], [0, 0]], True)):
        chain = Chain.from_generator(sparse.csr_array(rates), normalize=normalize)
        assert edge_rows(chain) == [(0, 1, 1, 2.5e11, {})]
    with pytest.warns(MarkovqWarning, match="rounded"):
        Chain.from_generator([[-0.3333, 1 / 3], [0, 0]])


@pytest.mark.parametrize(
    ("generator", "message"),
    [
        ([[-1e-12, 2e-12], [0, 0]], r"0 \(sum 1e-12\)"),
        ([[-1, 0], [0, 0]], r"0 \(sum -1\)"),
        ([[-p, a], [0, 0]], "must sum to 0"),
        ([[1, -1], [0, 0]], "rate of 0 -> 1 is -1"),
        ([[NAN, 1], [0, 0]], "is nan"),
        (P, "from_matrix"),
        ([[-1e308, 1e308, 1e308], [0] * 3, [0] * 3], "more than floats hold"),
    ],
)
def test_bad_generators(generator, message):
    with pytest.raises(MarkovqError, match=message):
        Chain.from_generator(generator)


def test_sequences_count_no_step_across_two_paths():
    """After issue 155 of the R package markovchain."""
    paths = ["new trial paid", "new trial trial left", "new left", "new trial paid"]
    paths = [path.split() for path in paths]
    chain = Chain.from_sequences(iter(paths), exact=True)
    assert chain.absorbing_states == ["paid", "left"]
    assert chain.absorption_probabilities()["paid"] == F(1, 2)
    assert chain.absorption_time().mean() == 2
    assert table(Chain.from_sequences(pd.Series(paths))) == table(chain)
    assert Chain.from_sequences([[], ["alone"]]).states == ["alone"]


def test_sequences_start_as_observed_in_any_order():
    paths = [["ad", "paid"], []] + [["seo", "left"]] * 99
    for ordered in (paths, paths[::-1]):
        assert Chain.from_sequences(ordered, exact=True).start["ad"] == F(1, 100)
        paid = Chain.from_sequences(ordered).absorption_probabilities()["paid"]
        assert paid == pytest.approx(0.01, rel=1e-15)
    assert Chain.from_sequences(paths, "ad").start == {"ad": 1}


@pytest.mark.parametrize("missing", [None, NAN, np.float32("nan"), pd.NA, pd.NaT])
def test_padding_is_no_state(missing):
    with pytest.raises(MarkovqError, match="Remove padding"):
        Chain.from_sequences([["new", "trial", "paid"], ["new", "left", missing]])


@pytest.mark.parametrize(
    ("paths", "message"),
    [(["a", "b"], "list of paths"), ([[1, NAN]], "NaN"), ([[[1]]], "hashable"), ([], "no states")],
)
def test_bad_sequences(paths, message):
    with pytest.raises(MarkovqError, match=message):
        Chain.from_sequences(paths)


@pytest.mark.parametrize(
    ("limit", "half"),
    [("states", 0.5), ("edges", 0.5), ("exact_states", F(1, 2)), ("symbolic_states", p)],
)
def test_limits(limit, half):
    edges = [(0, 1, half), (0, 2, 1 - half), (1, 2, 1)]
    with mq.limits(**{limit: 2}), pytest.raises(TooLargeError, match=f"--limit {limit}="):
        Chain.from_edges(edges)
    with mq.limits(**{limit: 3}):
        assert len(Chain.from_edges(edges)) == 3


def test_a_huge_chain_is_refused_before_it_is_stored():
    with pytest.raises(TooLargeError):
        Chain.from_arrays([0], [10**12], [1.0])
    with pytest.raises(TooLargeError):
        Chain.from_matrix(sparse.coo_array((10**12, 10**12)))


@pytest.mark.parametrize("size", [F(10**9999), -F(10**9999), F(1, 10**9999)], ids="+-/")
def test_a_number_too_long_to_print_still_gets_its_message(size):
    with pytest.raises(mq.MarkovqError, match="thousands of digits"):
        Chain.from_edges([(0, 1, size)])
