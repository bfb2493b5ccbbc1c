"""The market and the plan, in the one form that the formulas use."""

from dataclasses import dataclass

import numpy as np

from pensionopt.arrays import Floats

CASH = "cash"
SUPPLEMENTARY_COST = "supplementary_cost"


@dataclass(frozen=True, eq=False)
class FundingPlan:
    """The liability follows dAL/AL = growth dt + market_risk'dW + own_risk dW0, where no asset moves with W0.

    `liability` and `benefit` are today's. The benefit is None where nothing given determines it.
    """

    assets: tuple[str, ...]
    rate: float
    volatility: Floats
    price_of_risk: Floats
    growth: float
    market_risk: Floats
    own_risk: float
    spread_rate: float
    valuation_rate: float
    liability: float
    benefit: float | None

    @property
    def risks(self) -> Floats:
        """The liability's loadings on W and, last, on W0."""
        return np.append(self.market_risk, self.own_risk)

    @property
    def variance(self) -> float:
        """Of the liability's growth: eta^2."""
        return float(self.risks @ self.risks)

    @property
    def sharpe_squared(self) -> float:
        """Of the best mix of the risky assets: theta'theta."""
        return float(self.price_of_risk @ self.price_of_risk)

    @property
    def risk_premium(self) -> float:
        """What the market pays for the liability's risk: eta q'theta."""
        return float(self.market_risk @ self.price_of_risk)

    @property
    def net_growth(self) -> float:
        """The normal cost less the benefits, for each 1 of liability: mu - delta."""
        return self.growth - self.valuation_rate

    @property
    def normal_cost(self) -> float | None:
        return None if self.benefit is None else self.benefit + self.net_growth * self.liability
