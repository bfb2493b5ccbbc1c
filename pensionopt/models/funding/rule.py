"""The rule that no later manager would leave. The letters are those of the docs' formulas."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.models.funding.discount import Mixture
from pensionopt.models.funding.plan import CASH, FundingPlan
from pensionopt.parameters import parameter_error
from pensionopt.solvers.roots import find_root

_NEAREST = 1e-13  # to the edge of the range in which k is sought


@dataclass(frozen=True, eq=False)
class FundingRule:
    """With the gap X = target AL - F, pay `speed` X a year and hold `growth_portfolio` X + `hedge` target AL."""

    plan: FundingPlan
    discount: Mixture
    contribution_weight: float
    speed: float
    target: float
    growth_portfolio: Floats
    hedge: Floats

    @classmethod
    def of(cls, plan: FundingPlan, discount: Mixture, beta: float) -> Self:
        if (g := 2 * plan.growth + plan.variance) >= discount.long_run - 1e-15:
            cure = "Raise the least discount rate, or lower the benefits' growth or volatility."
            if not discount.long_run:
                cure = "A hyperbolic discount, or a rate of 0, needs a shrinking plan: lower `benefit_growth`."
            raise parameter_error(
                "discount",
                f"the cost is not finite, as the condition g < rho fails: g = 2 benefit_growth + benefit_volatility^2 "
                f"is {g:.6g}, and the long-run discount rate rho is {discount.long_run:.6g}. {cure}",
            )
        k = _speed(plan, discount, beta)
        weight = beta * k**2 + 1 - beta
        c = 2 * plan.rate - plan.sharpe_squared - 2 * k
        a = plan.rate - plan.sharpe_squared - k + plan.growth - plan.risk_premium
        slope = weight * discount.transform(c, a)
        # h is linear in the valuation rate, and 1 at the spread rate. Written so, it is exactly 1 there.
        excess = plan.valuation_rate - plan.spread_rate
        h = 1 + slope * excess / (beta * k + k * slope - beta * k**2 * discount.transform(a))
        m, u = (np.linalg.solve(plan.volatility.T, risk) for risk in (plan.price_of_risk, plan.market_risk))
        return cls(plan, discount, beta, k, h, m, u)

    def act(self, fund: Floats, liability: Floats | float = 1.0) -> tuple[Floats, Floats]:
        """The supplementary cost, and the money in each risky asset along a new first axis."""
        aim = np.broadcast_to(self.target * liability, fund.shape)
        gap = aim - fund
        return self.speed * gap, np.multiply.outer(self.growth_portfolio, gap) + np.multiply.outer(self.hedge, aim)

    def holdings(self, fund: Floats, liability: Floats | float) -> tuple[Floats, dict[str, Floats]]:
        """As `act`, with the assets by name and the rest of the fund in cash."""
        payment, risky = self.act(fund, liability)
        return payment, dict(zip(self.plan.assets, risky, strict=True)) | {CASH: fund - risky.sum(axis=0)}

    @property
    def gap_growth(self) -> float:
        """The expected gap follows dX/dt = gap_growth X + gap_inflow AL."""
        return self.plan.rate - self.plan.sharpe_squared - self.speed

    @property
    def gap_inflow(self) -> float:
        plan = self.plan
        return (self.target - 1) * (plan.growth - plan.spread_rate) + (plan.valuation_rate - plan.spread_rate)

    def thresholds(self) -> list[tuple[str, float]]:
        """For each risky asset and then cash, when it is negative: above or below a funding ratio, always or never."""
        levels = self.target * (self.growth_portfolio + self.hedge)
        lines = [*zip(levels, -self.growth_portfolio, strict=True), (-levels.sum(), 1 + self.growth_portfolio.sum())]
        return [
            ("below" if slope > 0 else "above", float(-level / slope) + 0.0)
            if abs(slope) > 1e-12
            else ("always" if level < -1e-12 else "never", math.nan)
            for level, slope in lines
        ]


def _speed(plan: FundingPlan, discount: Mixture, beta: float) -> float:
    """The k with beta k = K L(c) and c < rho. `miss` rises through each of its roots, so there is at most one."""
    unpaid = 2 * plan.rate - plan.sharpe_squared
    least = max(0.0, (unpaid - discount.long_run) / 2)

    def miss(log_excess: float) -> float:
        k = least + math.exp(log_excess)
        return beta - (beta * k + (1 - beta) / k) * discount.transform(unpaid - 2 * k)

    low, high = math.log(_NEAREST), math.log(4 + 4 / math.sqrt(beta))
    if miss(low) < 0:
        return least + math.exp(find_root(miss, low, high))
    if not least:
        raise parameter_error(
            "contribution_weight",
            "the deficit counts for so little that the manager pays nothing towards it: no k > 0 solves the "
            "model. Give a lower weight.",
        )
    raise parameter_error(
        "contribution_weight",
        f"the cost is not finite, as the condition c < rho fails: c = 2 rate - theta'theta - 2k is below the long-run "
        f"discount rate, {discount.long_run:.6g}, only if more than k = {least:.4g} of the deficit is paid a year, and "
        "this manager pays less. Lower the weight, or discount the future less.",
    )
