"""The stress test of funds as they stand, against arithmetic by hand and against the what-if runs of `alm`."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import pensionopt as po

FUNDS = """fund,bonds,stocks,liability,duration,swap_hedge
Rich,140,0,100,10,
Insolvent,30,40,100,20,
Thin,60,45,100,15,50%
"""
SHOCKS = {"crash": {"asset_values": {"stocks": "-30%"}}, "low": {"yield_shift": "-1%"}}


@pytest.fixture
def stress(write):
    def run(table=FUNDS, tree=None, groups=None, **keys):
        keys = {"shocks": SHOCKS, "durations": {"bonds": 5}} | ({} if tree else {"curve": "2%"}) | keys
        return po.StressTest(funds=write("funds.csv", table), **keys).solve(tree, groups=groups)

    return run


def row(result, table, **where):
    (found,) = (line for _, line in result.tables[table].iterrows() if line[list(where)].to_dict() == where)
    return found


def test_each_funds_balance_sheet_and_its_costs_by_hand(stress):
    result, rise = stress(floor="90%"), 1.02 / 1.01
    after, costs = (row(result, table, fund="Thin", shock="low") for table in ("shocked", "costs"))
    swaps = 50 * (rise**15 - rise)
    assert after[["assets_before", "liability_before", "funding_ratio_before"]].tolist() == [105, 100, 1.05]
    assert [after["assets"], after["liability"]] == pytest.approx([60 * rise**5 + 45 + swaps, 100 * rise**15])
    causes = ["cost_of_yields_on_assets", "cost_of_swaps", "cost_of_yields_on_liability", "cost_of_asset_values"]
    assert costs[causes].tolist() == pytest.approx([60 - 60 * rise**5, -swaps, 100 * rise**15 - 100, 0])
    assert row(result, "costs", fund="Thin", shock="crash")["cost"] == pytest.approx(13.5)
    assert result.status == "evaluated" and not result.warnings


def test_the_sector_nets_no_surplus_against_a_deficit(stress):
    sector = stress(floor="90%").tables["sector"].set_index("shock")
    assert sector.loc[["no shock", "crash"], "total_deficit"].tolist() == pytest.approx([30, 42 + 8.5])
    assert sector.loc["crash", ["underfunded_funds", "funds_under_floor"]].tolist() == [2, 1]


@pytest.mark.parametrize(
    ("rank_by", "order"),
    [("funding_ratio_after_worst_shock", "Insolvent Thin Rich"), ("fall", "Thin Insolvent Rich")],
)
def test_the_ranking(stress, rank_by, order):
    result = stress(rank_by=rank_by)
    assert result.tables["ranking"]["fund"].tolist() == order.split()
    assert row(result, "ranking", fund="Insolvent")["funding_ratio_after_worst_shock"] == pytest.approx(0.58)
    assert "The weakest fund is Insolvent" in result.message


def test_a_schedule_is_valued_as_alm_values_it(stress, write, no_workers):
    payments, curve = [10, 12, 12, 9, 7, 4, 2], {1: 0.01, 10: 0.03}
    write("benefits.csv", "year,benefit\n" + "".join(f"{year},{paid}\n" for year, paid in enumerate(payments, 1)))
    shock = {"yield_factor": 0.7, "longer_lives": 2, "asset_values": {"risky": -0.2}, "liability": 0.03}
    table = "fund,bonds,stocks,benefits,indexation,swap_hedge\nA,30,25,benefits.csv,50%,40%\n"
    groups = {"risky": ["stocks"]}
    ours = stress(table, groups=groups, shocks={"s": shock}, curve=curve, expected_inflation=0.02).tables["shocked"]
    tree = {"generator": "hull_white", "paths": 10, "periods": 1, "curve": {str(k): v for k, v in curve.items()}}
    tree |= {"market": {"assets": ["stocks"], "volatility": [0.1]}, "premiums": {"stocks": 0.03}}
    tree["liabilities"] = {"benefits": payments, "indexation": 0.5, "expected_inflation": 0.02, "bonds": {"bonds": 5}}
    fund = {
        "initial_holdings": {"bonds": 30, "stocks": 25},
        "policy": "given",
        "portfolio": "current",
        "swap_hedge": 0.4,
    }
    study = {"model": "alm", "tree": tree, "parameters": fund, "groups": groups, "whatif": {"shocks": {"s": shock}}}
    theirs = po.run_whatif(study | {"analysis": {"out_of_sample": 0}})
    for figure in ("liability", "funding_ratio"):
        assert [ours[f"{figure}_before"][0], ours[figure][0]] == pytest.approx(theirs[f"metrics.{figure}"].tolist())


def test_the_ways_to_write_one_fund_agree(stress):
    frame = pd.DataFrame({"bonds": [60], "stocks": [45], "benefits": [[0] * 14 + [100 * 1.02**15]]}, index=["A"])
    results = [
        stress("fund,bonds,stocks,liability,duration\nA,60,45,100,15\n"),
        stress(
            f"Name,assets,Bonds,Stocks,Liabilities\nA,105,{60 / 105:%},{45 / 105:%},100\n",
            durations={"bonds": 5, "liability": 15},
        ),
        stress(
            'fund,bonds,stocks,bonds_duration,liability,benefits\nA,60,45,5,100,"[0,0,0,0,0,0,0,0,0,0,0,0,0,0,7]"\n',
            durations={"bonds": 9},
        ),
        po.StressTest(funds=frame, shocks=SHOCKS, durations={"bonds": 5}, curve=0.02).solve(),
    ]
    for result in results[1:]:
        assert result.tables["shocked"]["funding_ratio"].tolist() == pytest.approx(
            results[0].tables["shocked"]["funding_ratio"].tolist()
        )


@given(st.floats(-0.9, 0.5), st.floats(-0.03, 0.03), st.integers(0, 4), st.floats(-0.2, 0.2), st.floats(0, 1))
def test_the_causes_add_up_to_the_fall_in_the_surplus(fall, move, years, change, hedge):
    funds = pd.DataFrame({"fund": ["A", "B"], "bonds": [50, 10], "stocks": [40, 70], "swap_hedge": hedge})
    funds = funds.assign(liability=[80, None], duration=[12, None], benefits=[None, [9.0] * 12])
    shock = {"asset_values": {"stocks": fall}, "yield_shift": move, "longer_lives": years, "liability": change}
    tables = (
        po.StressTest(funds=funds, shocks={"s": shock}, curve=0.02, durations={"bonds": 6}, longevity_cost=0.03)
        .solve()
        .tables
    )
    lost = tables["shocked"].eval("assets_before - liability_before - assets + liability")
    assert tables["costs"].filter(like="cost_of").sum(axis=1).tolist() == pytest.approx(lost.tolist(), abs=1e-9)


def test_the_years_ahead_against_the_lognormal_law(stress):
    """All in stocks, with a flat and fixed curve, and one payment after the horizon."""
    market = po.Market(assets=["stocks"], mean=[0.05], volatility=[0.2])
    tree = po.Lognormal(market=market, paths=4000, periods=3, by_stage={"yield": 0.02}, seed=1).generate()
    table = 'fund,stocks,liability,benefits\nA,120,100,"[0, 0, 0, 0, 1]"\nB,240,200,"[0, 0, 0, 0, 1]"\n'
    result = stress(
        table, tree, shocks={"crash": SHOCKS["crash"] | {"means": {"stocks": -0.01}}}, durations={}, floor=0.9
    )
    for shock, ratio, mean in (("no shock", 1.2, 1.05), ("crash", 0.84, 1.04)):
        found, expected = row(result, "years_ahead", fund="A", shock=shock), ratio * (mean / 1.02) ** 3
        chance = norm.cdf((np.log(0.9 / expected) + 0.06) / np.sqrt(0.12))
        for figure, exact in (("expected_funding_ratio", expected), ("under_floor_probability", chance)):
            assert found[figure] == pytest.approx(exact, abs=3 * found[f"{figure}_standard_error"])
        both = row(result, "sector_ahead", shock=shock)["funds_under_floor"]
        assert both == pytest.approx(2 * found["under_floor_probability"])


@pytest.mark.parametrize("move", [-0.0125, 0.02])
def test_stocks_without_a_premium_earn_the_new_cash_rate_after_a_move_in_yields(stress, move):
    """With one payment after the horizon and nothing random, the funding ratio then stays where the shock left it."""
    calm = {"level_volatility": 1e-7, "slope_volatility": 1e-7, "term_premium": 0, "premiums": {"stocks": 0}}
    tree = po.HullWhite(curve=0.044, market={"assets": ["stocks"], "volatility": [1e-6]}, paths=4, periods=3, **calm)
    table, shocks = 'fund,stocks,liability,benefits\nA,100,100,"[0, 0, 0, 0, 1]"\n', {"move": {"yield_shift": move}}
    found = row(stress(table, tree.generate(), shocks=shocks, durations={}), "years_ahead", shock="move")
    assert found["expected_funding_ratio"] == pytest.approx((1 + move / 1.044) ** 5, rel=1e-5)


def test_the_years_ahead_start_from_the_balance_sheet_after_the_shock(stress):
    market = po.Market(assets=["stocks"], volatility=[0.16])
    tree = po.HullWhite(
        curve={1: 0.01, 30: 0.03}, market=market, premiums={"stocks": 0.03}, paths=20, periods=2
    ).generate()
    result = stress(tree=tree, shocks=SHOCKS | {"old": {"longer_lives": 2}}, longevity_cost=0.03)
    start = (
        result.tables["years_ahead_by_year"].query("year == 0").merge(result.tables["shocked"], on=["fund", "shock"])
    )
    assert len(start) == 9 and start["p50"].tolist() == pytest.approx(start["funding_ratio"].tolist())


@pytest.mark.parametrize(
    ("table", "keys", "words"),
    [
        (FUNDS.replace("Thin", "Rich"), {}, 'row 4, column "fund": "Rich" is listed twice'),
        (FUNDS.replace("Rich", "Sector"), {}, '"Sector" would count as a fund'),
        (FUNDS.replace("100,20", ",20"), {}, 'row 3 ("Insolvent") owes nothing'),
        (FUNDS.replace("100,20", "100,"), {}, 'shocks.low: funds.csv, row 3 ("Insolvent") gives no duration'),
        (FUNDS.replace("duration", "durration"), {}, 'Is it "duration"?'),
        (FUNDS.replace("swap_hedge", "funding ratio"), {}, "is no holding"),
        (FUNDS.replace("swap_hedge", "Technical provisions"), {}, "is no holding"),
        (FUNDS.replace("swap_hedge", "Equity subtotal"), {}, "is no holding"),
        (FUNDS, {"shocks": {"low": {"yield_shift": -0.01, "durations": {"liability": 5}}}}, "Move `durations`"),
        (FUNDS.replace("50%", "50"), {}, 'row 4, column "swap_hedge": 50 will not do'),
        (FUNDS.replace("30,40", "30,forty"), {}, 'row 3, column "stocks": "forty" is not a number'),
        ("fund,bonds,stocks,liability\nA,60%,40%,1\n", {}, 'as the column "assets"'),
        (
            "fund,assets,bonds,stocks,liability\nA,500,60,40,400\n",
            {},
            "add up to 100. They must add up to its assets, 500",
        ),
        ("fund,bonds,stocks,benefits\nA,6,4,gone.csv\n", {}, 'row 2, column "benefits"'),
        ('fund,bonds,stocks,benefits\nA,6,4,"[5, 5]"\n', {"curve": None}, "give a `curve`"),
        (FUNDS, {"shocks": {"old": {"longer_lives": 1}}}, "longevity_cost"),
        (FUNDS, {"shocks": {"lean": {"means": {"stocks": -0.01}}}}, "only the years ahead can feel means"),
        (FUNDS, {"shocks": {"crash": {"asset_values": {"stokcs": -0.3}}}}, 'Did you mean "stocks"'),
        (FUNDS, {"floor": 90}, 'such as "90%"'),
    ],
)
def test_bad_input_names_the_place_and_the_cure(stress, table, keys, words):
    with pytest.raises(po.InputError) as error:
        stress(table, **keys)
    assert words in str(error.value)


def test_a_fall_in_the_whole_fund_does_not_hide_a_stray_column(stress):
    result = stress("fund,stocks,staff,liability\nA,90,20,100\n", shocks={"s": {"fund_value": -0.1}}, durations={})
    assert "include stocks and staff, which no shock names" in result.warnings[0]


def test_a_fund_that_runs_dry_is_not_funded_below_nothing(stress):
    market = po.Market(assets=["stocks"], mean=[0], volatility=[0])
    tree = po.Lognormal(market=market, paths=2, periods=2, by_stage={"yield": 0}).generate()
    table, shocks = 'fund,stocks,benefits\nA,15,"[10, 10, 10]"\n', {"lean": {"means": {"stocks": -0.01}}}
    result = stress(table, tree, shocks=shocks, durations={})
    assert result.tables["years_ahead"][["expected_funding_ratio", "runs_dry_probability"]].iloc[0].tolist() == [0, 1]
    assert "No shock lowers a funding ratio at once" in result.message and "is 15.00 without a shock" in result.message
    with pytest.raises(po.InputError, match=r'row 2 \("A"\) has no payment after year 2'):
        stress(table.replace("10, 10]", "10]"), tree, shocks=shocks, durations={})


def test_calendar_years_and_an_empty_total(write):
    write("paid.csv", "year,benefit\n2031,102\n")
    funds = write("funds.csv", "fund,assets,stocks,benefits\nA,,90,paid.csv\nB,80,80,paid.csv\n")
    test = po.StressTest(funds={"file": funds, "valuation_year": 2030}, shocks={"s": SHOCKS["crash"]}, curve=0.02)
    assert test.solve().tables["ranking"]["funding_ratio"].tolist() == pytest.approx([0.8, 0.9])


def test_a_last_row_of_totals_is_no_fund(stress):
    assert stress(FUNDS + "Total,230,85,300,15,\n").metrics["funds"] == 3


def test_likely_slips_are_warned_of_by_name(stress):
    warnings = " ".join(
        stress("fund,bonds,stocks,staff,liability,duration\nA,60,45,12,100000,15\nB,n/a,45,12,90,15\n").warnings
    )
    assert (
        "include staff, which no shock names" in warnings and "A (0%)" in warnings and "counts as 0, for B." in warnings
    )


def test_an_error_that_asks_for_a_setting_shows_where_to_write_it(write):
    write("funds.csv", 'fund,stocks,liability,duration\nOne,"1,900","2,000",10\n')
    study = write("study.toml", 'model = "stress_test"\n[parameters]\nfunds = "funds.csv"\ncurve = "2%"\n')
    settings = {"shocks.crash.asset_values.stocks": "-30%"}
    with pytest.raises(po.InputError, match=r'as in funds = \{ file = "funds.csv", decimal = \.\.\. \}\.$'):
        po.run_study(study, settings)
    cured = po.run_study(study, settings | {"funds": {"file": "funds.csv", "decimal": "."}})
    assert cured.tables["shocked"][["assets_before", "liability_before"]].iloc[0].tolist() == [1900, 2000]


def test_lives_grow_longer_by_whole_years(stress):
    with pytest.raises(po.InputError, match=r"longer_lives: 1\.5 will not do\. Give a whole number\."):
        stress(shocks={"long": {"longer_lives": 1.5}}, longevity_cost="3%")
