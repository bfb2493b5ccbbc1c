"""A linear node program as the solver layer's arrays, with no Pyomo object for any one node."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyomo.core as pyo
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.expr.template_expr import TemplateExpressionError
from pyomo.repn import generate_standard_repn
from scipy import sparse

from pensionopt.arrays import Flags, Floats, Ints
from pensionopt.modelling.nodes.layout import NodeLayout, Piece
from pensionopt.modelling.nodes.values import Columns, Evaluator, add_entries, row_bounds
from pensionopt.solvers.compiler.pyomo_model import ROUNDING
from pensionopt.solvers.program import Program
from pensionopt.solvers.residuals import TOLERANCE


class NotLinear(Exception):
    """The full Pyomo model must serve instead."""


def linear_forms(layout: NodeLayout, pieces: Iterable[Piece], count: int) -> tuple[sparse.csr_array, Floats]:
    """The pieces' expressions, or their constraints' bodies, as a matrix in the layout's columns and constants."""
    rows: list[Ints] = [np.zeros(0, dtype=np.int32)]
    columns = rows.copy()
    entries, constants = [np.zeros(0)], np.zeros(count)
    for piece in pieces:
        value = Evaluator(layout, piece.group)
        weights = np.ones(len(piece.group)) if piece.over == "node" else piece.weights
        for position, item in enumerate(piece.items):
            body = item.to_bounded_expression()[1] if isinstance(item, ConstraintData) else item
            try:
                form = generate_standard_repn(body, compute_values=False, quadratic=False)
            except TemplateExpressionError:
                raise NotLinear from None
            if form.nonlinear_expr is not None:
                raise NotLinear
            add_entries(constants, piece, position, value.checked(form.constant, item))
            rows += [piece.numbers(position)] * len(form.linear_vars)
            columns += [layout.numbers(variable, piece.group) for variable in form.linear_vars]
            entries += [weights * value.checked(coefficient, item) for coefficient in form.linear_coefs]
    places = np.concatenate(rows, dtype=np.int32), np.concatenate(columns, dtype=np.int32)
    matrix = sparse.csr_array((np.concatenate(entries), places), shape=(count, layout.count[pyo.Var]))
    matrix.eliminate_zeros()
    return matrix, constants


@dataclass(frozen=True, eq=False)
class LinearProgram:
    """Its rows are the layout's. Its columns are those that are `used`: not fixed, and in a row or the objective."""

    program: Program
    used: Flags


def linear_program(layout: NodeLayout, columns: Columns, sign: float) -> LinearProgram:
    """`sign` is -1 to maximise."""
    cost, offset = linear_forms(layout, layout.mean_over_paths(group.objective for group in layout.groups), 1)
    matrix, constants = linear_forms(layout, layout.pieces(pyo.Constraint), layout.count[pyo.Constraint])
    used = np.zeros(matrix.shape[1], dtype=bool)
    used[matrix.indices] = used[cost.indices] = True
    # Fixed values hold a row only as exactly as they were found, and constants cancel only to rounding.
    within = np.abs(constants) * np.where(np.diff(matrix.indptr), ROUNDING, TOLERANCE)
    bounds = row_bounds(layout) - constants
    bounds[np.abs(bounds) <= within] = 0
    lower, upper, integer = columns.lower[used], columns.upper[used], columns.integer[used]
    lower[integer], upper[integer] = np.ceil(lower[integer] - 1e-9), np.floor(upper[integer] + 1e-9)
    program = Program(
        sign * cost.toarray()[0, used],
        matrix if used.all() else matrix[:, np.flatnonzero(used)],
        bounds[0],
        bounds[1],
        lower,
        upper,
        sign * float(offset[0]),
        integer if integer.any() else None,
    )
    return LinearProgram(program, used)
