"""The plan as a linear program on a recombining lattice."""

from typing import Any

import networkx as nx
import numpy as np
import pyomo.core as pyo

from pensionopt.modelling.labels import add_constraints, declare_unit, linear
from pensionopt.models.superhedge.trinomial.terms import ClaimSchedule

ROOT = (0, 0, 0)


def lattice(schedule: ClaimSchedule) -> nx.DiGraph:
    """A node counts the good, medium and bad years so far, and carries its `year`, the stock's `price` and `wage`."""
    terms, graph = schedule.terms, nx.DiGraph()
    nodes = [
        (good, medium, year - good - medium)
        for year in range(schedule.years + 1)
        for good in range(year + 1)
        for medium in range(year - good + 1)
    ]
    prices = terms.initial_price * ((schedule.cash + schedule.excess) ** np.array(nodes)).prod(axis=1)
    wages = terms.initial_wage * (schedule.wage ** np.array(nodes)).prod(axis=1)
    for node, price, wage in zip(nodes, prices.tolist(), wages.tolist(), strict=True):
        graph.add_node(node, year=sum(node), price=price, wage=wage)
    for good, medium, bad in nodes:
        if good + medium + bad < schedule.years:
            children = (good + 1, medium, bad), (good, medium + 1, bad), (good, medium, bad + 1)
            graph.add_edges_from(((good, medium, bad), child) for child in children)
    return graph


def lattice_program(schedule: ClaimSchedule, value_per_wage: float) -> Any:
    """`value[node]`, before the node's claim, and `shares[node]` cover every next step.

    `value_per_wage` is a typical size, and sets only the units in which the solver works.
    """
    model, graph, leaving = pyo.ConcreteModel("trinomial"), lattice(schedule), schedule.terms.exit
    year, price, wage = (dict(graph.nodes(data=name)) for name in ("year", "price", "wage"))
    inner = [node for node in graph if year[node] < schedule.years]
    model.node, model.trading_node = pyo.Set(initialize=list(graph), dimen=3), pyo.Set(initialize=inner, dimen=3)
    model.value, model.shares = pyo.Var(model.node), pyo.Var(model.trading_node)
    value, shares = dict(model.value.items()), dict(model.shares.items())
    cash, claim, exit_benefit = schedule.cash, schedule.claim.tolist(), schedule.exit_benefit.tolist()

    def gain(node: Any, child: Any) -> float:
        """Of one share over cash, with rounding error taken out."""
        return round(price[child] / price[node] - cash, 13) * price[node]

    def cover(node: Any, child: Any) -> Any:
        left = linear((cash, gain(node, child), -1.0), (value[node], shares[node], value[child]))
        return left >= cash * claim[year[node]] * wage[node]

    def cover_exit(node: Any, per_share: float) -> Any:
        left = linear((cash, per_share), (value[node], shares[node]))
        return left >= (cash * claim[year[node]] + exit_benefit[year[node]]) * wage[node]

    for node in graph.nodes - inner:
        value[node].fix(claim[-1] * wage[node])
    add_constraints(model, "cover", {(*node, *child): cover(node, child) for node, child in graph.edges})
    if leaving and leaving.hedge == "any":
        add_constraints(model, "cover_exit", {(*n, *child): cover_exit(n, gain(n, child)) for n, child in graph.edges})
    elif leaving:
        add_constraints(model, "cover_exit", {node: cover_exit(node, 0.0) for node in inner})
    model.least_capital = pyo.Objective(expr=value[ROOT])

    # Wages and prices drift far apart across a long lattice, so each node has units of its own.
    largest_move = np.abs(schedule.excess).max()
    for node in inner:
        declare_unit(model, value_per_wage * wage[node], value[node])
        declare_unit(model, value_per_wage * wage[node] / (largest_move * price[node]), shares[node])
    return model
