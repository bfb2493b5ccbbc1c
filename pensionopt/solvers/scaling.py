"""Scaling, so that neither tiny node probabilities nor the money unit fall foul of a solver's tolerances.

Every factor is a power of two, so scaling adds no rounding error.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pensionopt.arrays import Floats
from pensionopt.solvers.program import BlackBox, Kind, Program

# No scaled cost may exceed this, however small the typical one is.
_LARGEST_COST = 1e6


@dataclass(frozen=True)
class Scaling:
    """x = units * scaled x; each row is multiplied by its factor, and the objective by its own."""

    units: Floats
    rows: Floats
    objective: float

    def apply(self, program: Program) -> Program:
        units, weight = self.units, self.objective
        columns = sparse.diags_array(units)
        return replace(
            program,
            cost=weight * units * program.cost,
            offset=weight * program.offset,
            matrix=sparse.csr_array(sparse.diags_array(self.rows) @ program.matrix @ columns),
            row_lower=self.rows * program.row_lower,
            row_upper=self.rows * program.row_upper,
            lower=program.lower / units,
            upper=program.upper / units,
            hessian=None if program.hessian is None else sparse.csc_array(weight * columns @ program.hessian @ columns),
            nonlinear=program.nonlinear and program.nonlinear.scaled(units, np.append(self.rows, weight)),
            black_box=program.black_box and self._black_box(program.black_box),
        )

    def _black_box(self, box: BlackBox) -> BlackBox:
        units = self.units[box.columns]

        def scaled(x: Floats) -> tuple[float, Floats]:
            value, gradient = box.function(units * x)
            return self.objective * value, self.objective * units * gradient

        return BlackBox(box.columns, scaled)


def choose_scaling(program: Program, start: Floats, declared_units: Floats | None = None) -> Scaling:
    """Make the variables, each row's largest entry and the typical cost all about 1."""
    units = _power_of_two(_common_unit(program) if declared_units is None else declared_units)
    if program.integer is not None:
        units = np.where(program.integer, 1.0, units)
    slopes = np.abs(program.objective(start)[1])
    if program.kind not in (Kind.LP, Kind.MIP):
        # The start may be a stationary point, where the gradient says nothing about the objective's size.
        nudge = 0.05 * units * np.cos(np.arange(len(units)))
        slopes = np.fmax(slopes, np.abs(program.objective(np.clip(start + nudge, program.lower, program.upper))[1]))
    slopes = (slopes * units)[np.isfinite(slopes) & (slopes > 0)]
    typical = max(np.median(slopes), slopes.max() / _LARGEST_COST) if len(slopes) else 1.0
    largest = _largest_in_rows(program.matrix, units)
    if program.nonlinear:
        curved = _largest_in_rows(program.rows(start)[1], units)
        largest = np.where((largest == 0) & np.isfinite(curved) & (curved > 1), curved, largest)
    return Scaling(units, 1 / _power_of_two(largest), float(1 / _power_of_two(np.array(typical))))


def _common_unit(program: Program) -> Floats:
    """One unit for all continuous variables of a linear model: the size that its right-hand sides suggest."""
    ones = np.ones(len(program.cost))
    if program.nonlinear or program.black_box:
        return ones
    largest = _largest_in_rows(program.matrix, ones if program.integer is None else 1.0 * ~program.integer)
    with np.errstate(divide="ignore", invalid="ignore"):
        sizes = np.abs(np.concatenate([program.row_lower / largest, program.row_upper / largest]))
    sizes = sizes[np.isfinite(sizes) & (sizes > 1e-13)]
    if not len(sizes):
        return ones
    # Move only as far as most rows ask for: a model that mixes money with shares must keep its shares visible.
    return ones * np.clip(1, *np.quantile(sizes, [0.1, 0.9], method="nearest"))


def _largest_in_rows(matrix: sparse.csr_array, units: Floats) -> Floats:
    largest = np.zeros(matrix.shape[0])
    filled = np.diff(matrix.indptr) > 0
    if filled.any():
        largest[filled] = np.maximum.reduceat(np.abs(matrix.data) * units[matrix.indices], matrix.indptr[:-1][filled])
    return largest


def _power_of_two(sizes: Floats) -> Floats:
    return 2.0 ** np.round(np.log2(np.where(sizes > 0, sizes, 1.0)))
