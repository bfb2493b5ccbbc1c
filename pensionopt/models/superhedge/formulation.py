"""Super-hedging on a tree as a linear program."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pyomo.core as pyo

from pensionopt.arrays import Floats
from pensionopt.modelling.labels import Labelled, add_constraints, declare_unit, label_set, linear, values_of
from pensionopt.models.superhedge.ledger import Ledger


def hedging_program(ledger: Ledger) -> Any:
    """The least `capital` whose `cash` is negative at no leaf. A leaf holds nothing, so it has no `hold`."""
    model, tree = pyo.ConcreteModel("superhedge"), Labelled(ledger.tree)
    model.asset = pyo.Set(initialize=ledger.assets)
    model.node, model.trading_node = label_set(tree.nodes), label_set(tree.inner)
    model.capital, model.cash = pyo.Var(), pyo.Var(model.node)
    model.hold = pyo.Var(model.trading_node, model.asset, bounds=(0 if ledger.long_only else None, None))
    for leaf in tree.leaves:
        model.cash[leaf].setlb(0)
    model.claim = pyo.Param(model.node, initialize=tree.of(ledger.claim), mutable=True)

    hold, cash = _by_node(model.hold, tree.inner), dict(zip(tree.nodes, model.cash.values(), strict=True))
    claim = dict(zip(tree.nodes, model.claim.values(), strict=True))
    growth, cash_growth = tree.of(ledger.growth), tree.of(ledger.cash_growth)
    costs = _add_trading_costs(model, tree, ledger) if ledger.transaction_cost else {}

    def budget(node: Hashable) -> Any:
        """What the fund brings to the node, less what it keeps and what it pays to trade, meets the claim."""
        if node == tree.root:
            brings = [1.0], [model.capital]
        else:
            brings = [cash_growth[node], *growth[node]], [cash[tree.parent[node]], *hold[tree.parent[node]]]
        keeps = [cash[node], *hold.get(node, ())]
        rates, traded = costs.get(node, ((), ()))
        factors = [*brings[0], *[-1.0] * len(keeps), *(-rate for rate in rates)]
        return linear(factors, [*brings[1], *keeps, *traded]) == claim[node]

    add_constraints(model, "budget", {node: budget(node) for node in tree.nodes})
    model.least_capital = pyo.Objective(expr=model.capital)
    declare_unit(model, ledger.money, *model.component_objects(pyo.Var))
    return model


def with_claims(model: Any, ledger: Ledger) -> Any:
    for parameter, claim in zip(model.claim.values(), ledger.claim.tolist(), strict=True):
        parameter.set_value(claim)
    return model


def seek_smallest_positions(model: Any, ledger: Ledger) -> None:
    """Turn a solved program into the search, among hedges that need no more capital, for the one that holds least."""
    model.capital.fix()
    model.least_capital.deactivate()
    model.exposure = pyo.Var(model.trading_node, model.asset, bounds=(0, None))
    _bound_size(model, "exposure", list(model.hold.values()))
    model.least_exposure = pyo.Objective(expr=pyo.quicksum(model.exposure.values()))
    declare_unit(model, ledger.money, model.exposure)


def holdings(model: Any, ledger: Ledger) -> Floats:
    """The solved `hold`, with a row for every node."""
    hold = np.zeros_like(ledger.growth)
    hold[: len(model.trading_node)] = values_of(model.hold).reshape(-1, len(ledger.assets))
    return hold


def _add_trading_costs(model: Any, tree: Labelled, ledger: Ledger) -> dict[Hashable, tuple[list[float], list[Any]]]:
    """Add the trades, and return each node's cost as rates and the amounts that they apply to."""
    closing = tree.at(ledger.tree.stages - 1)
    model.closing_node = label_set(closing)
    model.buy, model.sell = (pyo.Var(model.trading_node, model.asset, bounds=(0, None)) for _ in range(2))
    # A leaf closes its parent's positions, so one bound on their size serves all the parent's leaves.
    model.position_size = pyo.Var(model.closing_node, model.asset, bounds=(0, None))
    hold, buy, sell = (_by_node(variable, tree.inner) for variable in (model.hold, model.buy, model.sell))
    size, growth = _by_node(model.position_size, closing), tree.of(ledger.growth)
    columns = list(enumerate(ledger.assets))

    def trade(node: Hashable, i: int) -> Any:
        before = 0 if node == tree.root else growth[node][i] * hold[tree.parent[node]][i]
        return hold[node][i] - before - buy[node][i] + sell[node][i] == 0

    add_constraints(model, "trade", {(node, asset): trade(node, i) for node in tree.inner for i, asset in columns})
    _bound_size(model, "position_size", [amount for node in closing for amount in hold[node]])
    rate = ledger.transaction_cost
    return {node: ([rate] * 2 * len(columns), buy[node] + sell[node]) for node in tree.inner} | {
        leaf: ([rate * factor for factor in growth[leaf]], size[tree.parent[leaf]]) for leaf in tree.leaves
    }


def _bound_size(model: Any, name: str, amounts: list[Any]) -> None:
    """Keep each entry of the variable `name` at or above the absolute value of its amount."""
    pairs = list(zip(model.component(name).items(), amounts, strict=True))
    add_constraints(model, f"long_{name}", {index: size >= amount for (index, size), amount in pairs})
    add_constraints(model, f"short_{name}", {index: size >= -amount for (index, size), amount in pairs})


def _by_node(variable: Any, nodes: list[Hashable]) -> dict[Hashable, list[Any]]:
    """For each node, the variable's entries in the order of the assets."""
    entries = list(variable.values())
    count = len(entries) // len(nodes)
    return {node: entries[row * count : (row + 1) * count] for row, node in enumerate(nodes)}
