"""A program as the functions that CasADi's Ipopt calls: objective, rows, and their sparse derivatives."""

from typing import Any

import casadi
import numpy as np
from scipy import sparse

from pensionopt.arrays import Floats, Ints
from pensionopt.solvers.nonlinear import pick
from pensionopt.solvers.program import BlackBox, Program, ValueAndGradient


class CasadiFunctions:
    def __init__(self, program: Program) -> None:
        rows, size = program.matrix.shape
        terms = program.nonlinear
        x, p = casadi.MX.sym("x", size), casadi.MX.sym("p", len(terms.parameters) if terms else 0)
        f = program.offset + casadi.dot(casadi.DM(program.cost), x)
        gradient = casadi.MX(casadi.DM(program.cost))
        g = _times(program.matrix, x)
        linear = program.matrix.tocoo()
        jacobian = [(linear.row, linear.col, linear.data, casadi.MX(1))]
        if program.hessian is not None:
            slope = _times(program.hessian, x)
            f, gradient = f + casadi.dot(slope, x) / 2, gradient + slope
        if terms:
            values, slopes = _times(terms.summation, terms.values(x, p)), terms.slopes(x, p)
            row, column, weight = terms.slope_places
            in_rows, in_objective = np.flatnonzero(row < rows), np.flatnonzero(row == rows)
            spread = (weight[in_objective], (column[in_objective], in_objective))
            f, gradient = f + values[rows], gradient + _times(sparse.csc_array(spread, shape=(size, len(row))), slopes)
            if len(in_rows):
                g = g + values[:rows]
                jacobian.append((row[in_rows], column[in_rows], weight[in_rows], pick(slopes, in_rows)))
        self._callbacks: list[_Callback] = []  # CasADi keeps no reference to them
        if box := program.black_box:
            value, slope = self._call(box, x)
            spread = (np.ones(len(box.columns)), (box.columns, np.arange(len(box.columns))))
            f, gradient = f + value, gradient + _times(sparse.csc_array(spread, shape=(size, len(box.columns))), slope)
        for number, box in program.black_rows.items():
            value, slope = self._call(box, x)
            g = g + _times(sparse.csc_array(([1.0], ([number], [0])), shape=(rows, 1)), value)
            jacobian.append((np.full(len(box.columns), number), box.columns, np.ones(len(box.columns)), slope))
        g = casadi.densify(g)
        self.problem = {"x": x, "p": p, "f": f, "g": g}
        self.derivatives = {
            "grad_f": casadi.Function("grad_f", [x, p], [f, casadi.densify(gradient)]),
            "jac_g": casadi.Function("jac_g", [x, p], [g, _assemble((rows, size), jacobian)]),
        }
        if not program.is_direct:
            self.derivatives["hess_lag"] = _hessian_of_lagrangian(program, x, p)

    def _call(self, box: BlackBox, x: Any) -> Any:
        self._callbacks.append(_Callback(box.function, len(box.columns)))
        return self._callbacks[-1](pick(x, box.columns))


def _hessian_of_lagrangian(program: Program, x: Any, p: Any) -> casadi.Function:
    rows, size = program.matrix.shape
    objective_weight, row_weights = casadi.MX.sym("lam_f"), casadi.MX.sym("lam_g", rows)
    weights = casadi.vertcat(row_weights, objective_weight)
    parts = []
    if program.hessian is not None:
        upper = sparse.triu(program.hessian, format="coo")
        parts.append((upper.row, upper.col, upper.data, objective_weight))
    for left, right, factor, group, row in program.nonlinear.curvatures() if program.nonlinear else ():
        values = casadi.vec(group.apply(group.formula.hessian[0], x, p))
        parts.append((left, right, factor, values * pick(weights, row)))
    return casadi.Function("hess_lag", [x, p, objective_weight, row_weights], [_assemble((size, size), parts)])


def _assemble(shape: tuple[int, int], parts: list[tuple[Ints, Ints, Floats, Any]]) -> Any:
    """The sparse sum of parts, each (rows, columns, weights, values). Its values are a vector, or one for all."""
    keys = [column.astype(np.int64) * shape[0] + row for row, column, _, _ in parts]
    places = np.unique(np.concatenate(keys)) if keys else np.zeros(0, dtype=int)
    if not len(places):
        return casadi.MX(*shape)
    nonzeros = casadi.MX(len(places), 1)
    for key, (_, _, weight, values) in zip(keys, parts, strict=True):
        place = np.searchsorted(places, key)
        if values.numel() == 1:
            nonzeros += casadi.DM(np.bincount(place, weight, len(places)).astype(float)) * values
        else:
            nonzeros += _times(
                sparse.csc_array((weight, (place, np.arange(len(key)))), (len(places), len(key))), values
            )
    ends = np.searchsorted(places, np.arange(shape[1] + 1) * shape[0])
    pattern = casadi.Sparsity(*shape, ends.tolist(), (places % shape[0]).tolist())
    return casadi.sparsity_cast(casadi.densify(nonzeros), pattern)


def _times(matrix: sparse.sparray, vector: Any) -> Any:
    by_column = sparse.csc_array(matrix).sorted_indices()
    pattern = casadi.Sparsity(*by_column.shape, by_column.indptr.tolist(), by_column.indices.tolist())
    return casadi.mac(casadi.DM(pattern, by_column.data), vector, casadi.DM.zeros(by_column.shape[0]))


class _Callback(casadi.Callback):
    def __init__(self, function: ValueAndGradient, size: int) -> None:
        casadi.Callback.__init__(self)
        self._function, self._size = function, size
        self.construct("black_box", {})

    def get_n_out(self) -> int:
        return 2

    def get_sparsity_in(self, _: int) -> Any:
        return casadi.Sparsity.dense(self._size)

    def get_sparsity_out(self, index: int) -> Any:
        return casadi.Sparsity.dense(self._size if index else 1)

    def eval(self, inputs: list[Any]) -> list[Any]:
        return list(self._function(inputs[0].full().ravel()))
