"""The holdings under limits against a quadratic program solved apart from the product."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls

from pensionopt.models.funding.limits import Limits
from pensionopt.models.funding.scheme import Scheme
from tests.models.funding.plans import plan

LIMITS = [
    Limits(no_short_sales=short, no_borrowing=borrow, contribution_cap=cap)
    for short, borrow, cap in itertools.product([False, True], [False, True], [None, 0.02])
]
RATIOS = np.concatenate([[-40, -1e-4, 0, 1e-4, 1, 300], np.linspace(-1, 3, 38)])


def rule_for(volatility, price_of_risk, loadings):
    drift = 0.0265 + volatility @ price_of_risk
    return plan(volatility=volatility.tolist(), drift=drift.tolist(), benefit_loadings=list(loadings))._rule()


def by_least_squares(volatility, wanted, ratio, limits):
    """Without the budget if that is met anyway, and else with all of it spent."""
    budget, ones = max(ratio, 0), np.ones(len(wanted))
    best = nnls(volatility.T, volatility.T @ wanted)[0] if limits.no_short_sales else wanted
    if not limits.no_borrowing or best.sum() <= budget:
        return best
    if not limits.no_short_sales:
        least_variance = np.linalg.solve(volatility @ volatility.T, ones)
        return wanted - (wanted.sum() - budget) * least_variance / least_variance.sum()
    # The point of a simplex that is nearest 0 is a scaled solution of non-negative least squares.
    corners = volatility.T @ (budget * np.eye(len(wanted)) - wanted[:, None])
    shares = nnls(np.vstack([corners / np.abs(corners).max(), ones]), np.append(0 * ones, 1))[0]
    return budget * shares / shares.sum()


def assert_nearest(rule, limits):
    payment, holdings = Scheme(rule, limits).act(RATIOS)
    free_payment, free = rule.act(RATIOS)
    assert payment.tolist() == np.minimum(free_payment, limits.contribution_cap or np.inf).tolist()
    for ratio, found, wanted in zip(RATIOS, holdings.T, free.T, strict=True):
        expected = by_least_squares(rule.plan.volatility, wanted, ratio, limits)
        assert found == pytest.approx(expected, abs=1e-8 * (1 + np.abs(wanted).max())), ratio


@given(seed=st.integers(0, 10**6), count=st.sampled_from([1, 2, 3, 5, 12, 40]), common=st.sampled_from([0, 1, 10]))
def test_the_holdings_are_the_nearest_allowed(seed, count, common):
    random = np.random.default_rng(seed)
    factors = random.normal(size=(count, count + 2)) + common * random.normal(size=count + 2)
    factors *= random.uniform(0.03, 0.3, (count, 1)) / np.linalg.norm(factors, axis=1, keepdims=True)
    price_of_risk, loadings = random.uniform(-0.5, 0.8, (2, count)) / np.sqrt(count)
    rule = rule_for(np.linalg.cholesky(factors @ factors.T), price_of_risk, loadings)
    for limits in LIMITS:
        assert_nearest(rule, limits)


@pytest.mark.parametrize("correlation", [0, 0.5, 0.99])
@pytest.mark.parametrize("premium", [0, 0.05])
def test_assets_that_reach_a_limit_together_or_are_never_wanted(correlation, premium):
    covariance = 0.04 * np.eye(5)
    covariance[:4, :4] += 0.04 * correlation * (1 - np.eye(4))
    volatility = np.linalg.cholesky(covariance)
    price_of_risk = np.linalg.solve(volatility, [premium] * 4 + [0])
    for limits in LIMITS:
        assert_nearest(rule_for(volatility, price_of_risk, price_of_risk), limits)


def test_a_hedge_goes_with_the_short_sale_that_it_hedged():
    """With its near twin barred, a fund in deficit holds just what it would if the twin did not exist."""
    volatility = np.linalg.cholesky(0.04 * np.array([[1, 0.97], [0.97, 1]]))
    pair, alone = rule_for(volatility, [0.3, -0.3], [0.4, 0]), rule_for(volatility[:1, :1], [0.3], [0.4])
    ratio = np.array([0.8])
    assert pair.act(ratio)[1][0] > 2 * alone.act(ratio)[1][0]
    held = Scheme(pair, Limits(no_short_sales=True)).act(ratio)[1]
    assert held[:, 0].tolist() == pytest.approx([alone.act(ratio)[1].item(), 0])
