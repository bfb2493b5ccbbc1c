"""The stochastic program, for one node: the fund's trades, its sponsor's payments and its funding."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo

from pensionopt.arrays import Floats
from pensionopt.modelling.node import Node
from pensionopt.models.alm.data import FundData
from pensionopt.models.alm.fund import Fund
from pensionopt.models.alm.objectives.contract import declare_money


@dataclass(frozen=True)
class FundNode:
    """Objectives and measures find on a node what this gives it. `rate`, `top_up` and `swap_hedge` may be plain 0."""

    fund: Fund
    data: FundData

    def __call__(self, node: Node, lent: Any = 0) -> Any:
        fund, assets, series = self.fund, self.data.assets, node.series
        node.fund_size = self.data.size
        self._add_sponsor_and_swaps(node)
        if node.is_root:
            held, swap = self.data.holdings, 0
            node.before = self._by_asset(held) if held.ndim == 1 else {a: series[f"held[{a}]"] for a in assets}
        else:
            node.before = {a: series[f"growth[{a}]"] * node.parent.hold[a] for a in assets}
            swap = series["swap"] * node.parent.swap_hedge
        flow = series["flow"] + swap + node.top_up + lent
        node.assets = pyo.Expression(expr=sum(node.before.values()) + flow)
        if self._owes(node):
            node.shortfall = pyo.Var(within=pyo.NonNegativeReals)
            node.funding = node.assets + node.shortfall >= series["liability"]
            declare_money(node, node.shortfall)
        if not node.is_leaf:
            self._trade(node, flow + node.rate * series["payroll"])
        reward = fund._goal.reward(node)
        charge = fund._charge and fund._charge * fund._payments.reward(node)
        return charge if reward is None else reward + charge

    def _trade(self, node: Node, cash: Any) -> None:
        assets, before, c = self.data.assets, node.before, self._by_asset(self.data.costs)
        hold, buy, sell = (pyo.Var(assets, within=pyo.NonNegativeReals) for _ in range(3))
        node.hold, node.buy, node.sell = hold, buy, sell
        node.inventory = {a: hold[a] - buy[a] + sell[a] == before[a] for a in assets}
        node.budget = sum((1 + c[a]) * buy[a] - (1 - c[a]) * sell[a] for a in assets) == cash
        # Without this, trades could cancel out at any size, and burn the whole fund to escape the weight rules.
        node.sell_only_what_is_held = sum(sell.values()) <= sum(before.values())
        declare_money(node, hold, buy, sell)

    def _add_sponsor_and_swaps(self, node: Node) -> None:
        fund, step = self.fund, self.fund.max_rate_change
        node.top_up = node.rate = node.swap_hedge = 0
        if fund._chooses_payments:
            node.top_up = pyo.Var(bounds=(0, fund.max_top_up))
            declare_money(node, node.top_up)
        if fund._has_a_sponsor and self.data.wage.any() and not node.is_leaf:
            _add_share(node, "rate", *fund._rate_bounds)
            earlier = fund.current_rate if node.is_root else node.parent.rate
            if fund._chooses_the_rate and step is not None and earlier is not None:
                node.rate_change = pyo.inequality(-step, node.rate - earlier, step)
        if any(fund._hedge_bounds) and not node.is_leaf:
            _add_share(node, "swap_hedge", *fund._hedge_bounds)

    def _by_asset(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.data.assets, values.tolist(), strict=True))

    def _owes(self, node: Node) -> bool:
        """Asking the node itself takes a call for each, so that is left for a stage whose nodes differ."""
        empty = np.isnan(self.data.liability[self.data.tree.at(node.stage)])
        return not (empty[0] if empty.min() == empty.max() else math.isnan(node.series["liability"]))


def _add_share(node: Node, name: str, low: float, high: float) -> None:
    """It is chosen at this node, unless its bounds leave no choice."""
    setattr(node, name, share := pyo.Var(bounds=(low, high), initialize=low))
    share.fixed = low == high
