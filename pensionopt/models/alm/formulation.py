"""The fund's books as a Pyomo model: trading, the sponsor's payments, and funding."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.core as pyo

from pensionopt.modelling.labels import add_constraints, declare_unit, label_set, linear, values_of
from pensionopt.modelling.portfolios import set_values
from pensionopt.models.alm.fund import Fund
from pensionopt.models.alm.plan import Plan, as_weights, follow
from pensionopt.models.alm.scenarios import Scenarios


class Books:
    """The model, and its components by position: `hold[n]` lists node n's variables in the order of the assets.

    With `rescue`, free money may be added at any node, to find where a fund runs dry.
    """

    def __init__(self, fund: Fund, scenarios: Scenarios, rescue: bool = False) -> None:
        self.fund, self.scenarios = fund, scenarios
        self.model = model = pyo.ConcreteModel("alm")
        self._labels, self._parent = list(scenarios.nodes), scenarios.parent.tolist()
        self._gross = scenarios.gross.tolist()
        model.asset = pyo.Set(initialize=scenarios.assets)
        model.node = label_set(self._labels)
        model.trading_node = label_set(self._labels[: len(scenarios.trading)])
        self.top_up: list[Any] = []
        self.rate: list[Any] = []
        self.hedge: list[Any] = []
        self._inflow: list[Any] = scenarios.flow.tolist()
        if fund._has_a_sponsor:
            self._add_sponsor()
        if any(fund._hedge_bounds):
            self._add_swaps()
        if rescue:
            self._add_inflow("rescue", None)
        self._add_trading()
        self._add_funding()

    def labelled(self, nodes: Iterable[int]) -> Iterable[tuple[Any, int]]:
        return ((self._labels[node], node) for node in nodes)

    def before(self, node: int) -> Any:
        """All the money in the assets on arriving at a node."""
        parent = self._parent[node]
        return float(self.scenarios.holdings.sum()) if parent < 0 else linear(self._gross[node], self.hold[parent])

    def held_before(self, node: int, asset: int) -> Any:
        parent = self._parent[node]
        return (
            float(self.scenarios.holdings[asset]) if parent < 0 else self._gross[node][asset] * self.hold[parent][asset]
        )

    def expected_final_assets(self) -> Any:
        """Summed by parent in NumPy, where a term for each leaf and asset would take Pyomo far longer."""
        scenarios = self.scenarios
        leaves, parents = scenarios.leaves, scenarios.among(scenarios.last - 1)
        weights = np.zeros((len(scenarios.trading), len(scenarios.assets)))
        np.add.at(weights, scenarios.parent[leaves], scenarios.probability[leaves, None] * scenarios.gross[leaves])
        grown = linear(
            weights[parents].ravel().tolist(), (variable for node in parents for variable in self.hold[node])
        )
        paid_in = linear(scenarios.probability[leaves].tolist(), self.top_up[leaves]) if self.top_up else 0
        by_parent = np.bincount(scenarios.parent[leaves], (scenarios.probability * scenarios.swap)[leaves])[parents]
        swaps = linear(by_parent.tolist(), self.hedge[parents.start :]) if self.hedge else 0
        return grown + paid_in + swaps + float(scenarios.probability[leaves] @ scenarios.flow[leaves])

    def read_plan(self, as_solved: bool = False) -> Plan:
        """The plan that the solved decisions make. `as_solved` takes the holdings on trust."""
        scenarios = self.scenarios
        hold = values_of(self.model.hold).reshape(len(scenarios.trading), -1)
        rate = values_of(self.model.rate) if self.rate else np.zeros(len(hold))
        top_up = values_of(self.model.top_up) if self.top_up else np.zeros(len(scenarios.parent))
        top_up[top_up < 1e-9 * scenarios.size] = 0
        rate[np.abs(rate) < 1e-8] = 0
        hedge = values_of(self.model.swap_hedge) if self.hedge else np.zeros(len(hold))
        hedge[np.abs(hedge) < 1e-8] = 0
        if as_solved:
            return Plan(scenarios, hold, rate, top_up, hedge)
        return follow(scenarios, as_weights(hold), rate, hedge, top_up)

    def write_plan(self, plan: Plan) -> None:
        """Give the variables a plan's values: as a start, or to measure the rules against it."""
        model = self.model
        values = {"hold": plan.hold, "buy": np.maximum(plan.trade, 0), "sell": np.maximum(-plan.trade, 0)}
        values |= {"rate": plan.rate, "top_up": plan.top_up, "shortfall": plan.shortfall[self._owing]}
        values["swap_hedge"] = plan.hedge
        for name, numbers in values.items():
            if model.component(name) is not None:
                set_values(model.component(name).values(), numbers)

    def _add_inflow(self, name: str, most: float | None) -> list[Any]:
        """Money that may be paid in at every node."""
        variable = pyo.Var(self.model.node, bounds=(0, most))
        self.model.add_component(name, variable)
        declare_unit(self.model, self.scenarios.size, variable)
        self._inflow = [flow + extra for flow, extra in zip(self._inflow, variable.values(), strict=True)]
        return list(variable.values())

    def _add_choice(self, name: str, low: float, high: float) -> list[Any]:
        """A share that is chosen at each trading node, unless its bounds leave no choice."""
        variable = pyo.Var(self.model.trading_node, bounds=(low, high), initialize=low)
        self.model.add_component(name, variable)
        if low == high:
            variable.fix()
        return list(variable.values())

    def _add_swaps(self) -> None:
        self.hedge = self._add_choice("swap_hedge", *self.fund._hedge_bounds)
        for n, swap in enumerate(self.scenarios.swap.tolist()):
            if self._parent[n] >= 0:
                self._inflow[n] += swap * self.hedge[self._parent[n]]

    def _add_sponsor(self) -> None:
        model, fund, scenarios = self.model, self.fund, self.scenarios
        if fund.objective == "cost":
            self.top_up = self._add_inflow("top_up", fund.max_top_up)
        if not scenarios.wage.any():
            return
        self.rate = rate = self._add_choice("rate", *fund._rate_bounds)
        if (step := fund.max_rate_change) is not None and fund._chooses_the_rate:
            earlier = [rate[parent] if parent >= 0 else fund.current_rate for parent in self._parent[: len(rate)]]
            nodes = (node for node in scenarios.trading if earlier[node] is not None)
            add_constraints(
                model, "rate_change", {label: (-step, rate[n] - earlier[n], step) for label, n in self.labelled(nodes)}
            )

    def _add_trading(self) -> None:
        model, scenarios = self.model, self.scenarios
        model.hold, model.buy, model.sell = (
            pyo.Var(model.trading_node, model.asset, within=pyo.NonNegativeReals) for _ in range(3)
        )
        declare_unit(model, scenarios.size, model.hold, model.buy, model.sell)
        count, costs = len(scenarios.assets), scenarios.costs.tolist()
        self.hold, self.buy, self.sell = (
            [flat[start : start + count] for start in range(0, len(flat), count)]
            for flat in (list(variable.values()) for variable in (model.hold, model.buy, model.sell))
        )
        prices = [1 + cost for cost in costs] + [cost - 1 for cost in costs]
        inventory, budget, owned = {}, {}, {}
        for label, n in self.labelled(scenarios.trading):
            hold, buy, sell = self.hold[n], self.buy[n], self.sell[n]
            for k, asset in enumerate(scenarios.assets):
                inventory[label, asset] = hold[k] - buy[k] + sell[k] == self.held_before(n, k)
            # Without this, trades could cancel out at any size, and burn the whole fund to escape the weight rules.
            owned[label] = sum(sell) <= self.before(n)
            contribution = float(scenarios.wage[n]) * self.rate[n] if self.rate else 0
            budget[label] = linear(prices, buy + sell) == self._inflow[n] + contribution
        add_constraints(model, "inventory", inventory)
        add_constraints(model, "budget", budget)
        add_constraints(model, "sell_only_what_is_held", owned)

    def _add_funding(self) -> None:
        model, scenarios = self.model, self.scenarios
        model.assets = pyo.Expression(pyo.Any)
        for n, label in enumerate(self._labels):
            model.assets[label] = self.before(n) + self._inflow[n]
        self.assets = list(model.assets.values())
        self._owing = np.flatnonzero(~np.isnan(scenarios.liability))
        owing, liability = self._owing.tolist(), scenarios.liability.tolist()
        model.liability_node = label_set([self._labels[n] for n in owing])
        model.shortfall = pyo.Var(model.liability_node, within=pyo.NonNegativeReals)
        declare_unit(model, scenarios.size, model.shortfall)
        self.shortfall = dict(zip(owing, model.shortfall.values(), strict=True))
        covered = {label: self.assets[n] + self.shortfall[n] >= liability[n] for label, n in self.labelled(owing)}
        add_constraints(model, "funding", covered)
