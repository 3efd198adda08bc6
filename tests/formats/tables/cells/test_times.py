"""Weeks across New Year, years of two digits, and hours past midnight."""

from datetime import date, timedelta
from fractions import Fraction as F

import openpyxl
import pytest

import markovq as mq


@pytest.fixture
def wait(saved):
    """Return the time that one move takes between two cells."""

    def between(first, second, heading="time"):
        cells = f"id,{heading},state\n1,{first},open\n1,{second},shut\n"
        return mq.read(saved(cells), continuous=True, exact=True).absorption_time().mean()

    return between


@pytest.mark.parametrize(
    ("first", "second", "heading", "weeks"),
    [
        ("202452", "202501", "week", 1),
        ("202052", "202101", "week", 2),  # 2020 has 53 weeks.
        ("202452.0", "202501.0", "week", 1),
        ('"202,452"', '"202,501"', "week", 1),
        ("202053", "202101", "week", 1),
        ("202353", "202401", "week", 1),  # as a spreadsheet numbers them
        ("202412", "202501", "week", 41),
        ("202412", "202501", "time_yearweek", 41),
        ("2019-50", "2022-02", "week", 109),
        ("2024w52", "2025w2", "time", 2),
        ("KW 52/2020", "KW 1/2021", "time", 2),
        ("2024,52", "2025,1", "year,week", 1),
        ("2020,52", "2021,1", "year,week", 2),
    ],
)
def test_weeks_run_on_into_the_next_year(wait, first, second, heading, weeks):
    assert wait(first, second, heading) == weeks


def test_weeks_under_another_heading_are_announced(wait):
    with pytest.warns(mq.MarkovqWarning, match="read as a year and a week"):
        assert wait("202450", "202502") == 4
    assert wait("202450", "202470") == 20


@pytest.mark.parametrize("format", ["%d/%m/%y", "%d.%m.%y", "%d-%b-%y"])
@pytest.mark.parametrize("year", [1929, 1949, 1968, 1999, 2029, 2049, 2068])
def test_years_of_two_digits_stay_together(wait, format, year):
    first, second = date(year, 12, 20), date(year + 1, 1, 19)
    assert wait(f"{first:{format}}", f"{second:{format}}", "date") == 30


@pytest.mark.parametrize(("first", "second"), [("68Q4", "69Q1"), ("49Q4", "50Q1")])
def test_so_do_those_of_quarters(wait, first, second):
    assert wait(first, second) == 1


def test_years_half_a_century_apart_have_two_readings(wait):
    with pytest.raises(mq.MarkovqError, match="2024-01-31"):
        wait("20/12/70", "20/12/25", "date")


@pytest.mark.parametrize(
    ("first", "second"),
    [("12:00", "48:00"), ("100:00:00", "136:00:00"), ("0 days 12:00:00", "2 days 00:00:00")],
)
def test_elapsed_hours_pass_midnight(wait, first, second):
    assert wait(first, second) == F(3, 2)


@pytest.mark.parametrize("format", ["[h]:mm", "[hh]:mm:ss", "h:mm", "[mm]:ss"])
def test_elapsed_hours_in_a_workbook(tmp_path, format):
    book = openpyxl.Workbook()
    book.active.append(["id", "time", "state"])
    for row, (hours, state) in enumerate([(0, "a"), (7, "b"), (31, "z")], 2):
        book.active.append([1, timedelta(hours=hours), state])
        book.active.cell(row, 2).number_format = format
    book.save(tmp_path / "log.xlsx")
    chain = mq.read(tmp_path / "log.xlsx", continuous=True, exact=True)
    assert chain.absorption_time().mean() == F(31, 24)
