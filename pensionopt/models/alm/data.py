"""What a fund meets at each node of its tree: returns, liabilities, cash flows and exposures."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from pensionopt.arrays import Flags, Floats, Ints
from pensionopt.models.alm.fund import Fund
from pensionopt.names import listing, resolve_keys
from pensionopt.parameters import parameter_error
from pensionopt.scenarios.curves import NodeCurves, has_curve
from pensionopt.scenarios.shift import liability_factor
from pensionopt.scenarios.shocks import shock_of
from pensionopt.scenarios.wages import payroll
from pensionopt.trees.arrays import with_series
from pensionopt.trees.assets import by_asset
from pensionopt.trees.forests import forest_of, some_trees
from pensionopt.trees.returns import gross_returns
from pensionopt.trees.tree import ScenarioTree

Data = TypeVar("Data", bound="FundData")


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
    `purchasing_power`, which is that of the planned indexation, exist only with a benefit schedule. In a forest
    `holdings` may have a row for each tree.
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

    @classmethod
    def forest(cls, each: Sequence[Self], stage: int = 0) -> Self:
        """For every subtree that begins at this stage."""
        return _at_nodes(each, *forest_of([data.tree for data in each], stage))

    def in_trees(self, kept: Flags) -> Self:
        """For some trees of a forest that has holdings for each."""
        return replace(_at_nodes([self], *some_trees(self.tree, kept)), holdings=self.holdings[kept])

    @cached_property
    def size(self) -> float:
        """The order of magnitude of the fund."""
        tree, leaves = self.tree, self.tree.leaves
        liability = np.nan_to_num(self.liability[leaves]) @ tree.path_probability[leaves] / tree.trees
        today = np.mean(self.holdings.sum(axis=-1) + self.flow[tree.at(0)])
        return float(max(today, liability, np.abs(self.flow).max()) or 1)

    def for_nodes(self, fund: Fund) -> ScenarioTree:
        """The tree with all this as further series, for the node program to read."""
        series = {f"growth[{asset}]": growth for asset, growth in zip(self.assets, self.gross.T, strict=True)}
        series |= {"liability": self.liability, "flow": self.flow, "payroll": self.wage, "swap": self.swap}
        series["least_assets"] = self._least_assets(fund)
        if self.holdings.ndim > 1:
            series |= {f"held[{a}]": held[self.tree.root] for a, held in zip(self.assets, self.holdings.T, strict=True)}
        if (exposure := self.exposure) is not None:
            series |= {f"exposure[{asset}]": loss for asset, loss in zip(self.assets, exposure.bonds.T, strict=True)}
            series |= {"swap_exposure": exposure.swaps, "payment_exposure": exposure.payments}
        return with_series(self.tree, series)

    def _least_assets(self, fund: Fund) -> Floats:
        """A floor under the assets of any plan that burns no money. The tighter, the quicker an integer search."""
        tree, cost, paid = self.tree, self.costs.max(), fund._rate_bounds[0] * self.wage
        flow = self.flow + np.minimum(*(hedge * self.swap for hedge in fund._hedge_bounds))
        before, worst = np.empty(len(tree)), self.gross.min(axis=1)
        before[tree.at(0)] = self.holdings.sum(axis=-1)
        for nodes in map(tree.at, range(1, tree.stages + 1)):
            parent = tree.parent[nodes]
            held = ((1 - cost) * before[parent] + flow[parent] + paid[parent]) / (1 + cost)
            before[nodes] = np.maximum(held, 0) * worst[nodes]
        return before + flow


def _at_nodes(each: Sequence[Data], forest: ScenarioTree, nodes: Ints) -> Data:
    """`nodes` count through all the trees, end to end."""

    def picked(owners: Sequence[Any], *names: str) -> dict[str, Any]:
        return {name: np.concatenate([getattr(owner, name) for owner in owners])[nodes] for name in names}

    first, exposures = each[0], [data.exposure for data in each]
    power = [] if first.purchasing_power is None else ["purchasing_power"]
    exposure = first.exposure and Exposure(**picked(exposures, "bonds", "swaps", "payments"))
    return replace(
        first, tree=forest, exposure=exposure, **picked(each, "gross", "liability", "flow", "wage", "swap", *power)
    )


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
