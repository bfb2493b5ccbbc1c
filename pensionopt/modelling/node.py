"""What a node function is given: a Pyomo block that stands for one node, or for all the nodes of a stage at once."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pyomo.core as pyo
from pyomo.core.base.block import ScalarBlock
from pyomo.core.base.component import ComponentBase
from pyomo.core.expr.numvalue import NumericValue
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.core.expr.template_expr import TemplateExpressionError

from pensionopt.arrays import Floats, Ints
from pensionopt.errors import InputError
from pensionopt.names import find, suggestion
from pensionopt.trees.arrays import FLOWS
from pensionopt.trees.tree import ScenarioTree

# How many nodes share a component: none, siblings, a stage, or the whole tree.
Over = Literal["node", "family", "stage", "tree"]

_TAKEN = (pyo.Var, pyo.Expression, pyo.Constraint, pyo.Param, pyo.Set, pyo.SetOf, pyo.RangeSet, pyo.Suffix)


class Placeholder(NumericValue):
    """A series' values at all the nodes of a group. It has no one value, so code that needs one raises."""

    __slots__ = ("_name", "group", "values")

    def __init__(self, group: NodeGroup, name: str, values: Floats) -> None:
        self.group, self._name, self.values = group, name, values

    def __call__(self, exception: bool = True) -> float:
        raise TemplateExpressionError(self, f'"{self}" has a value for each node.')

    def __float__(self) -> float:
        return self()

    def __str__(self) -> str:
        self.group.needs_numbers = True  # Pyomo's errors name what they stop at, so one that is caught still shows
        return self._name

    def is_fixed(self) -> bool:
        return True

    def is_potentially_variable(self) -> bool:
        return False

    def is_parameter_type(self) -> bool:
        return True

    def _compute_polynomial_degree(self, _: object) -> int:
        return 0


@dataclass(eq=False)
class NodeGroup:
    """The nodes that one call of the function describes. If it is `symbolic`, its series are placeholders.

    `scopes` are by rule, with None for the model's own. `objective` is the reward as the risk measure leaves it.
    `read` has the series that were asked for, each with whether it was as growth.
    """

    tree: ScenarioTree
    stage: int
    nodes: slice
    parent: NodeGroup | None
    symbolic: bool
    scopes: dict[tuple[str | None, Over], Scope] = field(default_factory=dict)
    bases: dict[str, list[Any]] = field(default_factory=dict)
    read: dict[tuple[str, bool], Any] = field(default_factory=dict)
    reward: Any = 0
    objective: Any = 0
    finished: bool = False
    needs_numbers: bool = False
    _positions: dict[NodeGroup, Ints] = field(default_factory=dict)

    def __len__(self) -> int:
        return self.nodes.stop - self.nodes.start

    @property
    def node(self) -> Node:
        return self.scope(None, "node")

    def scope(self, rule: str | None, over: Over) -> Any:
        if (rule, over) not in self.scopes:
            self.scopes[rule, over] = (Node if (rule, over) == (None, "node") else Scope)(self, rule, over)
        return self.scopes[rule, over]

    def seen_from(self, ancestor: NodeGroup, values: Any) -> Any:
        """From an entry for each node of an earlier group, to one for each node of this."""
        if ancestor.stage > self.stage:
            raise InputError(f"A node at stage {self.stage} uses something from stage {ancestor.stage}, its future.")
        if ancestor is self or not self.symbolic:
            return values
        if ancestor not in self._positions:
            nodes = self.tree.parent[self.nodes]
            for _ in range(self.stage - ancestor.stage - 1):
                nodes = self.tree.parent[nodes]
            self._positions[ancestor] = nodes - ancestor.nodes.start
        return values[self._positions[ancestor]]


class Scope(ScalarBlock):
    """A Pyomo block for what several nodes share: `node.family`, `node.whole_stage` or `node.whole_tree`.

    A variable there is one for all those nodes, and a constraint holds in their mean. A measure is given one too, as
    `own`. A bare relation becomes a constraint. pensionopt makes each scope; you never do.

    Parameters
    ----------
    group
        The nodes that one call of the node function describes.
    rule
        The name of the rule that its components belong to, or None for the model's own.
    over
        Which nodes share it: `node`, `family`, `stage` or `tree`.

    Examples
    --------
    >>> import pensionopt as po
    >>> import pyomo.environ as pyo
    >>> def reserve(node):  # the least reserve that leaves a mean gap of at most 1
    ...     node.pay = pyo.Var(within=pyo.NonNegativeReals)
    ...     if node.is_root:
    ...         return node.pay
    ...     node.covered = node.parent.pay + node.pay >= node.series["claim"]
    ...     node.family.small_gap = node.pay <= 1
    >>> tree = po.ScenarioTree([-1, 0, 0], [1, 0.8, 0.2], {"claim": [0, 10, 20]}, period_years=1)
    >>> round(po.NodeProgram(reserve, sense="min").solve(tree).objective, 2)
    15.0
    """

    def __init__(self, group: NodeGroup, rule: str | None, over: Over) -> None:
        super().__init__(concrete=True, name="node")
        self._group, self._rule_name, self._over = group, rule, over

    @property
    def family(self) -> Scope:
        """Shared with the siblings: a variable is their parent's, and a constraint holds in the mean over them."""
        if self._group.parent is None:
            raise InputError("The root has no siblings, and so no `family`. Use it only where not node.is_root.")
        return self._group.scope(self._rule_name, "family")

    @property
    def whole_stage(self) -> Scope:
        """Shared with the stage: there is one of each variable, and a constraint holds in the mean over its nodes."""
        return self._group.scope(self._rule_name, "stage")

    @property
    def whole_tree(self) -> Scope:
        """Shared with all nodes: there is one of each variable, and a constraint holds in the mean of paths' sums."""
        return self._group.scope(self._rule_name, "tree")

    def __getattr__(self, name: str) -> Any:
        try:
            return super().__getattr__(name)  # Pyomo's decorators
        except AttributeError:
            if name.startswith("_"):
                raise
            if self._over != "tree" or self._group.parent is None:
                known = [*self.component_map(), *(own for own in vars(Node) if not own.startswith("_"))]
                raise AttributeError(f"The node has no `{name}`. {suggestion(name, known)}") from None
            return getattr(self._group.parent.scope(self._rule_name, "tree"), name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("_") or "_group" not in vars(self):
            return super().__setattr__(name, value)
        if self._group.finished:
            raise InputError(f"`{name}` is set on an earlier node. For what its children share, use node.family.")
        held = self.component(name)
        if held is not None and (held is value or (held.ctype is pyo.Param and not hasattr(value, "construct"))):
            return super().__setattr__(name, value)
        if (
            isinstance(getattr(type(self), name, None), property)
            or held is not None
            or _is_relation(vars(self).get(name))
        ):
            raise InputError(f"The node already has `{name}`. Choose another name, or index one component.")
        if isinstance(vars(self).get(name), int | float):  # a plain number may give way to a component
            delattr(self, name)
        value = _as_component(name, value)
        if self._over != "node" and getattr(value, "ctype", None) is pyo.Expression:
            raise InputError(
                f"`{name}` is an expression that several nodes would share. For its mean, make `{name}` a variable "
                "there, and add beside it the constraint that it equals the expression."
            )
        return super().__setattr__(name, value)


class Node(Scope):
    """One node of the tree, as a node function is given it. Set Pyomo components on it as you would on a model.

    A bare relation becomes a constraint, and a bare expression a named one. Read the tree through `series` and
    `growth`, and earlier decisions through `parent`. One call usually stands for all the nodes of a stage, so the
    function should keep no state. pensionopt makes each node; you never do.

    Parameters
    ----------
    group
        The nodes that one call of the node function describes.
    rule
        None, since a node's components are the model's own and no rule's.
    over
        `node`, since its components are shared with no other.

    Examples
    --------
    >>> import pensionopt as po
    >>> import pyomo.environ as pyo
    >>> def invest(node):
    ...     if node.is_root:
    ...         node.stocks = pyo.Var(bounds=(0, 100))
    ...     else:
    ...         node.wealth = 100 + (node.growth["stocks"] - 1) * node.parent.stocks
    ...         node.floor = node.wealth >= 95
    ...         return node.wealth
    >>> tree = po.ScenarioTree([-1, 0, 0], [1, 0.5, 0.5], {"stocks": [None, 0.3, -0.1]}, period_years=1)
    >>> round(po.NodeProgram(invest).solve(tree).decision["stocks"], 2)
    50.0
    """

    @property
    def stage(self) -> int:
        """The node's stage. The root, which is today, is stage 0."""
        return self._group.stage

    @property
    def years(self) -> float:
        """The node's date, in years from today."""
        return float(self._group.tree.years[self.stage])

    @property
    def is_root(self) -> bool:
        """Whether the node is today's."""
        return self.stage == 0

    @property
    def is_leaf(self) -> bool:
        """Whether the node is at the last stage."""
        return self.stage == self._group.tree.stages

    @property
    def series(self) -> Mapping[str, Any]:
        """The tree's values at this node, as the tree holds them. An empty cash flow is 0."""
        return _Series(self._group)

    @property
    def growth(self) -> Mapping[str, Any]:
        """One plus an asset's return over the period that ends here, whatever kind of returns the tree holds."""
        return _Series(self._group, as_growth=True)

    @property
    def parent(self) -> Node:
        """The node before this one, with its components and its series. The root has none."""
        if self._group.parent is None:
            raise InputError("The root has no parent. Use node.parent only where not node.is_root.")
        return self._group.parent.node


class _Series(Mapping[str, Any]):
    def __init__(self, group: NodeGroup, as_growth: bool = False) -> None:
        self._group, self._as_growth = group, as_growth

    def __getitem__(self, name: str) -> Any:
        group, tree = self._group, self._group.tree
        if (name, self._as_growth) not in group.read:
            if (found := find(name, tree.series)) is None:
                raise _NoSuchSeries(f'{tree.origin.source} has no series "{name}". {suggestion(name, tree.series)}')
            values = tree.series[found][group.nodes]
            values = np.nan_to_num(values) if found in FLOWS else values
            if self._as_growth:
                values = np.exp(values) if tree.returns == "log" else values + (tree.returns == "simple")
            # A function may test for an empty value in ways that a placeholder would not notice.
            empty = np.count_nonzero(np.isnan(values))
            group.needs_numbers |= bool(0 < empty < len(values))
            is_number = not group.symbolic or empty == len(values)
            group.read[name, self._as_growth] = float(values[0]) if is_number else Placeholder(group, name, values)
        return group.read[name, self._as_growth]

    def __iter__(self) -> Iterator[str]:
        return iter(self._group.tree.series)

    def __len__(self) -> int:
        return len(self._group.tree.series)


class _NoSuchSeries(InputError, KeyError):
    """A `KeyError` too, so that `in` and `get` work."""

    __str__ = InputError.__str__


def _as_component(name: str, value: Any) -> Any:
    if isinstance(value, ComponentBase) and hasattr(value, "construct") and value.parent_block() is None:
        if value.ctype not in _TAKEN:
            cure = "Return the node's reward instead" if value.ctype is pyo.Objective else "Use constraints instead"
            raise InputError(f"`{name}` is a Pyomo {value.ctype.__name__}, which a node does not take. {cure}.")
        return value
    return pyo.Expression(expr=value) if isinstance(value, NumericValue) else value


def _is_relation(value: Any) -> bool:
    return isinstance(value, RelationalExpression | pyo.Constraint)
