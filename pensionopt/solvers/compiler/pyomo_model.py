"""One pass over a Pyomo model that turns it into a `Program`."""

from array import array
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import ScalarVar, VarData
from pyomo.core.expr import numeric_expr as expr
from pyomo.repn import generate_standard_repn
from scipy import sparse

from pensionopt.arrays import Floats, Ints
from pensionopt.errors import InputError, SolverError
from pensionopt.garbage import gc_paused
from pensionopt.solvers.compiler.direct import numpy_function
from pensionopt.solvers.compiler.recorder import Recorder
from pensionopt.solvers.program import BlackBox, Program
from pensionopt.solvers.residuals import TOLERANCE

_VARIABLES = {VarData, ScalarVar}
_SUMS = {expr.SumExpression, expr.LinearExpression}
_UNDERSTOOD = {pyo.Block, pyo.Constraint, pyo.Objective, pyo.Expression, pyo.Var, pyo.Param, pyo.Suffix}
_HARMLESS = {pyo.Set, pyo.SetOf, pyo.RangeSet, pyo.ExternalFunction, pyo.BuildAction, pyo.BuildCheck}
_OBJECTIVE = -1
ROUNDING = 1e-14


class Compiler:
    """Holds the program, and which variable and constraint each of its columns and rows came from."""

    def __init__(self, model: pyo.Block) -> None:
        self.variables: list[Any] = []
        self._columns: dict[int, int] = {}
        self._tapes = Recorder(self._column)
        self._quadratic: list[tuple[int, int, float]] = []
        self._black_boxes: dict[int, BlackBox] = {}
        self._constants_size = 0.0
        _refuse_unknown_components(model)
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            names = ", ".join(objective.name for objective in objectives)
            raise InputError(f"The model has {len(objectives)} active objectives ({names}). Deactivate all but one.")
        self.sign = -1.0 if objectives and objectives[0].sense == pyo.maximize else 1.0
        self.objective = objectives[0] if objectives else None
        with gc_paused():
            self.constraints: list[Any] = list(model.component_data_objects(pyo.Constraint, active=True))
            self.program = self._compile(objectives[0].expr if objectives else 0)
            self.contradiction = _fixed_out_of_bounds(model)
        self._refuse_non_numbers()

    def column_of(self, variable: Any) -> int | None:
        return self._columns.get(id(variable))

    def rows_of(self, constraints: Iterable[Any]) -> Ints:
        """-1 for a constraint that is not active."""
        return np.array([self._rows.get(id(constraint), -1) for constraint in constraints], dtype=int)

    @cached_property
    def _rows(self) -> dict[int, int]:
        return {id(constraint): row for row, constraint in enumerate(self.constraints)}

    def linear_forms(self, expressions: Iterable[Any]) -> tuple[sparse.csr_array, Floats]:
        """Linear expressions in variables that the program already has, as a matrix and constants."""
        columns, values, ends, constants = array("i"), array("d"), array("q", [0]), array("d")
        for row, expression in enumerate(expressions):
            constants.append(self._collect(expression, 1.0, row, columns, values))
            ends.append(len(columns))
        return self._matrix(columns, values, ends), np.array(constants)

    def _compile(self, objective: Any) -> Program:
        columns, values, ends = array("i"), array("d"), array("q", [0])
        row_lower, row_upper = array("d"), array("d")
        for row, constraint in enumerate(self.constraints):
            low, body, high = constraint.to_bounded_expression(True)
            constant = self._collect(body, 1.0, row, columns, values)
            low, high = -np.inf if low is None else low - constant, np.inf if high is None else high - constant
            if self._constants_size:
                # Fixed values hold a row only as exactly as they were found, and constants cancel only to rounding.
                within = self._constants_size * (ROUNDING if len(columns) > ends[-1] else TOLERANCE)
                if len(columns) > ends[-1] or body.is_fixed():
                    low, high = low if abs(low) > within else 0.0, high if abs(high) > within else 0.0
            ends.append(len(columns))
            row_lower.append(low)
            row_upper.append(high)
        cost_columns, cost_values = array("i"), array("d")
        offset = self._collect(objective, self.sign, _OBJECTIVE, cost_columns, cost_values)
        size = len(self.variables)
        bounds = np.array([variable.bounds for variable in self.variables], dtype=float).reshape(size, 2)
        domains = {id(variable.domain): variable for variable in self.variables}
        whole = {key for key, variable in domains.items() if is_integer(variable)}
        integer = np.array([id(variable.domain) in whole for variable in self.variables]) if whole else None
        if integer is not None:  # GLPK refuses any other bounds
            bounds[integer] = np.c_[np.ceil(bounds[integer, 0] - 1e-9), np.floor(bounds[integer, 1] + 1e-9)]
        return Program(
            cost=np.bincount(np.array(cost_columns), np.array(cost_values), size).astype(float),
            matrix=self._matrix(columns, values, ends),
            row_lower=np.array(row_lower),
            row_upper=np.array(row_upper),
            lower=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
            upper=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
            offset=offset,
            integer=integer,
            hessian=self._hessian(size),
            nonlinear=self._tapes.terms(len(self.constraints), size),
            black_box=self._black_boxes.pop(_OBJECTIVE, None),
            black_rows=self._black_boxes,
        )

    def _column(self, variable: Any) -> int:
        column = self._columns.get(id(variable))
        if column is None:
            column = self._columns[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return column

    def _collect(self, root: Any, factor: float, row: int, columns: "array[int]", values: "array[float]") -> float:
        """Append the linear terms of `factor * root`, hand the others on, and return its constant."""
        constants, known, pending = [], self._columns, [(factor, (root,))]
        while pending:
            factor, nodes = pending.pop()
            for node in nodes:
                kind, weight = node.__class__, factor
                if kind is expr.MonomialTermExpression:
                    coefficient, node = node.args
                    weight = factor * (coefficient if coefficient.__class__ is float else pyo.value(coefficient))
                    kind = VarData
                if kind in _VARIABLES:
                    if node.fixed:
                        constants.append(weight * pyo.value(node))
                    else:
                        column = known.get(id(node))
                        columns.append(self._column(node) if column is None else column)
                        values.append(weight)
                elif kind in _SUMS:
                    pending.append((factor, node.args))
                elif kind is expr.NegationExpression:
                    pending.append((-factor, node.args))
                elif kind in native_numeric_types or not node.is_potentially_variable():
                    constants.append(factor * pyo.value(node))
                elif node.is_named_expression_type():
                    pending.append((factor, (node.expr,)))
                elif kind is expr.ProductExpression and node.args[0].__class__ in native_numeric_types:
                    pending.append((factor * node.args[0], node.args[1:]))
                elif kind is expr.DivisionExpression and node.args[1].__class__ in native_numeric_types:
                    pending.append((factor / node.args[1], node.args[:1]))
                else:
                    constants.append(self._collect_term(node, factor, row, columns, values))
        self._constants_size = sum(map(abs, constants)) if constants else 0.0
        return sum(constants, 0.0)

    def _collect_term(self, node: Any, factor: float, row: int, columns: "array[int]", values: "array[float]") -> float:
        if (function := numpy_function(node)) is not None and row not in self._black_boxes:
            arguments = [argument for argument in node.args if argument.__class__ in _VARIABLES]
            self._black_boxes[row] = self._in_free_variables(function, arguments, factor)
            return 0.0
        degree = node.polynomial_degree()
        if degree is None or degree > (2 if row == _OBJECTIVE else 1):
            self._tapes.add(node, factor, row)
            return 0.0
        polynomial = generate_standard_repn(node)
        columns.extend(map(self._column, polynomial.linear_vars))
        values.extend(factor * coefficient for coefficient in polynomial.linear_coefs)
        for (left, right), coefficient in zip(polynomial.quadratic_vars, polynomial.quadratic_coefs, strict=True):
            self._quadratic.append((self._column(left), self._column(right), factor * coefficient))
        return factor * polynomial.constant

    def _in_free_variables(self, function: BlackBox, arguments: list[Any], factor: float) -> BlackBox:
        free = np.array([not argument.fixed for argument in arguments])
        held = np.array([pyo.value(argument) if argument.fixed else 0.0 for argument in arguments], dtype=float)

        def whole(x: Floats) -> Floats:
            point = held.copy()
            point[free] = x
            return point

        columns = [self._column(argument) for argument in arguments if not argument.fixed]
        return function.composed(np.array(columns, dtype=int), factor, whole, lambda gradient: gradient[free])

    def _matrix(self, columns: "array[int]", values: "array[float]", ends: "array[int]") -> sparse.csr_array:
        parts = np.array(values), np.array(columns), np.array(ends, dtype=np.int32)
        matrix = sparse.csr_array(parts, shape=(len(ends) - 1, len(self.variables)))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix

    def _hessian(self, size: int) -> sparse.csc_array | None:
        if not self._quadratic:
            return None
        left, right, values = zip(*self._quadratic, strict=True)
        half = sparse.csc_array((values, (left, right)), shape=(size, size), dtype=float)
        return sparse.csc_array(half + half.T)

    def _refuse_non_numbers(self) -> None:
        program = self.program
        bad = ~np.isfinite(program.matrix @ np.ones(len(self.variables))) | np.isnan(program.row_lower)
        bad |= np.isnan(program.row_upper)
        if bad.any() or not np.isfinite(program.cost.sum() + program.offset):
            name = f"The constraint {self.constraints[bad.argmax()].name}" if bad.any() else "The objective"
            raise InputError(f"{name} holds a number that is infinite or NaN. Check the data that it is built from.")


def _fixed_out_of_bounds(model: pyo.Block) -> str:
    """A fixed variable is a constant to the solver, which would never see its bounds."""
    for component in model.component_objects(pyo.Var, active=True):
        for variable in [variable for variable in component.values() if variable.fixed and variable.value is not None]:
            (low, high), value = variable.bounds, variable.value
            nearest = min(max(value, -np.inf if low is None else low), np.inf if high is None else high)
            if abs(value - nearest) > TOLERANCE * max(abs(value), abs(nearest), 1e-3):
                return f"{variable.name} is fixed at {value:g}, beyond its bound of {nearest:g}. Free it, or move it."
            if variable.is_integer() and abs(value - round(value)) > TOLERANCE:
                return f"{variable.name} is an integer, but is fixed at {value:g}. Free it, or round it."
    return ""


def is_integer(variable: Any) -> bool:
    if not (variable.is_continuous() or variable.is_integer()):
        raise SolverError(f"The domain of {variable.name} is neither an interval nor a run of integers. Use binaries.")
    return bool(variable.is_integer())


def _refuse_unknown_components(model: pyo.Block) -> None:
    """Passing over an SOS constraint or a disjunction would solve another problem than the one posed."""
    if not isinstance(model, BlockData) or not model.parent_component().is_constructed():
        raise InputError("Give a Pyomo ConcreteModel. For an AbstractModel, call create_instance() first.")
    for kind in model.collect_ctypes(active=True) - _UNDERSTOOD - _HARMLESS:
        for component in model.component_objects(kind, active=True):
            if hasattr(component, "deactivate") and kind.__name__ != "Port":
                raise SolverError(
                    f"{component.name} is a {kind.__name__}, which the solver layer does not take. "
                    "Turn it into constraints and binary variables first, as Pyomo's transformations do."
                )
