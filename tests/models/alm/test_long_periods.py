"""On any grid of periods, a riskless fund that is exactly funded stays so."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pensionopt as po

RATE, INFLATION, WAGES = 0.03, 0.02, 0.025
BENEFITS, ACCRUAL = np.full(40, 10.0), np.linspace(0.1, 0.5, 30)
GRIDS = st.lists(st.sampled_from([0.25, 0.5, 1, 1.5, 2, 4, 15]), min_size=1, max_size=4).filter(lambda g: sum(g) < 35)


def worth(payments):
    return payments @ ((1 + INFLATION) / (1 + RATE)) ** np.arange(1, len(payments) + 1)


def terms(accrual):
    return {"benefits": BENEFITS, "accrual": accrual, "expected_inflation": INFLATION, "bonds": {"cash": 1}}


def riskless(periods, accrual=ACCRUAL):
    names = ["yield", "wage", "inflation"]
    market = po.Market(assets=names, mean=[0, WAGES, INFLATION], volatility=[0] * 3, correlation=np.eye(3))
    shape = {"branching": [1] * len(periods), "period_years": periods}
    return po.MomentMatching(market=market, opening={"yield": RATE, "wage": 50}, **shape, liabilities=terms(accrual))


@given(
    GRIDS, st.sampled_from([{}, {"policy": "given"}, {"policy": "given", "cut_below": 0.5}]), st.sampled_from([0, 0.6])
)
def test_an_open_fund_paid_the_value_of_its_accrual_stays_at_100_per_cent(periods, policy, hedge):
    fund = {"initial_cash": worth(BENEFITS), "contribution_rate": worth(ACCRUAL) / 50, "portfolio": {"cash": 1}}
    result = po.ALM(**fund, **policy, swap_hedge=hedge).solve(
        riskless(periods).generate(), analysis={"out_of_sample": 0}
    )
    assert result.tables["stages"]["mean"].to_numpy() == pytest.approx(1)
    assert result.metrics["purchasing_power"] == pytest.approx(1)


@pytest.mark.parametrize("periods", [[1] * 10, [5, 5], [1, 2, 7], [10], [0.5] * 4 + [1.5, 6.5]])
@pytest.mark.parametrize("accrual", [None, ACCRUAL])
def test_the_rate_that_closes_a_deficit_is_the_same_on_any_grid(periods, accrual):
    problem = po.ALM(initial_cash=0.8 * worth(BENEFITS), objective="cost", max_top_up=0, max_rate_change=0)
    rules = {"full": f"funding_ratio >= 100% at stage {len(periods)}"}
    payroll = 50 * (((1 + WAGES) / (1 + RATE)) ** np.arange(10)).sum()
    rate = 0.2 * worth(BENEFITS) / payroll + (0 if accrual is None else worth(accrual) / 50)
    assert problem.solve(riskless(periods, accrual).generate(), rules=rules).metrics[
        "contribution_rate"
    ] == pytest.approx(rate)


def test_whole_years_end_with_the_same_liability_however_they_are_grouped():
    yearly, grouped = (riskless(periods).generate().series["liability"][-1] for periods in ([1] * 20, [1, 4, 15]))
    assert grouped == pytest.approx(yearly)


def test_a_users_own_wage_is_the_payroll_of_the_coming_period():
    rows = {"scenario": 1, "period": [0, 1, 2], "yield": RATE, "inflation": INFLATION, "wage": [100, 260, None]}
    tree = po.Liabilities(**terms(ACCRUAL)).add_to(
        po.ScenarioTree.from_path_table(pd.DataFrame(rows), period_years=[2, 5])
    )
    rate = worth(ACCRUAL) / 50
    result = po.ALM(initial_cash=worth(BENEFITS), contribution_rate=rate).solve(tree)
    assert result.decision["cash"] == pytest.approx(worth(BENEFITS) + 100 * rate)
    assert result.tables["stages"]["mean"].to_numpy() == pytest.approx(1)


def test_a_sloping_curve_whose_forward_rates_come_true_creates_no_money():
    calm = dict.fromkeys(["level_volatility", "slope_volatility", "inflation_volatility", "term_premium"], 0)
    liabilities = {"benefits": BENEFITS, "indexation": 0, "bonds": {"cash": 1, "long": 20}}
    shape = {"branching": [1, 1, 1], "period_years": [1, 4, 15], "maturities": range(1, 41)}
    tree = po.HullWhite(curve={1: 0.01, 10: 0.03, 30: 0.035}, **calm, **shape, liabilities=liabilities).generate()
    result = po.ALM(initial_cash=tree.series["liability"][0], swap_hedge=0.5).solve(tree)
    assert result.tables["stages"]["mean"].to_numpy() == pytest.approx(1)


def test_an_exported_tree_gives_the_same_answer(cli, write):
    tree = """generator = "moment_matching"
branching = [1, 1]
period_years = [2, 5]
opening = { yield = 0.03, wage = 50 }
market = { assets = ["yield", "wage"], mean = [0, 0.02], volatility = [0, 0], correlation = [[1, 0], [0, 1]] }
liabilities = { benefits = [9, 9, 9, 9, 9, 9, 9, 9, 9], indexation = 0, bonds = { cash = 1 } }"""
    study = 'model = "alm"\nparameters = { initial_cash = 60, contribution_rate = 0.1 }\n[tree]\n'
    assert cli("export", write("drawn.toml", study + tree), "tree.csv").exit_code == 0
    read = write("read.toml", study + 'file = "tree.csv"\nperiod_years = [2, 5]')
    assert po.run_study(read).objective == pytest.approx(po.run_study("drawn.toml").objective)
