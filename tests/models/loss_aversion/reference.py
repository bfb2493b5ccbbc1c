"""Small random trees, and the model worked out on them by exhaustive search, sharing no code with the product."""

from itertools import product

import networkx as nx
import numpy as np

import pensionopt as po

ASSETS = ["equity", "bond", "property"]


def random_tree(seed, branching=(5, 4), assets=2, period_years=1, money=100.0, benefit=0.0):
    random, graph = np.random.default_rng(seed), nx.DiGraph()
    graph.add_node("root", contribution=0.08 * money, liability=money)
    level = ["root"]
    for branches in branching:
        parents, level = level, []
        for parent in parents:
            for number, chance in enumerate(random.dirichlet(np.full(branches, 8.0))):
                level.append(child := f"{parent}.{number}")
                returns = random.normal([0.06, 0.03, 0.045], [0.17, 0.055, 0.11])[:assets]
                owed = (graph.nodes[parent]["liability"] + 0.07 * money) * np.exp(random.normal(0.04, 0.04))
                flows = {"contribution": 0.08 * money, "liability": owed}
                graph.add_node(child, **dict(zip(ASSETS, returns, strict=False)), **flows)
                graph.add_edge(parent, child, probability=chance)
    if benefit:
        nx.set_node_attributes(graph, {node: benefit * random.uniform(0.5, 1.5) for node in graph}, "benefit")
    return po.ScenarioTree.from_networkx(graph, returns="log", period_years=period_years)


def lattice(assets, steps):
    corners = np.array(list(product(range(steps + 1), repeat=assets - 1)))
    corners = corners[corners.sum(axis=1) <= steps]
    return np.column_stack([corners, steps - corners.sum(axis=1)]) / steps


class Exhaustive:
    """Values are signed so that more is better, until `best` returns one."""

    def __init__(self, problem, tree):
        self.problem, self.graph, self.years = problem, tree.to_networkx(), tree.years
        self.assets = [asset for asset in ASSETS if asset in tree.series]
        self.sign = 1 if problem.objective == "utility" else -1
        self.opening = problem.initial_assets - self.graph.nodes["root"].get("benefit", 0)

    def best(self, mixes):
        """Over every combination of the rows of `mixes`."""
        if self.problem.policy == "tree":
            return self.sign * float(self._by_node("root", 0, np.array(self.opening), mixes))
        stages = len(self.years) - 1
        by_stage = [mixes.reshape(-1, *[1] * (stages - 1 - stage), len(self.assets)) for stage in range(stages)]
        return self.sign * float((self.sign * self.worth(lambda _, stage, __: by_stage[stage])).max())

    def worth(self, choose):
        """The objective when `choose(node, stage, assets)` gives the weights."""
        return self.sign * self._follow("root", 0, self.opening, choose)

    def _follow(self, node, stage, assets, choose):
        return sum(
            chance * (now + self._follow(child, stage + 1, grown, choose))
            for child, chance, grown, now in self._children(node, stage, assets, lambda: choose(node, stage, assets))
        )

    def _by_node(self, node, stage, assets, mixes):
        values = [
            chance * (now + self._by_node(child, stage + 1, grown, mixes))
            for child, chance, grown, now in self._children(node, stage, assets[..., None], lambda: mixes)
        ]
        return sum(values).max(axis=-1) if values else 0

    def _children(self, node, stage, assets, weights):
        for child, edge in self.graph[node].items():
            there = self.graph.nodes[child]
            earned = weights() @ [there[asset] for asset in self.assets]
            grown = (assets + self.graph.nodes[node].get("contribution", 0)) * np.exp(earned) - there.get("benefit", 0)
            yield child, edge["probability"], grown, self._reward(grown - there["liability"], self.years[stage + 1])

    def _reward(self, gap, t):
        p = self.problem
        if p.objective == "shortfall":
            return -np.maximum(-gap, 0)
        gain = np.maximum(gap, 0) ** p.gain_curvature / p.gain_curvature
        loss = np.maximum(-gap, 0) ** p.loss_curvature / p.loss_curvature
        return p.discount_factor**t * (gain - (p.loss_aversion + p.loss_aversion_growth * t) * loss)
