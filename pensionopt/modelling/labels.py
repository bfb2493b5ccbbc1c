"""A tree by its own labels, for formulations to read like their mathematics."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression

from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.trees.tree import ScenarioTree


class Labelled:
    def __init__(self, tree: ScenarioTree) -> None:
        self.tree, self.nodes = tree, tree.nodes
        self.root = self.nodes[0]
        self.later = self.nodes[1:]
        self.inner = self.nodes[: len(tree) - tree.scenarios]
        self.leaves = self.nodes[len(tree) - tree.scenarios :]

    @cached_property
    def parent(self) -> dict[Hashable, Hashable]:
        return {
            node: self.nodes[parent] for node, parent in zip(self.later, self.tree.parent[1:].tolist(), strict=True)
        }

    @cached_property
    def children(self) -> dict[Hashable, list[Hashable]]:
        children: dict[Hashable, list[Hashable]] = {node: [] for node in self.inner}
        for node, parent in self.parent.items():
            children[parent].append(node)
        return children

    @cached_property
    def stage(self) -> dict[Hashable, int]:
        return self.of(self.tree.stage)

    @cached_property
    def probability(self) -> dict[Hashable, float]:
        """Of reaching each node from the root."""
        return self.of(self.tree.path_probability)

    def of(self, values: Any) -> dict[Hashable, Any]:
        """An array with an entry, or a row, for each node, keyed by the nodes' labels."""
        return dict(zip(self.nodes, values.tolist(), strict=True))

    def at(self, stage: int) -> list[Hashable]:
        return self.nodes[self.tree.at(stage)]


def label_set(labels: Sequence[Hashable]) -> Any:
    """A Pyomo set of labels. They may be tuples of any length, as networkx allows."""
    tuples = [label for label in labels if isinstance(label, tuple)]
    for label in tuples:
        if any(isinstance(part, tuple) for part in label):
            raise InputError(f"The node {label} has a tuple inside its label, which Pyomo cannot index by. Flatten it.")
    return pyo.Set(initialize=labels, dimen=None if tuples else 1)


def add_constraints(model: Any, name: str, relations: dict[Any, Any]) -> None:
    """An indexed constraint from a mapping of labels to relations.

    Unlike a rule function it keeps tuple labels whole, and leaves no closure to stop the model from being pickled.
    """
    constraint = pyo.Constraint(pyo.Any)
    model.add_component(name, constraint)
    for index, relation in relations.items():
        constraint[index] = relation


def linear(coefficients: Iterable[float], variables: Iterable[Any]) -> Any:
    """The sum of each coefficient times its variable, built several times faster than with `sum`."""
    return LinearExpression(list(map(MonomialTermExpression, zip(coefficients, variables, strict=True))))


def declare_unit(model: Any, unit: float, *variables: Any) -> None:
    """Tell the solver layer the typical size of these variables, such as the fund's size for amounts of money."""
    if model.component("scaling_factor") is None:
        model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.LOCAL)
    for variable in variables:
        model.scaling_factor.set_value(variable, 1 / unit if unit > 0 else 1.0, expand=False)


def values_of(variable: Any) -> Floats:
    """A variable's values in the order of its index. One that no constraint uses counts as 0."""
    return np.array([data.value or 0.0 for data in variable.values()], dtype=float)
