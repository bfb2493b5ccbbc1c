"""Histories and scenario files that could pass for something else. Each is read rightly, or the user is told."""

from datetime import date, timedelta

import numpy as np
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

import pensionopt as po


@pytest.fixture
def history(write):
    def read(dates, values, heading="fund", **settings):
        rows = "".join(f"{day},{value}\n" for day, value in zip(dates, values, strict=False))
        return po.read_history(write("h.csv", f"date,{heading}\n{rows}"), **settings)

    return read


def told(read, *arguments, **settings):
    try:
        return " ".join(read(*arguments, **settings).warnings)
    except po.InputError as error:
        return str(error)


YEARS = range(2001, 2100)
MONTH_ENDS = ["2022-11-30", "2022-12-31", "2023-01-31", "2023-02-28", "2023-03-31", "2023-04-30", "2023-05-31"]
RETURNS = [0.01, -0.02, 0.03, -0.04, 0.05, -0.06, 0.07]


@pytest.mark.parametrize(
    ("settings", "rows"),
    [
        ({"end": "2023-02"}, slice(4)),
        ({"end": 202302}, slice(4)),
        ({"end": "2023Q1"}, slice(5)),
        ({"end": "Feb 2023"}, slice(4)),
        ({"end": "2022"}, slice(2)),
        ({"end": date(2023, 2, 27)}, slice(3)),
        ({"start": "2023-02-28"}, slice(3, None)),
    ],
)
def test_the_whole_of_the_last_period_is_included(history, settings, rows):
    assert history(MONTH_ENDS, RETURNS, **settings).series["fund"].tolist() == RETURNS[rows]


@pytest.mark.parametrize(
    ("dates", "first", "years"),
    [
        (["1990.08", "1990.09", "1990.1", "1990.11"], "1990-08", 1 / 12),
        (["1990.1", "1990.11", "1990.12", "1991.01"], "1990-10", 1 / 12),
        (["1990.8", "1990.9", "1990.10", "1990.11"], "1990-08", 1 / 12),
        (["1990.3", "1990.4", "1991.1", "1991.2"], "1990-07", 0.25),
        (["1990.5", "1990.75", "1991", "1991.25"], "1990-07", 0.25),
        (["1990.83", "1990.92", "1991.00", "1991.08"], "1990-11", 1 / 12),
        ([1990 + (month - 0.5) / 12 for month in (10, 11, 12, 13)], "1990-10", 1 / 12),
        (["1990.5", "1991.5", "1992.5"], "1990", 1),
    ],
)
def test_what_follows_the_point_in_a_date(history, dates, first, years):
    read = history(dates, RETURNS)
    assert (read.dates[0], read.row_years, read.series["fund"][:3].tolist()) == (first, years, RETURNS[:3])


def test_dates_that_may_be_months_or_quarters_ask(history):
    assert "a month, a quarter" in told(history, ["1990.1", "1990.2", "1990.3"], RETURNS)
    assert history(["1990.1", "1990.2", "1990.3"], RETURNS, row_years=0.25).dates[1] == "1990-04"


def test_row_years_does_not_excuse_wrong_dates(history):
    assert "repeats the date of row 3" in told(history, [2001, 2002, 2002, 2003], RETURNS, row_years=1)
    assert "use `combine`" in told(history, MONTH_ENDS, RETURNS, row_years=1)
    assert "row_years" not in told(history, [2001, 2002, 2005, 2006], [10, 11, 12, 13], returns="index")


def test_one_country_out_of_many(write):
    rows = [f"{y},{c},{c[:2]},{k * (y - 2002) / 100}" for k, c in enumerate(["Chile", "Norway"], 1) for y in YEARS[:3]]
    path = write("h.csv", "\n".join(["year,country,code,stocks", *rows]))
    assert 'where = { "country" = "Chile" }' in told(po.read_history, path)
    assert po.read_history(path, where={"Country": "norway"}).series == {"stocks": pytest.approx([-0.02, 0, 0.02])}
    assert 'Did you mean "Norway"' in told(po.read_history, path, where={"country": "Norwy"})


def test_dates_across_the_page(write):
    assert "Transpose" in told(po.read_history, write("h.csv", "Country,Series,2019,2020,2021\nChile,CPI,2.6,3,4.5\n"))


@pytest.mark.parametrize("holiday", ["", ".", "ND", "#N/A"])
def test_holidays_in_daily_prices(write, holiday):
    rows = [("23", 50, 20), ("24", 51, holiday), ("25", holiday, holiday), ("26", 52.02, 21), ("27", 52.02, 21)]
    path = write("h.csv", "date,a,b\n" + "".join(f"2024-12-{day},{a},{b}\n" for day, a, b in rows))
    read = po.read_history(path, returns="index")
    assert (read.dates, read.row_years) == (("2024-12-24", "2024-12-26", "2024-12-27"), 1 / 252)
    assert read.series == {"a": pytest.approx([0.02, 0.02, 0]), "b": pytest.approx([0, 0.05, 0])}
    assert "2 of the days" in read.warnings[0]


def test_a_long_silence_is_no_holiday_and_weekends_may_count(history):
    days = [date(2024, 1, 1) + timedelta(days=day) for day in range(30)]
    assert "row 7" in told(history, days, [0.001] * 5 + [""] * 20 + [0.002] * 5)
    assert history(days, [0.001, -0.001] * 15).row_years == 1 / 365


@pytest.mark.parametrize("code", [-99.99, -999, 999, 99.99, -9999, ""])
@pytest.mark.parametrize("percent", [None, True])
def test_a_code_for_a_missing_value_is_cured_by_start(history, code, percent):
    values = [code, code, *(value * (100 if percent else 1) for value in RETURNS)]
    assert 'start = "2003"' in told(history, YEARS, values, percent=percent)
    assert history(YEARS, values, percent=percent, start="2003").series["fund"] == pytest.approx(RETURNS)


def test_a_price_may_be_all_nines(history):
    assert not history(YEARS, [95, 99.99, 104, 99], returns="index").warnings


@pytest.mark.parametrize(
    ("heading", "values", "doubted"),
    [
        ("yield", [0, 0, 0.05, 0.052, 0.047, 0.04], True),
        ("gold", [0, 0, 0, 0.12, -0.1, 0.2], True),
        ("yield", [0.03, 0.015, 0.004, 0, 0, 0.002], False),
        ("gold", [0.1, 0, -0.2, 0.12, -0.1, 0.2], False),
    ],
)
def test_zeros_that_may_stand_for_missing_values(history, heading, values, doubted):
    assert ("exactly 0" in told(history, YEARS, values, heading)) == doubted


@given(
    st.integers(0, 149),
    st.sampled_from([1, 4, 12, 100, 2500]),
    st.sampled_from([{}, {"percent": True}, {"returns": "gross"}, {"returns": "log", "percent": True}]),
)
def test_no_setting_passes_prices_off_as_returns(tmp_path_factory, seed, first, settings):
    prices = first * np.exp(np.append(0, np.random.default_rng(seed).normal(0.06, 0.1, 14)).cumsum())
    path = tmp_path_factory.getbasetemp() / "prices.csv"
    path.write_text(
        "year,fund\n" + "".join(f"{year},{price:.4f}\n" for year, price in zip(YEARS, prices, strict=False))
    )
    assert 'returns = "index"' in told(po.read_history, path, **settings)


@given(st.integers(0, 1000))
def test_true_returns_are_not_doubted(tmp_path_factory, seed):
    random = np.random.default_rng(seed)
    columns = [*random.normal([7, 4], [17, 6], (20, 2)).T, 3 * np.exp(random.normal(0, 0.15, 20).cumsum())]
    rows = "".join(f"{year},{a:.2f},{b:.2f},{c:.2f}\n" for year, a, b, c in zip(YEARS, *columns, strict=False))
    path = tmp_path_factory.getbasetemp() / "returns.csv"
    path.write_text("year,stocks,bonds,cash\n" + rows)
    assert not po.read_history(path, percent=True).warnings


def test_prices_that_swing_widely_or_are_few(history):
    assert '"index"' in told(history, YEARS, [10, 14, 9, 13, 20, 14, 19, 27], percent=True)
    assert '"index"' in told(history, YEARS, [10.2, 11.4, 10.9], "Adj Close", percent=True)


def test_a_title_with_as_many_words_as_the_table_has_columns(write):
    path = write("h.txt", "Monthly factor returns\n\n          Mkt    Size\n192607   2.5   -2.0\n192608  -1.0    0.5\n")
    assert po.read_history(path, percent=True).series == {
        "Mkt": pytest.approx([0.025, -0.01]),
        "Size": pytest.approx([-0.02, 0.005]),
    }


def test_gross_returns_are_no_index(history):
    assert '"gross"' in told(history, YEARS, [1.1, 0.9, 1.15, 0.95, 1.2, 0.85, 1.05, 0.98], returns="index")


def scenario_file(write, values, header=()):
    return {"stocks": write("s.csv", "".join(",".join(map(str, row)) + "\n" for row in [header, *values] if len(row)))}


GROWTH = np.random.default_rng(1).normal(0.06, 0.12, (30, 6))


@pytest.mark.parametrize(
    ("values", "settings"),
    [
        (np.exp(GROWTH.cumsum(axis=1)), {"returns": "gross"}),
        (np.exp(GROWTH.cumsum(axis=1)) - 1, {}),
        (np.exp(GROWTH.cumsum(axis=1)) * 12, {"percent": True}),
    ],
    ids=["index levels", "cumulative returns", "prices"],
)
def test_scenarios_of_levels_are_not_compounded_again(write, values, settings):
    problem = po.ALM(initial_cash=1, policy="given", portfolio={"stocks": 1})
    files, known = scenario_file(write, values), {"by_stage": {"liability": 1}}
    assert "index level" in told(lambda: problem.solve(po.read_tree(files, **settings | known)))
    assert not problem.solve(po.read_tree(scenario_file(write, np.expm1(GROWTH)), **known)).warnings


@pytest.mark.parametrize(
    "header",
    [
        [0.25, 0.5, 0.75, 1, 1.25, 1.5],
        [0.0833, 0.1667, 0.25, 0.3333, 0.4167, 0.5],
        [12, 24, 36, 48, 60, 72],
        [2030, 2035, 2040, 2045, 2050, 2055],
        [0.5, 1, 2, 3, 5, 10],
    ],
)
def test_a_header_of_times_is_no_scenario(write, header):
    tree = po.read_tree(scenario_file(write, GROWTH, header))
    assert tree.scenarios == 30 and "header of times" in tree.origin.warnings[0]


def test_a_scenario_that_looks_like_times_can_be_kept(write):
    files = scenario_file(write, 100 * GROWTH, [2, 4, 6, 8, 10, 12])
    assert po.read_tree(files, percent=True, header_row=0).scenarios == 31
    assert po.read_tree(scenario_file(write, GROWTH, [0.01, 0.02, 0.03, 0.04, 0.05, 0.06])).scenarios == 31


def test_a_row_of_units(write):
    schedule = po.read_benefits(write("b.csv", "year,benefit\n(years),in CHF millions\n1,5\n2,6\n"))
    assert schedule.payments.tolist() == [5, 6] and "read as units" in schedule.warnings[0]
    assert "Remove the row" in told(po.read_curve, write("c.csv", "term,rate\n,bp\n1,25\n2,30\n"))
    history = po.read_history(write("h.csv", "year,bonds\n,% p.a.\n2001,0.4\n2002,-0.2\n"))
    assert history.series["bonds"] == pytest.approx([0.004, -0.002])


def test_per_cents_beside_fractions(write):
    path = write("h.csv", "year,stocks,yield\n2001,0.2,5.5\n2002,-0.1,5.1\n2003,0.15,4.8\n")
    assert 'percent = ["yield"]' in told(po.read_history, path)
    assert "divided by 100" in told(po.read_history, path, percent=True)
    assert not po.read_history(path, percent=["yield"]).warnings


def test_basis_points_and_months(write):
    curve = po.read_curve(write("c.csv", "term,rate (bps)\n(months),\n6,150\n24,200\n"))
    assert (curve.maturities.tolist(), curve.rates.tolist()) == ([0.5, 2], [0.015, 0.02])
    assert "needs zero rates" in told(po.read_curve, write("c.csv", "term,Forward rate\n1,0.02\n2,0.03\n"))


def test_summaries_and_years_are_no_scenarios(write):
    rows = [[1, 0.1, 0.2], [2, -0.1, 0.0], ["Mean", 0.0, 0.1], ["Std dev", 0.1, 0.1]]
    assert po.read_tree(scenario_file(write, rows, ["scenario", 1, 2])).scenarios == 2
    years = scenario_file(write, [[2030, 0.1, 0.2], [2031, 0.0, 0.1]], ["year", "run a", "run b"])
    assert "Transpose" in told(po.read_tree, years)


def test_a_formula_whose_writer_stored_0(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "b.xlsx") as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate([["year", "benefit"], [1, 5], [2, "=B2*1.02"]]):
            sheet.write_row(row, 0, cells)
    assert "never calculated" in told(po.read_benefits, tmp_path / "b.xlsx")
