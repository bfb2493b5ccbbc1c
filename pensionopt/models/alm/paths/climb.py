"""One local search for a policy."""

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.modelling.portfolios import set_values
from pensionopt.modelling.run import Run
from pensionopt.models.alm.paths.formulation import Figures, variables_of
from pensionopt.rules.rule import Measure
from pensionopt.solvers.compiled import CompiledModel, Solution

# Further digits would only follow the kinks that single paths make.
_HINTS = {
    "scipy": {"ftol": 1e-7, "maxiter": 200},
    "ipopt": {"tol": 1e-5, "acceptable_tol": 1e2, "acceptable_iter": 5, "acceptable_obj_change_tol": 1e-6},
}


def climb(run: Run, compiled: CompiledModel, figures: Figures, start: Floats) -> tuple[Solution, Floats]:
    """The last solution, and its point. A probability rule is kept smoothly first, and then exactly."""
    variables = variables_of(compiled.model)
    set_values(variables, start)
    if any(row.rule.measure is Measure.PROBABILITY for row in figures.rows):
        figures.smooth = True
        run.attempt(compiled, hints=_HINTS)
        figures.smooth = False
    solution = run.attempt(compiled, hints=_HINTS)
    point = np.array([variable.value for variable in variables], dtype=float)
    return solution, np.where(point < 1e-9, 0, point)
