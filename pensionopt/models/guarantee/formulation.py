"""The guarantee as Pyomo models: the weights alone, the paper's split program, and the general recursions."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pyomo.core as pyo

from pensionopt.arrays import Flags, Floats
from pensionopt.modelling.formulation import DirectModel, Holding
from pensionopt.modelling.labels import add_constraints, declare_unit, label_set, linear, parents_of
from pensionopt.modelling.portfolios import set_values
from pensionopt.modelling.run import Run
from pensionopt.models.guarantee.cost import Cost
from pensionopt.models.guarantee.terms import Schedule
from pensionopt.solvers.compiler.direct import numpy_expression
from pensionopt.trees.returns import log_returns
from pensionopt.trees.tree import ScenarioTree

_FULL_MODEL_COMPONENTS = frozenset(
    {"node", "leaf", "eps_plus", "eps_minus", "H_plus", "H_minus", "w", "z"}
    | {"excess_return", "asset_growth", "liability_growth", "final_gap"}
    | {"settling_node", "portfolio_return", "credit", "assets", "account", "shortfall"}
    | {"earned", "credit_share", "credit_floor", "account_growth", "below_floor", "below_account"}
)


def weights_model(run: Run, by_period: bool, model: Any = None) -> Any:
    """`weight[asset]`, or `weight[period, asset]` with periods from 1: long-only, summing to 1, within the rules."""
    model, last = pyo.ConcreteModel("guarantee") if model is None else model, run.tree.stages
    model.asset = pyo.Set(initialize=run.assets)
    if by_period:
        model.period = pyo.RangeSet(last)
        model.weight = pyo.Var(model.period, model.asset, bounds=(0, 1), initialize=1 / len(run.assets))
        holdings = [Holding(range(t - 1, t), {a: model.weight[t, a] for a in run.assets}) for t in model.period]
    else:
        model.weight = pyo.Var(model.asset, bounds=(0, 1), initialize=1 / len(run.assets))
        holdings = [Holding(range(last), dict(model.weight))]
    add_constraints(model, "budget", {held.stages.start + 1: sum(held.weights.values()) == 1 for held in holdings})
    run.formulation(model).add_weight_rules(model, run.rules, holdings, last)
    return model


def direct_model(run: Run, by_period: bool, cost: Cost) -> Any:
    model = weights_model(run, by_period, DirectModel("guarantee", _FULL_MODEL_COMPONENTS))
    value = numpy_expression(model, "cost_function", cost, model.weight.values(), cost.value_alone)
    model.cost = pyo.Objective(expr=value)
    return model


def split_program(run: Run, by_period: bool, schedule: Schedule) -> Any:
    """The paper's Problem 1: each max becomes the difference of two non-negative parts. Its nodes are year ends."""
    model, tree, terms = weights_model(run, by_period), run.tree, schedule.terms
    leaves, probability = tree.nodes[tree.leaves], tree.by_label(tree.path_probability)
    year_of = {
        tree.nodes[year[-1]]: year for year in _years_so_far(run, schedule) if schedule.resets[run.tree.stage[year[-1]]]
    }
    model.node, model.leaf = label_set(list(year_of)), label_set(leaves)
    model.eps_plus, model.eps_minus = (pyo.Var(model.node, within=pyo.NonNegativeReals) for _ in range(2))
    model.H_plus, model.H_minus = (pyo.Var(model.leaf, within=pyo.NonNegativeReals) for _ in range(2))
    model.w, model.z = pyo.Var(model.leaf), pyo.Var(model.leaf)

    returns, weights = log_returns(run.tree, run.assets), _weights_by_stage(model, run)
    credited, g = (terms.participation * returns).tolist(), schedule.guaranteed.tolist()
    stage = run.tree.stage.tolist()
    paths = dict(zip(leaves, run.tree.paths()[1:].T, strict=True))
    every_weight = list(model.weight.values())

    def excess(node: Hashable) -> Any:
        year = year_of[node]
        share = linear([r for n in year for r in credited[n]], [w for n in year for w in weights[stage[n]]])
        return share - model.eps_plus[node] + model.eps_minus[node] == sum(g[stage[n]] for n in year)

    def earned(leaf: Hashable) -> Any:
        along = returns[paths[leaf]]
        return model.w[leaf] == linear((along if by_period else along.sum(axis=0)).ravel().tolist(), every_weight)

    def owed(leaf: Hashable) -> Any:
        year_ends = paths[leaf][schedule.resets[1:]].tolist()
        return model.z[leaf] == sum(g) + sum(model.eps_plus[tree.nodes[node]] for node in year_ends)

    def gap(leaf: Hashable) -> Any:
        return (
            pyo.log(terms.liability_share) + model.z[leaf] - model.w[leaf] == model.H_plus[leaf] - model.H_minus[leaf]
        )

    add_constraints(model, "excess_return", {node: excess(node) for node in year_of})
    add_constraints(model, "asset_growth", {leaf: earned(leaf) for leaf in leaves})
    add_constraints(model, "liability_growth", {leaf: owed(leaf) for leaf in leaves})
    add_constraints(model, "final_gap", {leaf: gap(leaf) for leaf in leaves})
    shortfall = (probability[n] * (pyo.exp(model.w[n]) * (pyo.exp(model.H_plus[n]) - 1)) for n in leaves)
    model.cost = pyo.Objective(expr=float(schedule.settled[-1]) * terms.initial_assets * sum(shortfall))
    return model


def recursion_program(run: Run, by_period: bool, schedule: Schedule) -> Any:
    """The assets and the members' account node by node, with each max as two inequalities."""
    model, tree, terms = weights_model(run, by_period), run.tree, schedule.terms
    later, parent, stage = tree.nodes[1:], parents_of(tree), tree.by_label(tree.stage)
    settling = [node for node in later if schedule.settled[stage[node]]]
    model.node, model.settling_node = label_set(later), label_set(settling)
    model.portfolio_return, model.credit, model.assets, model.account = (pyo.Var(model.node) for _ in range(4))
    model.shortfall = pyo.Var(model.settling_node, within=pyo.NonNegativeReals)
    declare_unit(model, schedule.money, model.assets, model.account, model.shortfall)

    log = log_returns(run.tree, run.assets)
    returns, weights = tree.by_label(log if terms.mixing == "log" else np.exp(log)), _weights_by_stage(model, run)
    growth = _floor_growth(run, schedule, log)
    floor_growth, deposit = tree.by_label(growth), tree.by_label(schedule.deposits[run.tree.stage])

    def earned(node: Hashable) -> Any:
        mixed = linear(returns[node], weights[stage[node]])
        own = model.portfolio_return[node] - float(schedule.jump[stage[node]])
        return (own if terms.mixing == "log" else pyo.exp(own)) == mixed

    def grown(balance: Any, opening: float, rate: Any, node: Hashable) -> Any:
        before = opening if stage[node] == 1 else balance[parent[node]]
        return balance[node] == before * pyo.exp(rate[node]) + deposit[node]

    opening = terms.liability_share * terms.initial_assets
    share = {n: _share(schedule, model.portfolio_return[n], floor_growth[n]) for n in later}
    add_constraints(model, "earned", {n: earned(n) for n in later})
    # Only where a year ends may the credit exceed the members' share, to lift the account to its floor.
    lifts = tree.by_label(_lifts(schedule)[run.tree.stage])
    add_constraints(
        model,
        "credit_share",
        {n: model.credit[n] >= share[n] if lifts[n] else model.credit[n] == share[n] for n in later},
    )
    if schedule.ratchets:
        floor = _add_yearly_floor(model, run, schedule, tree)
    else:
        floor = tree.by_label(_balances(run, schedule, opening, growth, growth)[1])
    if between := [n for n in settling if not schedule.resets[stage[n]]]:
        add_constraints(model, "below_floor", {n: model.shortfall[n] >= floor[n] - model.assets[n] for n in between})
    add_constraints(
        model,
        "asset_growth",
        {n: grown(model.assets, terms.initial_assets, model.portfolio_return, n) for n in later},
    )
    add_constraints(model, "account_growth", {n: grown(model.account, opening, model.credit, n) for n in later})
    add_constraints(
        model, "below_account", {n: model.shortfall[n] >= model.account[n] - model.assets[n] for n in settling}
    )
    weight = tree.by_label(run.tree.path_probability * schedule.settled[run.tree.stage])
    model.cost = pyo.Objective(expr=sum(weight[n] * model.shortfall[n] for n in settling))
    return model


def _add_yearly_floor(model: Any, run: Run, schedule: Schedule, tree: ScenarioTree) -> dict[Hashable, Any]:
    """Hold the account above its floor at each year's end. Returns the floor inside a year, where members leave."""
    terms, lifts, floors, rows = schedule.terms, _lifts(schedule), {}, {}
    for year in _years_so_far(run, schedule):
        node, stages = tree.nodes[year[-1]], run.tree.stage[year]
        g, deposits = schedule.guaranteed[stages], schedule.deposits[stages]
        if lifts[stages[-1]] and not deposits[:-1].any():
            rows[node] = sum(model.credit[tree.nodes[n]] for n in year) >= float(g.sum())
        elif lifts[stages[-1]] or schedule.settled[stages[-1]]:
            start = tree.nodes[tree.parent[year[0]]]
            opening = terms.liability_share * terms.initial_assets if start == tree.nodes[0] else model.account[start]
            floors[node] = opening * float(np.exp(g.sum())) + float(deposits @ np.exp(g.sum() - g.cumsum()))
            if lifts[stages[-1]]:
                rows[node] = model.account[node] >= floors[node]
    add_constraints(model, "credit_floor", rows)
    return floors


def start_from(model: Any, weights: Floats, run: Run, schedule: Schedule) -> None:
    """Give every variable of either full model the value that these weights imply."""
    tree, terms = run.tree, schedule.terms
    set_values(model.weight.values(), weights)
    log = log_returns(tree, run.assets)
    held = weights[np.maximum(tree.stage - 1, 0) % len(weights)]
    earned = _mix(log, held, terms.mixing) + schedule.jump[tree.stage]
    growth = _floor_growth(run, schedule, log)
    share = _share(schedule, earned, growth)
    if schedule.splits:
        excess, year_end = share - growth, schedule.resets[tree.stage]
        for stage in (np.flatnonzero(~schedule.resets[:-1]) + 1).tolist():  # add up each year so far
            excess[tree.at(stage)] += excess[tree.parent[tree.at(stage)]]
        leaves = tree.leaves
        w, z = (tree.along_paths(part)[leaves] for part in (earned, growth + year_end * np.maximum(excess, 0)))
        gap, yearly = np.log(terms.liability_share) + z - w, excess[year_end][1:]
        values = {"eps_plus": np.maximum(yearly, 0), "eps_minus": np.maximum(-yearly, 0), "w": w, "z": z}
        values |= {"H_plus": np.maximum(gap, 0), "H_minus": np.maximum(-gap, 0)}
    else:
        assets = _balances(run, schedule, terms.initial_assets, earned, earned)[0]
        account, floor = _balances(run, schedule, terms.liability_share * terms.initial_assets, share, growth)
        credit, lifted = share.copy(), _lifts(schedule)[tree.stage]
        credit[lifted] = np.log((account - schedule.deposits[tree.stage])[lifted] / account[tree.parent[lifted]])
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


def _lifts(schedule: Schedule) -> Flags:
    """The resets that find money in the account. The credit on an empty one would be free to grow without end."""
    paid_in = schedule.terms.initial_assets + schedule.deposits.cumsum()
    return schedule.resets & np.append(False, paid_in[:-1] > 0)


def _years_so_far(run: Run, schedule: Schedule) -> list[list[int]]:
    """For each node but the root, the nodes on the way to it since the last reset, itself last."""
    years: list[list[int]] = [[]]
    opens = schedule.resets[run.tree.stage].tolist()
    for node, parent in enumerate(run.tree.parent[1:].tolist(), 1):
        years.append([node] if opens[parent] else [*years[parent], node])
    return years[1:]


def _share(schedule: Schedule, earned: Any, floor_growth: Any) -> Any:
    """The members' share of a log return: of all of it, or of what it exceeds the benchmark's by."""
    participation = schedule.terms.participation
    return participation * earned + (0 if schedule.benchmark is None else (1 - participation) * floor_growth)


def _floor_growth(run: Run, schedule: Schedule, log: Floats) -> Floats:
    """The floor's log growth into each node."""
    tree, terms = run.tree, schedule.terms
    if schedule.benchmark is not None:
        return _mix(log, schedule.benchmark, terms.mixing) + schedule.benchmark_jump[tree.stage]
    if terms.real:
        return np.log1p(tree.series["inflation"]) * np.diff(tree.years, prepend=0)[tree.stage]
    return schedule.guaranteed[tree.stage] * (terms.guarantee != "money_safe")


def _mix(log: Floats, weights: Floats, mixing: str) -> Floats:
    return (log * weights).sum(axis=1) if mixing == "log" else np.log((np.exp(log) * weights).sum(axis=1))


def _balances(run: Run, schedule: Schedule, opening: float, credit: Floats, growth: Floats) -> Floats:
    """An account and its floor at each node, from their log growth."""
    tree, rates = run.tree, np.array([credit, growth])
    both = np.full((2, len(tree)), opening)
    for stage in range(1, tree.stages + 1):
        nodes = tree.at(stage)
        grown = both[:, tree.parent[nodes]] * np.exp(rates[:, nodes]) + schedule.deposits[stage]
        both[:, nodes] = grown.max(axis=0) if schedule.resets[stage] else grown
    return both
