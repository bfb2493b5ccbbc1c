"""What a fund meets at each node of its tree: returns, liabilities, cash flows and exposures."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.models.alm.fund import Fund
from pensionopt.names import listing, resolve_keys
from pensionopt.parameters import parameter_error
from pensionopt.scenarios.curves import NodeCurves, has_curve
from pensionopt.scenarios.shift import liability_factor
from pensionopt.scenarios.shocks import shock_of
from pensionopt.scenarios.wages import payroll
from pensionopt.trees.arrays import with_series
from pensionopt.trees.assets import by_asset
from pensionopt.trees.returns import gross_returns
from pensionopt.trees.tree import ScenarioTree


@dataclass(frozen=True, eq=False)
class Exposure:
    """What is lost at each node per unit of a parallel rise in the curve.

    That is by a unit of money in each asset, by swaps on all the earned payments, and by those payments.
    """

    bonds: Floats
    swaps: Floats
    payments: Floats


@dataclass(frozen=True, eq=False)
class FundData:
    """Arrays by node of `tree`. `flow` has the initial cash in it.

    `wage` is the payroll of the coming period, and `swap` is what a full hedge at the parent pays. `exposure` and
    `purchasing_power`, which is that of the planned indexation, exist only with a benefit schedule.
    """

    tree: ScenarioTree
    gross: Floats
    liability: Floats
    flow: Floats
    wage: Floats
    assets: Sequence[str]
    holdings: Floats
    costs: Floats
    swap: Floats
    exposure: Exposure | None
    purchasing_power: Floats | None

    @classmethod
    def of(cls, fund: Fund, tree: ScenarioTree, assets: Sequence[str]) -> Self:
        flow = tree.flow("contribution") - tree.flow("benefit")
        flow[0] += fund.initial_cash
        return cls(
            tree,
            gross_returns(tree, assets),
            tree.series.get("liability", np.full(len(tree), np.nan)),
            flow,
            payroll(tree),
            assets,
            by_asset(fund.initial_holdings, assets, "initial_holdings"),
            _costs(fund, assets),
            *_interest_rate_risk(tree, assets),
            _purchasing_power(tree),
        )

    @cached_property
    def size(self) -> float:
        """The order of magnitude of the fund."""
        leaves = self.tree.leaves
        liability = np.nan_to_num(self.liability[leaves]) @ self.tree.path_probability[leaves]
        return float(max(self.holdings.sum() + self.flow[0], liability, np.abs(self.flow).max()) or 1)

    def for_nodes(self, fund: Fund) -> ScenarioTree:
        """The tree with all this as further series, for the node program to read."""
        series = {f"growth[{asset}]": growth for asset, growth in zip(self.assets, self.gross.T, strict=True)}
        series |= {"liability": self.liability, "flow": self.flow, "payroll": self.wage, "swap": self.swap}
        series["least_assets"] = self._least_assets(fund)
        if (exposure := self.exposure) is not None:
            series |= {f"exposure[{asset}]": loss for asset, loss in zip(self.assets, exposure.bonds.T, strict=True)}
            series |= {"swap_exposure": exposure.swaps, "payment_exposure": exposure.payments}
        return with_series(self.tree, series)

    def _least_assets(self, fund: Fund) -> Floats:
        """A floor under the assets of any plan that burns no money. The tighter, the quicker an integer search."""
        tree, cost, paid = self.tree, self.costs.max(), fund._rate_bounds[0] * self.wage
        flow = self.flow + np.minimum(*(hedge * self.swap for hedge in fund._hedge_bounds))
        before, worst = np.full(len(tree), self.holdings.sum()), self.gross.min(axis=1)
        for nodes in map(tree.at, range(1, tree.stages + 1)):
            parent = tree.parent[nodes]
            held = ((1 - cost) * before[parent] + flow[parent] + paid[parent]) / (1 + cost)
            before[nodes] = np.maximum(held, 0) * worst[nodes]
        return before + flow


def _interest_rate_risk(tree: ScenarioTree, assets: Sequence[str]) -> tuple[Floats, Exposure | None]:
    liabilities, valuation = tree.origin.liabilities, tree.origin.valuation
    if liabilities is None or valuation is None or not has_curve(tree.series):
        return np.zeros(len(tree)), None
    factor = liability_factor(shock_of(tree), tree.years)[tree.stage]
    durations = np.array([liabilities.bonds.get(asset, 0.0) for asset in assets])
    bonds = NodeCurves.of(tree, "the liability is valued on it").sensitivity(slice(None), durations)
    exposure = Exposure(bonds, factor * valuation.swap_exposure, factor * valuation.exposure)
    return factor[tree.parent] * valuation.swap, exposure


def _purchasing_power(tree: ScenarioTree) -> Floats | None:
    valuation, inflation = tree.origin.valuation, tree.series.get("inflation")
    if valuation is None or inflation is None or np.isnan(inflation[1:]).any():
        return None
    prices = (1 + np.nan_to_num(inflation)) ** np.diff(tree.years, prepend=0)[tree.stage]
    return valuation.index / tree.along_paths(prices, np.multiply)


def _costs(fund: Fund, assets: Sequence[str]) -> Floats:
    if not isinstance(fund.transaction_cost, dict):
        return np.full(len(assets), fund.transaction_cost)
    named = resolve_keys(fund.transaction_cost, assets, "asset", "transaction_cost")
    if absent := [asset for asset in assets if asset not in named]:
        raise parameter_error(
            "transaction_cost", f"it leaves out {listing(absent)}. Give a cost for each asset; 0 is allowed."
        )
    return np.array([named[asset] for asset in assets])
