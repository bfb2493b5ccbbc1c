"""A plan played along the scenarios from its decisions alone: the source of every figure that is reported."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pensionopt.arrays import Flags, Floats
from pensionopt.models.alm.scenarios import Scenarios

# Solvers park nodes exactly on a line, so a miss smaller than this share of the liability is none.
ON_THE_LINE = 1e-6


@dataclass(frozen=True, eq=False)
class Plan:
    """`hold` and `rate` have a row for each trading node, `top_up` for every node."""

    scenarios: Scenarios
    hold: Floats
    rate: Floats
    top_up: Floats

    @cached_property
    def before(self) -> Floats:
        """The money in each asset on arriving at each node."""
        scenarios = self.scenarios
        before = scenarios.gross * self.hold[scenarios.parent]
        before[scenarios.at(0)] = scenarios.holdings
        return before

    @cached_property
    def assets(self) -> Floats:
        return self.before.sum(axis=1) + self.scenarios.flow + self.top_up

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

    def below(self, ratio: float) -> Flags:
        return self.assets < (ratio - ON_THE_LINE) * self.scenarios.liability

    @property
    def runs_dry(self) -> Flags:
        """The trading nodes at which selling everything does not pay what is due."""
        scenarios, count = self.scenarios, len(self.hold)
        cash = scenarios.flow[:count] + self.top_up[:count] + self.rate * scenarios.wage[:count]
        return self.before[:count] @ (1 - scenarios.costs) + cash < -1e-6 * scenarios.size


def follow(scenarios: Scenarios, weights: Floats, rate: Floats | None = None, top_up: Floats | None = None) -> Plan:
    """Trade to these weights at each trading node, spending exactly the money there is."""
    rate = np.zeros(len(weights)) if rate is None else rate
    top_up = np.zeros(len(scenarios.parent)) if top_up is None else top_up
    hold = np.empty_like(weights)
    for stage in range(scenarios.last):
        nodes = scenarios.at(stage)
        before = scenarios.gross[nodes] * hold[scenarios.parent[nodes]] if stage else scenarios.holdings[None]
        cash = scenarios.flow[nodes] + top_up[nodes] + rate[nodes] * scenarios.wage[nodes]
        hold[nodes] = rebalance(before, cash, weights[nodes], scenarios.costs)
    return Plan(scenarios, hold, rate, top_up)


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
