"""Rules as Pyomo constraints: each rule is the block `model.rule[name]`."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo

from pensionopt.modelling.rules.rule import Limit, Measure, Rule


@dataclass(frozen=True)
class Knot:
    """Stands for the node of a portfolio that belongs to no node, such as "the mix at 110%"."""

    words: str


def node_in_words(node: Hashable) -> str:
    return node.words if isinstance(node, Knot) else f'node "{node}"'


@dataclass(frozen=True)
class Holding:
    """One portfolio that a model chooses, held over `stages`: weights that sum to 1, or amounts of money."""

    stages: range
    amounts: Mapping[str, Any]
    node: Hashable | None = None
    in_money: bool = False


@dataclass(frozen=True)
class Row:
    """One constraint of a rule. Easing the rule's limit by d widens the constraint by d times `basis`."""

    constraint: Any
    basis: Any
    stage: int
    node: Hashable | None


class RuleBlock:
    """Adds one rule's constraints to a model, and remembers them for the report."""

    def __init__(self, model: Any, rule: Rule) -> None:
        if model.component("rule") is None:
            model.rule = pyo.Block(pyo.Any)
        self.block = model.rule[rule.name]
        self.block.limit = pyo.ConstraintList()
        self.block.source, self.block.rows = rule, []

    def add(self, relation: Any, basis: Any, stage: int, node: Hashable | None = None) -> None:
        self.block.rows.append(Row(self.block.limit.add(relation), basis, stage, node))


def rule_blocks(model: Any) -> list[Any]:
    """The active rules' blocks, each with its `source` rule and its `rows`."""
    blocks = model.component("rule")
    if not isinstance(blocks, pyo.Block):
        return []
    return [block for block in blocks.values() if block.active and hasattr(block, "rows")]


def add_weight_rules(model: Any, rules: Iterable[Rule], holdings: Sequence[Holding], last_stage: int) -> None:
    """Apply each weight rule to every holding that is in force at one of the rule's stages."""
    for rule in rules:
        if rule.measure is not Measure.WEIGHTS:
            continue
        block, stages = RuleBlock(model, rule), rule.stages(last_stage)
        # One equality, where two opposed inequalities would leave an interior-point solver no interior.
        exact = len(rule.limits) == 2 and _are_opposite(*rule.limits)
        for holding in holdings:
            first = max(holding.stages.start, stages.start)
            if first >= min(holding.stages.stop, stages.stop):
                continue
            total = sum(holding.amounts.values()) if holding.in_money else 1
            for limit in rule.limits[:1] if exact else rule.limits:
                excess = _excess(limit, holding)
                block.add(excess == 0 if exact else excess <= 0, total, first, holding.node)


def _excess(limit: Limit, holding: Holding) -> Any:
    if holding.in_money:
        return sum((limit.weights.get(asset, 0.0) - limit.value) * amount for asset, amount in holding.amounts.items())
    return sum(weight * holding.amounts[asset] for asset, weight in limit.weights.items()) - limit.value


def _are_opposite(one: Limit, other: Limit) -> bool:
    return one.value == -other.value and one.weights == {asset: -weight for asset, weight in other.weights.items()}
