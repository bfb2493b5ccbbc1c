"""The plans that the tests share, and the model's equations written out apart from the product."""

import numpy as np
from scipy.linalg import expm

import pensionopt as po

MARKET = {
    "rate": 0.0265,
    "drift": [0.115],
    "volatility": [[0.167]],
    "benefit_growth": 0.018,
    "benefit_volatility": 0.05,
    "benefit_loadings": [0.5],
    "initial_liability": 100,
}
THREE_ASSETS = {
    "rate": 0.02,
    "drift": [0.06, 0.08, 0.05],
    "volatility": [[0.15, 0, 0], [0.06, 0.2, 0], [0.03, 0.02, 0.12]],
    "benefit_growth": 0.01,
    "benefit_volatility": 0.06,
    "benefit_loadings": [0.3, -0.2, 0.4],
    "valuation_rate": 0.045,
}
HYPERBOLIC = {"benefit_growth": -0.01, "valuation_rate": 0.06, "discount": {"hyperbolic": [0.1, 0.3]}}


def plan(**changes):
    """The paper's base case, without simulation."""
    base = {"initial_fund": 87.1, "discount": {"weights": [0.5, 0.5], "rates": [0.04, 0.3]}, "paths": 0}
    return po.Funding(**MARKET | base | changes)


def discount(problem, years):
    given = problem.discount
    if given.hyperbolic:
        return np.exp(-given.hyperbolic[1] / given.hyperbolic[0] * np.log1p(given.hyperbolic[0] * years))
    return np.exp(-np.multiply.outer(years, given.rates)) @ (given.weights or [1])


def second_moments(problem, years):
    """What carries F^2, F AL and AL^2 to their means at a date, and those squares' weights in the yearly cost.

    Built from the fund's own equation and the public rule alone.
    """
    sigma, excess = np.array(problem.volatility), np.array(problem.drift) - problem.rate
    mu, eta, q = problem.benefit_growth, problem.benefit_volatility, np.array(problem.benefit_loadings)
    delta = problem.valuation_rate
    if delta is None:
        delta = problem.rate + eta * q @ np.linalg.solve(sigma, excess)
    acts = problem.policy([0, 1], 1)
    (pay_al, pay_both), (pi_al, pi_both) = acts.supplementary_cost, np.array(list(acts.holdings.values())[:-1]).T
    pay_f, pi_f = pay_both - pay_al, pi_both - pi_al
    f1, f2 = problem.rate + pi_f @ excess + pay_f, pi_al @ excess + pay_al + mu - delta
    w, v = pi_f @ sigma, pi_al @ sigma
    generator = [
        [2 * f1 + w @ w, 2 * f2 + 2 * w @ v, v @ v],
        [0, f1 + mu + eta * q @ w, f2 + eta * q @ v],
        [0, 0, 2 * mu + eta**2],
    ]
    beta = problem.contribution_weight
    cost = beta * np.array([pay_f**2, 2 * pay_f * pay_al, pay_al**2]) + (1 - beta) * np.array([1, -2, 1])
    return expm(years * np.array(generator)), cost
