"""What the model says when the cap rules, the horizon is long, or the methods fall out."""

import numpy as np
import pytest

import pensionopt as po
from pensionopt.models.regime.mesh import BEST
from pensionopt.models.regime.regression import Regression


@pytest.mark.parametrize("cap", [25, 200])
def test_the_cap_is_immaterial_in_the_papers_hardest_case(saver, cap):
    result = saver(salary_volatility=[0.02, 0.1], salary_cap=cap, effort=0.3).solve()
    assert result.objective == pytest.approx(6.8491, abs=5e-4)
    assert "salary cap" not in result.message
    # Twice 200 is past the range, which is worth a word.
    assert ["holds for caps from" in warning for warning in result.warnings] == [True] * (cap == 200)


def test_the_sensitivity_is_what_doubling_the_cap_does(saver):
    result, doubled = saver(salary_cap=11, method="both").solve(), saver(salary_cap=22).solve()
    moves = list(result.tables["methods"]["cap_sensitivity"])
    assert [result.metrics["cap_sensitivity"], *moves] == pytest.approx(
        [doubled.objective - result.objective] * 3, abs=3e-3
    )
    assert "truly has this cap" in result.warnings[0]


def test_forty_years_of_the_base_case_are_a_product_of_the_cap(saver):
    result = saver(horizon=40, method="both", effort=0.4).solve()
    assert result.status == "optimal" and "depend heavily on the salary cap" in result.message
    assert result.metrics["grid_value"] == pytest.approx(result.metrics["regression_value"], rel=0.005)
    assert any("product of the cap" in warning and "is 3.17" in warning for warning in result.warnings)


def test_forty_years_at_a_fitting_risk_aversion_have_a_clean_answer():
    result = po.run_study("regime_career", {"paths": 2500})
    assert result.status == "optimal" and not result.warnings
    assert abs(result.metrics["cap_sensitivity"]) < 1e-4 * result.objective
    surplus = result.tables["surplus"].iloc[0]
    assert abs(surplus["mean"] - result.metrics["expected_excess"]) < 3 * surplus["standard_deviation"] / 50


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"salary_cap": 1e9}, "high enough to take over"),
        ({"horizon": 30, "salary_cap": 5000}, "horizon is 2.38"),
        ({"risk_aversion": 1e200}, "improbably high salaries"),
    ],
)
def test_without_an_answer_it_says_why(saver, changes, reason):
    result = saver(**changes, method="both").solve()
    assert result.status == "failed" and result.objective is None and not result.decision
    assert reason in result.message


def test_a_disutility_past_the_largest_float_does_not_overflow(saver):
    changes = {"salary_drift": 0, "salary_volatility": 0, "switching_rates": [[0, 0], [2, 0]]}
    result = saver(**changes, risk_aversion=50, horizon=40, method="both").solve()
    merton = 40 * (1 + 0.4**2 / (2 * 50))
    assert [result.objective, *result.tables["methods"]["certainty_equivalent"]] == pytest.approx([merton] * 4)


def bias_regression(monkeypatch, bias):
    solve = Regression.solve

    def biased(self, mesh):
        values, policy = solve(self, mesh)
        values[BEST] += 0.1 * bias
        return values, policy

    monkeypatch.setattr(Regression, "solve", biased)


def test_a_small_disagreement_is_a_warning(saver, monkeypatch):
    bias_regression(monkeypatch, 0.01)
    result = saver(method="both").solve()
    assert result.status == "optimal" and "disagree" in result.warnings[0]


def test_a_large_disagreement_is_a_failure(saver, monkeypatch):
    bias_regression(monkeypatch, 0.5)
    result = saver(method="both").solve()
    assert result.status == "failed" and "disagree" in result.message


def test_a_method_that_does_not_settle_is_named(saver, monkeypatch):
    bias_regression(monkeypatch, np.nan)
    result = saver(method="both", effort=0.01).solve()
    assert result.objective == pytest.approx(3.27626, abs=1e-4)
    assert "regression method did not settle" in result.warnings[0] and "regression_value" not in result.metrics


def test_a_missed_tolerance_is_a_warning(saver):
    assert "well over `tolerance`" in saver(tolerance=1e-13, effort=0.02).solve().warnings[0]


def test_the_time_limit(saver):
    assert saver().solve(time_limit=1e-9).status == "limit"
