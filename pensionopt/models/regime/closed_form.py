"""The exact answer when the salary is constant and the rates ignore the price (the paper's Proposition 3.1)."""

import math

import numpy as np
from scipy.special import logsumexp

from pensionopt.arrays import Floats
from pensionopt.models.regime.saver import Saver
from pensionopt.models.regime.switching import transitions


def closed_form(saver: Saver) -> dict[str, float]:
    """The figures that have one; none if the salary moves or there is feedback."""
    terms, alpha, salary = saver._coefficients, saver.risk_aversion, np.array(saver.initial_salary)
    if saver._feedback or terms.salary_drift.any() or terms.salary_volatility.any():
        return {}
    generator = saver._generators(np.array([saver.initial_price]))[0]
    best = idle = alpha * terms.annuity_factor.ravel() * saver._pensionable(salary)
    for phase in reversed(saver._phases):
        pi = phase.clip(saver._merton)
        kappa = (alpha * pi * terms.volatility) ** 2 / 2 - alpha * (pi * terms.drift + saver._contribution(salary))
        best = _carried_back(best, generator, kappa.ravel(), phase.end - phase.start)
    idle = _carried_back(idle, generator, np.zeros(len(generator)), saver.horizon)
    return {
        "certainty_equivalent": float(idle[saver._start] - best[saver._start]) / alpha,
        "excess_certainty_equivalent": saver.initial_fund - float(best[saver._start]) / alpha,
        "investment": float(pi.flat[saver._start]),
    }


def _carried_back(logs: Floats, generator: Floats, kappa: Floats, years: float) -> Floats:
    """The logarithm of expm((Q + diag kappa) years) exp(logs), by squaring in logarithms so that nothing underflows."""
    matrix = generator + np.diag(kappa - kappa.max())
    squarings = math.ceil(math.log2(max(1, -matrix.min() * years / 10)))
    with np.errstate(divide="ignore"):
        power = np.log(transitions(matrix, years / 2**squarings))
    for _ in range(squarings):
        power = logsumexp(power[:, :, None] + power, axis=1)
    return kappa.max() * years + logsumexp(power + logs, axis=1)
