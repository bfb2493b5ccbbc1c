"""Bare relations on a node become constraints. One that stayed a plain attribute would be passed over."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.relational_expr import InequalityExpression, RelationalExpression

from pensionopt.errors import InputError
from pensionopt.modelling.node import NodeGroup, Scope

_TRUE_OR_FALSE = (RelationalExpression, bool, np.bool_)


def declare_relations(groups: Sequence[NodeGroup]) -> None:
    """A name is a constraint's if it has a variable at any node, or is a rule's. Elsewhere it may be true or false."""
    scopes = [(place, scope) for group in groups for place, scope in group.scopes.items()]
    given = [(place, scope, name, found) for place, scope in scopes for name, found in _relations(scope)]
    names = {(place, one.local_name) for place, scope in scopes for one in scope.component_objects(pyo.Constraint)}
    names |= {(place, name) for place, _, name, found in given if any(map(pyo.is_potentially_variable, found.values()))}
    for place, scope, name, found in given:
        if (place, name) in names or place[0] is not None:
            rows = {
                key: one if isinstance(one, RelationalExpression) else InequalityExpression((0, int(one) - 1), False)
                for key, one in found.items()
            }
            delattr(scope, name)
            scope.add_component(name, constraint := pyo.Constraint() if () in rows else pyo.Constraint(pyo.Any))
            for key, relation in rows.items():
                constraint[key[0] if len(key) == 1 else key or None] = relation


def _relations(scope: Scope) -> Iterator[tuple[str, dict[tuple[Hashable, ...], Any]]]:
    for name, value in list(vars(scope).items()):
        leaves = () if name.startswith("_") or scope.component(name) is not None else _leaves(name, value, ())
        if found := {key: one for key, one in leaves if isinstance(one, _TRUE_OR_FALSE)}:
            yield name, found


def _leaves(name: str, value: Any, key: tuple[Hashable, ...]) -> Iterator[tuple[tuple[Hashable, ...], Any]]:
    is_range = isinstance(value, tuple) and list(map(pyo.is_potentially_variable, value)) == [False, True, False]
    if is_range or isinstance(value, Iterator | pyo.Constraint):
        raise InputError(
            f"`{name}` holds a {type(value).__name__}, which would not be read as a constraint. Assign a "
            "pyo.Constraint itself, a relation, or a dict or list of relations."
        )
    if isinstance(value, dict | list | tuple) or (
        isinstance(value, np.ndarray) and value.dtype == object and value.ndim
    ):
        for part, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(name, inner, (*key, part))
    else:
        yield key, value
