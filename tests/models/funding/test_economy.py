import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pensionopt as po
from pensionopt.trees.arbitrage import find_arbitrage
from pensionopt.trees.returns import select_assets
from tests.models.funding.plans import MARKET, THREE_ASSETS, plan

ASSETS = ["asset_1", "asset_2", "asset_3", "cash"]


def economy(**changes):
    return po.FundingEconomy(**MARKET | changes)


def test_matched_children_have_the_models_moments():
    tree = economy(**THREE_ASSETS, branching=[5, 6], period_years=[0.5, 2], match_moments=True).generate()
    sigma, q = np.array(THREE_ASSETS["volatility"]), np.array(THREE_ASSETS["benefit_loadings"])
    covariance = np.block([[sigma @ sigma.T, 0.06 * sigma @ q[:, None]], [0.06 * sigma @ q, 0.06**2]])
    liability = tree.series["liability"]
    for parent, years in ((0, 0.5), (3, 2)):
        nodes = tree.parent == parent
        logs = np.array([*(tree.series[a][nodes] for a in ASSETS[:3]), np.log(liability[nodes] / liability[parent])])
        assert logs.mean(axis=1) == pytest.approx(years * ([0.06, 0.08, 0.05, 0.01] - np.diag(covariance) / 2))
        assert np.cov(logs, bias=True) == pytest.approx(years * covariance)
        assert tree.series["cash"][nodes] == pytest.approx(0.02 * years)
    assert select_assets(tree, None) == (ASSETS, [])


@given(st.integers(0, 1000), st.sampled_from([(5, False), (8, True)]))
def test_small_matched_trees_are_free_of_arbitrage(seed, shape):
    recipe = economy(**THREE_ASSETS, branching=[shape[0]] * 2, antithetic=shape[1], match_moments=True, seed=seed)
    assert find_arbitrage(recipe.generate(), ASSETS) is None


@pytest.mark.parametrize("valuation_rate", [0.06, 0.018, 0])
def test_a_full_fund_that_earns_the_valuation_rate_stays_full(valuation_rate):
    recipe = economy(benefit_volatility=0, valuation_rate=valuation_rate, branching=[2, 2], period_years=[0.25, 3])
    tree = recipe.generate()
    liability, flow = tree.series["liability"], tree.series["contribution"] - tree.series["benefit"]
    grown = liability[tree.parent[1:]] * np.exp(valuation_rate * np.diff(tree.years)[tree.stage[1:] - 1])
    assert grown + flow[1:] == pytest.approx(liability[1:], rel=1e-12)
    assert flow[0] == 0
    net = recipe.replace(net_flows=True).generate().series
    assert "benefit" not in net and net["contribution"] == pytest.approx(flow)


def test_at_the_spread_rate_the_liability_is_the_market_price_of_what_follows():
    tree, theta = economy(paths=50_000, periods=1, antithetic=True, match_moments=True).generate(), 0.0885 / 0.167
    series = {name: values[1:] for name, values in tree.series.items()}
    shock = (series["asset_1"] - 0.115 + 0.167**2 / 2) / 0.167
    prices = np.exp(-0.0265 - theta * shock - theta**2 / 2)
    owed = series["liability"] + series["benefit"] - series["contribution"]
    assert np.average(owed, weights=prices) * np.exp(-0.0265) == pytest.approx(100, abs=0.03)


def test_the_flows_are_the_models_benefit_and_normal_cost():
    terms = {"initial_liability": None, "initial_benefit": 6, "accrual_ages": [30, 62]}
    metrics = plan(**terms).solve().metrics
    series = economy(**terms, branching=[1], period_years=1e-8).generate().series
    assert series["liability"][0] == metrics["liability"]
    flows = [series[name][1] * 1e8 for name in ("benefit", "contribution")]
    assert flows == pytest.approx([6, metrics["normal_cost"]], rel=1e-4)


def test_thin_trees_and_odd_pairs_are_named():
    thin = economy(**THREE_ASSETS, branching=[3], match_moments=True).generate()
    assert "which takes 5" in thin.origin.warnings[0]
    with pytest.raises(po.InputError, match="even numbers"):
        economy(branching=[3], antithetic=True)
    with pytest.raises(po.InputError, match="accrual_ages"):
        economy(branching=[3], accrual_ages=None)


def test_loss_aversion_runs_on_it(brief_screening):
    tree = economy(assets=["stocks"], branching=[4, 4], match_moments=True, net_flows=True).generate()
    result = po.LossAversion(initial_assets=87.1).solve(tree)
    assert result.status.solved and list(result.decision) == ["stocks", "cash"]
    assert not any("benefit" in warning or "arbitrage" in warning for warning in result.warnings)
