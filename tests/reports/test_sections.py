"""Results as tables, in text and in HTML."""

import copy
import json
import pickle
import re
from dataclasses import dataclass

from markovq.reports import html
from markovq.reports.notebook import Fields, Rows, tabular
from markovq.reports.sections import Section, result_sections
from markovq.reports.values import as_data, text_of


@dataclass(frozen=True)
class Best:
    scheme: tuple
    rounds: dict
    mean: float
    runners_up: tuple = ()


BEST = Best(((0, 1), 2), {(1, 2): 2, (0, 1): 1}, 1.5, (Best((0, (1, 2)), {(0, 3): 1}, 2.5),))


def test_nested_results_get_sections_of_their_own():
    first, second = result_sections("best_protocol", BEST)
    lines = [["Scheme", "((0, 1), 2)"], ["Rounds", "[[0, 1, 1], [1, 2, 2]]"], ["Mean", "1.5"]]
    assert first == Section(lines, None, "Best protocol")
    assert second.title == "Best protocol: runners-up"
    assert second.header == ["Scheme", "Rounds", "Mean"]
    assert [text_of(cell) for cell in second.rows[0]] == ["(0, (1, 2))", "[[0, 3, 1]]", "2.5"]


def test_an_interval_stands_beside_its_estimate():
    (section,) = result_sections("x", {"rate": 0.25, "runs": 9, "intervals": {"rate": (0.2, 0.3)}})
    assert section.rows == [["Rate", "0.25", "0.2 to 0.3"], ["Runs", "9"]]


def test_a_result_as_data_is_json():
    assert json.loads(json.dumps(as_data(BEST)))["runners_up"][0]["rounds"] == [[0, 3, 1]]


def test_a_deep_tree_is_text():
    tree = 0
    for segment in range(1, 5000):
        tree = (tree, segment)
    assert text_of(tree).endswith(", 4998), 4999)")


def test_text_stays_text():
    tag = "<script>x</script>"
    page = html.fragment([tag, Section([[tag, "\x1b"]], [tag], tag)])
    assert (page.count("&lt;script&gt;"), page.count("<script"), page.count("\x1b")) == (4, 0, 0)


def test_tabular_results_stay_what_they_were():
    for value in ([{"a": 1}], {"a": 1}, BEST, 3.5):
        shown = tabular(value)
        assert shown == value == copy.deepcopy(shown) == pickle.loads(pickle.dumps(shown))
        assert isinstance(shown, type(value)) and repr(shown) == repr(value)


def test_long_tables_show_their_ends():
    page = Rows({"k": k} for k in range(1000))._repr_html_()
    assert all(text in page for text in (">0<", ">999<", "(970 more)")) and ">500<" not in page
    assert ">my_state<" in Fields({"my_state": 0.5}, ("state", "probability"))._repr_html_()
    assert Rows([1, 2])._repr_html_() is None


def test_a_table_too_wide_for_paper_is_continued_below():
    header = ["state", *(f"step {t}" for t in range(10))]
    wide = Section([["a", *(f"0.000123456{t}" for t in range(10))], ["(2 more)"]], header, "Shares")
    page = html.fragment([wide])
    assert re.findall("<h3>(.*)</h3>", page) == ["Shares", "Shares, continued"]
    assert re.findall(">([^<>]+)</th>", page) == [*header[:6], "state", *header[6:]]
    cells = [*wide.rows[0][:6], "(2 more)", "a", *wide.rows[0][6:], "(2 more)"]
    assert re.findall(">([^<>]+)</td>", page) == cells
    assert html.table(wide).count("<table>") == 1
