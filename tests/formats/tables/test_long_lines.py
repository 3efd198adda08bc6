"""Lines of very many cells are paths, or are refused without a look at each column."""

import pytest

import markovq as mq


@pytest.mark.parametrize(("stay", "end"), ["01", "az"])
@pytest.mark.parametrize("separator", [",", " "])
def test_one_line_is_a_trajectory(saved, stay, end, separator):
    chain = mq.read(saved(f"{stay}{separator}" * 60_000 + end))
    assert chain.absorption_time().mean() == pytest.approx(60_000)


def test_several_lines_of_numbers_are_asked_about(saved):
    path = saved("0," * 3000 + "1\n" + "0," * 1000 + "1" + "," * 2000 + "\n")
    with pytest.raises(mq.MarkovqError, match="2 by 3,001") as refusal:
        mq.read(path)
    assert mq.read(path, exact=True, **refusal.value.readings[0]).absorption_time().mean() == 2000


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.5," * 60_000, "must be square"),
        (",".join(map(str, range(60_000))), "line 1: There are 60,000 columns"),
        ("from,to,p\na,z,1\n" + "1," * 60_000, "line 3: There are 60,001 columns"),
        (",".join(f"s{at}" for at in range(5000)) + "\n0" + ",1" * 4999, "--layout paths"),
    ],
    ids=["fractions", "all different", "below a table", "headed"],
)
def test_other_long_lines_are_refused(refusal, text, message):
    assert message in refusal(text)
