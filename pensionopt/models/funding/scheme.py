"""One step in time of the funding ratio, under the rule with or without limits.

Rule and limits scale with the liability, so the ratio F/AL is a diffusion of its own. The step is the Taylor scheme of
weak order 2, with differences for derivatives so that it copes with the kinks that limits make.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.models.funding.limits import Limits
from pensionopt.models.funding.projection import NearestHoldings
from pensionopt.models.funding.rule import FundingRule


@dataclass(frozen=True)
class Scheme:
    rule: FundingRule
    limits: Limits

    def act(self, ratio: Floats) -> tuple[Floats, Floats]:
        """The payment and the risky holdings within the limits, for each 1 of liability."""
        payment, holdings = self.rule.act(ratio)
        if self.limits.contribution_cap is not None:
            payment = np.minimum(payment, self.limits.contribution_cap)
        if self.limits.no_short_sales or self.limits.no_borrowing:
            holdings = self._projection(ratio, holdings)
        return payment, holdings

    def pace(self) -> float:
        """How fast the ratio's second moment can move, per year. A step must be short against this."""
        ratios, width = np.linspace(-0.5, 2.5, 61, retstep=True)
        drift, noise = (np.diff(part) / width for part in self._coefficients(ratios))
        return float((2 * np.abs(drift) + _dot(noise, noise)).max())

    def step(self, ratio: Floats, years: float, shocks: Floats) -> Floats:
        """`shocks` are normal with variance `years`: a row for each of W, one for W0, and one for Levy's area."""
        moves, area = shocks[:-1], shocks[-1]
        drift, noise = self._coefficients(ratio)
        variance = _dot(noise, noise)
        width = np.sqrt(variance * years + (drift * years) ** 2) + 1e-6 * (1 + np.abs(ratio))
        drift_up, noise_up = self._coefficients(ratio + width)
        drift_down, noise_down = self._coefficients(ratio - width)
        drift_slope, noise_slope = (drift_up - drift_down) / (2 * width), (noise_up - noise_down) / (2 * width)
        move, slope_move, overlap = _dot(noise, moves), _dot(noise_slope, moves), _dot(noise, noise_slope)
        euler = drift * years + move
        curvature = (drift_up + drift_down - 2 * drift) * years + _dot(noise_up + noise_down, moves) - 2 * move
        twist = np.sqrt(np.maximum(variance * _dot(noise_slope, noise_slope) - overlap**2, 0) * years)
        second_order = euler * (slope_move + drift_slope * years) + twist * area
        second_order += (curvature * variance / (2 * width**2) - overlap) * years
        return ratio + euler + second_order / 2

    def regret(self, ratio: Floats, discount: float, cost_after: Floats) -> Floats:
        """The rate at which acting so, and not as the free rule would, adds to the cost, for a liability of 1.

        It is the change in the payment's cost now, and in the drift of the free rule's cost from now on. Summed along
        the paths, its mean is the two rules' difference in cost, with no noise from the times when no limit binds.
        """
        rule, (of_square, of_gap, _) = self.rule, cost_after
        slope = -2 * of_square * (rule.target - ratio) - of_gap

        def hamiltonian(payment: Floats, holdings: Floats) -> Floats:
            drift, noise = self._motion(ratio, payment, holdings)
            later = slope * (drift + 2 * rule.plan.risks @ noise) + of_square * _dot(noise, noise)
            return discount * rule.contribution_weight * payment**2 + later

        return hamiltonian(*self.act(ratio)) - hamiltonian(*rule.act(ratio))

    @cached_property
    def _projection(self) -> NearestHoldings:
        return NearestHoldings.of(self.rule, self.limits.no_short_sales, self.limits.no_borrowing)

    def _coefficients(self, ratio: Floats) -> tuple[Floats, Floats]:
        return self._motion(ratio, *self.act(ratio))

    def _motion(self, ratio: Floats, payment: Floats, holdings: Floats) -> tuple[Floats, Floats]:
        """The ratio's drift, and its loading on each of W and on W0, by Ito's rule."""
        plan = self.rule.plan
        exposure = np.dot(plan.volatility.T, holdings)
        drift = (plan.rate - plan.growth + plan.variance) * ratio + plan.net_growth + payment
        drift += np.dot(plan.price_of_risk - plan.market_risk, exposure)
        noise = np.multiply.outer(-plan.risks, ratio)
        noise[:-1] += exposure
        return drift, noise


def _dot(left: Floats, right: Floats) -> Floats:
    return np.einsum("ip,ip->p", left, right)
