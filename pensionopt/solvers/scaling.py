"""Scaling, so that neither tiny node probabilities nor the money unit fall foul of a solver's tolerances.

Every factor is a power of two, so scaling adds no rounding error.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pensionopt.arrays import Flags, Floats
from pensionopt.solvers.program import BlackBox, Kind, Program
from pensionopt.solvers.residuals import Point

# No scaled cost may exceed this, however small the typical one is.
_LARGEST_COST, _LARGEST_INTEGER_COST = 1e6, 1e12
# Coefficients as shares of the largest in their row.
_FAR_APART, _ROUNDING_NOISE = 1e-4, 1e-14
_PASSES = 20
# In scaled units, a bound so far off that it only upsets an interior-point method.
_LOOSE = 1e5


@dataclass(frozen=True)
class Scaling:
    """x = units * scaled x; each row is multiplied by its factor, and the objective by its own."""

    units: Floats
    rows: Floats
    objective: float

    def apply(self, program: Program) -> Program:
        units, weight = self.units, self.objective
        columns, matrix = sparse.diags_array(units), program.matrix
        entries = units[matrix.indices]
        entries *= matrix.data
        entries *= self.rows.repeat(np.diff(matrix.indptr))
        return replace(
            program,
            cost=weight * units * program.cost,
            offset=weight * program.offset,
            matrix=sparse.csr_array((entries, matrix.indices, matrix.indptr), shape=matrix.shape),
            row_lower=self.rows * program.row_lower,
            row_upper=self.rows * program.row_upper,
            lower=program.lower / units,
            upper=program.upper / units,
            hessian=None if program.hessian is None else sparse.csc_array(weight * columns @ program.hessian @ columns),
            nonlinear=program.nonlinear and program.nonlinear.scaled(units, np.append(self.rows, weight)),
            black_box=program.black_box and self._black_box(program.black_box, weight),
            black_rows={row: self._black_box(box, self.rows[row]) for row, box in program.black_rows.items()},
        )

    def _black_box(self, box: BlackBox, factor: float) -> BlackBox:
        units = self.units[box.columns]
        return box.composed(box.columns, factor, lambda x: units * x, lambda gradient: units * gradient)


@dataclass(frozen=True, eq=False)
class Scaled:
    """A program, and what a solver sees of it. If `relaxed`, that lacks the loose bounds, which the check still has."""

    original: Program
    scaling: Scaling
    relaxed: bool = False

    @cached_property
    def program(self) -> Program:
        program = self.scaling.apply(self.original)
        if (idle := program.empty_rows).any():
            lower, upper = np.where(idle, -np.inf, program.row_lower), np.where(idle, np.inf, program.row_upper)
            program = replace(program, row_lower=lower, row_upper=upper)
        return program.without_bounds_beyond(_LOOSE) if self.relaxed else program


def plain(program: Program) -> Scaling:
    """The user's own units."""
    return Scaling(np.ones(len(program.cost)), np.ones(len(program.row_lower)), 1.0)


@np.errstate(all="ignore")
def at_the_answer(point: Point, before: Scaling) -> Scaled:
    """Make a point's own values, rows and objective about 1. Where it has no size to give, the old one stays."""
    program = point.program
    sizes = np.maximum(np.abs(point.x), point.steps)
    sizes = np.maximum(sizes, 1e-2 * np.minimum(point.neighbours, before.units))
    units = _power_of_two(np.where(np.isfinite(sizes) & (sizes > 0), sizes, before.units))
    if program.integer is not None:
        units = np.where(program.integer, 1.0, units)
    slopes = point.jacobian.copy()
    slopes.data = np.nan_to_num(slopes.data, posinf=0, neginf=0)
    costs = np.nan_to_num(np.abs(point.gradient) * units, posinf=0)
    size = max(point.objective_size / max(1, int(np.count_nonzero(costs))), costs.max(initial=0) / _LARGEST_COST**2)
    size = size if point.objective_size else np.median(costs[costs > 0]) if costs.any() else 1 / before.objective
    weight = float(1 / _power_of_two(np.array(size)))
    return Scaled(program, Scaling(units, 1 / _power_of_two(_row_sizes(program, slopes, units)), weight), relaxed=True)


def other_starts(program: Program, start: Floats, units: Floats) -> list[Floats]:
    """For a start where a function does not exist, or from which a solver finds nothing. Always the same ones."""
    random, size = np.random.default_rng(0), len(start)
    spreads = [random.uniform(0.5, 1.5, size), -random.uniform(0.5, 1.5, size), random.uniform(5, 50, size)]
    moves = [units * spread for spread in (*spreads, random.normal(0, 3, size), random.uniform(0.01, 0.1, size))]
    margin = np.minimum(units, program.upper - program.lower) * random.uniform(0.1, 0.45, size)
    inside = program.lower + margin, program.upper - margin
    return [np.clip(start + moves[0], *inside), *(np.clip(move, *inside) for move in moves)]


@np.errstate(all="ignore")
def choose_scaling(program: Program, start: Floats, declared_units: Floats | None = None) -> Scaling:
    """Make the variables, each row's largest entry and the typical cost all about 1."""
    units = _power_of_two(_inferred_units(program) if declared_units is None else declared_units)
    if program.integer is not None:
        units = np.where(program.integer, 1.0, units)
    slopes = np.abs(program.objective(start)[1])
    if program.kind not in (Kind.LP, Kind.MIP):
        # The start may be a stationary point, where the gradient says nothing about the objective's size.
        nudge = 0.05 * units * np.cos(np.arange(len(units)))
        slopes = np.fmax(slopes, np.abs(program.objective(np.clip(start + nudge, program.lower, program.upper))[1]))
    slopes = (slopes * units)[np.isfinite(slopes) & (slopes > 0)]
    typical = max(np.median(slopes), slopes.max() / _LARGEST_COST) if len(slopes) else 1.0
    if program.integer is not None and len(slopes):
        # No duals will vouch for this answer, so penalties must not push the least cost under the tolerances.
        typical = max(slopes.min(), slopes.max() / _LARGEST_INTEGER_COST)
    largest = _row_sizes(program, program.matrix, units)
    if program.nonlinear:
        # A row with no linear term takes its size from its slopes at a point of ordinary size.
        ordinary = np.clip(np.where(np.abs(start) < 0.01 * units, 0.1 * units, start), program.lower, program.upper)
        curved = _largest_in_rows(program.rows(ordinary)[1], units)
        largest = np.where((largest == 0) & np.isfinite(curved) & (curved > 1), curved, largest)
    return Scaling(units, 1 / _power_of_two(largest), float(1 / _power_of_two(np.array(typical))))


def _row_sizes(program: Program, slopes: sparse.csr_array, units: Floats) -> Floats:
    # A big-M coefficient on an integer must not shrink the rest of its row out of the tolerances' sight.
    largest = _largest_in_rows(slopes, units * _continuous(program))
    return np.where(largest > 0, largest, _largest_in_rows(slopes, units))


def _continuous(program: Program) -> Flags:
    return np.ones(len(program.cost), dtype=bool) if program.integer is None else ~program.integer


def _inferred_units(program: Program) -> Floats:
    """For a linear model: relative units from its coefficients, and their common size from its right-hand sides."""
    if program.nonlinear or program.is_direct:
        return np.ones(len(program.cost))
    units = _relative_units(program)
    largest = _largest_in_rows(program.matrix, units * _continuous(program))
    lower = np.concatenate([program.row_lower / largest, (program.lower / units)[_continuous(program)]])
    upper = np.concatenate([program.row_upper / largest, (program.upper / units)[_continuous(program)]])
    # A bound that 0 breaks says how large the answer must be. Any other may be a cap that never binds.
    forced, caps = (
        sizes[np.isfinite(sizes) & (sizes > 1e-13)] for sizes in (np.append(lower, -upper), np.append(-lower, upper))
    )
    # Move only as far as most rows ask for: a model that mixes money with shares must keep its shares visible.
    if len(sizes := forced if len(forced) else caps):
        units *= np.clip(1, *np.quantile(sizes, [0.1, 0.9], method="nearest"))
    reach = np.maximum(np.abs(program.lower), np.abs(program.upper))
    return np.minimum(units, np.where(reach > 0, reach, np.inf))


def _relative_units(program: Program) -> Floats:
    """Geometric scaling: the units that bring the coefficients nearest to one another, if they are far apart."""
    size, entries = len(program.cost), program.matrix.tocoo()
    relative = np.abs(entries.data) / np.maximum(_largest_in_rows(program.matrix, np.ones(size))[entries.row], 1e-300)
    real = (relative > _ROUNDING_NOISE) & _continuous(program)[entries.col]
    if not real.any() or relative[real].min() > _FAR_APART:
        return np.ones(size)
    row, column, logs = entries.row[real], entries.col[real], np.log(np.abs(entries.data[real]))
    in_row, in_column = np.maximum(np.bincount(row), 1), np.maximum(np.bincount(column, minlength=size), 1)
    log_units = np.zeros(size)
    for _ in range(_PASSES):
        row_means = np.bincount(row, logs + log_units[column]) / in_row
        log_units = np.bincount(column, row_means[row] - logs, size) / in_column
    return np.exp(log_units)


def _largest_in_rows(matrix: sparse.csr_array, units: Floats) -> Floats:
    largest = np.zeros(matrix.shape[0])
    filled = np.diff(matrix.indptr) > 0
    if filled.any():
        largest[filled] = np.maximum.reduceat(np.abs(matrix.data) * units[matrix.indices], matrix.indptr[:-1][filled])
    return largest


def _power_of_two(sizes: Floats) -> Floats:
    return 2.0 ** np.round(np.log2(np.where(sizes > 0, sizes, 1.0))).clip(-1000, 1000)
