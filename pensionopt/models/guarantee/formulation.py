"""The guarantee as Pyomo models: the weights alone, the paper's split program, and the general recursions."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pyomo.core as pyo

from pensionopt.arrays import Floats
from pensionopt.modelling.labels import Labelled, add_constraints, declare_unit, label_set, linear
from pensionopt.modelling.portfolios import set_values
from pensionopt.modelling.run import Run
from pensionopt.models.guarantee.cost import Cost
from pensionopt.models.guarantee.terms import Schedule
from pensionopt.rules.constraints import Holding, add_weight_rules
from pensionopt.solvers.direct import numpy_expression
from pensionopt.trees.returns import log_returns

FULL_MODEL_COMPONENTS = frozenset(
    {"node", "leaf", "eps_plus", "eps_minus", "H_plus", "H_minus", "w", "z"}
    | {"excess_return", "asset_growth", "liability_growth", "final_gap"}
    | {"settling_node", "portfolio_return", "credit", "assets", "account", "shortfall"}
    | {"earned", "credit_share", "credit_floor", "account_growth", "below_floor", "below_account"}
)


def weights_model(run: Run, by_period: bool) -> Any:
    """`weight[asset]`, or `weight[period, asset]` with periods from 1: long-only, summing to 1, within the rules."""
    model, last = pyo.ConcreteModel("guarantee"), run.tree.stages
    model.asset = pyo.Set(initialize=run.assets)
    if by_period:
        model.period = pyo.RangeSet(last)
        model.weight = pyo.Var(model.period, model.asset, bounds=(0, 1), initialize=1 / len(run.assets))
        holdings = [Holding(range(t - 1, t), {a: model.weight[t, a] for a in run.assets}) for t in model.period]
    else:
        model.weight = pyo.Var(model.asset, bounds=(0, 1), initialize=1 / len(run.assets))
        holdings = [Holding(range(last), dict(model.weight))]
    add_constraints(model, "budget", {held.stages.start + 1: sum(held.amounts.values()) == 1 for held in holdings})
    add_weight_rules(model, run.rules, holdings, last)
    return model


def direct_model(run: Run, by_period: bool, cost: Cost) -> Any:
    model = weights_model(run, by_period)
    model.cost = pyo.Objective(expr=numpy_expression(model, "cost_function", cost, model.weight.values()))
    return model


def split_program(run: Run, by_period: bool, schedule: Schedule) -> Any:
    """The paper's Problem 1: each max becomes the difference of two non-negative parts."""
    model, tree, terms = weights_model(run, by_period), Labelled(run.tree), schedule.terms
    model.node, model.leaf = label_set(tree.later), label_set(tree.leaves)
    model.eps_plus, model.eps_minus = (pyo.Var(model.node, within=pyo.NonNegativeReals) for _ in range(2))
    model.H_plus, model.H_minus = (pyo.Var(model.leaf, within=pyo.NonNegativeReals) for _ in range(2))
    model.w, model.z = pyo.Var(model.leaf), pyo.Var(model.leaf)

    returns, weights = log_returns(run.tree, run.assets), _weights_by_stage(model, run)
    credited, g = tree.of(terms.participation * returns), schedule.guaranteed.tolist()
    paths = dict(zip(tree.leaves, run.tree._paths()[1:].T, strict=True))
    every_weight = list(model.weight.values())

    def excess(node: Hashable) -> Any:
        stage = tree.stage[node]
        return linear(credited[node], weights[stage]) - model.eps_plus[node] + model.eps_minus[node] == g[stage]

    def earned(leaf: Hashable) -> Any:
        along = returns[paths[leaf]]
        return model.w[leaf] == linear((along if by_period else along.sum(axis=0)).ravel().tolist(), every_weight)

    def owed(leaf: Hashable) -> Any:
        return model.z[leaf] == sum(g) + sum(model.eps_plus[tree.nodes[node]] for node in paths[leaf].tolist())

    def gap(leaf: Hashable) -> Any:
        return (
            pyo.log(terms.liability_share) + model.z[leaf] - model.w[leaf] == model.H_plus[leaf] - model.H_minus[leaf]
        )

    add_constraints(model, "excess_return", {node: excess(node) for node in tree.later})
    add_constraints(model, "asset_growth", {leaf: earned(leaf) for leaf in tree.leaves})
    add_constraints(model, "liability_growth", {leaf: owed(leaf) for leaf in tree.leaves})
    add_constraints(model, "final_gap", {leaf: gap(leaf) for leaf in tree.leaves})
    shortfall = (tree.probability[n] * (pyo.exp(model.w[n]) * (pyo.exp(model.H_plus[n]) - 1)) for n in tree.leaves)
    model.cost = pyo.Objective(expr=float(schedule.settled[-1]) * terms.initial_assets * sum(shortfall))
    return model


def recursion_program(run: Run, by_period: bool, schedule: Schedule) -> Any:
    """The assets and the members' account node by node, with each max as two inequalities."""
    model, tree, terms = weights_model(run, by_period), Labelled(run.tree), schedule.terms
    settling = [node for node in tree.later if schedule.settled[tree.stage[node]]]
    model.node, model.settling_node = label_set(tree.later), label_set(settling)
    model.portfolio_return, model.credit, model.assets, model.account = (pyo.Var(model.node) for _ in range(4))
    model.shortfall = pyo.Var(model.settling_node, within=pyo.NonNegativeReals)
    declare_unit(model, schedule.money, model.assets, model.account, model.shortfall)

    log = log_returns(run.tree, run.assets)
    returns, weights = tree.of(log if terms.mixing == "log" else np.exp(log)), _weights_by_stage(model, run)
    g, deposit, floor = (tree.of(values) for values in _node_terms(run, schedule, log))

    def earned(node: Hashable) -> Any:
        mixed = linear(returns[node], weights[tree.stage[node]])
        own = model.portfolio_return[node] - float(schedule.jump[tree.stage[node]])
        return (own if terms.mixing == "log" else pyo.exp(own)) == mixed

    def grown(balance: Any, opening: float, growth: Any, node: Hashable) -> Any:
        before = opening if tree.parent[node] == tree.root else balance[tree.parent[node]]
        return balance[node] == before * pyo.exp(growth[node]) + deposit[node]

    opening = terms.liability_share * terms.initial_assets
    share = {n: terms.participation * model.portfolio_return[n] for n in tree.later}
    add_constraints(model, "earned", {n: earned(n) for n in tree.later})
    if terms.guarantee == "annual":
        add_constraints(model, "credit_share", {n: model.credit[n] >= share[n] for n in tree.later})
        add_constraints(model, "credit_floor", {n: model.credit[n] >= g[n] for n in tree.later})
    else:
        add_constraints(model, "credit_share", {n: model.credit[n] == share[n] for n in tree.later})
        add_constraints(model, "below_floor", {n: model.shortfall[n] >= floor[n] - model.assets[n] for n in settling})
    add_constraints(
        model,
        "asset_growth",
        {n: grown(model.assets, terms.initial_assets, model.portfolio_return, n) for n in tree.later},
    )
    add_constraints(model, "account_growth", {n: grown(model.account, opening, model.credit, n) for n in tree.later})
    add_constraints(
        model, "below_account", {n: model.shortfall[n] >= model.account[n] - model.assets[n] for n in settling}
    )
    weight = tree.of(run.tree.path_probability * schedule.settled[run.tree.stage])
    model.cost = pyo.Objective(expr=sum(weight[n] * model.shortfall[n] for n in settling))
    return model


def start_from(model: Any, weights: Floats, run: Run, schedule: Schedule) -> None:
    """Give every variable of either full model the value that these weights imply."""
    tree, terms = run.tree, schedule.terms
    set_values(model.weight.values(), weights)
    log = log_returns(tree, run.assets)
    held = weights[np.maximum(tree.stage - 1, 0) % len(weights)]
    earned = _mix(log, held, terms.mixing) + schedule.jump[tree.stage]
    g, deposit, floor = _node_terms(run, schedule, log)
    excess = terms.participation * earned - g
    if schedule.splits:
        leaves = tree.at(tree.stages)
        w, z = (tree._along_paths(part)[leaves] for part in (earned, g + np.maximum(excess, 0)))
        gap = np.log(terms.liability_share) + z - w
        values = {"eps_plus": np.maximum(excess[1:], 0), "eps_minus": np.maximum(-excess[1:], 0), "w": w, "z": z}
        values |= {"H_plus": np.maximum(gap, 0), "H_minus": np.maximum(-gap, 0)}
    else:
        credit = g + (np.maximum(excess, 0) if terms.guarantee == "annual" else excess)
        assets = _balance(run, terms.initial_assets, earned, deposit)
        account = _balance(run, terms.liability_share * terms.initial_assets, credit, deposit)
        short = np.maximum(np.maximum(account, floor) - assets, 0)[schedule.settled[tree.stage] != 0]
        values = {"portfolio_return": earned[1:], "credit": credit[1:], "assets": assets[1:], "account": account[1:]}
        values["shortfall"] = short
    for name, start in values.items():
        set_values(model.component(name).values(), start)


def _weights_by_stage(model: Any, run: Run) -> dict[int, list[Any]]:
    """The weights that earn each stage's return."""
    every, count = list(model.weight.values()), len(run.assets)
    starts = {stage: (stage - 1) * count % len(every) for stage in range(1, run.tree.stages + 1)}
    return {stage: every[start : start + count] for stage, start in starts.items()}


def _node_terms(run: Run, schedule: Schedule, log: Floats) -> tuple[Floats, Floats, Floats]:
    """At each node: the guaranteed log return, the contribution, and the floor."""
    tree, terms = run.tree, schedule.terms
    g, deposit = schedule.guaranteed[tree.stage], schedule.deposits[tree.stage]
    growth: Floats
    if schedule.benchmark is not None:
        growth = _mix(log, schedule.benchmark, terms.mixing) + schedule.benchmark_jump[tree.stage]
    elif terms.real:
        growth = np.log1p(tree.series["inflation"]) * np.diff(tree.years, prepend=0)[tree.stage]
    else:
        growth = g * (terms.guarantee != "money_safe")
    return g, deposit, _balance(run, terms.liability_share * terms.initial_assets, growth, deposit)


def _mix(log: Floats, weights: Floats, mixing: str) -> Floats:
    return (log * weights).sum(axis=1) if mixing == "log" else np.log((np.exp(log) * weights).sum(axis=1))


def _balance(run: Run, opening: float, growth: Floats, deposit: Floats) -> Floats:
    tree, balance = run.tree, np.full(len(run.tree), opening)
    for stage in range(1, tree.stages + 1):
        nodes = tree.at(stage)
        balance[nodes] = balance[tree.parent[nodes]] * np.exp(growth[nodes]) + deposit[nodes]
    return balance
