"""A node's Pyomo expressions, worked out with arrays for all the nodes of its group at once."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any, Self

import numpy as np
import pyomo.core as pyo
from pyomo.common.numeric_types import native_types
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

from pensionopt.arrays import Flags, Floats
from pensionopt.errors import InputError
from pensionopt.modelling.node import NodeGroup, Placeholder
from pensionopt.modelling.nodes.layout import NodeLayout, Piece
from pensionopt.names import listing
from pensionopt.solvers.compiler.pyomo_model import is_integer
from pensionopt.solvers.compiler.recorder import operation_of
from pensionopt.solvers.residuals import TOLERANCE
from pensionopt.solvers.tapes import ARITHMETIC, FUNCTIONS

_NUMPY = ARITHMETIC | {name: getattr(np, name) for name in FUNCTIONS}
_NUMPY |= {"abs": np.abs, "if": np.where, "division": np.divide, "power": np.float_power}


class Evaluator:
    """Gives a number, or an array by node. Without `x`, the columns' values, any variable must be a fixed one."""

    def __init__(self, layout: NodeLayout, group: NodeGroup, x: Floats | None = None) -> None:
        self._layout, self._group, self._x = layout, group, x
        self._named: dict[int, Any] = {}

    def __call__(self, expression: Any) -> Any:
        if expression.__class__ in native_types:
            return expression
        if expression.__class__ is Placeholder:
            return self._group.seen_from(expression.group, expression.values)
        if expression.is_variable_type() and self._x is not None:
            return self._x[self._layout.numbers(expression, self._group)]
        if not expression.is_expression_type():
            return pyo.value(expression)
        if expression.is_named_expression_type():
            if id(expression) not in self._named:
                self._named[id(expression)] = self(expression.expr)
            return self._named[id(expression)]
        arguments = [self(argument) for argument in expression.args]
        if isinstance(expression, MaxExpression | MinExpression):
            return reduce(np.maximum if isinstance(expression, MaxExpression) else np.minimum, arguments)
        return _NUMPY[operation_of(expression)](*arguments) if arguments else 0.0

    def checked(self, expression: Any, user: Any, endless: bool = False) -> Any:
        """`user` is the component that needs the number. With `endless`, it may be infinite, as a bound may."""
        if expression.__class__ in native_types and math.isfinite(expression):
            return expression
        with np.errstate(all="ignore"):
            values = self(expression)
        if np.count_nonzero(wrong := np.isnan(values) if endless else ~np.isfinite(values)):
            tree, node = self._group.tree, self._group.nodes.start + int(np.argmax(wrong))
            empty = [f'"{name}"' for name, _ in self._group.read if np.isnan(tree.series.get(name, tree.parent)[node])]
            cure = "Look for a division by 0, or a value that is empty at an earlier node."
            if empty:
                cure = f"It has no value for {listing(empty)}. Give one" + ", or test node.is_root" * (not node) + "."
            what = f"`{user.name}`" if hasattr(user, "parent_block") else "the reward"
            raise InputError(f"{tree.place(node)}: {what} holds a number that is not finite. {cure}")
        return values


def values_at(layout: NodeLayout, pieces: Iterable[Piece], count: int, x: Floats) -> Floats:
    """The value of each entry of these pieces."""
    found = np.zeros(count)
    for piece in pieces:
        value = Evaluator(layout, piece.group, x)
        for position, item in enumerate(piece.items):
            with np.errstate(all="ignore"):
                add_entries(found, piece, position, value(item))
    return found


def add_entries(total: Floats, piece: Piece, position: int, values: Any) -> None:
    if piece.over == "node":
        total[piece.entries(position)] += values
    else:
        np.add.at(total, piece.numbers(position), np.where(np.isinf(values), 1, piece.weights) * values)


def row_bounds(layout: NodeLayout) -> Floats:
    """The lower and the upper bound on the body of each row."""
    bounds = np.zeros((2, layout.count[pyo.Constraint]))
    for piece in layout.pieces(pyo.Constraint):
        value = Evaluator(layout, piece.group)
        for position, constraint in enumerate(piece.items):
            for side, bound, none in zip(
                bounds, constraint.to_bounded_expression()[::2], (-np.inf, np.inf), strict=True
            ):
                add_entries(side, piece, position, none if bound is None else value.checked(bound, constraint, True))
    return bounds


@dataclass(frozen=True, eq=False)
class Columns:
    """What the variables declare. `value` is NaN where there is none, and `units` where no size is declared."""

    lower: Floats
    upper: Floats
    value: Floats
    units: Floats
    integer: Flags
    fixed: Flags

    @classmethod
    def of(cls, layout: NodeLayout) -> Self:
        count = layout.count[pyo.Var]
        lower, upper, value, units = (np.full(count, start) for start in (-np.inf, np.inf, np.nan, np.nan))
        integer, fixed = np.zeros((2, count), dtype=bool)
        for piece in layout.pieces(pyo.Var):
            number, declared = Evaluator(layout, piece.group), piece.group.node.component("scaling_factor") or {}
            factors = {id(variable): factor for variable, factor in declared.items()}
            for position, variable in enumerate(piece.items):
                columns: Any = piece.entries(position) if piece.over == "node" else piece.numbers(position)
                for tighter, side, bound in ((np.maximum, lower, variable.lower), (np.minimum, upper, variable.upper)):
                    if bound is not None and piece.over == "node":
                        side[columns] = number.checked(bound, variable, endless=True)
                    elif bound is not None:  # a shared variable is within the bounds of every node that shares it
                        tighter.at(side, columns, number.checked(bound, variable, endless=True))
                if factor := factors.get(id(variable)) or factors.get(id(variable.parent_component())):
                    units[columns] = 1 / factor
                if variable.value is not None:
                    value[columns], fixed[columns] = variable.value, variable.fixed
                integer[columns] = is_integer(variable)
        return cls(lower, upper, value, units, integer, fixed)

    def contradictions(self) -> Flags:
        """A fixed variable is a constant to the solver, which would never see its bounds."""
        wrong, (fixed,) = self.lower > self.upper, np.nonzero(self.fixed)
        value = self.value[fixed]
        nearest = np.clip(np.where(self.integer[fixed], value.round(), value), self.lower[fixed], self.upper[fixed])
        wrong[fixed] |= np.abs(value - nearest) > TOLERANCE * np.maximum(np.abs(nearest), 1e-3)
        return wrong

    def contradiction(self, layout: NodeLayout) -> str:
        if not (wrong := self.contradictions()).any():
            return ""
        name = next(one.name for one in layout.of_kind(pyo.Var) if wrong[one.span].any())
        trouble = "is fixed beyond its bounds" if self.fixed[wrong].any() else "has bounds that cross"
        return f"`{name}` {trouble}. Widen them."
