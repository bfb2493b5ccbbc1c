"""Recording a model's nonlinear terms as tapes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core import value
from pyomo.core.expr import numeric_expr as expr
from pyomo.core.expr import relational_expr as relation

from pensionopt.errors import SolverError
from pensionopt.solvers.tapes import FUNCTIONS, Step, Tape

if TYPE_CHECKING:
    from pensionopt.solvers.nonlinear import NonlinearTerms

_OPERATIONS = {
    expr.SumExpression: "sum",
    expr.ProductExpression: "product",
    expr.DivisionExpression: "division",
    expr.PowExpression: "power",
    expr.NegationExpression: "negation",
    expr.AbsExpression: "abs",
    expr.Expr_ifExpression: "if",
    relation.EqualityExpression: "==",
}


class Recorder:
    """Gathers a model's nonlinear terms by formula."""

    def __init__(self, column: Callable[[Any], int]) -> None:
        self._column = column
        self._groups: dict[Tape, list[tuple[int, float, list[int], list[float]]]] = defaultdict(list)
        self._parameters: dict[int, tuple[int, Any]] = {}

    def add(self, root: Any, factor: float, row: int) -> None:
        tape, columns, constants = record(root, self._leaf)
        self._groups[tape].append((row, factor, columns, constants))

    def terms(self, rows: int, columns: int) -> NonlinearTerms | None:
        if not self._groups:
            return None
        from pensionopt.solvers.nonlinear import Formula, Group, NonlinearTerms

        groups = []
        for tape, terms in self._groups.items():
            row, factor, used, constants = (np.array(part) for part in zip(*terms, strict=True))
            formula = Formula(tape, used.shape[1], constants.shape[1], len(self._parameters))
            groups.append(Group(formula, row % (rows + 1), factor, used, np.ones(used.shape), constants.astype(float)))
        return NonlinearTerms(groups, [parameter for _, parameter in self._parameters.values()], rows, columns)

    def _leaf(self, node: Any, columns: list[int], constants: list[float]) -> Step:
        if node.is_variable_type() and not node.fixed:
            columns.append(self._column(node))
            return "variable", len(columns) - 1
        if node.is_parameter_type() and not node.is_constant() and not node.parent_component().is_indexed():
            return "parameter", self._parameters.setdefault(id(node), (len(self._parameters), node))[0]
        constants.append(value(node))
        return "constant", len(constants) - 1


def record(root: Any, leaf: Callable[[Any, list[Any], list[Any]], Step]) -> tuple[Tape, list[Any], list[Any]]:
    """An expression's tape, its columns and its constants. `leaf` adds a variable or a parameter to one of those."""
    steps: list[Step] = []
    columns: list[Any] = []
    constants: list[Any] = []
    done: dict[int, int] = {}
    pending = [root]
    while pending:
        node = pending[-1]
        if id(node) in done:
            pending.pop()
            continue
        if not node.is_expression_type():
            steps.append(leaf(node, columns, constants))
        elif waiting := [a for a in node.args if a.__class__ not in native_numeric_types and id(a) not in done]:
            pending += waiting
            continue
        else:
            operation, operands = operation_of(node), []
            for position, argument in enumerate(node.args):
                if argument.__class__ in native_numeric_types:
                    # A literal exponent lets x**2 be differentiated as a square, which is safe at x <= 0.
                    literal = operation == "power" and position == 1
                    steps.append(("literal", argument) if literal else ("constant", len(constants)))
                    constants.append(argument)
                operands.append(done.get(id(argument), len(steps) - 1))
            steps.append((operation, tuple(operands)))
        done[id(pending.pop())] = len(steps) - 1
    return tuple(steps), columns, constants


def operation_of(node: Any) -> str:
    """The name that a tape has for the operation at the top of a Pyomo expression."""
    if operation := "sum" if node.is_named_expression_type() else _operation_of_class(node.__class__):
        return operation
    if isinstance(node, relation.InequalityExpression):
        return "<" if node.strict else "<="
    if isinstance(node, expr.UnaryFunctionExpression) and node.getname() in FUNCTIONS:
        return str(node.getname())
    raise SolverError(
        f"The solver layer cannot differentiate {str(node)[:120]}. "
        "Write it with arithmetic and Pyomo's own functions, such as exp, log and sqrt."
    )


@cache
def _operation_of_class(kind: type) -> str | None:
    return next((name for base, name in _OPERATIONS.items() if issubclass(kind, base)), None)
