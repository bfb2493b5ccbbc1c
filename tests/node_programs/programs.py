"""Node functions and trees that several tests share."""

import itertools

import networkx as nx
import numpy as np
import pyomo.environ as pyo

import pensionopt as po

ASSETS = ["stocks", "bonds"]


def saver(node):
    """Birge and Louveaux's example."""
    wealth = 55 if node.is_root else sum((1 + node.series[a]) * node.parent.hold[a] for a in ASSETS)
    if node.is_leaf:
        node.surplus = pyo.Var(within=pyo.NonNegativeReals)
        node.shortfall = pyo.Var(within=pyo.NonNegativeReals)
        node.balance = pyo.Constraint(expr=wealth - node.surplus + node.shortfall == 80)
        return node.surplus - 4 * node.shortfall
    node.hold = pyo.Var(ASSETS, within=pyo.NonNegativeReals)
    node.budget = pyo.Constraint(expr=sum(node.hold.values()) == wealth)
    return None


def savers_graph():
    graph = nx.DiGraph()
    for path in itertools.chain(*(itertools.product("ud", repeat=stage) for stage in (1, 2, 3))):
        graph.add_edge("".join(path[:-1]) or "root", name := "".join(path))
        up = path[-1] == "u"
        graph.nodes[name].update(stocks=0.25 if up else 0.06, bonds=0.14 if up else 0.12, liability=80)
    return graph


def random_tree(seed, stages=3, most=3):
    """Uneven branching, and unequal probabilities of which some are 0."""
    random, parent, probability, level = np.random.default_rng(seed), [-1], [1.0], [0]
    for _ in range(stages):
        start = len(parent)
        for node in level:
            weights = random.choice([0, 1, 2, 5], count := random.integers(2, most + 1)) + np.eye(count)[0]
            parent += [node] * count
            probability += list(weights / weights.sum())
        level = range(start, len(parent))
    series = {name: random.uniform(-0.2, 0.35, len(parent)) for name in ASSETS}
    series["demand"] = random.uniform(1, 9, len(parent))
    return po.ScenarioTree(np.array(parent), np.array(probability), series, (1.0,) * stages)


def for_each_node(function):
    """The same function, but branching on a series."""

    def branching(node):
        return function(node) if node.is_root or node.series["stocks"] > -9 else None

    return branching
