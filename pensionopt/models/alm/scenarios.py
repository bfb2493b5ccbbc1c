"""A tree as the ALM model reads it. It may have several roots: so paths known in advance are solved at once."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from pensionopt.arrays import Floats, Ints
from pensionopt.modelling.portfolios import by_asset
from pensionopt.models.alm.fund import Fund
from pensionopt.names import listing, resolve_keys
from pensionopt.parameters import fault
from pensionopt.trees.returns import gross_returns
from pensionopt.trees.tree import ScenarioTree


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Arrays by node, in stage order. `probability` is from the start; `flow` has the initial cash in it."""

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

    @classmethod
    def of(cls, fund: Fund, tree: ScenarioTree, assets: Sequence[str]) -> Self:
        flow = tree._flow("contribution") - tree._flow("benefit")
        flow[0] += fund.initial_cash
        return cls(
            tree.nodes,
            tree.parent,
            tree.stage,
            tree.path_probability,
            gross_returns(tree, assets),
            tree.series.get("liability", np.full(len(tree), np.nan)),
            flow,
            tree._flow("wage"),
            tree.years,
            assets,
            by_asset(fund.initial_holdings, assets, "initial_holdings"),
            _costs(fund, assets),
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

    def families(self, stage: int) -> list[Ints]:
        """The nodes of a stage, split by parent."""
        nodes = np.array(self.among(stage))
        return np.split(nodes, np.flatnonzero(np.diff(self.parent[nodes])) + 1)

    def known_in_advance(self, tree: ScenarioTree) -> Self:
        """Each path on its own, from a root of its own."""
        paths = tree._paths()
        nodes, count = paths.ravel(), paths.shape[1]
        by_node = {name: getattr(self, name)[nodes] for name in ("stage", "gross", "liability", "flow", "wage")}
        parent = np.maximum(np.arange(len(nodes)) - count, -1)
        probability = np.tile(self.probability[self.leaves], len(paths))
        return replace(self, nodes=range(len(nodes)), parent=parent, probability=probability, **by_node)

    def mean_path(self) -> Self:
        stages = np.arange(self.last + 1)
        means: dict[str, Any] = {
            name: np.array(
                [self.probability[self.at(stage)] @ getattr(self, name)[self.at(stage)] for stage in stages.tolist()]
            )
            for name in ("gross", "liability", "flow", "wage")
        }
        return replace(
            self, nodes=stages.tolist(), parent=stages - 1, stage=stages, probability=np.ones(len(stages)), **means
        )


def _costs(fund: Fund, assets: Sequence[str]) -> Floats:
    if not isinstance(fund.transaction_cost, dict):
        return np.full(len(assets), fund.transaction_cost)
    named = resolve_keys(fund.transaction_cost, assets, "asset", "transaction_cost")
    if absent := [asset for asset in assets if asset not in named]:
        raise fault("transaction_cost", f"it leaves out {listing(absent)}. Give a cost for each asset; 0 is allowed.")
    return np.array([named[asset] for asset in assets])
