"""A scaled program as a plain Pyomo model again, for the solvers that Pyomo's own writers feed.

They then see what every other back end sees, a scaled minimisation, and the user's model is left alone.
"""

from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.numeric_expr import LinearExpression

from pensionopt.arrays import Floats
from pensionopt.garbage import gc_paused
from pensionopt.solvers.program import Program
from pensionopt.solvers.tapes import FUNCTIONS, replay

_PYOMO = {name: getattr(pyo, name) for name in FUNCTIONS} | {"abs": abs, "if": pyo.Expr_if}


@gc_paused()
def as_pyomo(program: Program, start: Floats) -> pyo.ConcreteModel:
    """A model with the variables `x[column]`, the constraints `row[row]`, and `objective`."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(start)))
    x = list(model.x.values())
    for column, variable in enumerate(x):
        if program.integer is not None and program.integer[column]:
            variable.domain = pyo.Integers
        variable.bounds = _finite(program.lower[column]), _finite(program.upper[column])
        variable.set_value(float(start[column]), skip_validation=True)
    ends, columns, values = (
        part.tolist() for part in (program.matrix.indptr, program.matrix.indices, program.matrix.data)
    )
    bodies = [
        LinearExpression([values[k] * x[columns[k]] for k in range(ends[row], ends[row + 1])])
        for row in range(len(ends) - 1)
    ]
    bodies.append(LinearExpression([cost * variable for cost, variable in zip(program.cost.tolist(), x, strict=True)]))
    if program.hessian is not None:
        square = program.hessian.tocoo()
        entries = zip(square.row.tolist(), square.col.tolist(), square.data.tolist(), strict=True)
        bodies[-1] += sum(value / 2 * x[i] * x[j] for i, j, value in entries)
    if program.nonlinear:
        parameters = program.nonlinear.parameter_values()
        for group in program.nonlinear.groups:
            parts = (group.rows, group.factor, group.columns, group.units, group.constants)
            for row, factor, used, units, constants in zip(*(part.tolist() for part in parts), strict=True):
                variables = [unit * x[column] for column, unit in zip(used, units, strict=True)]
                leaves = {"variable": variables, "constant": constants, "parameter": parameters}
                bodies[row] += factor * replay(group.formula.tape, leaves, _PYOMO)
    model.objective = pyo.Objective(expr=bodies.pop())

    def relation(_: Any, index: int) -> Any:
        low, high = _finite(program.row_lower[index]), _finite(program.row_upper[index])
        if (low is None and high is None) or not bodies[index].nargs():
            return pyo.Constraint.Skip
        return bodies[index] == low if low == high else (low, bodies[index], high)

    model.row = pyo.Constraint(range(len(bodies)), rule=relation)
    return model


def _finite(bound: float) -> float | None:
    return float(bound) if np.isfinite(bound) else None
