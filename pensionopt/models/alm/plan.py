"""A plan played along the scenarios from its decisions alone: the source of every figure that is reported."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pensionopt.arrays import Flags, Floats
from pensionopt.models.alm.scenarios import Scenarios

# Solvers park nodes exactly on a line, so a miss smaller than this share of the liability is none.
ON_THE_LINE = 1e-6

# The weights at the nodes of a stage, from their funding ratios.
Strategy = Callable[[int, Floats], Floats]


@dataclass(frozen=True, eq=False)
class Plan:
    """`hold`, `rate` and `hedge` have a row for each trading node, `top_up` for every node."""

    scenarios: Scenarios
    hold: Floats
    rate: Floats
    top_up: Floats
    hedge: Floats

    @cached_property
    def flow(self) -> Floats:
        return flow_with_swaps(self.scenarios, self.hedge)

    @cached_property
    def before(self) -> Floats:
        """The money in each asset on arriving at each node."""
        scenarios = self.scenarios
        before = scenarios.gross * self.hold[scenarios.parent]
        before[scenarios.at(0)] = scenarios.holdings
        return before

    @cached_property
    def assets(self) -> Floats:
        return self.before.sum(axis=1) + self.flow + self.top_up

    @cached_property
    def trade(self) -> Floats:
        """Purchases, or below 0 sales: one asset is never both."""
        trade = self.hold - self.before[: len(self.hold)]
        return np.where(np.abs(trade) > 1e-8 * self.scenarios.size, trade, 0.0)

    @property
    def weights(self) -> Floats:
        return as_weights(self.hold)

    @property
    def shortfall(self) -> Floats:
        return np.maximum(self.scenarios.liability - self.assets, 0)

    @property
    def funding_ratio(self) -> Floats:
        liability = self.scenarios.liability
        return self.assets / np.where(liability > 0, liability, np.nan)

    @property
    def hedge_ratio(self) -> Floats | None:
        """At each trading node, what bonds and swaps lose from a small rise in the curve, over what the payments do."""
        if (exposure := self.scenarios.exposure) is None:
            return None
        count = len(self.hold)
        hedged = np.vecdot(self.hold, exposure.bonds[:count]) + self.hedge * exposure.swaps[:count]
        return hedged / np.where(exposure.payments[:count] > 0, exposure.payments[:count], np.nan)

    @property
    def ever_underfunded(self) -> Flags:
        """For each leaf, whether A < L at some node after the root, before that node's top-up."""
        scenarios = self.scenarios
        short = self.assets - self.top_up < (1 - ON_THE_LINE) * scenarios.liability
        return scenarios.summed_to_leaves(1.0 * (short & (scenarios.stage > 0))) > 0

    def below(self, ratio: float) -> Flags:
        return self.assets < (ratio - ON_THE_LINE) * self.scenarios.liability

    @property
    def runs_dry(self) -> Flags:
        """The trading nodes at which selling everything does not pay what is due."""
        scenarios, count = self.scenarios, len(self.hold)
        cash = self.flow[:count] + self.top_up[:count] + self.rate * scenarios.wage[:count]
        return self.before[:count] @ (1 - scenarios.costs) + cash < -1e-6 * scenarios.size


def flow_with_swaps(scenarios: Scenarios, hedge: Floats) -> Floats:
    return scenarios.flow + hedge[np.maximum(scenarios.parent, 0)] * scenarios.swap


def follow(
    scenarios: Scenarios,
    weights: Floats | Strategy,
    rate: Floats | float,
    hedge: Floats | float,
    top_up: Floats | None = None,
) -> Plan:
    """Trade to these weights at each trading node, spending exactly the money there is."""
    count = len(scenarios.trading)
    rate, hedge = rate + np.zeros(count), hedge + np.zeros(count)
    top_up = np.zeros(len(scenarios.parent)) if top_up is None else top_up
    hold, flow = np.empty((count, len(scenarios.assets))), flow_with_swaps(scenarios, hedge)
    for stage in range(scenarios.last):
        nodes = scenarios.at(stage)
        before = scenarios.gross[nodes] * hold[scenarios.parent[nodes]] if stage else scenarios.holdings[None]
        cash = flow[nodes] + top_up[nodes] + rate[nodes] * scenarios.wage[nodes]
        if callable(weights):
            owed = np.where(scenarios.liability[nodes] > 0, scenarios.liability[nodes], np.nan)
            wanted = weights(stage, (before.sum(axis=1) + flow[nodes] + top_up[nodes]) / owed)
        else:
            wanted = weights[nodes]
        hold[nodes] = rebalance(before, cash, wanted, scenarios.costs)
    return Plan(scenarios, hold, rate, top_up, hedge)


def rebalance(before: Floats, cash: Floats, weights: Floats, costs: Floats) -> Floats:
    """The holdings with these weights that `before` and `cash` can pay for; nothing where they cannot pay at all.

    The bill is convex and piecewise linear in the total, so Newton's method from above is exact in a step per asset.
    """
    total = before.sum(axis=1) + cash
    for _ in range(len(costs) + 1):
        trade = weights * total[:, None] - before
        price = 1 + costs * np.where(trade > 0, 1, -1)
        total = total - ((price * trade).sum(axis=1) - cash) / (price * weights).sum(axis=1)
    return weights * np.maximum(total, 0)[:, None]


def as_weights(hold: Floats) -> Floats:
    """Each row's shares, without a solver's dust. A row with nothing in it gets equal ones."""
    cleaned = np.where(hold > 1e-9 * hold.sum(axis=1, keepdims=True).clip(0), hold, 0.0)
    cleaned[cleaned.sum(axis=1) == 0] = 1
    return cleaned / cleaned.sum(axis=1, keepdims=True)


def cvar(losses: Floats, probability: Floats, level: float) -> tuple[float, float]:
    """The mean of the worst 1 - level of the losses, and the quantile at which they begin."""
    order = np.argsort(losses)
    threshold = losses[order[min(int(np.searchsorted(np.cumsum(probability[order]), level)), len(order) - 1)]]
    return float(threshold + probability @ np.maximum(losses - threshold, 0) / (1 - level)), float(threshold)
