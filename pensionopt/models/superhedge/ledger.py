"""The fund's accounts on a tree: what it earns and pays at each node, and what a given hedge leaves it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.trees.tree import ScenarioTree


@dataclass(frozen=True, eq=False)
class Ledger:
    """Arrays have a row for each node. `growth` and `cash_growth` are gross returns, and 1 at the root."""

    tree: ScenarioTree
    assets: list[str]
    growth: Floats
    cash_growth: Floats
    claim: Floats
    transaction_cost: float
    long_only: bool

    @cached_property
    def compounded(self) -> Floats:
        """What 1 of cash at the root has grown to."""
        return self.tree.along_paths(self.cash_growth, np.multiply)

    @cached_property
    def money(self) -> float:
        """The money at stake: the most that changes hands on any path, in today's terms."""
        return float(self.tree.along_paths(np.abs(self.claim) / self.compounded).max())

    def trades(self, hold: Floats) -> Floats:
        trade = hold.copy()
        trade[1:] -= self.growth[1:] * hold[self.tree.parent[1:]]
        return trade

    def cash(self, hold: Floats, capital: float) -> Floats:
        """Cash after trading, for a fund that starts with `capital` and keeps to `hold`."""
        trade = self.trades(hold)
        spent = self.claim + (trade + self.transaction_cost * np.abs(trade)).sum(axis=1)
        return self.compounded * (capital - self.tree.along_paths(spent / self.compounded))

    def least_capital(self, hold: Floats) -> float:
        """With which these holdings end short on no path."""
        leaves = self.tree.leaves
        return float((-self.cash(hold, 0.0) / self.compounded)[leaves].max())
