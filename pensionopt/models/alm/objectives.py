"""The objectives of the stochastic program, each twice: in Pyomo for the solver, and in NumPy to judge any plan."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from pensionopt.arrays import Floats
from pensionopt.modelling.labels import add_constraints, declare_unit, label_set, linear
from pensionopt.modelling.portfolios import set_values
from pensionopt.models.alm.formulation import Books
from pensionopt.models.alm.fund import Fund
from pensionopt.models.alm.plan import Plan, cvar

_LEAST_FUNDING_RATIO = 1e-6


def add_objective(books: Books) -> None:
    model, objective = books.model, books.fund.objective
    model.leaf = label_set(list(books.scenarios.nodes)[books.scenarios.leaves])
    expression = {"surplus": _surplus, "mean_cvar": _mean_cvar, "utility": _utility, "cost": _cost}[objective](books)
    model.objective = pyo.Objective(expr=expression, sense=pyo.minimize if objective == "cost" else pyo.maximize)


def start_from(books: Books, plan: Plan) -> None:
    """A nonlinear solver needs a point at which the utility exists."""
    books.write_plan(plan)
    set_values(books.model.funding_ratio.values(), np.maximum(plan.funding_ratio[plan.scenarios.leaves], 0.5))


def by_path(fund: Fund, plan: Plan) -> Floats:
    """Each leaf's share in the objective, whose value is their mean. A ruined fund has a utility of minus infinity."""
    scenarios, leaves = plan.scenarios, plan.scenarios.leaves
    if fund.objective == "cost":
        paid = fund.top_up_penalty * plan.top_up
        paid[: len(plan.rate)] += plan.rate * scenarios.wage[: len(plan.rate)]
        return scenarios.summed_to_leaves(discount(fund, scenarios.years)[scenarios.stage] * paid)
    if fund.objective == "utility":
        return utility(fund, plan.funding_ratio[leaves])
    final = at_the_end(fund, plan.assets[leaves], scenarios.liability[leaves], scenarios.probability[leaves])
    if fund.objective == "mean_cvar":
        return final
    interim = np.where((scenarios.stage > 0) & (scenarios.stage < scenarios.last), np.nan_to_num(plan.shortfall), 0)
    return final - fund.interim_penalty * scenarios.summed_to_leaves(interim)


def at_the_end(fund: Fund, assets: Floats, liability: Floats, probability: Floats) -> Floats:
    """What the final surplus on each path adds to `surplus` or to `mean_cvar`."""
    if fund.objective == "mean_cvar":
        threshold = cvar(liability - assets, probability, fund.cvar_level)[1]
        tail = threshold + np.maximum(liability - assets - threshold, 0) / (1 - fund.cvar_level)
        return (1 - fund.cvar_weight) * (assets - liability) - fund.cvar_weight * tail
    final = fund.surplus_reward * (assets - liability)
    for below, extra in kinks(fund):
        final -= extra * np.maximum(below * liability - assets, 0)
    return final


def utility(fund: Fund, funding_ratio: Floats) -> Floats:
    with np.errstate(divide="ignore", over="ignore"):
        return _power(np.maximum(funding_ratio, 0), fund, np.log)


def value(fund: Fund, plan: Plan) -> float:
    probability = plan.scenarios.probability[plan.scenarios.leaves]
    return float(by_path(fund, plan)[probability > 0] @ probability[probability > 0])


def discount(fund: Fund, years: Floats) -> Floats:
    return (1 + fund.discount_rate) ** -years


def kinks(fund: Fund) -> list[tuple[float, float]]:
    """The funding ratios at which the penalty steps up, and by how much."""
    rates = [fund.surplus_reward, fund.shortfall_penalty, *(tier.penalty for tier in fund.shortfall_tiers)]
    return list(zip([1.0, *(tier.below for tier in fund.shortfall_tiers)], np.diff(rates).tolist(), strict=True))


def _power(ratio: Any, fund: Fund, log: Any) -> Any:
    exponent = 1 - (fund.risk_aversion or 0)
    return ratio**exponent / exponent if exponent else log(ratio)


def _expected_surplus(books: Books) -> Any:
    scenarios = books.scenarios
    return books.expected_final_assets() - float(
        scenarios.probability[scenarios.leaves] @ scenarios.liability[scenarios.leaves]
    )


def _mean(books: Books, nodes: range, variables: Any) -> Any:
    return linear(books.scenarios.probability[nodes].tolist(), variables)


def _surplus(books: Books) -> Any:
    """Since surplus = A - L + shortfall, the reward is on A - L and each kink adds a penalty."""
    model, fund, scenarios = books.model, books.fund, books.scenarios
    leaves, between, liability = (
        scenarios.among(scenarios.last),
        scenarios.among(1, scenarios.last - 1),
        scenarios.liability.tolist(),
    )
    (_, first), *deeper = kinks(fund)
    total = fund.surplus_reward * _expected_surplus(books) - first * _mean(
        books, leaves, (books.shortfall[n] for n in leaves)
    )
    if fund.interim_penalty and between:
        total -= fund.interim_penalty * _mean(books, between, (books.shortfall[n] for n in between))
    if deeper:
        model.tier = pyo.RangeSet(len(deeper))
        model.deep_shortfall = pyo.Var(model.tier, model.leaf, within=pyo.NonNegativeReals)
        declare_unit(model, scenarios.size, model.deep_shortfall)
        variables = iter(model.deep_shortfall.values())
        covered: dict[Any, Any] = {}
        for tier, (below, extra) in enumerate(deeper, 1):
            deep = {n: next(variables) for n in leaves}
            covered |= {
                (tier, label): books.assets[n] + deep[n] >= below * liability[n] for label, n in books.labelled(leaves)
            }
            total -= extra * _mean(books, leaves, deep.values())
        add_constraints(model, "deep_funding", covered)
    return total


def _mean_cvar(books: Books) -> Any:
    """Rockafellar and Uryasev's form of the CVaR."""
    model, fund, scenarios = books.model, books.fund, books.scenarios
    leaves, liability = scenarios.among(scenarios.last), scenarios.liability.tolist()
    model.value_at_risk = pyo.Var()
    model.tail_loss = pyo.Var(model.leaf, within=pyo.NonNegativeReals)
    declare_unit(model, scenarios.size, model.value_at_risk, model.tail_loss)
    loss = dict(zip(leaves, model.tail_loss.values(), strict=True))
    add_constraints(
        model,
        "tail",
        {label: books.assets[n] + model.value_at_risk + loss[n] >= liability[n] for label, n in books.labelled(leaves)},
    )
    tail = model.value_at_risk + _mean(books, leaves, loss.values()) / (1 - fund.cvar_level)
    return (1 - fund.cvar_weight) * _expected_surplus(books) - fund.cvar_weight * tail


def _utility(books: Books) -> Any:
    model, scenarios = books.model, books.scenarios
    leaves, liability, probability = (
        scenarios.among(scenarios.last),
        scenarios.liability.tolist(),
        scenarios.probability.tolist(),
    )
    model.funding_ratio = pyo.Var(model.leaf, bounds=(_LEAST_FUNDING_RATIO, None))
    ratio = dict(zip(leaves, model.funding_ratio.values(), strict=True))
    add_constraints(
        model,
        "final_funding",
        {label: liability[n] * ratio[n] == books.assets[n] for label, n in books.labelled(leaves)},
    )
    return sum(probability[n] * _power(ratio[n], books.fund, pyo.log) for n in leaves)


def _cost(books: Books) -> Any:
    scenarios = books.scenarios
    weight = scenarios.probability * discount(books.fund, scenarios.years)[scenarios.stage]
    contributions = linear((weight * scenarios.wage)[: len(books.rate)].tolist(), books.rate)
    return contributions + linear((books.fund.top_up_penalty * weight).tolist(), books.top_up)
