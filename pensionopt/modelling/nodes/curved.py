"""The nonlinear terms of a node program's objective, with each formula recorded once for all the nodes of a group."""

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import numeric_expr as expr
from pyomo.core.expr.numvalue import as_numeric

from pensionopt.arrays import Ints
from pensionopt.modelling.node import NodeGroup
from pensionopt.modelling.nodes.layout import NodeLayout
from pensionopt.modelling.nodes.values import Evaluator
from pensionopt.solvers.compiler.recorder import record
from pensionopt.solvers.tapes import Step, Tape

if TYPE_CHECKING:
    from pensionopt.solvers.nonlinear import NonlinearTerms


class NeedsPyomo(Exception):
    """The full Pyomo model must serve instead."""


class CurvedTerms:
    def __init__(self, layout: NodeLayout) -> None:
        self._layout = layout
        self._by_formula: dict[Tape, list[tuple[Any, Any, Any]]] = defaultdict(list)

    def add(self, group: NodeGroup, expression: Any) -> None:
        """Its mean over the group's nodes. A quadratic is left to the full model, which keeps it exact."""
        value = Evaluator(self._layout, group)

        def leaf(node: Any, columns: list[Any], constants: list[Any]) -> Step:
            if node.is_variable_type() and not node.fixed:
                columns.append(self._layout.numbers(node, group))
                return "variable", len(columns) - 1
            constants.append(value.checked(node, "the reward"))
            return "constant", len(constants) - 1

        for factor, term in _terms(expression, 1.0):
            if term.polynomial_degree() in (0, 1, 2):
                raise NeedsPyomo
            tape, columns, constants = record(term, leaf)
            weights = group.tree.path_probability[group.nodes] * value.checked(factor, "the reward")
            by_node = (
                np.reshape([np.broadcast_to(one, len(group)) for one in part], (-1, len(group))).T
                for part in (columns, constants)
            )
            self._by_formula[tape].append((weights[counts := weights != 0], *(one[counts] for one in by_node)))

    @property
    def columns(self) -> Ints:
        """Those of the layout that the terms hold."""
        parts = [columns.ravel() for terms in self._by_formula.values() for _, columns, _ in terms]
        return np.concatenate([np.zeros(0, dtype=int), *parts])

    def compiled(self, sign: float, column_of: Ints, shape: tuple[int, int]) -> "NonlinearTerms | None":
        """`column_of` gives the program's column for each of the layout's."""
        if not len(self.columns):
            return None
        from pensionopt.solvers.nonlinear import Formula, Group, NonlinearTerms

        groups = []
        for tape, terms in self._by_formula.items():
            factor, columns, constants = map(np.concatenate, zip(*terms, strict=True))
            formula, rows = Formula(tape, columns.shape[1], constants.shape[1], 0), np.full(len(factor), shape[0])
            groups.append(
                Group(formula, rows, sign * factor, column_of[columns], np.ones(columns.shape), 1.0 * constants)
            )
        return NonlinearTerms([group for group in groups if len(group.rows)], [], *shape)


def _terms(expression: Any, factor: Any) -> Iterator[tuple[Any, Any]]:
    """What the expression adds up, each with its factor. Apart, more of them have one variable only."""
    parts: Any = expression.args if expression.is_expression_type() else ()
    if isinstance(expression, expr.SumExpression) or expression.is_named_expression_type():
        for part in parts:
            yield from _terms(as_numeric(part), factor)
    elif isinstance(expression, expr.NegationExpression):
        yield from _terms(parts[0], -factor)
    elif isinstance(expression, expr.ProductExpression) and any(map(pyo.is_fixed, parts)):
        rest, fixed = sorted(parts, key=pyo.is_fixed)
        yield from _terms(as_numeric(rest), factor * fixed)
    elif isinstance(expression, expr.DivisionExpression) and pyo.is_fixed(parts[1]):
        yield from _terms(as_numeric(parts[0]), factor / parts[1])
    else:
        yield factor, expression
