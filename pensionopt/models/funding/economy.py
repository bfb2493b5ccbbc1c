"""The funding model's market and plan as a scenario tree, for the other models."""

from collections.abc import Mapping
from typing import Self

import numpy as np
from pydantic import model_validator

from pensionopt.arrays import Floats
from pensionopt.models.funding.plan import CASH
from pensionopt.models.funding.terms import Ages, FundingParameters
from pensionopt.parameters import parameter_error
from pensionopt.scenarios.generator import Draw
from pensionopt.scenarios.sampling import NormalSampling


class FundingEconomy(NormalSampling, FundingParameters):
    """The market and the plan of `Funding` as a scenario tree, for the other models.

    The tree has the log returns of the risky assets and `cash`, and `liability`, `benefit`, and the normal cost as
    `contribution`. Returns and the liability are drawn exactly. A node's flows are those of the period that ends there,
    with interest at the valuation rate, so a full fund that earns that rate is expected to stay full.

    Start with `rate`, `drift`, `volatility` and `initial_liability`, and `paths` and `periods` for a fan or `branching`
    for a tree; then call `generate`.

    Examples
    --------
    >>> import pensionopt as po
    >>> market = dict(assets=["stocks"], rate="2%", drift=["6%"], volatility=["20%"])
    >>> po.FundingEconomy(**market, initial_liability=100, branching=[4, 4], match_moments=True).generate()
    <ScenarioTree: 21 nodes, 2 stages, 16 scenarios; series stocks, cash, liability, benefit, contribution>
    """

    accrual_ages: Ages | None = (25.0, 65.0)
    """The ages of entry and of retirement, with any between at which accrual changes pace. Here they have a default,
    because they are needed to split the net cash flow into the contribution and the benefit."""
    net_flows: bool = False
    """Take the benefits out of `contribution`, and give no `benefit`, so that the tree has one net cash flow."""

    @model_validator(mode="after")
    def _check_economy(self) -> Self:
        if self._plan().benefit is None:
            raise parameter_error("accrual_ages", "a tree needs them, or `initial_benefit`, to know its benefits.")
        return self

    def draw_series(self, draw: Draw) -> Mapping[str, Floats]:
        plan, tree = self._plan(), draw.tree
        assert plan.benefit is not None and plan.normal_cost is not None
        loadings = np.vstack([np.pad(plan.volatility, ((0, 0), (0, 1))), plan.risks])
        if not plan.own_risk:  # a factor that moves nothing would still take a branch to match
            loadings = loadings[:, :-1]
        trend = np.array([*self.drift, plan.growth]) - (loadings**2).sum(axis=1) / 2
        growth, cash, paid_years = np.full((len(loadings), len(tree)), np.nan), *np.zeros((2, len(tree)))
        for stage, years in enumerate(tree.period_years, 1):
            nodes, shocks = tree.at(stage), self.normal_shocks(draw, stage, loadings)
            growth[:, nodes] = (trend * years + np.sqrt(years) * shocks).T
            cash[nodes] = plan.rate * years
            paid_years[nodes] = np.expm1(-plan.net_growth * years) / -plan.net_growth if plan.net_growth else years
        cash[0], growth[-1, 0] = np.nan, 0.0
        index = np.exp(tree.along_paths(growth[-1]))
        flows = {"benefit": plan.benefit, "contribution": plan.normal_cost}
        if self.net_flows:
            flows = {"contribution": plan.normal_cost - plan.benefit}
        series = dict(zip(plan.assets, growth[:-1], strict=True)) | {CASH: cash, "liability": plan.liability * index}
        return series | {name: yearly * index * paid_years for name, yearly in flows.items()}
