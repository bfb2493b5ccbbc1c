"""A point where no slope is left may be a peak, a saddle or a shelf. This looks for a way down from it."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pensionopt.arrays import Floats
from pensionopt.solvers.program import is_convex
from pensionopt.solvers.residuals import Point
from pensionopt.solvers.scaling import Scaling

_KRYLOV_STEPS = 40
_ALWAYS_PROBE_UP_TO = 500
# In the solver's own units.
_STEPS, _PRICED, _ON_A_BOUND = (0.01, 0.1, 1.0), 1e-6, 1e-4


@np.errstate(all="ignore")
def way_down(point: Point, scaling: Scaling) -> Floats | None:
    """A start along the binding constraints where the Lagrangian is lower, if there is one. It proves nothing."""
    program, x = point.program, point.x
    units = np.maximum(scaling.units, np.abs(x))
    on_lower, on_upper = x - program.lower <= _ON_A_BOUND * units, program.upper - x <= _ON_A_BOUND * units
    priced = np.abs(point.reduced_costs) * units * scaling.objective > _PRICED
    free = np.flatnonzero(~((on_lower | on_upper) & priced) & (program.lower < program.upper))
    size = sparse.diags_array(units[free])
    hessian = sparse.csc_array(size @ point.hessian[free][:, free] @ size)
    if not len(free) or (len(free) > _ALWAYS_PROBE_UP_TO and hessian.nnz and is_convex(hessian)):
        return None
    binding = (program.row_lower == program.row_upper) | (
        np.abs(point.row_prices) * scaling.objective / scaling.rows > _PRICED
    )
    normals = sparse.diags_array(scaling.rows[binding]) @ point.jacobian[binding][:, free] @ size
    if not (np.isfinite(normals.data).all() and np.isfinite(hessian.data).all()):
        return None
    along = _projection(sparse.csr_array(normals))

    def lagrangian(at: Floats) -> float:
        return program.objective_value(at) - float(point.row_prices @ program.row_values(at))

    trials = []
    for direction in (_least_curved(hessian, along), along(np.where(on_upper[free], -1.0, 1.0))):
        if np.abs(direction).max() > 1e-6:
            move = np.zeros(len(x))
            move[free] = units[free] * direction / np.abs(direction).max()
            trials += [x + sign * step * move for step in _STEPS for sign in (1, -1)]
    level = lagrangian(x) - 1e-7 * max(point.objective_size, 1e-3 / scaling.objective)
    for trial in trials:
        trial = np.clip(trial, program.lower, program.upper)
        moved = point.jacobian @ (trial - x) * scaling.rows
        # A bound or a row without a price may block the way, and then the Lagrangian says nothing.
        if lagrangian(trial) < level and _stays_inside(point, moved, scaling, np.abs((trial - x) / units).max()):
            return trial
    return None


def _stays_inside(point: Point, moved: Floats, scaling: Scaling, step: float) -> bool:
    program = point.program
    values = program.row_values(point.x) * scaling.rows + moved
    breach = np.maximum(program.row_lower * scaling.rows - values, values - program.row_upper * scaling.rows)
    return bool(breach.max(initial=0) <= 0.1 * step)


def _projection(normals: sparse.csr_array) -> Callable[[Floats], Floats]:
    """Onto the directions that leave these rows as they are."""
    rows, size = normals.shape
    if not normals.nnz:
        return lambda direction: direction
    system = sparse.block_array([[sparse.eye_array(size), normals.T], [normals, -1e-10 * sparse.eye_array(rows)]])
    factors = splu(sparse.csc_array(system))
    return lambda direction: factors.solve(np.append(direction, np.zeros(rows)))[:size]


def _least_curved(hessian: sparse.csc_array, along: Callable[[Floats], Floats]) -> Floats:
    """By Lanczos's method, which is exact for as many variables as it has steps."""
    basis: list[Floats] = []
    vector = np.random.default_rng(0).normal(size=hessian.shape[0])
    for _ in range(_KRYLOV_STEPS):
        vector = along(vector / max(float(np.linalg.norm(vector)), 1e-300))
        for known in basis * 2:  # twice, against rounding
            vector = vector - known * (known @ vector)
        if (length := np.linalg.norm(vector)) < 1e-6:
            break
        basis.append(vector / length)
        vector = hessian @ basis[-1]
    if not basis:
        return np.zeros(hessian.shape[0])
    span = np.array(basis)
    return np.linalg.eigh(span @ (hessian @ span.T))[1][:, 0] @ span
