"""The fund's terms: what it holds, what trading costs, and what it wants."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pensionopt.parameters import NonNegative, Number, Parameters, Positive, Rate, Share, fault

TradingCost = Annotated[Number, Field(ge=0, lt=1)]

USED_BY = {
    "surplus": ("surplus_reward", "shortfall_penalty", "shortfall_tiers", "interim_penalty"),
    "mean_cvar": ("cvar_weight", "cvar_level"),
    "utility": ("risk_aversion",),
    "cost": ("discount_rate", "contribution_bounds", "max_rate_change", "current_rate", "top_up_penalty", "max_top_up"),
}


class Tier(Parameters):
    below: Annotated[Number, Field(gt=0, lt=1)]
    """The funding ratio at which this tier begins."""
    penalty: Positive
    """The penalty on each unit of shortfall below it."""


class Fund(Parameters):
    initial_holdings: dict[str, NonNegative] = Field(default_factory=dict)
    """Money in each asset today."""
    initial_cash: Number = 0.0
    """Money that is not yet invested."""
    transaction_cost: TradingCost | dict[str, TradingCost] = 0.0
    """The share of each purchase and sale that is lost: one number, or one for each asset."""
    objective: Literal["surplus", "mean_cvar", "utility", "cost"] = "surplus"
    """What to optimise."""
    surplus_reward: NonNegative = 1.0
    """For `surplus`: the worth of each unit of final surplus."""
    shortfall_penalty: NonNegative = 4.0
    """For `surplus`: the penalty on each unit of final shortfall. At least `surplus_reward`."""
    shortfall_tiers: tuple[Tier, ...] = ()
    """For `surplus`: higher penalties on deeper final shortfalls, such as [{ below = "90%", penalty = 8 }]."""
    interim_penalty: NonNegative = 0.0
    """For `surplus`: the penalty on each unit of shortfall at the stages between the root and the end."""
    cvar_weight: Share = 0.5
    """For `mean_cvar`: the weight of the CVaR against the mean."""
    cvar_level: Annotated[Number, Field(gt=0, lt=1)] = 0.95
    """For `mean_cvar`: the CVaR is the mean beyond this quantile."""
    risk_aversion: NonNegative | None = None
    """For `utility`, which needs it: gamma. At 1 the utility is the logarithm."""
    discount_rate: Rate = 0.0
    """For `cost`: compounded yearly."""
    contribution_bounds: tuple[Rate, Annotated[Number, Field(le=1)]] = (0.0, 1.0)
    """For `cost`: the lowest and the highest contribution rate, as shares of the series `wage`."""
    max_rate_change: Share | None = None
    """For `cost`: how far the rate may move from one stage to the next."""
    current_rate: Rate | None = None
    """For `cost`: today's rate, from which the first may differ by `max_rate_change`."""
    top_up_penalty: NonNegative = 1.0
    """For `cost`: how much more a top-up counts than a contribution of the same size."""
    max_top_up: NonNegative | None = None
    """For `cost`: the largest top-up at any node, in money."""

    @model_validator(mode="after")
    def _check_fund(self) -> Self:
        if self.objective == "surplus" and self.shortfall_penalty < self.surplus_reward:
            raise fault(
                "shortfall_penalty",
                f"{self.shortfall_penalty:g} is below `surplus_reward`, {self.surplus_reward:g}, which would reward "
                "gambling and leave no optimum that a solver can prove. Raise it.",
            )
        steps = [(1.0, self.shortfall_penalty), *((tier.below, tier.penalty) for tier in self.shortfall_tiers)]
        if any(deep[0] >= shallow[0] or deep[1] < shallow[1] for shallow, deep in pairwise(steps)):
            raise fault(
                "shortfall_tiers",
                "each tier must begin at a lower funding ratio than the last, with a penalty no lower.",
            )
        if self.objective == "utility" and self.risk_aversion is None:
            raise fault("risk_aversion", 'objective = "utility" needs it. Give a number, such as 5.')
        low, high = self.contribution_bounds
        if low > high:
            raise fault("contribution_bounds", f"{low:g} is above {high:g}. Give [lowest, highest].")
        if self.current_rate is not None and self.max_rate_change is not None:
            reach = self.max_rate_change + 1e-12
            if not low - reach <= self.current_rate <= high + reach:
                raise fault(
                    "current_rate", "no rate in `contribution_bounds` is within `max_rate_change` of it. Widen either."
                )
        return self

    @property
    def _ignores_upside(self) -> bool:
        """Whether some money can be thrown away at no loss to the objective."""
        return {
            "surplus": self.surplus_reward == 0,
            "mean_cvar": self.cvar_weight == 1,
            "utility": False,
            "cost": True,
        }[self.objective]
