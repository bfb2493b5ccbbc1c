"""What a run knows of a Pyomo model beyond its components: its rules, and what the user's `customize` did to it."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from pensionopt.modelling.rules.rows import NamedRows, Places, is_two_sided
from pensionopt.modelling.rules.rule import Rule
from pensionopt.modelling.rules.weights import WEIGHTS, weight_rows
from pensionopt.solvers.compiler.pyomo_model import Compiler


class Holding(NamedTuple):
    """One set of weights that a model chooses, held over `stages`."""

    stages: range
    weights: Mapping[str, Any]
    node: Hashable | None = None


class LimitRow(NamedTuple):
    constraint: Any
    stage: int
    node: Hashable | None


@dataclass
class RuleBlock:
    """One rule's constraints, in the block `model.rule[name]`. Each limits a share."""

    rule: Rule
    block: Any
    rows: list[LimitRow] = field(default_factory=list)

    def add(self, relation: Any, stage: int, node: Hashable | None = None) -> None:
        self.rows.append(LimitRow(self.block.limit.add(relation), stage, node))


@dataclass
class Formulation:
    """It does not hold its model, so that a run keeps none alive."""

    rules: dict[str, RuleBlock] = field(default_factory=dict)
    own_constraints: dict[str, Any] = field(default_factory=dict)
    own_objective: bool = False

    def add_rule(self, model: Any, rule: Rule) -> RuleBlock:
        self.rules[rule.name] = added = RuleBlock(rule, rule_block(model, rule.name))
        added.block.limit = pyo.ConstraintList()
        return added

    def add_weight_rules(self, model: Any, rules: Iterable[Rule], holdings: Sequence[Holding], last_stage: int) -> None:
        """Apply each weight rule to every holding that is in force at one of the rule's stages."""
        for rule in (rule for rule in rules if rule.measure is WEIGHTS):
            block, stages = self.add_rule(model, rule), rule.stages(last_stage)
            for holding in holdings:
                if (first := max(holding.stages.start, stages.start)) < min(holding.stages.stop, stages.stop):
                    for relation, _ in weight_rows(rule, holding.weights, in_money=False):
                        block.add(relation, first, holding.node)

    def customize(self, model: Any, change: Callable[[Any], object], rule_names: Collection[str]) -> None:
        """Let the user change the model, and note the constraints that they add, each under a name that no rule has."""
        before, objectives = list(model.component_objects(pyo.Constraint)), _objectives(model)
        change(model)
        for added in model.component_objects(pyo.Constraint, active=True):
            if not any(added is old for old in before):
                self.own_constraints[added.name + " (your Pyomo constraint)" * (added.name in rule_names)] = added
        self.own_objective = list(map(id, _objectives(model))) != list(map(id, objectives))

    def named_rows(self, compiler: Compiler) -> list[NamedRows]:
        """Those of the rules that are active, and then of the user's own constraints."""
        found, numbers = [], dict[Hashable, int]()
        for name, added in self.rules.items():
            rows = [row for row in added.rows if compiler.rows_of([row.constraint])[0] >= 0]
            if not rows:
                continue
            nodes = [-1 if row.node is None else numbers.setdefault(row.node, len(numbers)) for row in rows]
            places = Places(np.array([row.stage for row in rows]), np.array(nodes), list(numbers).__getitem__)
            members = compiler.rows_of(added.block.component_data_objects(pyo.Constraint, active=True))
            basis = compiler.linear_forms([1.0] * len(rows))
            limits = compiler.rows_of(row.constraint for row in rows)
            found.append(NamedRows(name, limits, members, places, added.rule, basis))
        for name, constraint in self.own_constraints.items():
            own = compiler.rows_of(active := [row for row in constraint.values() if row.active])
            forms = {is_two_sided(row) for row in active if row.equality}
            found.append(NamedRows(name, own, own, turn=np.nan if len(forms) > 1 else 1.0))
        return found


class NeedsFullModel(AttributeError):
    """`customize` asked the direct method's model for a component that only the full model has."""


class DirectModel(pyo.ConcreteModel):
    """The direct method's model, which knows the components of the full one that it `lacks`."""

    def __init__(self, name: str, lacks: Collection[str]) -> None:
        super().__init__(name)
        self._lacks = lacks

    def __getattr__(self, name: str) -> Any:
        if name in vars(self).get("_lacks", ()):
            raise NeedsFullModel(f"The direct method's model has no `{name}`.", name=name)
        return super().__getattr__(name)


def rule_block(model: Any, name: str) -> Any:
    if model.component("rule") is None:
        model.rule = pyo.Block(pyo.Any)
    return model.rule[name]


def _objectives(model: Any) -> list[Any]:
    return [part for one in model.component_data_objects(pyo.Objective, active=True) for part in (one.expr, one.sense)]
