"""A node program as the solver layer's arrays, with no Pyomo object for any one node."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.expr.template_expr import TemplateExpressionError
from pyomo.repn import generate_standard_repn
from scipy import sparse

from pensionopt.arrays import Flags, Floats, Ints
from pensionopt.modelling.nodes.curved import CurvedTerms, NeedsPyomo
from pensionopt.modelling.nodes.layout import NodeLayout, Piece
from pensionopt.modelling.nodes.values import Columns, Evaluator, add_entries, row_bounds
from pensionopt.solvers.compiler.pyomo_model import ROUNDING
from pensionopt.solvers.owners import Owners
from pensionopt.solvers.program import Program
from pensionopt.solvers.residuals import TOLERANCE


def linear_forms(layout: NodeLayout, pieces: Iterable[Piece], count: int) -> tuple[sparse.csr_array, Floats]:
    """The pieces' expressions, or their constraints' bodies, as a matrix in the layout's columns and constants."""
    forms = [(piece, [_form(item) for item in piece.items]) for piece in pieces]
    size = sum(len(piece.group) * len(form.linear_vars) for piece, own in forms for form in own)
    (rows, columns), entries = np.empty((2, size), dtype=np.int32), np.empty(size)
    constants, at = np.zeros(count), slice(0, 0)
    for piece, own in forms:
        value = Evaluator(layout, piece.group)
        for position, (item, form) in enumerate(zip(piece.items, own, strict=True)):
            add_entries(constants, piece, position, value.checked(form.constant, item))
            numbers = piece.numbers(position)
            for variable, coefficient in zip(form.linear_vars, form.linear_coefs, strict=True):
                at = slice(at.stop, at.stop + len(piece.group))
                rows[at], columns[at] = numbers, layout.numbers(variable, piece.group)
                entries[at] = value.checked(coefficient, item)
                if piece.over != "node":
                    entries[at] *= piece.weights
    matrix = sparse.csr_array((entries, (rows, columns)), shape=(count, layout.count[pyo.Var]))
    matrix.eliminate_zeros()
    return matrix, constants


def mean_over_paths(
    layout: NodeLayout, terms: Iterable[Any], curved: CurvedTerms | None = None
) -> tuple[Floats, float]:
    """From a term for each group, the mean of their sum along a path: a slope for each column, and a constant.

    In a forest that is added up over the trees. Any nonlinear part goes to `curved`.
    """
    slopes, constant = np.zeros(layout.count[pyo.Var]), 0.0
    for group, term in zip(layout.groups, terms, strict=True):
        value, weights = Evaluator(layout, group), layout.tree.path_probability[group.nodes]
        form = _form(term, may_be_curved=curved is not None)
        constant += float((weights * value.checked(form.constant, term)).sum())
        for variable, coefficient in zip(form.linear_vars, form.linear_coefs, strict=True):
            np.add.at(slopes, layout.numbers(variable, group), weights * value.checked(coefficient, term))
        if curved is not None and form.nonlinear_expr is not None:
            try:
                curved.add(group, form.nonlinear_expr)
            except TemplateExpressionError:
                raise NeedsPyomo from None
    return slopes, constant


def _form(item: Any, may_be_curved: bool = False) -> Any:
    body = item.to_bounded_expression()[1] if isinstance(item, ConstraintData) else item
    try:
        form = generate_standard_repn(body, compute_values=False, quadratic=False)
    except TemplateExpressionError:
        raise NeedsPyomo from None
    if form.nonlinear_expr is not None and not may_be_curved:
        raise NeedsPyomo
    return form


@dataclass(frozen=True, eq=False)
class ArrayProgram:
    """Its rows are the layout's. Its columns are those that are `used`: not fixed, and in a row or the objective.

    `column_of` gives its column for each of the layout's, or -1.
    """

    program: Program
    used: Flags
    column_of: Ints


def array_program(layout: NodeLayout, columns: Columns, sign: float) -> ArrayProgram:
    """`sign` is -1 to maximise."""
    cost, offset = mean_over_paths(layout, (group.objective for group in layout.groups), curved := CurvedTerms(layout))
    matrix, constants = linear_forms(layout, layout.pieces(pyo.Constraint), layout.count[pyo.Constraint])
    used, sizes = cost != 0, np.abs(constants)
    used[matrix.indices] = True
    if (settled := used & columns.fixed).any():
        known = np.where(settled, columns.value, 0)
        offset, constants, sizes = (
            offset + float(cost @ known),
            constants + matrix @ known,
            sizes + abs(matrix) @ np.abs(known),
        )
        matrix.data[settled[matrix.indices]] = cost[settled] = 0
        matrix.eliminate_zeros()
    used &= ~settled
    used[curved.columns] = True
    # Fixed values hold a row only as exactly as they were found, and constants cancel only to rounding.
    within = sizes * np.where(np.diff(matrix.indptr), ROUNDING, TOLERANCE)
    bounds = row_bounds(layout) - constants
    bounds[np.abs(bounds) <= within] = 0
    lower, upper = (np.where(columns.fixed, columns.value, side)[used] for side in (columns.lower, columns.upper))
    integer, column_of = columns.integer[used], np.where(used, used.cumsum(dtype=np.int32) - 1, -1)
    lower[integer], upper[integer] = np.ceil(lower[integer] - 1e-9), np.floor(upper[integer] + 1e-9)
    if not used.all():
        matrix = sparse.csr_array((matrix.data, column_of[matrix.indices], matrix.indptr), (len(within), len(lower)))
    program = Program(
        sign * cost[used],
        matrix,
        bounds[0],
        bounds[1],
        lower,
        upper,
        sign * offset,
        integer if integer.any() else None,
        nonlinear=curved.compiled(sign, column_of, matrix.shape),
        owners=Owners(layout.tree.parent, layout.nodes_of(pyo.Var)[used], layout.nodes_of(pyo.Constraint)),
    )
    return ArrayProgram(program, used, column_of)
