"""Our own check of a solver's answer, made on the scaled program and trusting only the point and its duals."""

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.solvers.program import Kind, Program

TOLERANCE = 1e-6
# Off the bounds, a curved objective's gap is second order in its slope, so this first-order measure overstates it.
_NONLINEAR_GAP_TOLERANCE = 1e-4


def infeasibility(program: Program, x: Floats) -> float:
    """The largest breach of a row, a bound or an integer, relative to the size of its terms."""
    if not np.isfinite(x).all():
        return np.inf
    values, jacobian = program.rows(x)
    size = np.fmax(1, abs(program.matrix if not np.isfinite(jacobian.data).all() else jacobian) @ np.abs(x))
    breaches = [
        np.maximum(program.row_lower - values, values - program.row_upper) / size,
        np.maximum(program.lower - x, x - program.upper) / np.maximum(1, np.abs(x)),
    ]
    if program.integer is not None:
        breaches.append(np.abs(x - np.round(x))[program.integer])
    return float(np.nan_to_num(np.concatenate(breaches), nan=np.inf, neginf=0).max(initial=0))


def optimality_gap(program: Program, x: Floats, duals: Floats) -> float:
    """How much the objective could still improve, by the duals' own account, relative to its size."""
    _, gradient = program.objective(x)
    values, jacobian = program.rows(x)
    reduced_costs = gradient - jacobian.T @ duals
    gain = _gain(reduced_costs, x, program.lower, program.upper)
    gain += _gain(duals, values, program.row_lower, program.row_upper)
    size = max(1.0, float(np.abs(gradient) @ np.abs(x)))
    return float(np.nan_to_num(gain / size, nan=np.inf))


def check(program: Program, x: Floats, duals: Floats | None) -> tuple[float, bool]:
    """The largest residual, and whether the point passes."""
    breach = infeasibility(program, x)
    # The direct method's optimum often sits on a kink, where no gradient vanishes.
    if duals is None or program.kind not in (Kind.LP, Kind.QP, Kind.NLP) or not np.isfinite(breach):
        return breach, breach <= TOLERANCE
    gap = optimality_gap(program, x, duals)
    allowed = _NONLINEAR_GAP_TOLERANCE if program.kind is Kind.NLP else TOLERANCE
    return max(breach, gap), breach <= TOLERANCE and gap <= allowed


def _gain(prices: Floats, values: Floats, lower: Floats, upper: Floats) -> float:
    """What moving each value the way its price points would gain, going no further than its own size."""
    room = np.where(prices > 0, values - lower, upper - values)
    return float(np.abs(prices) @ np.clip(room, 0, np.maximum(1, np.abs(values))))
