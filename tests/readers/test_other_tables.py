"""Markets, histories, life tables and schedules, through the same reader."""

from datetime import date

import pytest

import pensionopt as po
from tests.readers.test_table import workbook


def test_a_market_with_one_triangle_and_columns_in_another_order(write):
    market = po.read_market(write("m.csv", "Asset;Mean;Volatility;b;A\na;2 %;5 %;;1\nb;6,5 %;18 %;1;-0,2\n"))
    assert (market.assets, market.mean, market.volatility) == (("a", "b"), (0.02, 0.065), (0.05, 0.18))
    assert market.correlation == ((1, -0.2), (-0.2, 1))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("asset,volatility,a,b\na,5,1,0\nb,18,0,1\n", 'm.csv, volatility: "b" has 18.*percent = true'),
        ("asset,volatility,a,b\na,0.1,1,0.2\nb,0.1,0.3,1\n", "the same both ways round"),
        ("asset,volatility,a,b\na,0.1,1,\nb,0.1,,1\n", 'row 3, column "a" is empty'),
        ("asset,volatility,a\na,0.1,1\nb,0.1,0\n", "no column of correlations for b"),
        ("asset,volatilty,a\na,0.1,1\n", 'Is it "volatilty"'),
    ],
)
def test_a_market_that_will_not_do(write, content, words):
    with pytest.raises(po.InputError, match=words):
        po.read_market(write("m.csv", content))


MONTHS = [date(2019, 11, 30), date(2019, 12, 31), date(2020, 1, 31)]
SPELLINGS = [
    "%Y-%m-%d",
    "%Y-%m",
    "%Y%m",
    "%Y%m%d",
    "%YM%m",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%Y/%m/%d",
    "%b %Y",
    "%b-%y",
    "%d-%b-%Y",
]
SPELLINGS += ['"%B %d, %Y"', "%Y-%m-%dT00:00:00Z", "%m/%Y", "01/%m/%Y", "%m/01/%Y 12:00 AM"]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_dates_in_any_usual_spelling_and_either_order(write, spelling):
    rows = [f"{day.strftime(spelling)},{value}" for day, value in zip(MONTHS, (0.01, -0.02, 0.03), strict=True)]
    history = po.read_history(write("h.csv", "\n".join(["Date,stocks", *reversed(rows)])))
    assert (history.dates, history.row_years) == (("2019-11", "2019-12", "2020-01"), 1 / 12)
    assert history.series["stocks"].tolist() == [0.01, -0.02, 0.03]


def test_a_workbooks_dates_and_quarters(write):
    assert (
        po.read_history(write("h.xlsx", workbook(h=[["date", "a"], *([day, 0.01] for day in MONTHS)]))).row_years
        == 1 / 12
    )
    assert po.read_history(write("h.csv", "quarter,a\n2020Q3,0.1\n2020-Q4,0.1\nQ1 2021,0.1\n")).row_years == 0.25


def test_fiscal_years_gross_returns_and_year_ends(write):
    path = write("h.csv", "year,a\n2005-06,1.05\n2006-07,0.97\n2007-08,1.1\n")
    with pytest.raises(po.InputError, match='returns = "gross"'):
        po.read_history(path)
    assert po.read_history(path, returns="gross").dates == ("2006", "2007", "2008")
    schedule = po.read_benefits(write("b.csv", "year,benefit\n31.12.2027,5\n31.12.2028,6\n"), valuation_year=2026)
    assert schedule.years.tolist() == [1, 2]


def test_an_asset_may_be_called_total_something(write):
    assert po.read_market(write("m.csv", "asset,volatility\nTotal return fund,0.1\n")).assets == ("Total return fund",)


def test_dates_that_fit_both_readings_ask(write):
    path = write("h.csv", "date,a\n01/02/2020,0.001\n01/03/2020,0.002\n01/04/2020,0.003\n")
    with pytest.raises(po.InputError, match=r'row 2, column "date".*day_first'):
        po.read_history(path)
    assert [po.read_history(path, day_first=first).row_years for first in (True, False)] == [1 / 12, 1 / 252]


def test_a_title_a_nameless_date_column_and_a_second_table(write):
    path = write(
        "h.CSV",
        "Made by us, in 2023.\r\n\r\n,Mkt-RF,RF\r\n192607,  2.96,  0.22\r\n192608,  2.64,  0.25\r\n\r\n Annual\r\n"
        ",Mkt-RF,RF\r\n1927, 29.4, 3.1\r\n",
    )
    with pytest.raises(po.InputError, match="percent = true"):
        po.read_history(path)
    history = po.read_history(path, percent=True)
    assert history.series["Mkt-RF"] == pytest.approx([0.0296, 0.0264])
    assert "rows 7 to 9" in history.warnings[0]


def test_two_headers_a_footer_of_averages_and_a_choice_of_columns_and_years(write):
    content = (
        ',Returns,,Value\nYear,S&P,Gold*,S&P3\n2001,5%,1%," $1,105.00 "\n2002,7%,2%,$9\n2003,9%,3%,$9\n,,,\n'
        "Average,,,\n2001-2003,7%,2%,\n"
    )
    history = po.read_history(write("h.csv", content), columns={"stocks": "s&p"}, start=2002)
    assert {name: values.tolist() for name, values in history.series.items()} == {"stocks": [0.07, 0.09]}
    with pytest.raises(po.InputError, match=r'column "S&P3".*`columns`'):
        po.read_history(write("h.csv", content))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("2001,0.1\n2002,0.1\n2004,0.1\n2005,0.1\n", "row 4.*breaks the rows' rhythm"),
        ("2001,0.1\n2002,0.1\n2002,0.1\n2003,0.1\n", "row 4.*repeats the date of row 3"),
        ("2001,0.1\n20O2,0.1\n2003,0.1\n", 'row 3.*"20O2" is not a date'),
        ("2001,0.1\n2002,\n2003,0.1\n", "row 3.*empty"),
        ("1,0.1\n2,0.1\n", "row_years"),
    ],
)
def test_a_history_that_will_not_do(write, rows, words):
    with pytest.raises(po.InputError, match=words):
        po.read_history(write("h.csv", f"date,a\n{rows}"))


XTBML = (
    '\ufeff<?xml version="1.0"?><XTbML><Table><Values><Axis><Y t="98">0.2</Y><Y t="99">0.5</Y><Y '
    't="100">1</Y></Axis></Values></Table></XTbML>'
)


@pytest.mark.parametrize(
    ("name", "content", "settings"),
    [
        ("t.csv", "age,qx\n100,1\n99,0.5\n98,0.2\n", {}),
        (
            "t.csv",
            "Period life tables\n,,o\nYear,x,q(x),l(x)\n2016,98,0.9,1\n2017,98,0.2,1\n2017,99,0.5,1\n2017,100,0.6,1\n",
            {"year": 2017},
        ),
        ("t.csv", "age;male;female\n98;30;20\n99;60;50\n100;100;100\n", {"column": "female", "percent": True}),
        ("t.xml", XTBML, {}),
    ],
)
def test_life_tables(write, name, content, settings):
    table = po.read_life_table(write(name, content), **settings)
    assert table.survival(98) == pytest.approx([1, 0.8, 0.4, 0])
    assert table.annuity_due(98, 0.1) == pytest.approx(1 + 0.8 / 1.1 + 0.4 / 1.21)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("t.csv", "year,age,q\n2016,98,0.2\n2017,98,0.2\n", "Choose one with `year`"),
        ("t.csv", "age,q\n98,0.2\n100,1\n", "row 3.*follows a gap"),
        ("t.csv", "age,q\n98,20\n", "percent = true"),
        ("t.csv", "age,male,female\n98,0.2,0.1\n", "name it with `column`"),
        ("t.xml", XTBML[:90], "not an XTbML"),
        ("t.xml", '<!DOCTYPE x [<!ENTITY a "b">]><XTbML>&a;</XTbML>', "not an XTbML"),
        ("t.xml", XTBML.replace("<Axis>", "<Axis><Axis>").replace("</Axis>", "</Axis></Axis>"), "select table"),
    ],
)
def test_a_life_table_that_will_not_do(write, name, content, words):
    with pytest.raises(po.InputError, match=words):
        po.read_life_table(write(name, content))


def test_a_benefit_schedule_in_calendar_years_must_say_when_today_is(write):
    path = write("b.csv", 'Year,Expected payments\n2028,"1,100.50"\n2027,"1,000"\nTotal,"2,100.50"\n')
    with pytest.raises(po.InputError, match="valuation_year = 2026"):
        po.read_benefits(path)
    schedule = po.read_benefits(path, valuation_year=2026)
    assert (schedule.years.tolist(), schedule.payments.tolist()) == ([1, 2], [1000, 1100.5])


@pytest.mark.parametrize(("rows", "words"), [("1,5\n1,6\n", "row 3.*twice"), ("1,-5\n", "row 2.*negative")])
def test_a_schedule_that_will_not_do(write, rows, words):
    with pytest.raises(po.InputError, match=words):
        po.read_benefits(write("b.csv", f"year,benefit\n{rows}"))
