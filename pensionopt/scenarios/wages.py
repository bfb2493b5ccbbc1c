"""The wages of a period of any length: what a contribution rate is paid on, and the service that earns a pension.

A generator's `wage` is one year's payroll. A `wage` that the user gives is the payroll of the whole coming period.
"""

import math

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.scenarios.curves import NodeCurves, interest_curves
from pensionopt.trees.tree import ScenarioTree


def payroll(tree: ScenarioTree) -> Floats:
    """At each node, what the coming period's wages are worth there. It is 0 where the tree has none."""
    wage = tree.flow("wage")
    if not tree.origin.yearly_wage or set(tree.period_years) == {1}:
        return wage
    curves = interest_curves(tree)
    for stage in range(tree.stages):
        starts, wages = years_of_service(tree, stage, curves)
        wage[tree.at(stage)] *= curves.prices(tree.at(stage), starts) @ wages
    return wage


def how_to_give_wages(tree: ScenarioTree) -> str:
    """For the message that a tree has none."""
    if tree.origin.opens_wage:
        return "Today's yearly payroll goes under [tree], as in opening = { wage = 20 }."
    return "For a payroll that is the same in each period, write by_stage = { wage = 20 } under [tree]."


def years_of_service(tree: ScenarioTree, stage: int, curves: NodeCurves) -> tuple[Floats, Floats]:
    """When each year of the coming period begins, and its expected wages as a multiple of the node's `wage`."""
    years = tree.period_years[stage]
    if not tree.origin.yearly_wage or years == 1:
        return np.zeros(1), np.ones(1)
    nodes, children, wage = tree.at(stage), tree.at(stage + 1), tree.series["wage"]
    # The stage's mean growth, since a node's own children would give away the future of a path.
    growth = float(tree.path_probability[children] @ (wage[children] / wage[tree.parent[children]])) ** (1 / years)
    starts = np.arange(max(1, math.ceil(years - 1e-9)), dtype=float)
    wages, part = growth**starts, years - starts[-1]
    # The parts of a year are weighed so that together they are worth one year's wages paid in advance.
    net = math.log(growth * float(tree.path_probability[nodes] @ curves.prices(nodes, np.ones(1))[:, 0]))
    wages[-1] *= math.expm1(net * part) / math.expm1(net) if net else part
    return starts, wages
