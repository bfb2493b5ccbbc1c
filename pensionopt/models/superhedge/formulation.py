"""Super-hedging, for one node: the least `capital` whose `cash` is negative at no leaf."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.core as pyo

from pensionopt.arrays import Floats
from pensionopt.modelling.labels import declare_unit
from pensionopt.modelling.node import Node
from pensionopt.modelling.nodes.full_model import ModelStyle
from pensionopt.modelling.nodes.program import TreeProgram
from pensionopt.modelling.nodes.solution import NodeSolution
from pensionopt.models.superhedge.ledger import Ledger
from pensionopt.trees.arrays import changed


@dataclass(frozen=True)
class HedgeNode:
    ledger: Ledger

    def __call__(self, node: Node) -> Any:
        ledger, assets = self.ledger, self.ledger.assets
        node.claim, node.cash = node.series["claim"], pyo.Var(bounds=(0 if node.is_leaf else None, None))
        if node.is_root:
            node.whole_tree.capital = brought = pyo.Var()
            before = dict.fromkeys(assets, 0)
        else:
            before = {a: node.series[f"growth[{a}]"] * node.parent.hold[a] for a in assets}
            brought = node.series["cash_growth"] * node.parent.cash + sum(before.values())
        if not node.is_leaf:  # a leaf holds nothing
            node.hold = pyo.Var(assets, bounds=(0 if ledger.long_only else None, None))
        kept = node.cash + (0 if node.is_leaf else sum(node.hold.values()))
        costs = ledger.transaction_cost * self._traded(node, before) if ledger.transaction_cost else 0
        node.budget = brought - kept - costs == node.claim
        declare_unit(node, ledger.money, *node.component_objects(pyo.Var), *[brought] * node.is_root)
        return brought if node.is_root else 0

    def _traded(self, node: Node, before: Mapping[str, Any]) -> Any:
        if node.is_leaf:
            return sum(node.series[f"growth[{a}]"] * node.parent.position_size[a] for a in before)
        node.buy, node.sell = (pyo.Var(list(before), bounds=(0, None)) for _ in range(2))
        node.trade = {a: node.hold[a] - before[a] - node.buy[a] + node.sell[a] == 0 for a in before}
        # A leaf closes its parent's positions, so one bound on their size serves all the parent's leaves.
        if node.stage == self.ledger.tree.stages - 1:
            _add_sizes(node, "position_size")
        return sum(node.buy.values()) + sum(node.sell.values())


def hedging_program(ledger: Ledger) -> TreeProgram:
    """Probabilities play no part, so every node is given 1."""
    tree, labels = ledger.tree, ledger.tree.nodes
    series = {f"growth[{asset}]": growth for asset, growth in zip(ledger.assets, ledger.growth.T, strict=True)}
    series |= {"cash_growth": ledger.cash_growth, "claim": ledger.claim}
    sets: dict[str, Sequence[Hashable]] = {"asset": ledger.assets, "node": labels, "trading_node": labels[tree.inner]}
    sets |= {"closing_node": labels[tree.at(tree.stages - 1)]} if ledger.transaction_cost else {}
    style = ModelStyle("superhedge", "least_capital", sets=lambda _: {(None, name): one for name, one in sets.items()})
    return TreeProgram(
        HedgeNode(ledger), changed(tree, series=series, probability=np.ones(len(tree))), True, style=style
    )


def smallest_positions(ledger: Ledger, capital: float) -> TreeProgram:
    """Among the hedges that need no more than this capital, the one that holds least."""

    def exposure(node: Node) -> Any:
        HedgeNode(ledger)(node)
        if node.is_root:
            node.whole_tree.capital.fix(capital)
        if node.is_leaf:
            return 0
        declare_unit(node, ledger.money, _add_sizes(node, "exposure"))
        return sum(node.exposure.values())

    return replace(hedging_program(ledger), function=exposure)


def holdings(solved: NodeSolution, ledger: Ledger) -> Floats:
    """The solved `hold`, with a row for every node."""
    return np.pad(np.reshape(solved.values("hold"), (-1, len(ledger.assets))), ((0, ledger.tree.scenarios), (0, 0)))


def _add_sizes(node: Node, name: str) -> Any:
    """A variable at or above the absolute value of each position."""
    setattr(node, name, size := pyo.Var(list(node.hold), bounds=(0, None)))
    setattr(node, f"long_{name}", {asset: size[asset] >= held for asset, held in node.hold.items()})
    setattr(node, f"short_{name}", {asset: size[asset] >= -held for asset, held in node.hold.items()})
    return size
