import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad, quad_vec

import pensionopt as po
from pensionopt.models.funding.discount import Discount
from tests.models.funding.plans import HYPERBOLIC, THREE_ASSETS, discount, plan, second_moments

CORNERS = {
    "base": {},
    "three assets": THREE_ASSETS,
    "hyperbolic": HYPERBOLIC,
    "slow hyperbolic": HYPERBOLIC | {"discount": {"hyperbolic": [4, 0.5]}, "benefit_growth": -0.05},
    "contributions alone": {"rate": 0.1, "drift": [0.11], "contribution_weight": 1, "valuation_rate": 0.08},
    "no premium": {"drift": [0.0265], "valuation_rate": 0.01},
    "complete market": {"benefit_loadings": [-1], "valuation_rate": 0.05},
}


@pytest.mark.parametrize("changes", CORNERS.values(), ids=CORNERS)
def test_no_later_manager_would_leave_the_rule(changes):
    """Integrate the rule's cost numerically; the best reply to that cost must be the rule itself."""
    problem = plan(**{"discount": {"weights": [0.3, 0.7], "rates": [0.1, 0.4]}} | changes)

    def yearly(years):
        growth, cost = second_moments(problem, years)
        return discount(problem, years) * cost @ growth

    ff, fal, alal = quad_vec(yearly, 0, 1500, epsrel=1e-11, points=[1, 10, 100])[0]
    result, sigma, (fund, liability) = problem.solve(), np.array(problem.volatility), (87.1, 100)
    assert result.objective == pytest.approx(ff * fund**2 + fal * fund * liability + alal * liability**2, rel=1e-7)
    assert (result.metrics["alpha_ff"], result.metrics["alpha_fal"]) == pytest.approx((ff, fal), rel=1e-8)
    slope = 2 * ff * fund + fal * liability
    pull = (np.array(problem.drift) - problem.rate) * slope + fal * liability * problem.benefit_volatility * (
        sigma @ problem.benefit_loadings
    )
    risky = np.linalg.solve(2 * ff * sigma @ sigma.T, -pull)
    best = [-slope / (2 * problem.contribution_weight), *risky, fund - risky.sum()]
    assert list(result.decision.values()) == pytest.approx(best, rel=1e-7)


@given(st.floats(-0.02, 0.12), st.floats(0.05, 0.95), st.floats(0.04, 0.5), st.floats(-1, 1))
def test_one_rate_gives_the_root_of_riccatis_equation(drift, beta, rate, loading):
    metrics = plan(drift=drift, contribution_weight=beta, discount=rate, benefit_loadings=loading).solve().metrics
    linear = rate - 2 * 0.0265 + ((drift - 0.0265) / 0.167) ** 2
    assert metrics["alpha_ff"] == pytest.approx(max(np.roots([1 / beta, linear, beta - 1])), rel=1e-11)
    assert metrics["target_funding_ratio"] == 1


@given(st.floats(0, 0.08), st.floats(0, 30), st.floats(0, 200), st.floats(0.05, 0.95))
def test_moments_follow_the_funds_own_equation(valuation_rate, horizon, fund, beta):
    changes = {"valuation_rate": valuation_rate, "horizon": horizon, "initial_fund": fund, "contribution_weight": beta}
    problem = plan(**THREE_ASSETS | changes)
    growth, cost = second_moments(problem, horizon)
    squares, metrics = growth @ [fund**2, fund * 100, 100**2], problem.solve().metrics
    assert metrics["solvency_risk"] == pytest.approx(squares @ [1, -2, 1], rel=1e-8, abs=1e-9)
    yearly = beta * metrics["contribution_risk"] + (1 - beta) * metrics["solvency_risk"]
    assert yearly == pytest.approx(cost @ squares, rel=1e-8, abs=1e-9)


def test_the_expected_deficit_decays_exponentially_at_the_spread_rate():
    result = plan(horizon=2.3).solve()
    table, decay = result.tables["moments"], 0.0265 - (0.0885 / 0.167) ** 2 - result.metrics["amortisation_rate"]
    assert table["year"].tolist() == pytest.approx([*np.arange(28) / 12, 2.3])
    assert table["expected_deficit"].tolist() == pytest.approx(12.9 * np.exp(decay * table["year"]), rel=1e-12)
    assert table["expected_liability"].tolist() == pytest.approx(100 * np.exp(0.018 * table["year"]), rel=1e-12)


def test_the_rule_is_smooth_where_a_equals_c():
    k = plan().solve().metrics["amortisation_rate"]
    growth = 0.0265 - k + 0.05 * 0.5 * 0.0885 / 0.167
    low, at, high = (
        plan(benefit_growth=growth + shift, valuation_rate=0.06).solve().objective for shift in (-1e-5, 0, 1e-5)
    )
    assert at == pytest.approx((low + high) / 2, rel=1e-8)


@pytest.mark.parametrize(("k1", "k2"), [(0.1, 0.3), (4, 1), (1, 1), (50, 0.01), (0.01, 0.2)])
@pytest.mark.parametrize("growth", [-1e-6, -0.02, -3])
def test_the_hyperbolic_transform_against_its_integral(k1, k2, growth):
    def in_log_time(log):
        return np.exp(log + growth * np.exp(log)) * (1 + k1 * np.exp(log)) ** (-k2 / k1)

    found = Discount(hyperbolic=[k1, k2])._mixture().transform(growth)
    assert found == pytest.approx(quad(in_log_time, -40, 20, epsabs=0, epsrel=1e-12, limit=200)[0], rel=1e-9)


@given(st.floats(-12, 3), st.floats(-3, 1), st.floats(0, 50))
def test_the_mixture_is_the_hyperbolic_discount(log_k1, log_k2, years):
    problem = plan(**HYPERBOLIC | {"discount": {"hyperbolic": [10**log_k1, 10**log_k2]}})
    assert problem.discount._mixture().factor(years) == pytest.approx(discount(problem, years), rel=1e-9, abs=1e-14)


def test_the_total_off_the_spread_rate_exists_only_for_a_shrinking_plan():
    problem = plan(**HYPERBOLIC | {"benefit_growth": -0.2, "horizon": 50})
    result = problem.solve()
    table = result.tables["moments"]
    summed = np.trapezoid(table["expected_supplementary_cost"], table["year"])
    assert result.metrics["total_supplementary_cost"] == pytest.approx(summed, rel=2e-3)
    growing = plan(valuation_rate=0.06).solve()
    assert "total_supplementary_cost" not in growing.metrics
    assert "not the spread rate, 0.0397485" in growing.warnings[0]


def test_each_condition_is_reported():
    assert plan().solve().tables["conditions"]["holds"].all()
    result = plan(rate=0.03, drift=0.03, contribution_weight=0.9999).solve()
    assert result.tables["conditions"]["holds"].tolist() == [True, True, False, False]
    assert "not stable" in result.warnings[0]
    assert result.tables["moments"]["expected_deficit"].is_monotonic_increasing


@pytest.mark.parametrize("changes", [{}, THREE_ASSETS, {"drift": [-0.03]}, {"drift": [0.02]}])
def test_each_holding_changes_sign_at_its_threshold(changes):
    problem = plan(**changes)
    for asset, side, ratio in problem.solve().tables["thresholds"].itertuples(index=False):
        below, above = problem.policy([100 * ratio - 1e-6, 100 * ratio + 1e-6], 100).holdings[asset]
        assert (below < 0, above < 0) == (side == "below", side == "above")


@pytest.mark.parametrize(("loading", "when"), [(0.5, "never"), (-0.5, "always")])
def test_an_asset_without_a_premium_is_only_a_hedge(loading, when):
    result = plan(drift=0.0265, benefit_loadings=loading).solve()
    assert result.tables["thresholds"]["negative"][0] == when
    assert "sells_short_above" not in result.metrics


def test_policy_takes_numbers_and_arrays():
    problem = plan(**THREE_ASSETS)
    today, decision = problem.policy(87.1, 100), problem.solve().decision
    assert {"supplementary_cost": today.supplementary_cost} | today.holdings == decision
    assert list(today.holdings) == ["asset_1", "asset_2", "asset_3", "cash"]
    assert type(today.supplementary_cost) is float
    many = problem.policy([[87.1], [120]], [100, 90, 80])
    assert many.holdings["asset_2"][0, 0] == today.holdings["asset_2"]
    assert sum(many.holdings.values()) == pytest.approx(np.array([[87.1] * 3, [120] * 3]))
    with pytest.raises(dataclasses.FrozenInstanceError):
        today.supplementary_cost = 0


@pytest.mark.parametrize(
    ("fund", "liability", "words"),
    [("a", 1, "fund: give"), (1, np.nan, "liability: give"), (1, 0, "above 0"), ([1, 2], [1, 2, 3], "shape")],
)
def test_policy_refuses_what_is_no_balance_sheet(fund, liability, words):
    with pytest.raises(po.InputError, match=words):
        plan().policy(fund, liability)


@pytest.mark.parametrize(("ages", "shares"), [([25, 65], None), ([20, 45, 67], [0, 0.2, 1])])
@pytest.mark.parametrize("valuation_rate", [0.06, 0.018, -0.01])
def test_liability_and_normal_cost_are_the_papers_integrals(ages, shares, valuation_rate):
    terms = {"accrual_ages": ages, "accrued_shares": shares, "valuation_rate": valuation_rate}
    metrics, shares = plan(initial_liability=None, initial_benefit=7, **terms).solve().metrics, shares or [0, 1]

    def worth(age):
        return 7 * np.exp((0.018 - valuation_rate) * (ages[-1] - age))

    liability = quad(lambda age: worth(age) * np.interp(age, ages, shares), ages[0], ages[-1], points=ages)[0]
    paces = np.diff(shares) / np.diff(ages)
    normal_cost = sum(pace * quad(worth, ages[i], ages[i + 1])[0] for i, pace in enumerate(paces))
    assert (metrics["liability"], metrics["normal_cost"]) == pytest.approx((liability, normal_cost), rel=1e-11)
    assert plan(initial_liability=liability, **terms).solve().metrics["benefit"] == pytest.approx(7)
