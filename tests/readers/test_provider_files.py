"""Index levels, joined periods and yield curves, as providers and regulators publish them."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pensionopt as po


def wide(values):
    return "\n".join(",".join(map(repr, row)) for row in np.asarray(values).tolist())


@given(st.integers(0, 99), st.integers(1, 4), st.sampled_from(["simple", "gross", "log", "index"]))
def test_joined_periods_compound_however_the_returns_are_given(tmp_path_factory, seed, combine, kind):
    gross = np.random.default_rng(seed).lognormal(0, 0.1, (3, 12))
    levels = 100 * np.column_stack([np.ones(3), gross.cumprod(axis=1)])
    path = tmp_path_factory.mktemp("levels") / "stocks.csv"
    path.write_text(wide({"simple": gross - 1, "gross": gross, "log": np.log(gross), "index": levels}[kind]))
    tree = po.read_tree({"stocks": path}, returns=kind, combine=combine, periods=2, period_years=[1, 3])
    found = {"simple": lambda r: 1 + r, "gross": lambda r: r, "log": np.exp}[tree.returns](tree.series["stocks"][1:])
    assert found == pytest.approx(gross[:, : 2 * combine].reshape(3, 2, combine).prod(axis=2).T.ravel())
    assert tree.years.tolist() == [0, 1, 4]


HALF_YEARS = """scenario,period,stocks,inflation,yield_10,benefit,wage,liability,cash_rate
a,0,100,,0.02,,10,90,
a,1,110,0.01,0.021,1,11,91,0.01
a,2,99,0.04,0.022,2,12,92,0.02
a,3,90,0.02,0.023,,13,93,0.01
a,4,198,0.02,0.024,4,14,94,0.01
"""


def test_each_kind_of_series_is_joined_in_its_own_way(write):
    tree = po.read_tree(write("paths.csv", HALF_YEARS), returns="index", combine=2)
    right = {
        "stocks": [np.nan, -0.01, 1],
        "inflation": [np.nan, (1.01 * 1.04) ** 0.5 - 1, 0.02],
        "yield_10": [0.02, 0.022, 0.024],
        "benefit": [np.nan, 3, 4],
        "wage": [21, 25, 28],
        "liability": [90, 92, 94],
        "cash_rate": [np.nan, 0.0302, 0.0201],
    }
    assert dict(tree.series) == {name: pytest.approx(values, nan_ok=True) for name, values in right.items()}
    assert tree.nodes == ["root", "a:1", "a:2"]
    assert ["benefit without interest" in warning for warning in tree.origin.warnings] == [True]


def test_monthly_rates_of_inflation_are_not_silently_taken_for_yearly_ones(write):
    files = {"stocks": write("s.csv", "0.01,0.02\n0.03,0"), "inflation": write("i.csv", "0.002,0.001\n0.002,0.003")}
    assert "yearly rate, and its mean is only 0.20%" in po.read_tree(files, combine=2).origin.warnings[0]


def test_beside_levels_a_price_index_is_read_as_one_and_rates_may_start_a_period_later(write):
    stocks = write("stocks.csv", "1,1.1,1.21\n1,0.9,0.9")
    prices = po.read_tree(
        {"stocks": stocks, "inflation": write("cpi.csv", "100,101,104.04\n100,99,100")},
        returns="index",
        combine=2,
        period_years=2,
    )
    assert prices.series["inflation"][1:] == pytest.approx([0.02, 0]) and "index of prices" in prices.origin.warnings[0]
    rates = po.read_tree({"stocks": stocks, "inflation": write("rates.csv", "0.01,0.02\n0.03,0.04")}, returns="index")
    assert rates.series["inflation"][1:] == pytest.approx([0.01, 0.03, 0.02, 0.04])


def test_levels_in_a_node_table_are_measured_from_each_parent():
    table = pd.DataFrame({"node": list("rabcd"), "parent": [None, *"rrab"], "stocks": [50, 60, 40, 66, 50]})
    assert po.ScenarioTree.from_node_table(table, returns="index").series["stocks"][1:] == pytest.approx(
        [0.2, -0.2, 0.1, 0.25]
    )


@pytest.mark.parametrize(
    ("text", "settings", "words"),
    [
        (HALF_YEARS.replace("a,0,100", "a,0,"), {}, "no level today"),
        (HALF_YEARS.replace("a,3,90", "a,3,-0.1"), {}, 'row 5, node "a:3".* positive'),
        (HALF_YEARS, {"combine": 3}, "combine: .* set periods = 1"),
        (HALF_YEARS, {"combine": 2, "periods": 3}, "periods: .* make 2"),
        ("node,parent,s\nr,,1\na,r,2\nb,a,1\nc,a,3", {"combine": 2}, "Only a fan"),
    ],
)
def test_levels_and_joins_that_will_not_do(write, text, settings, words):
    with pytest.raises(po.InputError, match=words):
        po.read_tree(write("paths.csv", text), returns="index", **settings)


PRICES = """Date,Stocks,Inflation,Yield 10 (%)
2019.09,90,99,1.0
2019.1,100,100,1.1
2019.11,110,101,1.2
2019.12,121,102,1.3
2020.01,100,102,1.4
2020.02,60.5,103.02,1.5
2020.03,70,103,1.6
"""


def test_a_history_of_levels_starts_from_the_level_before_and_joins_its_rows(write):
    history = po.read_history(write("prices.csv", PRICES), returns="index", start="2019-11", combine=2)
    assert (history.dates, history.row_years) == (("2019-12", "2020-02"), pytest.approx(1 / 6))
    right = {"Stocks": [0.21, -0.5], "inflation": [0.02, 0.01], "yield_10": [0.013, 0.015]}
    assert history.series == {name: pytest.approx(values) for name, values in right.items()}
    assert any("after 2020-02" in warning for warning in history.warnings)


def test_inflation_in_per_cent_is_not_taken_for_an_index(write):
    path = write("years.csv", "year,stocks,inflation\n2001,100,2.8\n2002,90,1.6\n2003,99,2.3\n2004,110,3.4")
    with pytest.raises(po.InputError, match=r'percent = \["inflation"\]'):
        po.read_history(path, returns="index")
    history = po.read_history(path, returns="index", percent=["inflation"])
    assert history.series["inflation"] == pytest.approx([0.016, 0.023, 0.034])


def test_a_history_with_a_curve_makes_a_tree_with_one(write):
    random = np.random.default_rng(0)
    past = {"year": range(1990, 2020), "stocks": random.normal(0.05, 0.15, 30)}
    past |= {"yield_1": random.normal(0.02, 0.002, 30), "yield_20": random.normal(0.03, 0.002, 30)}
    history = po.read_history(write("past.csv", pd.DataFrame(past).to_csv(index=False)))
    liabilities = {"benefits": [0] * 19 + [1], "indexation": 0, "bonds": {"cash": 1, "long": 15}}
    tree = po.VAR(history=history, branching=[6], liabilities=liabilities, avoid_arbitrage=True).generate()
    assert tree.series["liability"][0] == pytest.approx((1 + past["yield_20"][-1]) ** -20)
    assert tree.series["cash"][1:] == pytest.approx(np.log1p(past["yield_1"][-1]))


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("maturity,rate\n0.5,0.01\n10,0.02\n30,0.03", {}),
        ("Zero curve\nTenor;Spot rate\n30Y;3,0%\n6M;1,0%\n10 years;2,0%", {}),
        ("Maturity (months),EUR (%),USD (%)\n6,1,4\n120,2,4\n360,3,4", {"column": "eur"}),
        ("term,yield\n0.5,1\n10,2\n30,3", {"percent": True}),
        (f"years,zero\n0.5,{np.log(1.01)}\n10,{np.log(1.02)}\n30,{np.log(1.03)}", {"compounding": "continuous"}),
    ],
)
def test_a_curve_however_it_is_spelt(write, text, settings):
    curve = po.read_curve(write("curve.csv", text), **settings)
    assert curve.maturities.tolist() == [0.5, 10, 30]
    assert curve.at([0, 10, 20, 99]) == pytest.approx([0.01, 0.02, 0.025, 0.03])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("maturity,rate\n1,0.3\n10,0.6", 'row 3, column "rate".* percent = true'),
        ("maturity,a,b\n1,0.01,0.02", 'column = "a"'),
        ("maturity,rate\n1,0.01\n12M,0.02", "given twice"),
        ("tenor,rate\n1Y,0.01\n2Y,0.02\n30Y,", "row 4.* empty"),
        ("year,rate\n2027,0.01", "years from today"),
        ("maturity,rate\n1,0.01\n2,\n3,0.02", "row 3.* empty"),
    ],
)
def test_curves_that_will_not_do(write, text, words):
    with pytest.raises(po.InputError, match=words):
        po.read_curve(write("curve.csv", text))


def test_a_workbook_laid_out_as_eiopas_is(tmp_path):
    book = openpyxl.Workbook()
    for name, extra in (("RFR_spot_no_VA", 0), ("RFR_spot_with_VA", 0.001)):
        sheet = book.create_sheet(name)
        head = [[], [None, "Main menu", "Euro", "Norway"], [None, None, "EUR_LLP_20", "NO_LLP_10"]]
        head += [[None, "Coupon_freq", 1, 1], [None, "UFR", 3.3, 3.3], [None, "VA"]]
        for row in head + [[None, year, 0.01 * year + extra, 0.04] for year in (1, 2, 3)]:
            sheet.append(row)
    book.save(path := tmp_path / "rates.xlsx")
    basic = po.read_curve(path, column="Euro")
    assert basic.rates == pytest.approx([0.01, 0.02, 0.03]) and "without the volatility adjustment" in basic.warnings[0]
    assert po.read_curve(path, column="Euro", sheet="RFR_spot_with_VA").rates[0] == pytest.approx(0.011)
    with pytest.raises(po.InputError, match="Euro and Norway"):
        po.read_curve(path)
