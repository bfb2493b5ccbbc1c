"""A tree as the ALM model reads it. It may have several roots: so paths known in advance are solved at once."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from pensionopt.arrays import Floats, Ints
from pensionopt.models.alm.fund import Fund
from pensionopt.names import listing, resolve_keys
from pensionopt.parameters import parameter_error
from pensionopt.scenarios.curves import NodeCurves, has_curve
from pensionopt.scenarios.shift import liability_factor
from pensionopt.scenarios.shocks import shock_of
from pensionopt.scenarios.wages import payroll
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
class Scenarios:
    """Arrays by node, in stage order. `probability` is from the start; `flow` has the initial cash in it.

    `wage` is the payroll of the coming period, and `swap` is what a full hedge at the parent pays. `exposure` and
    `purchasing_power`, which is that of the planned indexation, exist only with a benefit schedule.
    """

    nodes: Sequence[Hashable]
    parent: Ints
    stage: Ints
    probability: Floats
    gross: Floats
    liability: Floats
    flow: Floats
    wage: Floats
    years: Floats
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
            tree.nodes,
            tree.parent,
            tree.stage,
            tree.path_probability,
            gross_returns(tree, assets),
            tree.series.get("liability", np.full(len(tree), np.nan)),
            flow,
            payroll(tree),
            tree.years,
            assets,
            by_asset(fund.initial_holdings, assets, "initial_holdings"),
            _costs(fund, assets),
            *_interest_rate_risk(tree, assets),
            _purchasing_power(tree),
        )

    @property
    def last(self) -> int:
        return len(self.years) - 1

    @cached_property
    def _starts(self) -> list[int]:
        return np.searchsorted(self.stage, np.arange(self.last + 2)).tolist()

    def at(self, stage: int) -> slice:
        return slice(self._starts[stage], self._starts[stage + 1])

    def among(self, first: int, last: int | None = None) -> range:
        """The nodes of these stages."""
        return range(self._starts[first], self._starts[(first if last is None else last) + 1])

    @property
    def trading(self) -> range:
        return self.among(0, self.last - 1)

    @property
    def leaves(self) -> slice:
        return self.at(self.last)

    @cached_property
    def size(self) -> float:
        """The order of magnitude of the fund."""
        liability = np.nan_to_num(self.liability[self.leaves]) @ self.probability[self.leaves]
        return float(max(self.holdings.sum() + self.flow[0], liability, np.abs(self.flow).max()) or 1)

    def summed_to_leaves(self, values: Floats) -> Floats:
        total = values[self.at(0)]
        for stage in range(1, self.last + 1):
            nodes = self.at(stage)
            total = total[self.parent[nodes] - self.at(stage - 1).start] + values[nodes]
        return total

    def families(self, stage: int) -> list[Ints]:
        """The nodes of a stage, split by parent."""
        nodes = np.array(self.among(stage))
        return np.split(nodes, np.flatnonzero(np.diff(self.parent[nodes])) + 1)

    def known_in_advance(self, tree: ScenarioTree) -> Self:
        """Each path on its own, from a root of its own."""
        paths = tree.paths()
        nodes, count = paths.ravel(), paths.shape[1]
        by_node = self._by_node(lambda values: values[nodes])
        by_node["stage"] = self.stage[nodes]
        parent = np.maximum(np.arange(len(nodes)) - count, -1)
        probability = np.tile(self.probability[self.leaves], len(paths))
        return replace(self, nodes=range(len(nodes)), parent=parent, probability=probability, **by_node)

    def mean_path(self) -> Self:
        stages = np.arange(self.last + 1)
        means = self._by_node(
            lambda values: np.array([self.probability[self.at(t)] @ values[self.at(t)] for t in stages.tolist()])
        )
        return replace(
            self, nodes=stages.tolist(), parent=stages - 1, stage=stages, probability=np.ones(len(stages)), **means
        )

    def _by_node(self, change: Callable[[Floats], Floats]) -> dict[str, Any]:
        """What a plan depends on, for other nodes."""
        changed = {name: change(getattr(self, name)) for name in ("gross", "liability", "flow", "wage", "swap")}
        exposure = self.exposure and Exposure(*map(change, vars(self.exposure).values()))
        return changed | {"exposure": exposure, "purchasing_power": None}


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
