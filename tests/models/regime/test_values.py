"""The answers, against published values, closed forms and quadrature."""

import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.stats import norm

import pensionopt as po
from tests.paths import ROOT

# For each setting of the example: the true certainty equivalent, and the paper's Table 4.
TABLES = {
    "salary_drift": [(3.2786, -9.766, 0.956), (3.2860, -13.043, 0.942)],
    "salary_volatility": [(2.7174, -8.145, 0.963), (6.8491, -8.404, 0.964)],
    "switching_rates": [(3.3670, -10.127, 0.955), (3.2040, -6.714, 0.970)],
    "annuity_factor": [(2.9779, -1.635, 0.993), (3.8378, -17.919, 0.928)],
    "max_investment": [(2.9127, -9.151, 0.959), (3.2779, -7.706, 0.966)],
    "contribution_rate": [(4.2965, -7.079, 0.969), (5.3167, -6.067, 0.974)],
    "correlation": [(1.7068, -8.392, 0.961), (5.8627, -8.091, 0.964)],
    "risk_aversion": [(2.9589, -7.874, 0.964), (3.9962, -8.576, 0.961)],
}
CONSTANT_SALARY = {"salary_drift": 0, "salary_volatility": 0}


@pytest.mark.parametrize("key", TABLES)
def test_the_example_redoes_tables_3_and_4(key):
    grid = tomllib.loads((ROOT / "models" / "regime_tables_3_4.toml").read_text(encoding="utf-8"))["whatif"]["grid"]
    for setting, (value, excess, ratio) in zip(grid[f"parameters.{key}"], TABLES[key], strict=True):
        result = po.run_study("regime_tables_3_4", {key: setting})
        assert result.objective == pytest.approx(value, abs=1e-4)
        assert result.metrics["regression_value"] == pytest.approx(value, abs=result.metrics["regression_error"] + 1e-4)
        # The paper simulated these under its biased policy.
        assert result.metrics["expected_excess"] == pytest.approx(excess, abs=0.5)
        assert result.metrics["target_ratio"] == pytest.approx(ratio, abs=0.003)
        assert not result.warnings


@pytest.mark.parametrize(("method", "within"), [("grid", 2e-5), ("regression", 1e-3)])
def test_each_method_alone_finds_every_figure(saver, method, within):
    result = saver(method=method, max_investment=100).solve()
    figures = result.objective, result.metrics["excess_certainty_equivalent"], result.metrics["expected_excess"]
    assert figures == pytest.approx((3.277887912, -15.94303306, -8.12639612), abs=within)
    assert result.metrics["target_ratio"] == pytest.approx(0.9637652828, abs=within / 100)
    assert result.decision["investment"] == pytest.approx(62.43064507, abs=within)
    assert abs(result.objective - 3.277887912) < result.metrics[f"{method}_error"] < 10 * within
    assert list(result.tables["methods"]["method"]) == [method] == [result.solver.name]


def test_feedback_by_both_methods():
    result = po.run_study("regime_feedback", {"paths": 40_000})
    assert result.objective == pytest.approx(2.1841, abs=1e-4)
    assert result.decision["investment"] == pytest.approx(41.13, abs=0.005)
    assert result.metrics["regression_value"] == pytest.approx(2.1841, abs=1e-3)
    surplus = result.tables["surplus"].iloc[0]
    assert surplus["mean"] == pytest.approx(
        result.metrics["expected_excess"], abs=3 * surplus["standard_deviation"] / 200
    )
    assert not result.warnings


def test_a_table_and_a_function_give_the_rates_that_a_curve_does(saver):
    prices = np.geomspace(20, 500, 300)
    table = {"prices": prices, "rates": 2 / (1 + (prices / 100) ** 5)}
    rates = [[0, table], [lambda price: 4 / (1 + (100 / price) ** 5) if price > 0 else 0, 0]]
    assert saver(switching_rates=rates, tolerance=1e-3).solve().objective == pytest.approx(2.1841, abs=2e-4)


def test_closed_form(saver):
    result = saver(**CONSTANT_SALARY, salary_cap=None, method="both").solve()
    assert result.objective == result.metrics["closed_form_value"] == pytest.approx(1.51316433, abs=1e-8)
    assert result.decision["investment"] == pytest.approx(40)
    assert result.metrics["grid_value"] == pytest.approx(1.51316433, abs=1e-6)
    assert result.metrics["regression_value"] == pytest.approx(1.51316433, abs=1e-4)


def test_limits_by_regime_and_time_match_a_product_of_exponentials(saver):
    limits = {"years": [0, 0.3, 5], "amounts": [[10, 1], 25, 0]}
    result = saver(**CONSTANT_SALARY, max_investment=limits, min_investment=[0, 1], method="both").solve()
    generator, final = np.array([[-1, 1], [2, -2]]), np.exp([20, 22])

    def over(years, pi):
        kappa = -0.1 * np.multiply(pi, [0.04, 0.01]) + (0.1 * np.multiply(pi, [0.1, 0.2])) ** 2 / 2 - 0.1
        return expm((generator + np.diag(kappa)) * years)

    expected = 10 * np.log((expm(generator) @ final) / (over(0.3, [10, 1]) @ over(0.7, [25, 2.5]) @ final))[0]
    assert result.objective == pytest.approx(expected, abs=1e-10)
    assert (result.metrics["grid_value"], result.metrics["regression_value"]) == pytest.approx(
        (expected, expected), abs=1e-4
    )
    assert result.decision["investment"] == 10


@pytest.mark.parametrize("method", ["grid", "regression"])
@pytest.mark.parametrize(("horizon", "cap"), [(1, 10.5), (40, 30)])
def test_a_binding_cap_matches_quadrature(method, horizon, cap):
    """With one regime and no limits, hedging shifts the salary's drift and scales risk aversion by 1 - rho^2."""
    stock = {"drift": 0.04, "volatility": 0.2, "correlation": 0.6, "min_investment": -1e9}
    salary = {"initial_salary": 10, "salary_drift": 0.01, "salary_volatility": 0.05, "salary_cap": cap}
    problem = po.RegimeSwitching(**stock, **salary, annuity_factor=20, risk_aversion=0.05, horizon=horizon)
    result = problem.replace(method=method, paths=0, effort=0.3).solve()

    def worth(drift, aversion):
        mean, deviation = np.log(10) + (drift - 0.05**2 / 2) * horizon, 0.05 * np.sqrt(horizon)
        kink = (np.log(cap) - mean) / deviation
        below = quad(lambda z: np.exp(aversion * 20 * (np.exp(mean + deviation * z) - cap)) * norm.pdf(z), -9, kink)
        return 20 * cap + np.log(below[0] + norm.sf(kink)) / aversion

    best = worth(0.01 - 0.6 * 0.05 * 0.2, 0.05 * (1 - 0.6**2)) - 0.2**2 / (2 * 0.05) * horizon
    error = result.metrics[f"{method}_error"]
    assert result.objective == pytest.approx(worth(0.01, 0.05) - best, abs=error)
    assert result.metrics["excess_certainty_equivalent"] == pytest.approx(-best, abs=error)
    assert error < 0.01 * result.objective


def test_a_contribution_cap_matches_its_integral(saver):
    changes = {"salary_drift": 0.05, "salary_volatility": 0, "annuity_factor": 20, "max_investment": 0, "horizon": 4}
    result = saver(**changes, contribution_cap=1.1, method="both").solve()
    reached = np.log(1.1) / 0.05
    assert result.objective == pytest.approx(0.1 / 0.05 + 1.1 * (4 - reached), abs=1e-4)


def test_the_simulated_surplus_has_the_exact_mean_and_the_papers_spread(saver):
    result = saver(paths=40_000).solve()
    surplus = result.tables["surplus"].iloc[0]
    assert surplus["mean"] == pytest.approx(-8.1906, abs=3 * 11.4 / 200)
    assert surplus["standard_deviation"] == pytest.approx(11.423, rel=0.03)
    assert result.tables["funding_ratio"]["mean"].iloc[-1] == pytest.approx(0.96347, abs=1e-3)
    curve = result.tables["surplus_distribution"]
    assert np.interp(0, curve["excess"], curve["probability"]) == pytest.approx(
        result.metrics["shortfall_probability"], abs=0.005
    )
    assert len(po.draw_charts(result)) == 4


def test_the_seed_fixes_the_paths(saver):
    first, again, other = (saver(paths=200, seed=seed).solve().tables["surplus"] for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_money_does_not_matter(saver, base, unit):
    money = ("initial_salary", "initial_fund", "max_investment", "contribution_cap", "salary_cap")
    scaled = saver(**{key: base[key] * unit for key in money}, risk_aversion=0.1 / unit, method="both").solve()
    assert scaled.objective / unit == pytest.approx(saver().solve().objective, rel=1e-9)
    assert not scaled.warnings


def test_starting_in_the_second_regime_is_listing_it_first(saver, base):
    swapped = {key: value[::-1] for key, value in base.items() if isinstance(value, list)}
    swapped["switching_rates"] = [[-2, 2], [1, -1]]
    by_name = saver(regimes=["boom", "recession"], initial_regime="Recession").solve()
    assert (
        by_name.objective
        == saver(initial_regime=2).solve().objective
        == pytest.approx(saver(**swapped).solve().objective)
    )
    assert by_name.objective != pytest.approx(3.276, abs=0.01)


@st.composite
def savers(draw):
    count = draw(st.integers(1, 4))

    def each(low, high):
        return draw(st.lists(st.floats(low, high), min_size=count, max_size=count))

    return po.RegimeSwitching(
        switching_rates=np.array([each(0, 3) for _ in range(count)]) * (1 - np.eye(count)),
        drift=each(-0.05, 0.08),
        volatility=each(0.08, 0.4),
        salary_drift=each(-0.02, 0.05),
        salary_volatility=each(0, 0.05),
        correlation=each(-1, 1),
        annuity_factor=each(15, 25),
        max_investment=each(0, 100),
        min_investment=each(-50, 0),
        horizon=draw(st.floats(0.1, 2)),
        risk_aversion=draw(st.floats(0.005, 0.1)),
        initial_regime=draw(st.integers(1, count)),
        initial_salary=10,
        initial_fund=200,
        salary_cap=30,
        paths=0,
    )


@settings(max_examples=15)
@given(savers())
def test_the_methods_agree_and_freedom_never_hurts(problem):
    result = problem.solve()
    metrics = result.metrics
    assert not result.warnings
    assert metrics["grid_value"] == pytest.approx(
        metrics["regression_value"], abs=metrics["grid_error"] + metrics["regression_error"] + 1e-9
    )
    assert metrics["excess_certainty_equivalent"] <= metrics["expected_excess"] + 1e-4  # Jensen
    freer = problem.replace(max_investment=None, method="grid").solve()
    assert -1e-4 <= result.objective <= freer.objective + 1e-4  # holding nothing is allowed, and is worth 0
