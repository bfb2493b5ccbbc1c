"""Programs whose feasible points are another program's optima, for choosing among those. Both work tree by tree."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from pensionopt.arrays import Floats
from pensionopt.solvers.owners import Owners
from pensionopt.solvers.program import Program
from pensionopt.solvers.residuals import Point

_FAINT = 100


def near_the_optimum(program: Program, x: Floats, cost: Floats, kept: Sequence[Floats], slack: float) -> Program:
    """Minimise `cost` where the objective, and each form in `kept`, is at most `slack` above its value at `x`."""
    (count, _), owners = program.matrix.shape, _owners(program)
    # The optima of a convex square differ only where it is flat, so its variables stay.
    squared = False if program.hessian is None else np.diff(program.hessian.indptr) > 0
    added = (1 + len(kept)) * owners.trees
    return _capped(
        replace(
            program,
            lower=np.where(squared, x, program.lower),
            upper=np.where(squared, x, program.upper),
            nonlinear=program.nonlinear and program.nonlinear.with_objective_in_rows(owners.column_trees, added),
            black_rows={**program.black_rows, **({count: program.black_box} if program.black_box else {})},
        ),
        x,
        cost,
        [program.cost, *kept],
        slack,
    )


def optimal_face(
    optimum: Point, units: Floats, unpriced: float, cost: Floats, kept: Sequence[Floats], slack: float
) -> Program:
    """For an LP: minimise `cost` where every variable and row that has a price stays as it is at the optimum.

    A cap on the objective leaves a sliver, in which an interior-point method stalls. This leaves it room. A price
    counts as 0 under `unpriced` times the mean term of the objective, so the caller must look at the `loss`.
    """
    program, x, duals = optimum.program, optimum.x, optimum.duals
    assert duals is not None
    owners, matrix = _owners(program), program.matrix
    terms = np.bincount(owners.column_trees, np.abs(program.cost) * np.maximum(np.abs(x), 1e-7 * units), owners.trees)
    least = unpriced * terms / np.maximum(np.bincount(owners.column_trees, minlength=owners.trees), 1)
    columns = np.abs(program.cost - matrix.T @ duals) * units > least[owners.column_trees]
    rows = (np.abs(duals) * (abs(matrix) @ units) > least[owners.row_trees]) | (program.row_lower == program.row_upper)
    # At a node too unlikely for its prices to show, a variable may at least not come to cost more.
    faint = np.sign(program.cost) * (np.abs(program.cost) * units < _FAINT * least[owners.column_trees])
    values = matrix @ x
    face = replace(
        program,
        lower=np.where(columns | (faint < 0), x, program.lower),
        upper=np.where(columns | (faint > 0), x, program.upper),
        row_lower=np.where(rows, values, np.minimum(program.row_lower, values)),
        row_upper=np.where(rows, values, np.maximum(program.row_upper, values)),
    )
    return _capped(face, x, cost, kept, slack)


def loss(optimum: Point, x: Floats) -> Floats:
    """By tree, how much worse than an LP's optimum this point is, once what it gains by breaking rows is charged."""
    program, owners, values = optimum.program, _owners(optimum.program), optimum.program.matrix @ x
    assert optimum.duals is not None
    charge = np.abs(optimum.duals * (values - values.clip(program.row_lower, program.row_upper)))
    worse = program.cost * (x - optimum.x)
    trees, amounts = np.append(owners.column_trees, owners.row_trees), np.append(worse, charge)
    return np.bincount(trees, amounts, owners.trees).astype(float)


def _capped(program: Program, x: Floats, cost: Floats, forms: Sequence[Floats], slack: float) -> Program:
    """With a new objective, and a further row for each form and tree."""
    owners, free = _owners(program), np.full(len(forms) * _owners(program).trees, np.inf)
    places, shape = (owners.column_trees, np.arange(len(x), dtype=np.int32)), (owners.trees, len(x))
    added = [sparse.csr_array((form[form != 0], [one[form != 0] for one in places]), shape=shape) for form in forms]
    wider = replace(
        program,
        cost=cost,
        offset=0.0,
        hessian=None,
        black_box=None,
        matrix=sparse.vstack([program.matrix, *added], format="csr"),
        row_lower=np.append(program.row_lower, -free),
        row_upper=np.append(program.row_upper, free),
        owners=program.owners and owners.with_rows(np.arange(len(free)) % owners.trees),
    )
    reached = wider.row_values(x)[len(program.row_upper) :]
    return replace(wider, row_upper=np.append(program.row_upper, reached + slack))


def _owners(program: Program) -> Owners:
    return program.owners or Owners.one_node(*program.matrix.shape)
