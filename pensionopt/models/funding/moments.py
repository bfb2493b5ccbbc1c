"""Exact moments under the rule.

They are kept for the gap X = h AL - F and the liability, in units of today's liability. The moments of F would give a
small risk as the difference of large numbers.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import expm

from pensionopt.arrays import Floats
from pensionopt.models.funding.rule import FundingRule

Form = tuple[float, float]  # so much of X, and so much of AL


class Moments:
    def __init__(self, rule: FundingRule, funding_ratio: float) -> None:
        self._rule, self.funding_ratio, self._gap = rule, funding_ratio, np.float64(rule.target - funding_ratio)
        self.liability: Form = (0.0, 1.0)
        self.fund: Form = (-1.0, rule.target)
        self.deficit: Form = (1.0, 1 - rule.target)
        self.payment: Form = (rule.speed, 0.0)

    def mean(self, form: Form, power: int, years: Floats) -> Floats:
        """The expectation of a power of `form` at each date."""
        return self.means([form], power, years)[0]

    def means(self, forms: Sequence[Form], power: int, years: Floats) -> list[Floats]:
        """As `mean`, for several forms. They share the matrix exponentials, which are most of the work."""
        moments = expm(np.multiply.outer(years, self._generator(power))) @ self._start(power)
        return [moments @ _expanded(form, power) for form in forms]

    def cost(self) -> float:
        """The manager's cost over all the future."""
        return float(self.cost_after(0.0) @ self._start(2))

    def cost_after(self, year: float) -> Floats:
        """What today's manager counts the years from `year` on to cost, as coefficients of X^2, X AL and AL^2 then."""
        discount = self._rule.discount
        return discount.weights * np.exp(-discount.rates * year) @ self._cost_by_rate

    @cached_property
    def _cost_by_rate(self) -> Floats:
        beta, rates = self._rule.contribution_weight, self._rule.discount.rates
        yearly = beta * _expanded(self.payment, 2) + (1 - beta) * _expanded(self.deficit, 2)
        return yearly @ np.linalg.inv(np.multiply.outer(rates, np.eye(3)) - self._generator(2))

    def total_payment(self) -> float:
        """All the supplementary cost that is expected, undiscounted; NaN if that has no limit."""
        rule, plan = self._rule, self._rule.plan
        at_spread_rate = abs(plan.valuation_rate - plan.spread_rate) < 1e-7  # as typed, to seven places
        if rule.gap_growth >= 0 or not (at_spread_rate or plan.growth < 0):
            return math.nan
        inflow = 0.0 if at_spread_rate else rule.gap_inflow / -plan.growth
        return float(rule.speed * (self._gap + inflow) / -rule.gap_growth)

    def _start(self, order: int) -> Floats:
        return self._gap ** np.arange(order, -1, -1)

    def _generator(self, order: int) -> Floats:
        """The matrix A in dM/dt = A M, where M[j] = E X^i AL^j and i + j = `order`."""
        rule, plan = self._rule, self._rule.plan
        j = np.arange(order + 1)
        i = order - j
        shock = rule.target * plan.own_risk
        own = i * rule.gap_growth + j * plan.growth - i * j * plan.risk_premium
        own = own + (i * (i - 1) * plan.sharpe_squared + j * (j - 1) * plan.variance) / 2
        from_next = i * (rule.gap_inflow + j * shock * plan.own_risk)
        from_second = i * (i - 1) / 2 * shock**2
        return (
            np.diag(own) + np.eye(order + 1, k=1) * from_next[:, None] + np.eye(order + 1, k=2) * from_second[:, None]
        )


def _expanded(form: Form, power: int) -> Floats:
    """The coefficient of each X^i AL^j in a power of `form`."""
    return np.array([math.comb(power, j) * form[0] ** (power - j) * form[1] ** j for j in range(power + 1)])
