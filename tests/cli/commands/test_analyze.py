import csv
import html
import json
import math
import re
from fractions import Fraction as F
from itertools import pairwise

import pytest

import markovq as mq
from markovq.chain.queries import intervals
from tests.cli.installing import scaling
from tests.cli.running import json_of, output_of, refusal_of, run

OUTCOMES = "s,bad,1/2\ns,m,1/4\ns,good,1/4\nm,s,1/2\nm,bad,1/4\nm,good,1/4\n"
TRAP = "s,end,1/5\ns,s,1/5\ns,u,3/5\nu,v,1\nv,u,1\n"
WEATHER = ",sun,rain\nsun,0.9,0.1\nrain,0.5,0.5\n"


@pytest.fixture
def analyze(tmp_path, monkeypatch):
    """Save a table, and return the command line that analyzes it."""
    monkeypatch.chdir(tmp_path)

    def line(text, flags=""):
        (tmp_path / "c.csv").write_text(text, encoding="utf-8")
        return f"analyze c.csv {flags}"

    return line


def words(line):
    return " ".join(output_of(line).split())


def test_the_report_needs_no_flags(analyze):
    report = words(analyze("a,a,0.5\na,z,0.5\n"))
    assert report.startswith("c.csv: 2 states (1 absorbing), 2 edges Read as a list of edges")
    assert "Start: a Steps to absorption" in report
    assert "mean 2 std 1.414213562 median 1 90% within 4 99% within 7" in report
    assert "repeater" not in (report + output_of("analyze --help")).lower()


# Each of the next eight is a kind of fault that was reported against another tool.


def test_tiny_exits(analyze):
    text = f"a,b,1\nb,a,{25 * 10**18 - 1}/{25 * 10**18}\nb,x,1e-20\nb,y,3e-20\n"
    exact, floats = json_of(analyze(text, "--exact")), json_of(analyze(text))
    assert (F(exact["mean"]), exact["absorption_probabilities"]["x"]) == (5 * 10**19, "1/4")
    assert floats["mean"] == pytest.approx(5e19, rel=1e-14)
    assert floats["absorption_probabilities"] == pytest.approx({"x": 0.25, "y": 0.75}, rel=1e-14)


def test_a_generator_with_a_zero_row(analyze):
    report = json_of(analyze("-5,2,3\n1,-4,3\n0,0,0\n", "--exact"))
    assert (report["continuous"], report["mean"], report["variance"]) == (True, "1/3", "1/9")
    assert sum(map(F, report["most_visited"].values())) == F(14, 9)


def test_no_step_is_counted_from_one_path_to_the_next(analyze):
    text = "new,trial,paid\nnew,trial,trial,left\nnew,left\nnew,trial,paid\n"
    report = json_of(analyze(text, "--exact"))
    assert report["absorption_probabilities"] == {"paid": "1/2", "left": "1/2"}
    assert F(report["mean"]) == 2


def test_a_transposed_matrix(analyze):
    text = "1/2,1/4,0\n1/3,1/4,0\n1/6,1/2,1\n"
    message = refusal_of(analyze(text, "--exact"))
    assert all(part in message for part in ("3/4", "7/12", "5/3", "columns sum", "--transpose"))
    assert json_of(analyze(text, "--exact --transpose"))["mean"] == "26/7"


def test_rounded_rows_leak_nothing(analyze):
    line = analyze("0.333333,0.333333,0.333333\n0,1,0\n0,0,1\n", "--exact")
    assert run(line).stderr.count("Warning") == 1
    report = json_of(line)
    assert (report["mean"], report["absorption_probabilities"]) == ("3/2", {"1": "1/2", "2": "1/2"})


def test_a_closed_class_is_reported(analyze):
    report = json_of(analyze(TRAP, "--exact"))
    assert (report["mean"], report["std"]) == ("inf", "inf")
    assert report["closed_classes"] == [{"states": ["u", "v"], "probability": "3/4"}]
    assert report["absorbed"] == {"probability": "1/4", "mean": "5/4"}
    assert "never left states probability u, v 0.75" in words(analyze(TRAP))


def test_the_time_given_an_outcome(analyze):
    report = json_of(analyze(OUTCOMES, "--exact"))
    assert (report["mean"], report["mean_given"]) == ("10/7", {"bad": "88/63", "good": "52/35"})
    good = json_of(analyze(OUTCOMES, "--exact --given good"))
    assert (good["mean"], good["given"]["probability"]) == ("52/35", "5/14")


def test_durations_survive_files_and_lumping(analyze):
    text = "from,to,p,mean wait\ns,fast,1/2,0\ns,slow,1/2,0\nfast,end,1,1/4\nslow,end,1,3\n"
    assert json_of(analyze(text, "--exact"))["mean"] == "13/8"
    mq.read("c.csv", exact=True).eliminate_zero_time().lump().write("lumped.json")
    assert json_of("analyze lumped.json --exact")["mean"] == "13/8"
    assert json_of("analyze lumped.json")["mean"] == 1.625


def test_a_chain_that_never_ends_gets_its_long_run_and_offers_a_target(analyze):
    shares = json_of(analyze(WEATHER, "--exact"))["stationary_distribution"]
    assert shares == {"sun": "5/6", "rain": "1/6"}
    assert "--target" in output_of(analyze(WEATHER))
    assert "--target" in refusal_of(analyze(WEATHER, "--within 3"))
    report = json_of(analyze(WEATHER, "--target rain"))
    assert report["mean"] == pytest.approx(10)
    assert report["target"] == pytest.approx({"probability": 1, "mean": 10})


def test_a_target_that_may_be_missed(analyze):
    assert json_of(analyze(OUTCOMES, "--exact --target m"))["target"]["probability"] == "1/4"
    assert json_of(analyze(OUTCOMES, "--exact --target m,good"))["target"]["probability"] == "1/2"
    assert "at the target or elsewhere" in output_of(analyze(OUTCOMES, "--target m"))


@pytest.mark.parametrize(
    ("flags", "mean"),
    [
        ("--start m", F(12, 7)),
        ("--start s --start m", F(11, 7)),
        ("--start s,m", F(11, 7)),
        ("--start s=0.75 --start m=1/4", F(3, 2)),
        ("--start s=0.75,m=0.25", F(3, 2)),
        ("--start s=75% --start m=25%", F(3, 2)),
        ("--start good", 0),
    ],
)
def test_starts(analyze, flags, mean):
    assert F(json_of(analyze(OUTCOMES, f"--exact {flags}"))["mean"]) == mean
    assert json_of(analyze(OUTCOMES, flags))["mean"] == pytest.approx(float(mean))


def test_names_of_every_type_and_labels_can_be_typed(tmp_path):
    line = ["x=1", "a,b", (7, True), 5, "end"]
    edges = [(u, v, 1) for u, v in pairwise(line)]
    mq.Chain.from_edges(edges, labels={"late": [5, (7, True)]}).write(path := tmp_path / "c.json")
    for typed, mean in {"x=1": 4, "a,b": 3, "a,b=1": 3, "(7,true)": 2, "5": 1, "late": 1.5}.items():
        assert json_of(["analyze", path, "--start", typed])["mean"] == mean
    assert "no state '0'" in refusal_of(["analyze", path, "--start", "0"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--given god", "Did you mean 'good'"),
        ("--given m", "--target"),
        ("--start bad --given good", "never ends in 'good'"),
        ("--start s=0.5 --start m", "every --start"),
        ("--start s=0.5", "sum to 0.5"),
        ("--start s=x", "'x' is no number"),
        ("--within -1", "0 or more"),
        ("--within soon", "0 or more"),
        ("--at 1,soon", "0 or more"),
        ("--horizon -1", "0 or more"),
        ("--discount lots", "or a percentage"),
        ("--intervals", "needs the observations"),
        ("--seed 1", "Add --intervals"),
        ("--without god", "Did you mean 'good'"),
        ("--start bad --removal-effects good", "never reaches"),
        ("--report out.pdf", ".html"),
        ("-o c.csv", "would overwrite"),
        ("-o out.pdf", ".csv, .tsv or .xlsx"),
    ],
)
def test_mistakes(analyze, flags, message):
    assert message in refusal_of(analyze(OUTCOMES, flags))


@pytest.mark.parametrize("given", [None, "end"])
def test_every_start_at_once_agrees_with_one_at_a_time(analyze, given):
    text = (
        "from,to,p,duration,cost\na,b,.5,2,1\na,x,.25,1,7\na,end,.25,3,0\nb,a,.5,0,2\nb,end,.5,1,5"
    )
    table = json_of(analyze(text, "--exact" + " --given end" * bool(given)))["by_start"]
    chain = mq.read("c.csv", exact=True)
    assert list(table) == ["a", "b"]
    for state, row in table.items():
        assert F(row["mean"]) == chain.absorption_time(state, given).mean()
        assert F(row["rewards"]["cost"]) == chain.reward("cost", state, given).mean()
        probability = row["probabilities"]["given" if given else "end"]
        assert F(probability) == chain.hitting_probability("end", state)


def test_the_chance_of_each_outcome_within_a_time(analyze):
    within = json_of(analyze(OUTCOMES, "--exact --within 2"))["within"]
    assert (within["absorbed"], within["probabilities"]) == ("7/8", {"bad": "9/16", "good": "5/16"})
    assert json_of(analyze(OUTCOMES, "--within 1.5 --target m"))["within"]["target"] == 0.25
    assert json_of(analyze(TRAP, "--exact --within 2"))["within"]["absorbed"] == "6/25"
    assert json_of(analyze(OUTCOMES, "--within 2 --start bad --target m"))["within"]["target"] == 0
    rates = json_of(analyze("from,to,rate\na,y,1\na,z,3\n", "--within 0.5 --given y"))["within"]
    assert rates["given"] == rates["probabilities"]["y"] == pytest.approx(-math.expm1(-2) / 4)
    assert "Within 1 step outcome probability bad 0.5" in words(analyze(OUTCOMES, "--within 1"))


@pytest.mark.parametrize("flags", ["", "--given good", "--target good"])
def test_the_chance_within_a_time_from_each_start(analyze, flags):
    line = analyze(OUTCOMES, f"--exact --within 2 --at 1 -o out.csv {flags}")
    key = flags[2:].partition(" ")[0] or "good"
    table = json_of(line)["by_start"]
    assert [table[state]["within"][key] for state in "sm"] == ["5/16", "3/8"]
    cells = [saved()[state]["P(good) within 2"] for state in ("s", "m", "(from the start)")]
    assert cells == ["5/16", "3/8", "5/16"]
    assert words(line).partition("From each start, within 2 steps")[2].count("3/8") == 1


def test_fractions_that_grow_too_long_are_given_up_once(analyze):
    with mq.limits(horizon=5_000), pytest.warns(mq.MarkovqWarning, match="too costly") as caught:
        table = mq.read(analyze(OUTCOMES).split()[1], exact=True).analyze(within=10**9)["by_start"]
    assert (table["m"]["within"]["good"], len(caught)) == (pytest.approx(3 / 7), 1)


def test_a_saved_table_names_its_condition(analyze, tmp_path):
    output_of(analyze("from,to,p,cost\na,y,0.5,1\na,z,0.5,2\n", "--given y -o out.csv"))
    header = (tmp_path / "out.csv").read_text(encoding="utf-8-sig").splitlines()[0]
    assert header == "start,mean time given y,P(y),mean cost given y"


def test_every_start_is_saved_as_a_safe_table(analyze):
    output_of(analyze(TRAP.replace("s", "=A1"), "--exact -o out.csv"))
    with open("out.csv", newline="") as stream:
        assert list(csv.reader(stream))[:3] == [
            *(["start", "mean time", "P(end)"], ["'=A1", "inf", "1/4"], ["u", "inf", "0"])
        ]
    assert json_of(analyze(TRAP, "--given end"))["by_start"]["u"]["mean"] is None


def test_the_report_stays_short(tmp_path):
    size = 3000
    edges = [("start " * 50, u, 1 / size, 1, {f"r{u % 12}": 1}) for u in range(size)]
    edges += [(u, u ^ 1, 1) for u in range(size // 2)]
    labels = {f"l{at}": [at] for at in range(15)}
    mq.Chain.from_edges(edges, labels=labels).write(path := tmp_path / "c.json")
    lines = output_of(["analyze", path]).splitlines()[1:]
    assert len(lines) < 80
    assert max(map(len, lines)) <= 80
    assert "(1,490 more)" in "".join(lines)
    assert len(json_of(["analyze", path, "--all-starts"])["by_start"]) == size // 2 + 1


def test_names_stay_inert_in_a_terminal(analyze):
    text = (
        'from,to,p,\x1b[2Jcost\n[bold]a[/],\x1b]0;title\x07,0.5,1\n[bold]a[/],"x\ny\u202e",0.5,1\n'
    )
    output = output_of(analyze(text))
    assert output.replace("\n", "").isprintable()
    assert all(name in output for name in ("[bold]a[/]", r"\x1b]0;title\x07", r"x\ny\u202e"))
    assert refusal_of(analyze(text, "--start nowhere")).replace("\n", "").isprintable()


def test_formulas(analyze):
    text = "symbols: p\n,a,b,won,lost\na,0,p,0,1-p\nb,1-p,0,p,0\n"
    report = json_of(analyze(text, "--given won --all-starts"))
    assert report["given"]["probability"] == report["by_start"]["a"]["probabilities"]["given"]
    assert "p**2" in output_of(analyze(text, "--all-starts"))


def test_a_figure_beyond_floats_does_not_cost_the_others(analyze):
    line = analyze("a,a,1\na,z,1e-200\n")
    assert json_of(line)["mean"] == pytest.approx(1e200)
    assert "left out" in run(line).stderr


def test_a_mean_of_1e30_is_right_in_floats(outside_chains):
    report = json_of(["analyze", outside_chains / "qvbs/haddad-monmege-100.drn"])
    assert report["mean"] == pytest.approx(1901475900342344102245054808062, rel=1e-12)
    assert report["quantiles"]["0.5"] == pytest.approx(report["mean"] * math.log(2), rel=1e-6)


def test_quantiles_on_request(analyze):
    coin = "a,a,0.5\na,z,0.5\n"
    assert json_of(analyze(coin, "--quantiles 0.999"))["quantiles"] == {"0.999": 10}
    assert "99.9% within 10" in words(analyze(coin, "--quantiles 0.999"))
    assert json_of(analyze(coin, "--quantiles none"))["quantiles"] == {}


@pytest.mark.parametrize("flags", ["", "--exact"])
def test_shared_keys_mean_what_they_do_in_solve(analyze, flags):
    ours = json_of(analyze("from,to,p,duration\na,a,0.5,2\na,z,0.5,2\n", flags))
    theirs = json_of(f"solve --segments 1 -p 0.5 --step-time 2 {flags}")
    for key in ("mean", "std", "variance", "quantiles", "unit"):
        assert ours.get(key) == pytest.approx(theirs.get(key))
    assert {"method", "error"} <= ours.keys() & theirs.keys()


def test_several_initial_states_show_their_worst_case(outside_chains):
    line = ["analyze", outside_chains / "qvbs/herman-7.exact.drn", "--exact", "--quantiles=none"]
    assert json_of(line)["slowest_start"]["mean"] == "48/7"


def test_ties_keep_the_order_of_the_file(outside_chains):
    report = json_of(["analyze", outside_chains / "qvbs/herman-7.drn"])
    assert list(report["mean_given"]) == list(report["absorption_probabilities"])[:10]


def test_states_out_of_reach_are_counted(analyze):
    text = "from,to,p\nnew,on trial,1\ntesting,paid,1\n"
    assert "Start: new (2 states cannot be reached from there)" in output_of(analyze(text))
    assert json_of(analyze(OUTCOMES, "--target m"))["unreachable_states"] == 0


ROLL = """,current,late30,late60,repaid,written off
current,0.9,0.06,0,0.04,0
late30,0.4,0.3,0.28,0.02,0
late60,0.1,0.1,0.4,0,0.4
"""
COHORT = """from,to,probability,cost
well,well,0.85,200
well,ill,0.1,200
well,dead,0.05,200
ill,ill,0.7,3000
ill,dead,0.3,3000
"""
JOURNEYS = "path,count\nad > site > paid,3\nmail > site > left,3\nmail > paid,2\n"


def saved(path="out.csv"):
    with open(path, newline="", encoding="utf-8-sig") as stream:
        return {row["state"]: row for row in csv.DictReader(stream)}


def test_shares_at_given_times(analyze):
    table = json_of(analyze(ROLL, "--at 0..1,6,1e9 --long-run -o out.csv"))["state_probabilities"]
    expected = [0.65464465, 0.06545647, 0.0322523, 0.20464341, 0.04300316]
    assert list(table) == ["0", "1", "6", "1000000000"]
    assert list(table["6"].values()) == pytest.approx(expected, abs=1e-8)
    assert [float(saved()[state]["share at 6"]) for state in table["6"]] == list(
        table["6"].values()
    )
    assert float(saved()["repaid"]["long-run share"]) == pytest.approx(
        table["1000000000"]["repaid"]
    )
    printed = words(analyze(ROLL, "--at 1 --exact"))
    assert "state step 1 current 9/10 late30 3/50 repaid 1/25 Most" in printed


def test_a_horizon_and_a_discount(analyze):
    report = json_of(analyze(COHORT, "--discount 3% --exact"))
    assert (report["mean_rewards"]["cost"], report["discount"]) == ("628300/99", "3/100")
    assert "up to time 10 reward mean steps 6.764" in words(
        analyze(COHORT, "--horizon 10 -o out.csv")
    )
    assert float(saved()["(from the start)"]["mean cost up to time 10"]) == pytest.approx(
        5300.825569
    )


def test_without_a_state(analyze):
    text = ",Hi,Mid,Lo,D,NR\nHi,85,9,1,0,5\nMid,4,78,8,2,8\nLo,0,10,55,23,12\n"
    report = json_of(analyze(text, "--without NR --within 5"))
    assert report["within"]["probabilities"] == pytest.approx({"D": 0.04835893})
    assert report["read_as"].startswith("Read as a matrix")


def test_removal_effects_by_the_own_names(analyze):
    line = "--order 2 --removal-effects paid --exact -o out.csv"
    report = json_of(analyze(JOURNEYS, line))
    assert report["start"] == {"ad": "3/8", "mail": "5/8"}
    assert report["removal_effects"] == {"ad": "3/5", "site": "3/5", "mail": "2/5"}
    assert saved()["mail"]["attribution"] == report["attribution"]["mail"] == "1/4"
    assert list(report["by_start"]) == ["ad", "site", "mail"]
    assert json_of(analyze(JOURNEYS, "--order 2 --start ad --within 2"))["within"]["absorbed"] == 1


def test_intervals(analyze, monkeypatch):
    monkeypatch.setattr(intervals, "ROUNDS", 60)
    line = analyze(JOURNEYS, "--intervals --level 90% --seed 3 --at 1 --target paid -o out.csv")
    found = json_of(line)["intervals"]
    expected = mq.read("c.csv").interval(lambda c: c.hitting_probability("paid"), 0.9, 3, rounds=60)
    assert found["target"]["probability"] == pytest.approx(expected)
    assert float(saved()["(from the start)"]["P(paid), low"]) == found["target"]["probability"][0]
    high = saved()["site"]["share at 1, with runs stopped at paid, high"]
    assert float(high) == found["state_probabilities"]["1"]["site"][1]
    assert f"paid 0.625 ({expected[0]:.3g} to {expected[1]:.3g})" in words(line)


def test_the_page_holds_every_answer(analyze, monkeypatch, tmp_path):
    monkeypatch.setattr(intervals, "ROUNDS", 40)
    flags = "--within 2 --at 1,2 --horizon 2 --discount 3% --long-run --removal-effects paid"
    output_of(analyze(JOURNEYS, f"{flags} --intervals --report page.html -o out.csv"))
    page = (tmp_path / "page.html").read_text("utf-8")
    printed = output_of(analyze(JOURNEYS, f"{flags} --intervals")).splitlines()
    assert (
        sum(line.startswith(("Within", "Share", "Long", "Totals", "What")) for line in printed) == 5
    )
    for line in printed:
        assert all(html.escape(cell) in page for cell in re.split(" {2,}", line))
    assert float(saved()["(from the start)"]["P(paid) within 2, low"]) < 5 / 8


def test_tables_leave_out_outcomes_that_cannot_be_reached(analyze):
    unused = [f"u{at}" for at in range(11)]
    text = f",a,b,{','.join(unused)},end\na,0.5,0.25,{'0,' * 11}0.25\nb,0,0.5,{'0,' * 11}0.5\n"
    assert "start mean steps P(end) a 3 1" in words(analyze(text))
    assert json_of(analyze(text))["by_start"]["a"]["probabilities"]["u3"] == 0


def test_python_gives_the_same_report(analyze):
    line = analyze(COHORT, "--given dead --at 2 --discount 0.03 --within 4 --removal-effects ill")
    asked = {"given": "dead", "at": 2, "discount": 0.03, "within": 4, "removal_effects": "ill"}
    analysis = mq.read("c.csv").analyze(**asked)
    assert output_of(line) == f"c.csv: {analysis}\n"
    assert json_of(line) == {"file": "c.csv", **json.loads(json.dumps(dict(analysis)))}


def test_a_reward_earned_both_over_time_and_at_jumps_has_its_spread():
    chain = mq.Chain.from_arrays(
        [0], [1], [1], [2], rewards={"r": [7]}, accrued={"r": [4]}, holding="exponential"
    )
    assert chain.analyze()["rewards"] == {"r": {"mean": 7, "std": 4}}


def test_the_diagram_on_the_page_starts_where_the_report_does(tmp_path):
    def page(own_start, start):
        chain = mq.Chain.from_edges([("a", "b", 1), ("b", "a", 0.5), ("b", "c", 0.5)], own_start)
        chain.analyze(start).report(tmp_path / "page.html")
        return (tmp_path / "page.html").read_text("utf-8")

    assert page("a", "b") == page("b", None)


def test_a_reward_called_steps_is_told_from_the_steps():
    chain = mq.Chain.from_edges([(0, 1, 1, 1, {"steps": 4})])
    assert "steps 1 steps (reward) 4" in " ".join(str(chain.analyze(horizon=3)).split())


def test_within_takes_one_time():
    with pytest.raises(mq.MarkovqError, match=r"`within` is \[1, 2\]; give a number"):
        mq.Chain.from_edges([(0, 1, 1)]).analyze(within=[1, 2])


AGES = "age,from,to,p\n" + "".join(
    f"{age},{state},{state},{1 - risk}\n{age},{state},dead,{risk}\n"
    for age, risk in ((60, 0.25), (61, 0.5))
    for state in ("well", "ill")
)
ROUTES = "path,count\na > b > won,3\nb > a > lost,2\na > lost,4\n"


def test_the_period_of_a_start_is_shown(analyze):
    assert "Start: well in period 60" in words(analyze(AGES))
    report = words(analyze(AGES, "--start (61,well) --start (61,ill)"))
    assert "Start: well in period 61, ill in period 61" in report
    assert "worst mean 2, from (61," in report
    assert "From each start in period 60" in report
    found = json_of(analyze(AGES, "--start (61,well) --without ill"))
    assert found["start_periods"] == [{"state": "well", "period": "61", "probability": 1}]


def test_the_history_of_a_start_is_shown(analyze):
    assert "Start: ('a', 'b')" in words(analyze(ROUTES, "--order 2 --start (a,b)"))


def test_headings_say_that_runs_stop_at_the_target(analyze, tmp_path):
    line = analyze(OUTCOMES, "--target m --at 2 --horizon 2 --long-run -o t.csv --report r.html")
    report = words(line)
    for heading in ("Share of each state", "Totals up to time 2", "Long-run share of the time"):
        assert f"{heading}, with runs stopped at m" in report
    assert "share at 2, with runs stopped at m" in (tmp_path / "t.csv").read_text()
    assert "The share of each state, with runs stopped at m" in (tmp_path / "r.html").read_text()


def test_a_discount_above_one_is_doubted(analyze):
    assert run(analyze(OUTCOMES, "--discount 3")).stderr.count("more than 100%") == 1
    assert not run(analyze(OUTCOMES, "--discount 1")).stderr
    with pytest.warns(mq.MarkovqWarning, match="more than 100%"):
        mq.read("c.csv").mean_reward("time", discount=3)


def test_the_number_of_rounds(analyze):
    assert json_of(analyze(ROUTES, "--intervals --rounds 40"))["intervals"]["rounds"] == 40
    assert mq.read("c.csv").analyze(intervals=True, rounds=41)["intervals"]["rounds"] == 41
    assert "40 or more" in refusal_of(analyze(ROUTES, "--intervals --rounds 5"))
    assert "Add --intervals" in refusal_of(analyze(ROUTES, "--rounds 50"))


def test_progress_names_the_resamples_from_the_beginning(analyze, monkeypatch):
    names, task = [], mq.progress.task
    monkeypatch.setattr(mq.progress, "task", lambda name: names.append(name) or task(name))
    output_of(analyze(ROUTES, "--intervals --rounds 40"))
    assert "40 resamples" in names[0]


@pytest.mark.parametrize("flag", ["--without", "--start"])
def test_a_name_in_another_case_is_suggested(analyze, flag):
    assert "Did you mean 'NR'?" in refusal_of(analyze("A,NR,0.5\nA,D,0.5\n", f"{flag} nr"))


def test_plot_and_convert_take_without_too(analyze, tmp_path):
    analyze("A,A,0.5\nA,unrated,0.25\nA,D,0.25\n")
    output_of("convert c.csv d.json --without unrated")
    assert mq.read("d.json").absorption_time().mean() == pytest.approx(3)
    for kind in ("pmf", "shares", "matrix"):
        output_of(f"plot c.csv --kind {kind} --without unrated -o p.svg")
        assert "unrated" not in (tmp_path / "p.svg").read_text()
    assert "only for a chain file" in refusal_of("plot -n 2 -p 0.5 --without x -o p.svg")


def test_without_gives_way_to_a_plugins_option(analyze, install):
    install("rival", scaling("without"))
    analyze("A,A,0.5\nA,unrated,0.25\nA,D,0.25\n")
    output_of("plot -n 1 -p 0.5 --without 0.5 -o p.svg")
    output_of("plot c.csv --markovq-without unrated -o p.svg")


def test_half_cycle(analyze):
    table = "from,to,probability,cost,fee\nfit,fit,0.8,500,0\nfit,frail,0.15,500,9\n"
    table += "fit,dead,0.05,500,0\nfrail,frail,0.6,4000,0\nfrail,dead,0.4,4000,0\n"
    result = run(analyze(table, "--half-cycle --exact"))
    report = " ".join(result.stdout.split())
    assert "half-cycle correction reward mean steps 51/8 cost 9750 fee -" in report
    assert "'fee' depends on the move" in result.stderr


def test_sensitivities(analyze, tmp_path):
    line = analyze(OUTCOMES, "--target good --sensitivities --exact")
    report = words(f"{line} --plot bars.svg --width 3.4 --report page.html")
    assert "from to probability derivative elasticity s good 1/4 48/49 24/35" in report
    assert "<svg" in (tmp_path / "bars.svg").read_text()
    assert (tmp_path / "page.html").read_text().count("What moves the mean time") >= 2
    found = json_of(analyze("a,a,0.75\na,z,0.25\n", "--sensitivities"))["sensitivities"]
    assert found["mean time"]["edges"][1] == {
        "from": "a",
        "to": "z",
        "value": 0.25,
        "derivative": -16,
        "elasticity": -1,
    }
    assert "no absorbing state" in refusal_of(analyze(WEATHER, "--sensitivities"))
    assert "Add --plot" in refusal_of(analyze(OUTCOMES, "--width 3"))
