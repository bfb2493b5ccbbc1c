"""The fund's terms: what it holds, what trading costs, and what it wants."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pensionopt.models.alm.steering import PATH_POLICIES, Steering
from pensionopt.parameters import NonNegative, Number, Parameters, Positive, Rate, Share, parameter_error

TradingCost = Annotated[Number, Field(ge=0, lt=1)]

_RATE_KEYS = ("contribution_bounds", "max_rate_change", "current_rate")
_USED_BY = {
    "surplus": ("surplus_reward", "shortfall_penalty", "shortfall_tiers", "interim_penalty"),
    "mean_cvar": ("cvar_weight", "cvar_level"),
    "utility": ("risk_aversion",),
    "cost": ("discount_rate", *_RATE_KEYS, "top_up_penalty", "max_top_up"),
}


class Tier(Parameters):
    below: Annotated[Number, Field(gt=0, lt=1)]
    """The funding ratio at which this tier begins."""
    penalty: Positive
    """The penalty on each unit of shortfall below it."""


class Fund(Steering):
    initial_holdings: dict[str, NonNegative] = Field(default_factory=dict)
    """Money in each asset today."""
    initial_cash: Number = 0.0
    """Money that is not yet invested."""
    transaction_cost: TradingCost | dict[str, TradingCost] = 0.0
    """The share of each purchase and sale that is lost: one number, or one for each asset."""
    objective: Literal["surplus", "mean_cvar", "utility", "cost", "purchasing_power"] = "surplus"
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
    """The yearly rate at which the sponsor's payments are discounted."""
    contribution_bounds: tuple[Rate, Annotated[Number, Field(le=1)]] = (0.0, 1.0)
    """For `cost`: the lowest and the highest contribution rate, as shares of the series `wage`."""
    max_rate_change: Share | None = None
    """For `cost`: how far the rate may move from one stage to the next."""
    current_rate: Rate | None = None
    """For `cost`: today's rate, from which the first may differ by `max_rate_change`."""
    top_up_penalty: NonNegative = 1.0
    """For `cost`: how much more a top-up counts than a contribution of the same size."""
    max_top_up: NonNegative | None = None
    """For `cost`, or with `top_up_below`: the largest top-up at any node, in money."""

    @model_validator(mode="after")
    def _check_fund(self) -> Self:
        if self.objective == "surplus" and self.shortfall_penalty < self.surplus_reward:
            raise parameter_error(
                "shortfall_penalty",
                f"{self.shortfall_penalty:g} is below `surplus_reward`, {self.surplus_reward:g}, which would reward "
                "gambling and leave no optimum that a solver can prove. Raise it.",
            )
        steps = [(1.0, self.shortfall_penalty), *((tier.below, tier.penalty) for tier in self.shortfall_tiers)]
        if any(deep[0] >= shallow[0] or deep[1] < shallow[1] for shallow, deep in pairwise(steps)):
            raise parameter_error(
                "shortfall_tiers",
                "each tier must begin at a lower funding ratio than the last, with a penalty no lower.",
            )
        if self.objective == "utility" and self.risk_aversion is None:
            raise parameter_error("risk_aversion", 'objective = "utility" needs it. Give a number, such as 5.')
        if self.objective == "purchasing_power" and self.policy == "tree":
            raise parameter_error(
                "objective", f'"purchasing_power" needs a ladder or cuts to work on. Set policy = {PATH_POLICIES}.'
            )
        low, high = self.contribution_bounds
        if low > high:
            raise parameter_error("contribution_bounds", f"{low:g} is above {high:g}. Give [lowest, highest].")
        if self.current_rate is not None and self.max_rate_change is not None:
            reach = self.max_rate_change + 1e-12
            if not low - reach <= self.current_rate <= high + reach:
                raise parameter_error(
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
            "purchasing_power": True,
        }[self.objective]

    @property
    def _chooses_the_rate(self) -> bool:
        return self.objective == "cost" and self.policy == "tree" and self.contribution_rate is None

    @property
    def _rate_bounds(self) -> tuple[float, float]:
        fixed = self.contribution_rate or 0.0
        return self.contribution_bounds if self._chooses_the_rate else (fixed, fixed)

    @property
    def _has_a_sponsor(self) -> bool:
        """Whether anything is paid in beyond the tree's own `contribution`."""
        paid = self.contribution_rate is not None or self.contribution_ladder or self.top_up_below
        return bool(paid or self.objective == "cost")

    def _idle_keys(self) -> dict[str, str]:
        """Each key that has no effect as the others stand, and the setting that does not use it."""
        objective, policy = f'objective = "{self.objective}"', f'policy = "{self.policy}"'
        idle = {key: objective for name, keys in _USED_BY.items() if name != self.objective for key in keys}
        if self.objective == "cost" and not self._chooses_the_rate:
            idle |= dict.fromkeys(_RATE_KEYS, policy if self.policy != "tree" else "A fixed `contribution_rate`")
        if self.policy != "tree":
            idle["max_top_up"] = f"Without `top_up_below`, {policy}"
        if self.top_up_below:
            del idle["max_top_up"]
        if self._has_a_sponsor:
            idle.pop("discount_rate", None)
        if self.policy not in ("glide_path", "funding_ratio"):
            idle["knots"] = policy
        if self.policy == "given":
            idle["starts"] = policy
        return idle
